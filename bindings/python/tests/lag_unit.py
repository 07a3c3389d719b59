"""Packs lag_unit.c as an FMU."""

import re
import subprocess
import zipfile
from pathlib import Path

import fmpy

SOURCE = Path(__file__).with_suffix(".c")
# Name, value reference, type, causality and start value.
VARIABLES = [
    ("u", 0, "real", "input", 0),
    ("v", 1, "real", "input", 0),
    ("x", 2, "real", "output", 0),
    ("y", 3, "real", "output", None),
    ("late", 4, "real", "output", None),
    ("clock", 105, "real", "output", None),
    ("pid.k", 6, "real", "parameter", 1),
    ("leak", 7, "real", "parameter", 0),
    ("steady", 8, "real", "parameter", 0),
    ("halt", 9, "real", "parameter", 1e300),
    ("needy", 10, "real", "parameter", 0),
    ("noise", 12, "real", "parameter", 0),
    ("gear", 20, "Enumeration", "input", 1),
    ("gear_out", 21, "Enumeration", "output", None),
    ("open", 22, "Boolean", "input", "false"),
    ("open_out", 23, "Boolean", "output", None),
]
OF_FMI3 = [
    ("count", 24, "UInt64", "input", 0),
    ("count_out", 25, "UInt64", "output", None),
    ("time", 5, "real", "independent", None),
]
ITEMS = '<Item name="low" value="1"/><Item name="high" value="2"/>'


def compile_library(folder, file=SOURCE):
    """The library for both versions, in which each function that it lacks does nothing."""
    headers = Path(fmpy.__file__).with_name("c-code").glob("fmi[23]Functions.h")
    names = {n for h in headers for n in re.findall(r"#define (\w+) +fmi.FullName", h.read_text())}
    source = file.read_text()
    expanded = subprocess.check_output(["cc", "-E", file], text=True)
    names -= {*re.findall(r"(fmi\d\w+)\(", expanded)}
    source += "".join(f"int {name}(void) {{ return OK; }}\n" for name in names)
    options = ["-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-xc", "-", "-lm"]
    subprocess.run(["cc", *options, "-o", folder / "lag.so"], input=source.encode(), check=True)
    return folder / "lag.so"


def pack(library, path, version, experiment='stepSize="1"', more=(), serializes=False):
    variables = [*VARIABLES, *more, *(OF_FMI3 if version == 3 else [])]
    outputs = [(n, v) for n, v in enumerate(variables, 1) if v[3] == "output"]
    if version == 2:
        head = 'fmiVersion="2.0" guid="1"'
        types = f'<SimpleType name="Gear"><Enumeration>{ITEMS}</Enumeration></SimpleType>'
        unknown = [f'<Unknown index="{n}"/>' for n, _ in outputs]
        initial = [f'<Unknown index="{n}"/>' for n, v in outputs if v[4] is None]
        structure = f"<Outputs>{''.join(unknown)}</Outputs>"
        structure += f"<InitialUnknowns>{''.join(initial)}</InitialUnknowns>"
    else:
        head = 'fmiVersion="3.0" instantiationToken="1"'
        types = f'<EnumerationType name="Gear">{ITEMS}</EnumerationType>'
        structure = "".join(f'<Output valueReference="{v[1]}"/>' for _, v in outputs)
        initial = [v[1] for _, v in outputs if v[4] is None]
        structure += "".join(f'<InitialUnknown valueReference="{n}"/>' for n in initial)
    state = "FMUstate" if version == 2 else "FMUState"
    can = f'canGetAndSet{state}="true" canSerialize{state}="true"' if serializes else ""
    description = f"""<fmiModelDescription {head} modelName="lag">
        <CoSimulation modelIdentifier="lag" canHandleVariableCommunicationStepSize="true" {can}/>
        <TypeDefinitions>{types}</TypeDefinitions><DefaultExperiment {experiment}/>
        <ModelVariables>{"".join(_variable(version, *v) for v in variables)}</ModelVariables>
        <ModelStructure>{structure}</ModelStructure></fmiModelDescription>"""
    with zipfile.ZipFile(path, "w") as unit:
        unit.writestr("modelDescription.xml", description)
        unit.write(
            library, f"binaries/{fmpy.platform_tuple if version == 3 else fmpy.platform}/lag.so"
        )
    return path


def _variable(version, name, reference, kind, causality, start):
    variability = "continuous" if kind == "real" else "discrete"
    variability = "fixed" if causality == "parameter" else variability
    own = f'name="{name}" valueReference="{reference}" causality="{causality}"'
    own += f' variability="{variability}"'
    own += ' initial="exact"' if causality == "output" and start is not None else ""
    typed = "" if start is None else f'start="{start}"'
    typed += ' declaredType="Gear"' if kind == "Enumeration" else ""
    if version == 2:
        return f"<ScalarVariable {own}><{kind.replace('real', 'Real')} {typed}/></ScalarVariable>"
    return f"<{kind.replace('real', 'Float64')} {own} {typed}/>"
