"""Staggered ef-p models on two hosts that run ahead, behind a slow link, against one process."""

from speedup import CONFIGURATIONS, ROUND, suite
from testbed import Testbed, check

SIZES = [16, 64]
RUNS = 5
# The rounds of all ef-p models together, which take one process about a second.
ROUNDS = 64_000


def measure(testbed: Testbed) -> dict[tuple[int, str], list[float]]:
    """Each run's time over that of one process just before it. The link of `head` is delayed."""
    hosts = [testbed.serve("node1"), testbed.serve("node2")]
    ratios: dict[tuple[int, str], list[float]] = {}
    for n in SIZES * RUNS:
        until, gap = ROUNDS // n * ROUND, 4 / n
        local = testbed.run(suite(n, None, gap), [], until)
        check("results", len(local.results), n)
        for name in CONFIGURATIONS:
            split = testbed.run(suite(n, name, gap), hosts, until)
            found, expected = ((it.events, it.cycles, it.results) for it in (split, local))
            check("results", found, expected)
            ratios.setdefault((n, name), []).append(split.seconds / local.seconds)
    return ratios
