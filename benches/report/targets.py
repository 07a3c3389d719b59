"""The project's performance targets, each against what a run measured."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .markdown import NOT_MEASURED, number, table
from .results import SIZES, Results, largest


class Target(NamedTuple):
    measure: str
    relation: str
    bound: float
    measured: float

    def verdict(self) -> str:
        if math.isnan(self.measured):
            return NOT_MEASURED
        met = {
            "at most": self.measured <= self.bound,
            "under": self.measured < self.bound,
            "at least": self.measured >= self.bound,
            "over": self.measured > self.bound,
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
    ratio = largest(results.ratio(f"staggered/n{n}", "between-shm", "baseline") for n in SIZES)
    yield Target("Staggered BetweenProc / Baseline, shared memory, worst n", "at most", 1.5, ratio)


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


def exchange(results: Results) -> Iterator[Target]:
    ours = results.time("exchange/sambridge/shm")
    for peer, name, bound in (("helics", "HELICS's fastest core", 10), ("mosaik", "mosaik", 50)):
        ratio = results.fastest(results.under(f"exchange/{peer}")) / ours
        yield Target(f"Python exchange: {name} / shared memory", "at least", bound, ratio)


def devstone(results: Results) -> Iterator[Target]:
    ratios = [results.speed_up(stone) for stone in results.subjects("devstone")]
    least, mean = -largest(-ratio for ratio in ratios), math.prod(ratios) ** (1 / len(ratios))
    yield Target("DEVStone: faster peer / sambridge, worst of the four", "over", 1, least)
    yield Target("DEVStone: faster peer / sambridge, geometric mean", "at least", 3, mean)


def array(results: Results) -> Iterator[Target]:
    ratio = results.time("array/root-to-host/shm") / results.time("array/in-process/memcpy")
    yield Target("64 MiB array to another process / memcpy", "at most", 4, ratio)


def scale(results: Results) -> Iterator[Target]:
    for group, name in (("models", "the models"), ("length", "the run")):
        ratio = largest(map(results.tenfold, results.subjects(group)))
        yield Target(f"Time per event at ten times {name}, worst case", "at most", 1.5, ratio)
    memories = (results.memory(subject).values() for subject in results.subjects("length"))
    growth = largest(late / early for memory in memories for early, late in memory)
    yield Target("Memory at a run's end / after a tenth, worst process", "at most", 1.05, growth)
    for model, name in (("LI", "DEVStone LI"), ("efp", "ef-p")):
        peak = results.reading(f"million/{model}/baseline", "peak_bytes") / 2**30
        yield Target(f"A million atomic models, {name}: peak GiB", "under", 1, peak)


GROUPS = (paper, event, exchange, devstone, array, scale)


def targets(results: Results) -> str:
    rows = (
        [t.measure, f"{t.relation} {t.bound:g}", number(t.measured), t.verdict()]
        for group in GROUPS
        for t in group(results)
    )
    return table(["measure", "target", "measured", "verdict"], rows)
