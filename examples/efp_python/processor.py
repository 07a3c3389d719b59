"""The processor of the ef-p model, in Python."""

import math

import sambridge


class Processor(sambridge.Atomic):
    """Passes a job on after a fixed time, and drops jobs while it is busy."""

    inputs = ("in",)
    outputs = ("out",)
    pure_output = True

    def __init__(self, time: float):
        self.time, self.left, self.job = time, math.inf, None

    def time_advance(self):
        return self.left

    def output(self):
        return {"out": self.job}

    def internal_transition(self):
        self.left, self.job = math.inf, None

    def external_transition(self, elapsed, inputs):
        if self.job is None:
            self.left, self.job = self.time, inputs["in"][0]
        else:
            self.left = max(self.left - elapsed, 0.0)
