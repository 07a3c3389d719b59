"""One side of the exchange, as a mosaik simulator in a process of its own."""

import sys
from time import perf_counter
from typing import Any

import mosaik_api_v3

META = {
    "type": "time-based",
    "models": {"Partner": {"public": True, "params": [], "attrs": ["in", "out"]}},
    "extra_methods": ["outcome"],
}


class Partner(mosaik_api_v3.Simulator):  # type: ignore[misc]
    """Puts out one more than it last got. It keeps the clock, to leave out the world's start."""

    def __init__(self) -> None:
        super().__init__(META)
        self.value = self.first = self.last = 0.0

    def init(self, sid: str, time_resolution: float = 1.0, warm_up: int = 0) -> Any:
        self.warm_up = warm_up
        return self.meta

    def create(self, num: int, model: str) -> list[dict[str, str]]:
        return [{"eid": "partner", "type": model}]

    def step(self, time: int, inputs: dict[str, Any], max_advance: int) -> int:
        (got,) = inputs["partner"]["in"].values()
        self.value, self.last = got + 1.0, perf_counter()
        if time == self.warm_up:
            self.first = self.last
        return time + 1

    def get_data(self, outputs: dict[str, list[str]]) -> dict[str, dict[str, float]]:
        return {"partner": {"out": self.value}}

    def outcome(self) -> tuple[float, float]:
        """The last value, and the seconds that the steps after the warm-up took."""
        return self.value, self.last - self.first


if __name__ == "__main__":
    sys.exit(mosaik_api_v3.start_simulation(Partner(), configure_logging=False))
