"""The project's performance targets, each against what a run measured."""

import math
import statistics
from collections.abc import Iterator
from typing import NamedTuple

from .figure import Figure, combined
from .markdown import NOT_MEASURED, ranged, table
from .results import Results


class Target(NamedTuple):
    measure: str
    relation: str
    bound: float
    measured: Figure

    def verdict(self) -> str:
        if math.isnan(median := self.measured.median):
            return NOT_MEASURED
        met = {
            "at most": median <= self.bound,
            "under": median < self.bound,
            "at least": median >= self.bound,
        }
        return "met" if met[self.relation] else "**missed**"


def paper(results: Results) -> Iterator[Target]:
    for n, bound in ((2, 1.25), (8, 0.8), (64, 0.6)):
        ratio = results.ratio(f"paper/n{n}", "between-shm", "baseline")
        yield Target(f"BetweenProc / Baseline, shared memory, n = {n}", "at most", bound, ratio)
    ratio = results.ratio("paper/n64", "between-grpc", "baseline")
    yield Target("BetweenProc / Baseline, gRPC, n = 64", "at most", 1, ratio)
    for link, name in (("shm", "shared memory"), ("grpc", "gRPC")):
        ratio = results.ratio("paper/n64", f"between-{link}", f"inproc-{link}")
        yield Target(f"BetweenProc / InProc, {name}, n = 64", "at most", 1.1, ratio)


def ahead(results: Results) -> Iterator[Target]:
    def worst(group: str, *sides: str) -> Figure:
        subjects = results.subjects(group)
        return combined(
            max, (results.ratio(it, side, "baseline") for it in subjects for side in sides)
        )

    for link, name, bound in (("shm", "shared memory", 0.58), ("grpc", "gRPC", 0.65)):
        ratio = worst("staggered", f"inproc-{link}", f"between-{link}")
        yield Target(f"Staggered / Baseline, {name}, worst of four", "at most", bound, ratio)
    for side, name, bound in (("inproc", "InProc", 0.7), ("between", "BetweenProc", 1.5)):
        ratio = worst("staggered-no-work", f"{side}-shm")
        yield Target(
            f"Staggered {name} / Baseline, no added work, worse n", "at most", bound, ratio
        )
    ratio = results.ratio("phold/work", "shm", "baseline")
    yield Target("PHOLD on two hosts / in one process", "at most", 0.62, ratio)
    ratio = results.ratio("phold/no-work", "shm", "adevs-2")
    yield Target("PHOLD with no added work, two hosts / `ParSimulator`", "at most", 0.5, ratio)
    python = (
        (
            "Python steps of 1 and 0.1, one way, worse direction",
            ["fast-to-slow", "slow-to-fast"],
            0.6,
        ),
        ("Python steps of 1 and 0.1, in a loop", ["loop"], 0.65),
        ("1,000 Python models, `--jobs 2`", ["ring-1000"], 0.6),
    )
    for name, subjects, bound in python:
        ratio = combined(max, (results.ratio(f"python/{it}", "jobs2", "jobs1") for it in subjects))
        yield Target(f"{name} / one process", "at most", bound, ratio)


def event(results: Results) -> Iterator[Target]:
    fastest = results.fastest(results.under("event/omniorb"))
    comparisons = (
        ("omniORB's faster socket / shared memory", fastest, "shm", 50),
        ("omniORB on TCP / gRPC", results.time("event/omniorb/tcp"), "grpc", 1),
        ("omniORB's faster socket / gRPC", fastest, "grpc", 1),
    )
    for name, theirs, link, bound in comparisons:
        for output in ("pure", "impure"):
            ratio = theirs / results.time(f"event/{output}/{link}")
            yield Target(f"One remote event, {output} output: {name}", "at least", bound, ratio)
    kinds = ("pure", "impure", "impure-fed")
    worst = combined(max, (results.ratio(f"event/{kind}", "java-shm", "shm") for kind in kinds))
    yield Target("One remote event: Java host / Rust host, worst of three", "at most", 3, worst)


