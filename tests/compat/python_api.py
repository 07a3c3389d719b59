"""Writes the public names and signatures of the Python package as stubs, with no private bases.

python python_api.py bindings/python/python RELEASE/python
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import griffe

MODULES = ["bmi", "builtin", "fmi", "mosaik", "simpy", "xdevs"]
MARKS = {griffe.ParameterKind.var_positional: "*", griffe.ParameterKind.var_keyword: "**"}


def write_stubs(source: Path, folder: Path) -> None:
    package = griffe.load("sambridge", search_paths=[source], allow_inspection=False)
    modules = {"sambridge": package}
    modules |= {name: package.members[name] for name in MODULES if name in package.members}
    for name, module in modules.items():
        lines = [line for item in module.exports or () for line in _lines(module[str(item)], "")]
        (folder / f"{name}.pyi").write_text("\n".join(lines) + "\n")


def _lines(item: griffe.Object | griffe.Alias, indent: str) -> Iterator[str]:
    target = item.final_target if isinstance(item, griffe.Alias) else item
    if isinstance(target, griffe.Class):
        yield f"{indent}class {item.name}:"
        members = [m for name, m in target.all_members.items() if name[0] != "_" or name[-1] == "_"]
        yield from [line for m in members for line in _lines(m, f"{indent}    ")] or ["    ..."]
    elif isinstance(target, griffe.Function):
        yield f"{indent}def {item.name}({', '.join(_parameters(target))}): ..."
    elif item.name != "__slots__":
        yield f"{indent}{item.name}: object"


def _parameters(function: griffe.Function) -> Iterator[str]:
    kinds, last = griffe.ParameterKind, None
    for parameter in function.parameters:
        if parameter.kind not in MARKS and parameter.name.startswith("_"):
            continue
        if last is kinds.positional_only and parameter.kind is not last:
            yield "/"
        if parameter.kind is kinds.keyword_only and last not in (
            kinds.var_positional,
            parameter.kind,
        ):
            yield "*"
        last = parameter.kind
        if last in MARKS:
            yield MARKS[last] + parameter.name
        else:
            yield parameter.name + ("" if parameter.default is None else f"={parameter.default}")
    if last is kinds.positional_only:
        yield "/"


if __name__ == "__main__":
    write_stubs(Path(sys.argv[1]), Path(sys.argv[2]))
