"""Finds the model classes of the file, module or FMU that a host is started with."""

import contextlib
import importlib
import importlib.machinery
import importlib.util
import os
import sys
from collections.abc import Iterator
from types import ModuleType

from ._catalogue import Offer, is_model_class, offer
from ._errors import refusal


def load(target: str) -> list[Offer]:
    with _without_stdin():
        classes = _unit(target) if target.lower().endswith(".fmu") else _classes(_module(target))
    if not classes:
        advice = "derive a class from `sambridge.Atomic`, `Stepped`, `Continuous` or `Function`"
        raise refusal(f"`{target}` has no model classes", advice)
    return [offer(name, cls) for name, cls in classes.items()]


def _unit(path: str) -> dict[str, type]:
    from . import fmi

    cls = fmi.load(path)
    return {cls.__name__: cls}


def _classes(module: ModuleType) -> dict[str, type]:
    """The public ones, imported or not, except for base classes that only serve to derive from."""
    public = [name for name in vars(module) if not name.startswith("_")]
    found = {name: getattr(module, name) for name in getattr(module, "__all__", public)}
    return {
        name: cls
        for name, cls in found.items()
        if is_model_class(cls)
        and not (cls.__module__.startswith("sambridge.") or cls.__module__ == "xdevs.models")
    }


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
    folder, file = os.path.split(path)
    # As for a script, so that it can import the files beside it.
    sys.path.insert(0, folder)
    # Those beside the scenario too, but not in place of an installed module.
    sys.path.append(os.getcwd())
    name = os.path.splitext(file)[0]
    while name in sys.modules or name in sys.stdlib_module_names:
        name += "_"
    loader = importlib.machinery.SourceFileLoader(name, path)
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec, "a spec is always made where a loader is given"
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module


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
