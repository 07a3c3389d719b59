"""One server, with room for a fixed number of jobs."""

import math
import random

import sambridge


class Queue(sambridge.Atomic):
    inputs = ["job"]

    def __init__(self, service: float, room: int) -> None:
        self.service, self.room = service, room
        self.jobs = self.arrived = self.lost = 0
        self.now = self.job_time = 0.0
        self.left = math.inf

    def time_advance(self) -> float:
        return self.left

    def output(self) -> None:
        pass

    def internal_transition(self) -> None:
        self.pass_time(self.left)
        self.jobs -= 1
        self.left = self.draw() if self.jobs else math.inf

    def external_transition(self, elapsed: float, inputs: sambridge.Inputs) -> None:
        self.pass_time(elapsed)
        self.left = self.left - elapsed if self.jobs else self.draw()
        new = len(inputs["job"])
        admitted = min(new, self.room - self.jobs)
        self.jobs += admitted
        self.arrived += new
        self.lost += new - admitted

    def pass_time(self, elapsed: float) -> None:
        self.now += elapsed
        self.job_time += self.jobs * elapsed

    def draw(self) -> float:
        return random.expovariate(1 / self.service)

    def result(self, time: float) -> dict[str, float]:
        job_time = self.job_time + self.jobs * (time - self.now)
        return {"length": job_time / time, "loss": self.lost / self.arrived}
