"""The exchange on mosaik: `exchange_mosaik.py cache|no-cache` is the scheduler, and starts two
simulators for each sample. `benches/src/peer.rs` says how it is driven."""

import json
import shlex
import sys
from pathlib import Path

import mosaik

WARM_UP = 20


def measure(steps: int, cache: bool) -> float:
    partner = shlex.quote(str(Path(__file__).with_name("mosaik_partner.py")))
    simulators = {"Partner": {"cmd": f"%(python)s {partner} %(addr)s"}}
    settings = {"addr": ("127.0.0.1", None), "start_timeout": 60}
    with mosaik.World(
        simulators, settings, cache=cache, skip_greetings=True, configure_logging=False
    ) as world:
        sides = [world.start("Partner", warm_up=WARM_UP) for _ in range(2)]
        a, b = (side.Partner() for side in sides)
        # Both are shifted, so that the two step at once, as on the other systems.
        for source, target in ((a, b), (b, a)):
            world.connect(
                source, target, ("out", "in"), time_shifted=True, initial_data={"out": 0.0}
            )
        last = WARM_UP + steps + 1
        world.run(until=last, print_progress=False, lazy_stepping=False)
        outcomes = [side.outcome() for side in sides]
    if [value for value, _ in outcomes] != [last, last]:
        sys.exit(f"after {last} steps: {outcomes}")
    return float(outcomes[0][1])


if __name__ == "__main__":
    print("ready", flush=True)
    for count in map(int, sys.stdin):
        print(json.dumps({"seconds": measure(count, sys.argv[1] == "cache")}), flush=True)
