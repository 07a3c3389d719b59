"""Finds the model classes of the file, module, FMU or SSP system that a host is started with."""

import contextlib
import importlib
import importlib.machinery
import importlib.util
import os
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any

# Loaded now, before a file beside the models can take the place of a standard module.
from . import _engine, _generators, builtin  # noqa: F401
from ._catalogue import Offer, is_model_class, may_return_a_model, offer, promises_a_model
from ._components import pypdevs_kind
from ._errors import refusal

# A file that cannot be imported gets the name that `multiprocessing` gives a script in its workers.
_MAIN = "__mp_main__"
_PACKED = (".fmu", ".ssp", ".ssd")


def load(target: str) -> list[Offer]:
    with _without_stdin():
        classes = _units(target) if target.lower().endswith(_PACKED) else _classes(_module(target))
    if not classes:
        advice = "derive a class from `sambridge.Atomic`, `Stepped`, `Continuous` or `Function`"
        raise refusal(f"`{target}` has no model classes", advice)
    return [offer(name, cls) for name, cls in classes.items()]


def _units(path: str) -> dict[str, Any]:
    from . import _ssp_files, fmi

    if not path.lower().endswith(".fmu"):
        return _ssp_files.Package(path).types
    cls = fmi.load(path)
    return {cls.__name__: cls}


def _classes(module: ModuleType) -> dict[str, Any]:
    """The public ones, and the public functions that return a model or might."""
    public = [name for name in vars(module) if not name.startswith("_")]
    found = {name: getattr(module, name) for name in getattr(module, "__all__", public)}

    def is_offered(name: str, item: Any) -> bool:
        if is_model_class(item):
            # Those only serve to derive from.
            return not (
                item.__module__.startswith("sambridge.")
                or item.__module__ == "xdevs.models"
                or item.__name__ == pypdevs_kind(item)
            )
        if name == "main" or name in builtin.__all__:
            return False
        own = hasattr(module, "__all__") or getattr(item, "__module__", None) == module.__name__
        return promises_a_model(item) or (own and may_return_a_model(item))

    return {name: item for name, item in found.items() if is_offered(name, item)}


def _module(target: str) -> ModuleType:
    if target.lower().endswith(".py") or os.path.isfile(target):
        return _run_file(target)
    if not all(part.isidentifier() for part in target.split(".")):
        advice = "name a file such as `plant.py`, a module such as `plant.models`, or an FMU"
        raise refusal(f"`{target}` is neither a file nor the name of a module", advice)
    # As with `python -m`, whichever way the command was started.
    sys.path.insert(0, os.getcwd())
    try:
        return importlib.import_module(target)
    except ModuleNotFoundError as error:
        if not f"{target}.".startswith(f"{error.name}."):
            raise
        advice = f"install it for `{sys.executable}`, or name a file that ends in `.py`"
        raise refusal(f"there is no module `{target}`", advice) from None


def _run_file(target: str) -> ModuleType:
    path = os.path.abspath(target)
    if not os.path.isfile(path):
        raise refusal(f"there is no file `{target}`", f"it was looked for at `{path}`")
    # As for a script, so that it can import the files beside it, and beside what it links to.
    folders = [*dict.fromkeys(map(os.path.dirname, [os.path.realpath(path), path]))]
    name = _importable_name(path, folders) or _MAIN
    _make_way(folders, os.path.splitext(os.path.basename(path))[0])
    sys.path[:0] = folders
    # Those beside the scenario too, but not in place of an installed module.
    sys.path.append(os.getcwd())
    loader = importlib.machinery.SourceFileLoader(name, path)
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec, "a spec is always made where a loader is given"
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if name == _MAIN:
        module.__spec__ = None
        sys.modules["__main__"] = module
    loader.exec_module(module)
    return module


def _importable_name(path: str, folders: list[str]) -> str | None:
    """The name by which the files beside it, and a pool's workers, would find this very file."""
    name = os.path.splitext(os.path.basename(path))[0]
    if "." in name or name in sys.modules or name in sys.stdlib_module_names:
        return None
    spec = importlib.machinery.PathFinder.find_spec(name, folders)
    return name if spec and spec.origin and os.path.samefile(spec.origin, path) else None


def _make_way(folders: list[str], own: str) -> None:
    """Forgets the modules that we have loaded and in whose place a script would find its own."""
    present = set()
    for folder in folders:
        with contextlib.suppress(OSError):
            present |= {entry.partition(".")[0] for entry in os.listdir(folder)}
    for name in present & sys.stdlib_module_names - {own}:
        loaded = getattr(sys.modules.get(name), "__spec__", None)
        beside = importlib.machinery.PathFinder.find_spec(name, folders)
        if loaded and loaded.has_location and beside and beside.has_location:
            for stale in [other for other in sys.modules if other.partition(".")[0] == name]:
                del sys.modules[stale]


@contextlib.contextmanager
def _without_stdin() -> Iterator[None]:
    """A run greets its host on standard input, and a file that reads it must not get that."""
    kept = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    try:
        yield
    finally:
        os.dup2(kept, 0)
        os.close(kept)
