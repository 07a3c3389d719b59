"""The built-in types, as models that run in Rust within this process."""

import math

from . import _native

__all__ = ["Generator", "Processor", "Transducer"]


def Generator(period: float, start: float = 0.0) -> _native.Component:
    """Puts out `Job {id, time}` on `out` every `period` from `start` on, until input on `stop`."""
    return _native.builtin("Generator", {"period": period, "start": start})


def Processor(time: float, flops: float = 0) -> _native.Component:
    """Passes a job from `in` to `out` after `time`, and drops those that arrive meanwhile."""
    return _native.builtin("Processor", {"time": time, "flops": flops})


def Transducer(observe: float = math.inf) -> _native.Component:
    """Counts the jobs on `arrived` and `solved`, for its result and for `report` at `observe`."""
    return _native.builtin("Transducer", {"observe": observe})
