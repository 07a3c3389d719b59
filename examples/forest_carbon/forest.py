"""Carbon in a managed forest, as three kinds of model. The rates are made up."""

import heapq
import math

import sambridge

CARBON = sambridge.Port(float, unit="t/ha")


class Stand(sambridge.Stepped):
    """Trees that grow year by year, shed litter, and are felled at the end of each rotation."""

    outputs = {"litter": CARBON, "harvest": CARBON}
    dt = 1

    def __init__(self, rotation: int = 60, growth=0.14, capacity=220.0, seedlings=5.0):
        self.rotation, self.growth, self.capacity = rotation, growth, capacity
        self.seedlings = self.trees = seedlings
        self.age, self.uptake = 0, 0.0

    def step(self, t, dt, inputs):
        uptake = dt * self.growth * self.trees * (1 - self.trees / self.capacity)
        litter = dt * 0.03 * self.trees
        self.uptake += uptake
        self.trees += uptake - litter
        self.age += 1
        if self.age == self.rotation:
            felled, self.trees, self.age = self.trees - self.seedlings, self.seedlings, 0
            # Branches and roots stay on the site.
            litter += 0.3 * felled
            yield "harvest", 0.7 * felled
        yield "litter", litter

    def result(self, time):
        return {"uptake": self.uptake, "stored": self.trees - self.seedlings}


class Soil(sambridge.Continuous):
    """Litter that decays into humus, and both into the air. Its rates are per day."""

    inputs = {"litter": CARBON}
    outputs = {"humus": CARBON}
    states = [sambridge.State(pool, 0.0, quantum=0.01) for pool in ("litter", "humus", "respired")]
    method = "qss2"

    def derivatives(self, t, state, inputs):
        decay, mineralization = 1.1e-3 * state["litter"], 4e-5 * state["humus"]
        return {
            "litter": -decay,
            "humus": 0.2 * decay - mineralization,
            "respired": 0.8 * decay + mineralization,
        }

    def jump(self, t, state, inputs):
        state["litter"] += sum(inputs.all("litter"))

    def result(self, now):
        stored = now.state["litter"] + now.state["humus"]
        return {"stored": stored, "released": now.state["respired"]}


class Products(sambridge.Atomic):
    """Wood that keeps its carbon until the end of each product's life."""

    inputs = {"harvest": CARBON}
    outputs = {"released": CARBON}

    def __init__(self, uses: list[tuple[float, float]]):
        """Each use is a share of the harvest and a lifetime in years."""
        if not math.isclose(sum(share for share, _ in uses), 1):
            raise ValueError("the shares of the uses must add up to 1")
        self.uses, self.in_use, self.now, self.released = uses, [], 0.0, 0.0

    def time_advance(self):
        return self.in_use[0][0] - self.now if self.in_use else math.inf

    def output(self):
        return {"released": self.in_use[0][1]}

    def internal_transition(self):
        self.now, carbon = heapq.heappop(self.in_use)
        self.released += carbon

    def external_transition(self, elapsed, inputs):
        self.now = inputs.time
        for share, lifetime in self.uses:
            heapq.heappush(self.in_use, (self.now + lifetime, share * sum(inputs["harvest"])))

    def result(self, time):
        return {"stored": sum(carbon for _, carbon in self.in_use), "released": self.released}
