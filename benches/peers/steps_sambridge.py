"""Stepped Python models that work."""

import sambridge


class Worker(sambridge.Stepped):
    """Spends `loops` turns of a loop on each step, whose result depends on its input."""

    inputs = ("in",)
    outputs = ("out",)
    input_timing = "start"

    def __init__(self, dt: float, loops: int) -> None:
        self.dt, self.loops, self.level = dt, loops, 1.0

    def step(self, t: float, dt: float, inputs: sambridge.Held) -> dict[str, float]:
        level = self.level + inputs.get("in", 0.0) + t
        for _ in range(self.loops):
            level = level * 0.9999 + 0.5
        self.level = level % 1000
        return {"out": self.level}

    def result(self, time: float) -> float:
        return self.level
