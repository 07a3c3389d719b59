"""The report's sections. Each fills the markers of its name in `docs/performance.md`."""

import os
import platform
import re
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .markdown import duration, number, overhead, ranged, table
from .results import Results
from .targets import targets

LINKS = {"shm": "shared memory", "grpc": "gRPC"}
MIB = 2**20
PER_MESSAGE = {"phold", "shapes"}
STAGGERED = {
    "inproc-shm": "InProc",
    "between-shm": "BetweenProc",
    "inproc-grpc": "InProc, gRPC",
    "between-grpc": "BetweenProc, gRPC",
    "lockstep": "BetweenProc, lockstep",
}
PHOLD = {
    "shm": "two hosts",
    "grpc": "on gRPC",
    "adevs-1": "adevs, one thread",
    "adevs-2": "`ParSimulator`, two",
}
SHAPES = {"shm": "two hosts", "lockstep-shm": "in lockstep"}


def machine(results: Results) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    day = time.strftime("%Y-%m-%d", time.gmtime(results.finished))
    text = (
        f"Measured on {day} in {len(results.runs)} whole runs, on "
        f"{len(os.sched_getaffinity(0))} cores "
        f"({model[1] if model else platform.machine()}) with {memory:.0f} GiB of memory, "
        f"{platform.system()} {platform.release().split('-')[0]} "
        f"and Python {platform.python_version()}. A hypervisor took {results.stolen():.1%} of the "
        "cores' time."
    )
    if results.stolen() > 0.05:
        text += " **At that share, the times of several processes say little: measure again.**"
    missing = [[f"`{case}`", why] for case, why in results.missing().items()]
    return f"{text}\n\n{table(['not measured', 'why'], missing)}" if missing else text


def suite(group: str, results: Results) -> str:
    def row(link: str, subject: str) -> list[str]:
        inproc, between = f"inproc-{link}", f"between-{link}"
        times = [results.time(f"{subject}/{side}") for side in ("baseline", inproc, between)]
        return [
            LINKS[link],
            subject.rpartition("/n")[2],
            *map(duration, times),
            ranged(results.ratio(subject, between, "baseline")),
            overhead(results.ratio(subject, inproc, "baseline")),
            overhead(results.ratio(subject, between, inproc)),
        ]

    head = ["transport", "n", "Baseline", "InProc", "BetweenProc", "BetweenProc / Baseline"]
    head += ["synchronization", "message passing"]
    return table(head, (row(link, it) for link in LINKS for it in results.subjects(group)))


def against(groups: list[str], base: str, sides: dict[str, str], results: Results) -> str:
    """Each subject's time on the side `base`, and the other sides as ratios to that."""

    def row(subject: str) -> list[str]:
        case = f"{subject}/{base}"
        time = results.per_event(case) if groups[0] in PER_MESSAGE else results.time(case)
        ratios = (ranged(results.ratio(subject, side, base)) for side in sides)
        return [subject if groups[1:] else label(subject), duration(time), *ratios]

    subjects = (subject for group in groups for subject in results.subjects(group))
    return table(["case", "one process", *sides.values()], map(row, subjects))


def label(case: str) -> str:
    return ", ".join(case.split("/")[1:])


def event(results: Results) -> str:
    def row(case: str) -> list[str]:
        trips = "two calls" if "omniorb" in case else number(results.reading(case, "round_trips"))
        return [label(case), duration(results.time(case)), trips]

    return table(["case", "one event", "round trips"], map(row, results.under("event")))


def exchange(results: Results) -> str:
    def row(case: str) -> list[str]:
        ratio = results.time(case) / results.time("exchange/sambridge/shm")
        return [label(case), duration(results.per_event(case)), ranged(ratio)]

    return table(["case", "one step", "/ sambridge, shm"], map(row, results.under("exchange")))


def devstone(results: Results) -> str:
    engines = ["sambridge", "xdevs", "adevs"]

    def row(stone: str) -> list[str]:
        runs = [duration(results.time(f"{stone}/{engine}")) for engine in engines]
        builds = [duration(results.reading(f"{stone}/{e}", "build_seconds")) for e in engines]
        return [
            label(stone),
            *runs,
            ranged(results.speed_up(stone)),
            *builds,
            ranged(results.whole_speed_up(stone)),
        ]

    head = ["model", *(f"run: {engine}" for engine in engines), "faster peer / sambridge"]
    head += [*(f"build: {engine}" for engine in engines), "the same with the build"]
    return table(head, map(row, results.subjects("devstone")))


