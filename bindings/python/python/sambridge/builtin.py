"""The built-in types, as models that run in Rust within this process."""

import math
from collections.abc import Mapping, Sequence

from . import _native

__all__ = ["Acceptor", "Generator", "Processor", "Series", "Transducer"]


def Generator(period: float, start: float = 0.0) -> _native.Component:
    """Puts out `Job {id, time}` on `out` every `period` from `start` on, until input on `stop`."""
    return _native.builtin("Generator", {"period": period, "start": start})


def Processor(time: float, flops: float = 0) -> _native.Component:
    """Passes a job from `in` to `out` after `time`, and drops those that arrive meanwhile."""
    return _native.builtin("Processor", {"time": time, "flops": flops})


def Transducer(observe: float = math.inf) -> _native.Component:
    """Counts the jobs on `arrived` and `solved`, for its result and for `report` at `observe`."""
    return _native.builtin("Transducer", {"observe": observe})


def Series(times: Sequence[float], values: Mapping[str, Sequence[float]]) -> _native.Component:
    """At each of the `times`, puts out one of each port's `values`, or nothing for NaN."""
    return _native.builtin("Series", {"times": times, "values": dict(values)})


def Acceptor(
    min: float | None = None, max: float | None = None, field: str | None = None
) -> _native.Component:
    """Ends the run when a number on `in`, or that `field` of a message, leaves the bounds."""
    given = {"min": min, "max": max, "field": field}
    return _native.builtin("Acceptor", {k: v for k, v in given.items() if v is not None})
