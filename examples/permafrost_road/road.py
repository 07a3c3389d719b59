"""A climate in kelvin, and a crew that mends a road on thawing ground."""

from collections.abc import Generator
from typing import Any

import sambridge
import simpy

HOURS_A_DECADE = 87_660


class Climate(sambridge.Stepped):
    outputs = {"coldest": sambridge.Port(float, "K")}
    time_unit, dt = "year", 1

    def step(self, t: float, dt: float, inputs: sambridge.Held) -> sambridge.Outputs:
        return {"coldest": 248.15 + 0.5 * (t + dt)}


class Crew(sambridge.simpy.Model):
    inputs = {"frost": sambridge.Port(float, "%")}
    time_unit = "h"

    def setup(self, env: simpy.Environment) -> None:
        self.truck, self.repairs = simpy.Resource(env), [0, 0, 0]
        self.feed("frost", self.mend)

    def mend(self, frost: float) -> Generator[Any, Any, None]:
        """Each percent below 64 is one stretch of road that has sunk."""
        for _ in range(int(64 - frost)):
            with self.truck.request() as turn:
                yield turn
                yield self.env.timeout(60)
                self.repairs[int(self.env.now // HOURS_A_DECADE)] += 1

    def result(self, time: float) -> dict[str, list[int]]:
        return {"repairs_by_decade": self.repairs}