def array(results: Results) -> str:
    def row(case: str) -> list[str]:
        ratio = results.time(case) / results.time("array/in-process/memcpy")
        return [label(case), duration(results.time(case)), ranged(ratio)]

    return table(["case", "time", "/ memcpy"], map(row, results.under("array")))


def scale(results: Results) -> str:
    def row(name: str, subject: str) -> list[str]:
        times = [duration(results.per_event(f"{subject}/{size}")) for size in ("x1", "x10")]
        return [name, label(subject), *times, ranged(results.tenfold(subject))]

    groups = {"models": "the models", "length": "the run"}
    rows = (row(name, s) for group, name in groups.items() for s in results.subjects(group))
    return table(["ten times", "case", "per event", "at ten times", "ratio"], rows)


def memory(results: Results) -> str:
    flat = (
        [label(subject), process, number(early / MIB, "MiB"), number(late / MIB, "MiB")]
        for subject in results.subjects("length")
        for process, (early, late) in results.memory(subject).items()
    )
    peaks = (
        [label(case), number(results.reading(case, "peak_bytes") / MIB, "MiB")]
        for case in results.under("million")
    )
    flat_head = ["case", "process", "after a tenth of the run", "at its end"]
    return f"{table(flat_head, flat)}\n\n{table(['a million models', 'peak'], peaks)}"


def lateness(results: Results) -> str:
    def row(case: str) -> list[str]:
        names = ("median_seconds", "p99_seconds", "worst_seconds")
        return [label(case), *(duration(results.reading(case, name)) for name in names)]

    head = ["case", "median", "99th percentile", "worst"]
    return table(head, map(row, results.under("lateness")))


def startup(results: Results) -> str:
    def row(case: str) -> list[str]:
        ratio = results.time(case) / results.time("startup/n400/bare")
        return [label(case), duration(results.time(case)), ranged(ratio)]

    return table(["case", "until all answer", "/ bare"], map(row, results.under("startup")))


def checkpoints(results: Results) -> str:
    def kept(subject: str) -> list[str]:
        times = [duration(results.time(f"{subject}/{side}")) for side in ("plain", "kept")]
        return [label(subject), *times, ranged(results.ratio(subject, "kept", "plain"))]

    def saved(case: str) -> list[str]:
        start = results.time(case)
        times = [results.reading(case, f"{side}_seconds") for side in ("save", "restore")]
        cells = (cell for time in times for cell in (duration(time), ranged(time / start)))
        return [label(case), duration(start), *cells]

    first = table(
        ["a round", "plain", "inputs kept", "ratio"], map(kept, results.subjects("inputs"))
    )
    second = table(
        ["100,002 models", "start at 0", "save", "/ start", "restore", "/ start"],
        map(saved, results.under("states")),
    )
    return f"{first}\n\n{second}"


def sweeps(results: Results) -> str:
    def row(case: str, other: str) -> list[str]:
        time, peak = (
            results.time(f"sweeps/{case}"),
            results.reading(f"sweeps/{case}", "peak_bytes"),
        )
        return [
            case,
            duration(time),
            ranged(time / results.time(f"sweeps/{other}")),
            number(peak / MIB, "MiB"),
        ]

    alone = ["python/separate", duration(results.time("sweeps/python/separate")), "1", ""]
    rows = [alone, row("python/sweep", "python/separate")]
    rows += [row(f"built-in/{side}", "built-in/jobs1") for side in ("jobs1", "jobs2", "tenth")]
    return table(["case", "one run", "/ the first of its kind", "largest process"], rows)


def changes(results: Results) -> str:
    def row(subject: str) -> list[str]:
        times = [duration(results.time(f"{subject}/{side}")) for side in ("few", "many")]
        return [label(subject), *times, ranged(results.ratio(subject, "many", "few"))]

    head = ["one change", "among 1,000", "among 100,000", "ratio"]
    return table(head, map(row, results.subjects("changes")))


SECTIONS: dict[str, Callable[[Results], str]] = {
    "machine": machine,
    "targets": targets,
    "paper": partial(suite, "paper"),
    "no-work": partial(suite, "no-work"),
    "staggered": partial(against, ["staggered", "staggered-no-work"], "baseline", STAGGERED),
    "phold": partial(against, ["phold"], "baseline", PHOLD),
    "python": partial(against, ["python"], "jobs1", {"jobs2": "`--jobs 2`"}),
    "shapes": partial(against, ["shapes"], "baseline", SHAPES),
    "event": event,
    "exchange": exchange,
    "devstone": devstone,
    "array": array,
    "scale": scale,
    "memory": memory,
    "lateness": lateness,
    "startup": startup,
    "checkpoints": checkpoints,
    "sweeps": sweeps,
    "changes": changes,
}
