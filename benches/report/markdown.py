"""Figures and tables as text."""

import math
from collections.abc import Iterable, Sequence

NOT_MEASURED = "not measured"


def number(figure: float, unit: str = "") -> str:
    """With three significant digits, or all that stand before the point."""
    if math.isnan(figure):
        return NOT_MEASURED
    decimals = max(0, 2 - math.floor(math.log10(abs(figure)))) if figure else 0
    return f"{figure:,.{decimals}f} {unit}".strip()


def duration(seconds: float) -> str:
    units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")]
    size, unit = next((pair for pair in units if seconds >= pair[0]), (1e-9, "ns"))
    return number(seconds / size, unit)


def overhead(ratio: float) -> str:
    """The paper's (time - reference) / reference, in percent."""
    return NOT_MEASURED if math.isnan(ratio) else f"{round(100 * (ratio - 1)):+,}%"


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
