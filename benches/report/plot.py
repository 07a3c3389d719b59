"""The paper's experiment as an SVG picture, beside the figures that the paper's text states."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .results import SIZES, Results

WIDTH, HEIGHT, TOP, BOTTOM, PANEL = 250, 300, 40, 225, 185
COLOURS = {"shm": "#0072b2", "grpc": "#d55e00", "paper": "#555"}


class Panel(NamedTuple):
    """The ratio of two sides, whose names hold `{}` for the transport."""

    title: str
    side: str
    other: str
    published: float
    published_sizes: tuple[int, ...]
    caption: str


# Section 5.1 gives 3.5 for n = 64. Section 6 gives about 120% for each overhead, and 5.1 saw no
# trend with n.
PANELS = (
    Panel("BetweenProc / Baseline", "between-{}", "baseline", 3.5, (64,), "3.5 at n = 64"),
    Panel("InProc / Baseline", "inproc-{}", "baseline", 2.2, SIZES, "about +120%"),
    Panel("BetweenProc / InProc", "between-{}", "inproc-{}", 2.2, SIZES, "about +120%"),
)


def text(x: float, y: float, words: object, anchor: str = "middle", colour: str = "#222") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{colour}">{words}</text>'


def line(points: list[tuple[float, float]], colour: str, style: str = "") -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{colour}" {style}/>'


def dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" fill="{colour}"/>'


def measured(results: Results, panel: Panel, link: str) -> dict[int, float]:
    sides = panel.side.format(link), panel.other.format(link)
    ratios = {n: results.ratio(f"paper/n{n}", *sides).median for n in SIZES}
    return {n: ratio for n, ratio in ratios.items() if not math.isnan(ratio)}


def draw(results: Results, panel: Panel, left: int, powers: range) -> Iterator[str]:
    """Both axes are logarithmic. `powers` are the powers of two that the vertical one marks."""

    def at(n: int, ratio: float) -> tuple[float, float]:
        height = (math.log2(ratio) - powers[0]) / (len(powers) - 1)
        return left + PANEL * SIZES.index(n) / (len(SIZES) - 1), BOTTOM - (BOTTOM - TOP) * height

    yield text(left + PANEL / 2, TOP - 18, panel.title)
    for ratio in (2.0**power for power in powers):
        ends = [at(SIZES[0], ratio), at(SIZES[-1], ratio)]
        yield line(ends, "#222" if ratio == 1 else "#ddd")
        yield text(left - 8, ends[0][1] + 4, f"{ratio:g}", "end")
    yield from (text(at(n, 1)[0], BOTTOM + 16, n) for n in SIZES)
    yield text(left + PANEL / 2, BOTTOM + 33, "ef-p models, n")

    published, grey = [at(n, panel.published) for n in panel.published_sizes], COLOURS["paper"]
    x, y = published[-1]
    yield line(published, grey, 'stroke-dasharray="5 4"') if published[1:] else dot(x, y, grey)
    yield text(x, y - 7 if published[1:] else y + 17, f"paper: {panel.caption}", "end", grey)
    for link in ("grpc", "shm"):
        points = [at(n, ratio) for n, ratio in measured(results, panel, link).items()]
        yield line(points, COLOURS[link], 'stroke-width="2"')
        yield from (dot(x, y, COLOURS[link]) for x, y in points)


def plot(results: Results) -> str:
    series = [measured(results, panel, link) for panel in PANELS for link in ("shm", "grpc")]
    logs = [-1, 2, *(math.log2(ratio) for ratios in series for ratio in ratios.values())]
    powers = range(math.floor(min(logs)), math.ceil(max(logs)) + 1)
    width = WIDTH * len(PANELS)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{HEIGHT}"'
        ' font-family="sans-serif" font-size="12">',
        f'<rect width="{width}" height="{HEIGHT}" fill="#fff"/>',
    ]
    for index, panel in enumerate(PANELS):
        parts += draw(results, panel, 45 + WIDTH * index, powers)
    for x, link, name in ((45, "shm", "shared memory"), (175, "grpc", "gRPC")):
        parts += [dot(x, HEIGHT - 18, COLOURS[link]), text(x + 9, HEIGHT - 14, name, "start")]
    parts.append(text(width - 20, HEIGHT - 14, "Ratios of run times: lower is better", "end"))
    return "\n".join([*parts, "</svg>\n"])
