"""The built-in types, as models that run in Rust within this process."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from . import _native

__all__ = ["Acceptor", "Generator", "Processor", "Series", "Transducer"]


def Generator(
    period: float, start: float = 0.0, *, distribution: str = "fixed", seed: int | None = None
) -> _native.Component:
    """Puts out `Job {id, time}` on `out` every `period` from `start` on, until input on `stop`.

    An `"exponential"` distribution has `period` as its mean, and needs a `seed`.
    """
    params = {"period": period, "start": start, "distribution": distribution}
    return _native.builtin("Generator", params, seed)


def Processor(
    time: float, flops: float = 0, *, distribution: str = "fixed", seed: int | None = None
) -> _native.Component:
    """Passes a job from `in` to `out` after `time`, and drops those that arrive meanwhile.

    An `"exponential"` distribution has `time` as its mean, and needs a `seed`.
    """
    params = {"time": time, "flops": flops, "distribution": distribution}
    return _native.builtin("Processor", params, seed)


def Transducer(observe: float = math.inf) -> _native.Component:
    """Counts the jobs on `arrived` and `solved`, for its result and for `report` at `observe`."""
    return _native.builtin("Transducer", {"observe": observe})


def Series(times: Sequence[float], values: Mapping[str, Sequence[Any]]) -> _native.Component:
    """At each of the `times`, puts out one of each port's `values`, or nothing for NaN and None."""
    return _native.builtin("Series", {"times": times, "values": dict(values)})


def Acceptor(
    min: float | None = None, max: float | None = None, field: str | None = None
) -> _native.Component:
    """Ends the run when a number on `in`, or that `field` of a message, leaves the bounds."""
    given = {"min": min, "max": max, "field": field}
    return _native.builtin("Acceptor", {k: v for k, v in given.items() if v is not None})
