"""Models whose work takes wall time, and which tell when they did it."""

import os
import time

import sambridge


class Paced(sambridge.Stepped):
    """Puts out the number of its step. Its result has what each step saw, and when it ran."""

    inputs = ["in"]
    outputs = ["out"]

    def __init__(self, dt=1.0, timing="start", seconds=0.0, fail_at=None, crash=False):
        self.dt, self.input_timing, self.seconds, self.fail_at = dt, timing, seconds, fail_at
        self.crash, self.seen, self.spans = crash, [], []

    def step(self, t, dt, inputs):
        if t == self.fail_at:
            if self.crash:
                os.abort()
            raise RuntimeError("the valve is stuck")
        start = time.monotonic()
        time.sleep(self.seconds)
        self.seen.append(inputs.get("in", 0))
        self.spans.append([start, time.monotonic()])
        return {"out": len(self.seen)}

    def result(self, t):
        return {"seen": self.seen, "spans": self.spans, "pid": os.getpid()}


class Flood(sambridge.Stepped):
    outputs = ["out"]
    dt = 1.0

    def step(self, t, dt, inputs):
        print("sent", flush=True)
        return {"out": bytes(1 << 20)}


class Stall(sambridge.Function):
    inputs = ["in"]
    seconds = 0

    def call(self, port, value, inputs):
        time.sleep(self.seconds)
        self.seconds = 100


class Echo(sambridge.Function):
    inputs = ["in"]
    outputs = ["out"]

    def call(self, port, value, inputs):
        return {"out": value} if value < 0 else None
