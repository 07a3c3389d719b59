"""A time-stepped plant that knows nothing of its controller."""

import math

import sambridge


class Tank(sambridge.Stepped):
    """A tank that drains through a hole in its floor."""

    inputs = {"inflow": float}
    outputs = {"level": float}
    dt = 0.1

    def __init__(self, drain=0.5):
        self.drain, self.level = drain, 0.0

    def step(self, t, dt, inputs):
        outflow = self.drain * math.sqrt(self.level)
        self.level = max(self.level + dt * (inputs.get("inflow", 0.0) - outflow), 0.0)
        return {"level": self.level}