def exchange(results: Results) -> Iterator[Target]:
    ours = results.time("exchange/sambridge/shm")
    for peer, name, bound in (("helics", "HELICS's fastest core", 10), ("mosaik", "mosaik", 50)):
        ratio = results.fastest(results.under(f"exchange/{peer}")) / ours
        yield Target(f"Python exchange: {name} / shared memory", "at least", bound, ratio)


def devstone(results: Results) -> Iterator[Target]:
    ratios = [results.speed_up(stone) for stone in results.subjects("devstone")]
    least, mean = combined(min, ratios), combined(statistics.geometric_mean, ratios)
    yield Target("DEVStone: faster peer / sambridge, worst of the four", "at least", 2, least)
    yield Target("DEVStone: faster peer / sambridge, geometric mean", "at least", 3, mean)


def array(results: Results) -> Iterator[Target]:
    ratio = results.time("array/root-to-host/shm") / results.time("array/in-process/memcpy")
    yield Target("64 MiB array to another process / memcpy", "at most", 4, ratio)


def scale(results: Results) -> Iterator[Target]:
    for group, name in (("models", "the models"), ("length", "the run")):
        ratio = combined(max, map(results.tenfold, results.subjects(group)))
        yield Target(f"Time per event at ten times {name}, worst case", "at most", 1.5, ratio)
    memories = (results.memory(subject).values() for subject in results.subjects("length"))
    growth = combined(max, (late / early for memory in memories for early, late in memory))
    yield Target("Memory at a run's end / after a tenth, worst process", "at most", 1.05, growth)
    for model, name in (("LI", "DEVStone LI"), ("efp", "ef-p")):
        peak = results.reading(f"million/{model}/baseline", "peak_bytes") / 2**30
        yield Target(f"A million atomic models, {name}: peak GiB", "under", 1, peak)


def checkpoints(results: Results) -> Iterator[Target]:
    places = ("baseline", "between-shm")
    ratio = combined(max, (results.ratio(f"inputs/paper-{it}", "kept", "plain") for it in places))
    yield Target("The paper's suite with its inputs kept / without", "at most", 1.1, ratio)
    for side in ("save", "restore"):
        seconds = combined(
            max, (results.reading(f"states/efp/{it}", f"{side}_seconds") for it in places)
        )
        yield Target(f"100,000 built-in models: seconds to {side}", "at most", 1, seconds)


def sweeps(results: Results) -> Iterator[Target]:
    cost = results.ratio("sweeps/python", "sweep", "separate")
    yield Target("A small Python run in a sweep / by itself", "at most", 0.1, cost)
    speed = results.ratio("sweeps/built-in", "jobs1", "jobs2")
    yield Target("100,000 built-in runs: one core / two", "at least", 1.8, speed)
    whole, tenth = (
        results.reading(f"sweeps/built-in/{it}", "peak_bytes") for it in ("jobs2", "tenth")
    )
    yield Target("Their peak memory / that of 10,000", "at most", 1.05, whole / tenth)


def changes(results: Results) -> Iterator[Target]:
    ratios = (results.ratio(f"changes/{it}", "many", "few") for it in ("in-process", "shm"))
    yield Target("A change among 100,000 models / 1,000", "at most", 2, combined(max, ratios))
    early, late = (
        results.reading("turnover/million/in-process", f"{it}root_bytes") for it in ("early_", "")
    )
    yield Target("Memory after a million replacements / a tenth", "at most", 1.05, late / early)


GROUPS = (paper, ahead, event, exchange, devstone, array, scale, checkpoints, sweeps, changes)


def targets(results: Results) -> str:
    rows = (
        [t.measure, f"{t.relation} {t.bound:g}", ranged(t.measured), t.verdict()]
        for group in GROUPS
        for t in group(results)
    )
    return table(["measure", "target", "measured", "verdict"], rows)
