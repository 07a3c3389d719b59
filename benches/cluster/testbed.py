"""Standing hosts with TLS on a network's machines, and timed runs on its machine `head`."""

import re
import resource
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from network import Network


@dataclass(frozen=True)
class Outcome:
    # As the run reports them: from the first cycle to the results.
    seconds: float
    # Of the run's own process, start-up included. Standing hosts are not its children.
    cpu_seconds: float
    events: int
    cycles: int
    results: list[str]
    round_trips: int


def check(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise RuntimeError(f"{what}: found {found}, expected {expected}")


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class Testbed:
    def __init__(self, network: Network, programs: Path) -> None:
        self.network, self.programs = network, programs
        self.keys = network.folder / "keys"
        network["head"].output(programs / "sambridge", "credentials", self.keys, *network.machines)

    def serve(self, machine: str, core: int | None = None) -> str:
        """Starts a host, and returns the keys of its table in a scenario."""
        pinned = [] if core is None else ["taskset", "--cpu-list", str(core)]
        files = {"tls-cert": "cert.pem", "tls-key": "key.pem", "token-file": "token"}
        protection = [f"--{option}={self.keys / name}" for option, name in files.items()]
        address = self.network.serve(
            machine, *pinned, self.programs / "examples/test-host", *protection
        )
        return f'address = "{address}"\ntls_ca = "keys/cert.pem"\ntoken_file = "keys/token"\n'

    def run(self, models: str, hosts: Sequence[str], until: float, *flags: str) -> Outcome:
        """Runs `models`, whose hosts are called `h0`, `h1` and so on."""
        scenario = self.network.folder / "scenario.toml"
        tables = [f"[hosts.h{number}]\n{keys}" for number, keys in enumerate(hosts)]
        scenario.write_text("\n".join([f"until = {until}", models, *tables]))
        before = cpu_of_children()
        summary = self.network["head"].output(self.programs / "sambridge", "run", scenario, *flags)
        cpu_seconds = cpu_of_children() - before
        totals = re.match(r"reached .* in (\S+) s: (\d+) events, .* (\d+) cycles\n", summary)
        if not totals:
            raise RuntimeError(f"this is not a run's summary:\n{summary}")
        trips = re.findall(r"(\d+) round trips over gRPC stream with TLS", summary)
        check("hosts that were reached over TLS", len(trips), len(hosts))
        return Outcome(
            # It comes in whole milliseconds, and is divided by.
            seconds=max(float(totals[1]), 1e-3),
            cpu_seconds=cpu_seconds,
            events=int(totals[2]),
            cycles=int(totals[3]),
            results=[line for line in summary.splitlines()[1:] if not line.startswith("host ")],
            round_trips=max(map(int, trips), default=0),
        )
