"""The demo's time-stepped model."""

import sambridge


class Tank(sambridge.Stepped):
    """A water tank that a village draws from at a steady rate."""

    inputs = {"inflow": float}
    outputs = {"level": float}
    dt = 0.25

    def __init__(self, level: float, demand: float):
        self.level = self.lowest = self.highest = float(level)
        self.demand = demand

    def step(self, t, dt, inputs):
        self.level = max(0.0, self.level + dt * (inputs.get("inflow", 0.0) - self.demand))
        self.lowest, self.highest = min(self.lowest, self.level), max(self.highest, self.level)
        return {"level": self.level}

    def result(self, time):
        return {"level": self.level, "lowest": self.lowest, "highest": self.highest}
