"""Runs simulation models from different languages and engines as one simulation.

A model is a subclass of `Atomic`, `Stepped`, `Continuous` or `Function`. A scenario's `python` host
offers the model classes of a file, and a `Simulation` runs a `Coupled` model or a `Scenario`.
The modules `xdevs`, `simpy`, `fmi`, `bmi` and `mosaik` wrap the models of those tools.
"""

import importlib as _importlib
import os as _os
from types import ModuleType as _ModuleType

from . import _isolation, _native, builtin  # noqa: F401
from ._connection import Connection
from ._continuous import Continuous, Snapshot, State, Threshold
from ._coupled import Coupled
from ._errors import Error
from ._models import Atomic, Function, Inputs, Outputs, Stepped
from ._native import Checkpoint, Component, Held, seed
from ._ports import Port
from ._realtime import Pacing, Sender
from ._scenario import Scenario
from ._simulation import Cycle, Event, Report, Simulation
from ._sweep import sweep
from ._values import Record, register_translator

__all__ = [
    "Atomic",
    "Checkpoint",
    "Component",
    "Connection",
    "Continuous",
    "Coupled",
    "Cycle",
    "Error",
    "Event",
    "Function",
    "Held",
    "Inputs",
    "Outputs",
    "Pacing",
    "Port",
    "Record",
    "Report",
    "Scenario",
    "Sender",
    "Simulation",
    "Snapshot",
    "State",
    "Stepped",
    "Threshold",
    "builtin",
    "register_translator",
    "seed",
    "sweep",
]
__version__: str = _native.VERSION

_os.register_at_fork(after_in_child=_native.note_fork)


def __getattr__(name: str) -> _ModuleType:
    # These need packages that are optional, so they are imported only on request.
    if name in ("bmi", "fmi", "mosaik", "simpy", "xdevs"):
        return _importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
