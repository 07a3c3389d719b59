"""A queue that hires a server when it grows long, and lets one go that has nothing to do."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import sambridge

Message = dict[str, Any]


class Queue(sambridge.Atomic):
    inputs = ("arrived", "freed")
    outputs = ("job", "structure")

    def __init__(self, patience: int = 2, most: int = 8) -> None:
        self.patience, self.most = patience, most
        self.waiting: deque[int] = deque()
        self.idle: list[int] = []
        self.busy: list[int] = []

    def decision(self) -> tuple[str, int] | None:
        """What to do now, and with which server."""
        servers = self.idle + self.busy
        if self.idle:
            return "serve" if self.waiting else "remove", min(self.idle)
        if len(self.waiting) > self.patience * len(servers) and len(servers) < self.most:
            return "add", min(set(range(self.most)) - set(servers))
        return None

    def time_advance(self) -> float:
        return 0 if self.decision() else math.inf

    def output(self) -> Iterator[tuple[str, Message]]:
        action, number = self.decision() or ("", 0)
        name = f"server[{number}]"
        if action == "serve":
            yield "job", {"id": self.waiting[0], "server": number}
        elif action == "remove":
            yield "structure", {"remove": name}
        else:
            place = {"host": "ab"[number % 2], "params": {"number": number}}
            yield "structure", {"add": name, "type": "Server", **place}
            yield "structure", {"couple": f"queue.job -> {name}.job"}
            yield "structure", {"couple": f"{name}.done -> queue.freed"}
            yield "structure", {"couple": f"{name}.done -> departures"}

    def internal_transition(self) -> None:
        action, number = self.decision() or ("", 0)
        if action == "add":
            self.idle.append(number)
        else:
            self.idle.remove(number)
        if action == "serve":
            self.busy.append(number)
            self.waiting.popleft()

    def external_transition(self, elapsed: float, inputs: sambridge.Inputs) -> None:
        self.waiting.extend(job.id for job in inputs["arrived"])
        for job in inputs["freed"]:
            self.busy.remove(job["server"])
            self.idle.append(job["server"])


class Server(sambridge.Atomic):
    """Jobs come in waves: forty long ones, and then forty short ones."""

    inputs = ("job",)
    outputs = ("done",)

    def __init__(self, number: int) -> None:
        self.number, self.served, self.left = number, 0, math.inf
        self.job: Message = {}

    def time_advance(self) -> float:
        return self.left

    def output(self) -> dict[str, Message]:
        return {"done": self.job}

    def internal_transition(self) -> None:
        self.served, self.left = self.served + 1, math.inf

    def external_transition(self, elapsed: float, inputs: sambridge.Inputs) -> None:
        self.left -= elapsed
        for job in inputs["job"]:
            if job["server"] == self.number:
                self.job = job
                self.left = (0.3 if job["id"] // 40 % 2 else 3.1) + job["id"] % 7 / 10

    def result(self, time: float) -> dict[str, int]:
        return {"served": self.served}
