"""Measures, and rewrites the marked tables of a page: `figures.py PROGRAMS PAGE`."""

import contextlib
import os
import platform
import re
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import median

import cycles
import speedup
import staggered
from cycles import FEW, MANY, Cycles, Shape
from network import Network
from speedup import CONFIGURATIONS, SIZES, Times
from testbed import Testbed, check

TARGET_SPEEDUP = 1.7
TARGET_RATIO = 0.65
# The events of a host within the slack of a loop.
WINDOW = 1000
HOSTS = [10, 100, 1000]
# Round trips in seconds, as on a cluster's own network and between buildings.
LINKS = [0.1e-3, 2e-3]


def duration(seconds: float) -> str:
    value, unit = (seconds * 1e3, "ms") if seconds >= 1e-3 else (seconds * 1e6, "µs")
    return f"{float(f'{value:.3g}'):,g} {unit}"


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heading, ["---:"] * len(heading), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def stolen_and_all_ticks() -> tuple[int, int]:
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[-1], sum(ticks)


def machine(programs: Path, stolen: float) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"Measured with a {programs.name} build on {len(os.sched_getaffinity(0))} cores of "
        f"{model[1] if model else platform.machine()}, Linux {platform.release().split('-')[0]}. "
        f"A hypervisor took {stolen:.1%} of the cores' time.\n"
    )


def speedups(times: dict[tuple[int, str], Times]) -> str:
    ratios = {case: time.remote / time.distributed for case, time in times.items()}
    heading, rows = ["n"], {n: [str(n)] for n in SIZES}
    for name in CONFIGURATIONS:
        heading += [f"{name}: Remote", "Distributed", "speedup"]
        for n, row in rows.items():
            time = times[n, name]
            row += [duration(time.remote), duration(time.distributed), f"{ratios[n, name]:.2f}"]
    verdicts = [
        f"{'met' if ratios[SIZES[-1], name] >= TARGET_SPEEDUP else 'missed'} for {name}"
        for name in CONFIGURATIONS
    ]
    verdict = f"The target of {TARGET_SPEEDUP} at n = {SIZES[-1]} is {' and '.join(verdicts)}."
    return f"{table(heading, rows.values())}\n{verdict}\n"


def staggered_ratios(ratios: dict[tuple[int, str], list[float]]) -> str:
    def cell(runs: list[float]) -> str:
        return f"{median(runs):.2f} ({min(runs):.2f} to {max(runs):.2f})"

    rows = ([str(n), *(cell(ratios[n, name]) for name in CONFIGURATIONS)] for n in staggered.SIZES)
    met = all(median(runs) <= TARGET_RATIO for runs in ratios.values())
    verdict = f"The target of {TARGET_RATIO} is {'met' if met else 'missed'}."
    return f"{table(['n', *CONFIGURATIONS], rows)}\n{verdict}\n"


def cycle_times(fast: Cycles, delayed: Cycles, link: float) -> str:
    heading = ["joined as", "hosts", "round trips", "cycle", "the run's CPU time", "delayed: cycle"]
    rows = [
        [
            shape.value,
            str(hosts),
            f"{cycle.round_trips:.2g}",
            *map(duration, [cycle.time, cycle.run_cpu, delayed[shape, hosts].time]),
        ]
        for (shape, hosts), cycle in fast.items()
    ]
    return f"{table(heading, rows)}\nThe delayed link's round trip took {duration(link)}.\n"


def cost_model(found: Cycles) -> str:
    e, g, b = (
        (found[shape, MANY].run_cpu - found[shape, FEW].run_cpu) / (MANY - FEW) for shape in Shape
    )
    heading = ["hosts", "R", "no loop", f"a loop, k = {WINDOW:,}", "a loop, k = 1", "lockstep"]
    rows = []
    for hosts in HOSTS:
        for link in LINKS:
            loops = (9 * (e * hosts + (g * hosts + link) / events) for events in (WINDOW, 1))
            times = [link, 0.9 * e * hosts, *loops, 9 * (b * hosts + 2 * link)]
            rows.append([f"{hosts:,}", *map(duration, times)])
    known = f"With e = {duration(e)}, g = {duration(g)} and b = {duration(b)}"
    return f"{known}, the w for an efficiency of 90% is:\n\n{table(heading, rows)}"


def main(programs: Path, page: Path) -> None:
    sections, before = {}, stolen_and_all_ticks()
    names = ["head", *(f"node{number}" for number in range(1, MANY + 1))]
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(Network(Path(folder), names)) as network,
    ):
        testbed = Testbed(network, programs)
        sections["speedup"] = speedups(speedup.measure(testbed))
        fast, delayed, link = cycles.measure(testbed)
        sections["staggered"] = staggered_ratios(staggered.measure(testbed))
    stolen, passed = (now - then for now, then in zip(stolen_and_all_ticks(), before, strict=True))
    sections["machine"] = machine(programs, stolen / passed)
    sections |= {"cycles": cycle_times(fast, delayed, link), "cost": cost_model(fast)}
    print(*sections.values(), sep="\n")
    marked = re.compile(r"(<!-- bench:(\S+) -->\n).*?(<!-- /bench -->)", re.DOTALL)
    text, count = marked.subn(lambda old: old[1] + sections[old[2]] + old[3], page.read_text())
    check(f"marked sections in {page}", count, len(sections))
    page.write_text(text)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
