"""The power purchase of the SAM paper's section 4.3: an optimizer that takes no logical time."""

import itertools
import math
from dataclasses import dataclass

import sambridge


@dataclass
class Provider:
    """Charges `fee + price * x + surcharge * x**2` for an amount x above 0, up to `capacity`."""

    name: str
    fee: float
    price: float
    surcharge: float
    capacity: float

    def cost(self, amount):
        return self.fee + self.price * amount + self.surcharge * amount**2 if amount > 0 else 0.0

    def supply(self, marginal):
        """The amount at which one more unit costs `marginal`."""
        return min(max((marginal - self.price) / (2 * self.surcharge), 0.0), self.capacity)


@dataclass
class Purchase:
    demand: float
    price: float
    shares: dict[str, float]


def share_out(demand, providers):
    """The cheapest amounts from these providers, at which their marginal prices are equal."""
    low, high = 0.0, max(p.price + 2 * p.surcharge * p.capacity for p in providers)
    for _ in range(100):
        middle = (low + high) / 2
        short = sum(p.supply(middle) for p in providers) < demand
        low, high = (middle, high) if short else (low, middle)
    return {p.name: p.supply(high) for p in providers}


class Optimizer(sambridge.Function):
    """Answers each demand with the cheapest way to meet it."""

    inputs = {"demand": sambridge.Port(float, unit="MW")}
    outputs = {"purchase": Purchase}

    def __init__(self, providers: list[Provider]):
        if not all(provider.surcharge > 0 for provider in providers):
            raise ValueError("every provider needs a surcharge above 0")
        self.providers = providers

    def call(self, port, demand, inputs):
        # The fees make the cost jump at zero, so each set of providers is tried by itself.
        candidates = [
            share_out(demand, chosen)
            for count in range(1, len(self.providers) + 1)
            for chosen in itertools.combinations(self.providers, count)
            if sum(provider.capacity for provider in chosen) >= demand
        ]
        if demand <= 0 or not candidates:
            raise ValueError(f"the providers cannot supply {demand} MW")
        best = min(candidates, key=self.cost)
        shares = {p.name: best.get(p.name, 0.0) / demand for p in self.providers}
        return {"purchase": Purchase(demand, self.cost(best), shares)}

    def cost(self, amounts):
        return sum(provider.cost(amounts.get(provider.name, 0.0)) for provider in self.providers)


class Demand(sambridge.Atomic):
    """Puts out each change in the power that is required, given as (time, MW) in order."""

    outputs = {"demand": sambridge.Port(float, unit="MW")}

    def __init__(self, changes: list[tuple[float, float]]):
        self.changes, self.now = changes, 0.0

    def time_advance(self):
        return self.changes[0][0] - self.now if self.changes else math.inf

    def output(self):
        return {"demand": self.changes[0][1]}

    def internal_transition(self):
        self.now, _ = self.changes.pop(0)


class Observer(sambridge.Atomic):
    """Logs each purchase with the time of its arrival."""

    inputs = {"purchase": Purchase}

    def __init__(self):
        self.log = []

    def external_transition(self, elapsed, inputs):
        self.log += [(inputs.time, round(purchase.price, 2)) for purchase in inputs["purchase"]]

    def result(self, time):
        return {"prices": self.log}
