"""What a cycle costs at worst: a ring in which every host sends, receives and does no work."""

import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from testbed import Outcome, Testbed, check

FEW, MANY = 2, 16
DELAY_MS = 1
SAMPLES = 5
SAMPLE_SECONDS = 0.6
ECHO = Path(__file__).with_name("echo.py")


@dataclass(frozen=True)
class Cycle:
    """Times are in seconds."""

    round_trips: float
    time: float
    run_cpu: float
    delayed_time: float
    delayed_link: float
    # The median of each sample's time over the link's round trip just before it.
    delayed_ratio: float


def ring(testbed: Testbed, hosts: list[str], cycles: int) -> Outcome:
    # Unlike the built-in types, this clock does not let its output be fetched early.
    clock = 'type = "Faulty"\nparams = { fault = "none", at = -1 }'
    numbers = range(len(hosts))
    couplings = [f"m{number}.out -> m{(number + 1) % len(hosts)}.in" for number in numbers]
    tables = [f'[models.m{number}]\nhost = "h{number}"\n{clock}' for number in numbers]
    outcome = testbed.run("\n".join([f"couplings = {couplings}", *tables]), hosts, cycles)
    check("cycles and events", (outcome.cycles, outcome.events), (cycles, cycles * len(hosts)))
    return outcome


def per_cycle(testbed: Testbed, hosts: list[str]) -> tuple[float, float, float]:
    """Round trips, time and the run's CPU time. A short run is taken off, and so all start-up."""
    short = ring(testbed, hosts, 50)
    cycles = max(50, round(short.cycles * SAMPLE_SECONDS / short.seconds))
    long = ring(testbed, hosts, short.cycles + cycles)
    return (
        (long.round_trips - short.round_trips) / cycles,
        (long.seconds - short.seconds) / cycles,
        (long.cpu_seconds - short.cpu_seconds) / cycles,
    )


def measure(testbed: Testbed) -> dict[int, Cycle]:
    """It leaves the link of `head` delayed, and with it the way to every host."""
    network = testbed.network
    hosts = [testbed.serve(f"node{number}") for number in range(1, MANY + 1)]
    fast = {
        count: [per_cycle(testbed, hosts[:count]) for _ in range(SAMPLES)] for count in [FEW, MANY]
    }
    network.delay("head", DELAY_MS)
    echo = network.serve("node1", sys.executable, ECHO)
    found = {}
    for count, samples in fast.items():
        links, trips, times = [], [], []
        for _ in range(SAMPLES):
            links.append(float(network["head"].output(sys.executable, ECHO, echo)))
            round_trips, time, _ = per_cycle(testbed, hosts[:count])
            trips.append(round_trips)
            times.append(time)
        found[count] = Cycle(
            round_trips=max(trips),
            time=median(sample[1] for sample in samples),
            run_cpu=median(sample[2] for sample in samples),
            delayed_time=median(times),
            delayed_link=median(links),
            delayed_ratio=median(time / link for time, link in zip(times, links, strict=True)),
        )
    return found
