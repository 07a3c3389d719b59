"""A model that shows whether a run has all of its hosts at work at once."""

import os
import time

import sambridge


class Rendezvous(sambridge.Atomic):
    """Ticks once a unit of time. No call returns until all `parties` have got the same call."""

    inputs = ["in"]
    outputs = ["out"]

    def __init__(self, parties: int) -> None:
        self.parties, self.ticks = parties, 0

    def meet(self, call: str) -> None:
        # In the scenario's folder, where each arrival adds one byte.
        with open(f"{call}-{self.ticks}", "ab", buffering=0) as arrivals:
            arrivals.write(b".")
            deadline = time.monotonic() + 20
            while os.fstat(arrivals.fileno()).st_size < self.parties:
                if time.monotonic() > deadline:
                    raise TimeoutError("the run waits for this host before it asks the others")
                time.sleep(0.002)

    def time_advance(self) -> float:
        return 1.0

    def output(self) -> dict[str, int]:
        self.meet("output")
        return {"out": self.ticks}

    def internal_transition(self) -> None:
        self.meet("transition")
        self.ticks += 1

    def external_transition(self, elapsed: float, inputs: object) -> None:
        """Input comes only together with a tick, so there is no elapsed time to account for."""
