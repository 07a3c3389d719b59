"""A figure as each whole run has measured it. One that was not measured is NaN."""

import math
import operator
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """Arithmetic is run by run, so that the two sides of a ratio are always of the same run."""

    runs: tuple[float, ...]

    @property
    def median(self) -> float:
        return math.nan if any(map(math.isnan, self.runs)) else statistics.median(self.runs)

    def __truediv__(self, other: "Figure | float") -> "Figure":
        others = other.runs if isinstance(other, Figure) else [other] * len(self.runs)
        return Figure(tuple(map(operator.truediv, self.runs, others)))


def combined(function: Callable[[Sequence[float]], float], figures: Iterable[Figure]) -> Figure:
    """`function` of the figures in each run. It is unknown unless all were measured."""
    runs = zip(*(figure.runs for figure in figures), strict=True)
    return Figure(tuple(math.nan if any(map(math.isnan, run)) else function(run) for run in runs))
