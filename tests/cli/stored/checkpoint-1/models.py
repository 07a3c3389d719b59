import collections
import itertools
import math
import random

import numpy
import sambridge


class Tank(sambridge.Stepped):
    inputs, outputs = {"inflow": float}, {"level": float}
    dt, input_timing, save_attributes = 60, "start", True

    def initialize(self):
        self.levels = numpy.zeros(2)

    def step(self, t, dt, inputs):
        self.levels += inputs.get("inflow", 0.0) * random.random()
        return {"level": float(self.levels.sum())}


class Lag(sambridge.Continuous):
    inputs, outputs = {"target": float}, {"value": float, "high": float}
    states = [sambridge.State("value", 0.0, quantum=0.5)]
    thresholds = [sambridge.Threshold("value", 12.0, "rising", "high")]

    def derivatives(self, t, state, inputs):
        return {"value": inputs.get("target", 0.0) - state["value"]}


class Queue(sambridge.Atomic):
    inputs, outputs = ["job"], ["waiting"]
    save_attributes = True

    def __init__(self):
        self.jobs, self.chance = collections.deque(), random.Random(1)
        self.tickets, self.left = itertools.count(), math.inf

    def time_advance(self):
        return self.left

    def output(self):
        return {"waiting": self.jobs[0][0] + self.jobs[0][1].id}

    def internal_transition(self):
        self.jobs.popleft()
        self.left = 2 * self.chance.random() if self.jobs else math.inf

    def external_transition(self, elapsed, inputs):
        self.left = self.left - elapsed if self.jobs else 1 + self.chance.random()
        self.jobs.extend((next(self.tickets), job) for job in inputs["job"])


class Unsaved(sambridge.Function):
    inputs, outputs = ["amount"], ["sum"]
    sum = 0

    def call(self, port, value, inputs):
        self.sum += value
        return {"sum": self.sum}


class Total(Unsaved):
    def save(self):
        return self.sum

    def restore(self, state):
        self.sum = state
