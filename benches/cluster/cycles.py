"""What a cycle costs where every host has one event, sends one message and does no work."""

import sys
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from statistics import median

from testbed import Outcome, Testbed, check

FEW, MANY = 2, 16
DELAY_MS = 1
SAMPLES = 3
SAMPLE_SECONDS = 0.5
ECHO = Path(__file__).with_name("echo.py")


class Shape(Enum):
    """How the hosts are joined, and so how far apart they can be."""

    CHAIN = "a chain"
    DELAYED = "a ring with a delay of one cycle"
    TIGHT = "a ring with no delay"


@dataclass(frozen=True)
class Cycle:
    """Times are in seconds."""

    round_trips: float
    time: float
    run_cpu: float


Cycles = dict[tuple[Shape, int], Cycle]


def run(testbed: Testbed, shape: Shape, hosts: list[str], cycles: int) -> Outcome:
    # Unlike the built-in types, this clock does not let its output be fetched early.
    clock = 'type = "Faulty"\nparams = { fault = "none", at = -1 }'
    count, delay = len(hosts), int(shape is Shape.DELAYED)
    couplings = ", ".join(
        f'{{ from = "m{number}.out", to = "m{(number + 1) % count}.in", delay = {delay} }}'
        for number in range(count - (shape is Shape.CHAIN))
    )
    tables = [f'[models.m{number}]\nhost = "h{number}"\n{clock}' for number in range(count)]
    outcome = testbed.run("\n".join([f"couplings = [{couplings}]", *tables]), hosts, cycles)
    check("cycles and events", (outcome.cycles, outcome.events), (cycles, cycles * count))
    return outcome


def per_cycle(testbed: Testbed, shape: Shape, hosts: list[str]) -> Cycle:
    """The medians of some runs. A short run is taken off each, and so all start-up."""
    cycles = 20
    while (seconds := run(testbed, shape, hosts, cycles).seconds) < SAMPLE_SECONDS / 4:
        cycles *= 4
    cycles = round(cycles * SAMPLE_SECONDS / seconds)
    samples = []
    for _ in range(SAMPLES):
        short, long = (run(testbed, shape, hosts, 20 + more) for more in (0, cycles))
        trips, seconds = long.round_trips - short.round_trips, long.seconds - short.seconds
        samples.append((trips, seconds, long.cpu_seconds - short.cpu_seconds))
    return Cycle(*(median(figures) / cycles for figures in zip(*samples, strict=True)))


def measure(testbed: Testbed) -> tuple[Cycles, Cycles, float]:
    """Without and with a delay on the link of `head`, which stays; and that link's round trip."""
    network = testbed.network
    hosts = [testbed.serve(f"node{number}") for number in range(1, MANY + 1)]

    def all_shapes() -> Cycles:
        cases = ((shape, count) for shape in Shape for count in (FEW, MANY))
        return {(shape, count): per_cycle(testbed, shape, hosts[:count]) for shape, count in cases}

    fast = all_shapes()
    network.delay("head", DELAY_MS)
    echo = network.serve("node1", sys.executable, ECHO)
    link = median(float(network["head"].output(sys.executable, ECHO, echo)) for _ in range(SAMPLES))
    return fast, all_shapes(), link
