"""Figures and tables as text."""

import math
from collections.abc import Iterable, Sequence

from .figure import Figure

NOT_MEASURED = "not measured"


def digits(value: float) -> str:
    """Three significant ones, or all that stand before the point."""
    decimals = max(0, 2 - math.floor(math.log10(abs(value)))) if value else 0
    return f"{value:,.{decimals}f}"


def number(figure: Figure, unit: str = "") -> str:
    """The median."""
    return NOT_MEASURED if math.isnan(figure.median) else f"{digits(figure.median)} {unit}".strip()


def ranged(figure: Figure) -> str:
    """The median, and the range of the runs."""
    if math.isnan(figure.median) or len(figure.runs) == 1:
        return number(figure)
    return f"{number(figure)} ({digits(min(figure.runs))} to {digits(max(figure.runs))})"


def duration(seconds: Figure) -> str:
    units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")]
    size, unit = next((pair for pair in units if seconds.median >= pair[0]), (1e-9, "ns"))
    return number(seconds / size, unit)


def overhead(ratio: Figure) -> str:
    """The paper's (time - reference) / reference, in percent."""
    return NOT_MEASURED if math.isnan(ratio.median) else f"{round(100 * (ratio.median - 1)):+,}%"


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
