import random

import sambridge


class Cell(sambridge.Stepped):
    inputs, outputs, dt, level = ["in"], ["out"], 0.75, 0.0

    def __init__(self, saves):
        self.save_attributes = saves

    def step(self, t, dt, inputs):
        self.level += inputs.get("in", 0) + random.randrange(8)
        return {"out": self.level}

    def result(self, time):
        return self.level


class Boss(sambridge.Stepped):
    outputs, dt = ["structure"], 1

    def step(self, t, dt, inputs):
        name = f"c{t % 3:.0f}"
        cell = {"type": "Cell", "params": {"saves": t % 2 == 0}}
        ports = {"inputs": ["in"], "outputs": ["out"], "couplings": ["in -> a.in", "a.out -> out"]}
        changes = [{"remove": name}] * (t >= 3)
        changes += [{"add": name, **({"models": {"a": cell}, **ports} if t % 3 else cell)}]
        changes += [{"couple": f"in -> {name}.in", "delay": 1.25}]
        changes += [{"couple": f"{name}.out -> sum.in", "reduce": "sum"}]
        return {"structure": changes}
