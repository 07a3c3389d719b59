"""The paper's Remote and Distributed scenarios: n ef-p models on two hosts (its Figure 7)."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

from testbed import Testbed, check

SIZES = [2, 4, 8, 16, 32, 64]
CONFIGURATIONS = ["InProc", "BetweenProc"]
FLOPS = 10_000
# The processor's time, in which two jobs arrive and one is solved.
ROUND = 10
SAMPLES = 7
SAMPLE_SECONDS = 0.3


@dataclass(frozen=True)
class Times:
    """Seconds for one round."""

    remote: float
    distributed: float


def suite(n: int, configuration: str | None, gap: float = 0) -> str:
    """Without a configuration, all of it is in the run's own process.

    Each generator starts `gap` after the one before.
    """
    tables = []
    for index in range(n):
        frame, processor = index % 2, (index + (configuration == "BetweenProc")) % 2
        tables.append(f"""
            [models.efp{index}]
            couplings = ["ef.out -> proc.in", "proc.out -> ef.in"]
            [models.efp{index}.models.proc]
            {f'host = "h{processor}"' if configuration else ""}
            type = "Processor"
            params = {{ time = {ROUND}, flops = {FLOPS} }}
            [models.efp{index}.models.ef]
            {f'host = "h{frame}"' if configuration else ""}
            inputs = ["in"]
            outputs = ["out"]
            couplings = ["gen.out -> out", "gen.out -> stats.arrived", "in -> stats.solved"]
            models.gen.type = "Generator"
            models.gen.params = {{ period = {ROUND / 2}, start = {index * gap} }}
            models.stats = {{ type = "Transducer" }}
        """)
    return "".join(tables)


def measure(testbed: Testbed) -> dict[tuple[int, str], Times]:
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        raise RuntimeError("the Distributed scenario needs two cores")
    shared = testbed.serve("node1", cores[-1])
    remote = [shared, testbed.serve("node1", cores[-1])]
    distributed = [shared, testbed.serve("node2", cores[-2])]

    def sampler(n: int, configuration: str) -> Callable[[list[str]], float]:
        models = suite(n, configuration)
        trial = testbed.run(models, remote, 10 * ROUND, "--lockstep").seconds / 10
        rounds = max(5, round(SAMPLE_SECONDS / trial))
        local = testbed.run(suite(n, None), [], rounds * ROUND)
        check("results", len(local.results), n)
        check("events", local.events, 3 * n * (2 * rounds + 1))

        def sample(hosts: list[str]) -> float:
            outcome = testbed.run(models, hosts, rounds * ROUND, "--lockstep")
            check("results", (outcome.events, outcome.results), (local.events, local.results))
            return outcome.seconds / rounds

        return sample

    samplers = {(n, name): sampler(n, name) for n in SIZES for name in CONFIGURATIONS}
    pairs: dict[tuple[int, str], list[tuple[float, float]]] = {case: [] for case in samplers}
    # All in turn, so that a busy moment of the machine spoils one sample of each at most.
    for number in range(1, SAMPLES + 1):
        print(f"Remote and Distributed: pass {number} of {SAMPLES}", flush=True)
        for case, sample in samplers.items():
            pairs[case].append((sample(remote), sample(distributed)))
    return {case: Times(*map(median, zip(*found, strict=True))) for case, found in pairs.items()}
