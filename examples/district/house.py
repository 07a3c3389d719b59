"""A house on district heating. It counts in seconds, watts and degrees Celsius."""

import sambridge
from sambridge import Port


class House(sambridge.Stepped):
    """One mass behind walls, with a thermostat that asks for heat step by step."""

    inputs = {"outside": Port(float, "degC"), "share": Port(float, "%")}
    outputs = {"demand": Port(float, "W"), "inside": Port(float, "degC")}
    time_unit = "s"
    input_timing = "start"

    def __init__(self, area: float, setpoint: float = 20.0, u_value: float = 1.0, dt: float = 900):
        self.dt, self.setpoint = dt, setpoint
        self.walls, self.mass = u_value * area, 2e5 * area  # W/K and J/K
        self.inside, self.demand, self.heat, self.lost = setpoint, 0.0, 0.0, 0.0

    def step(self, t, dt, inputs):
        heat = self.demand * inputs.get("share", 100) / 100
        loss = self.walls * (self.inside - inputs["outside"])
        self.inside += dt * (heat - loss) / self.mass
        self.heat, self.lost = self.heat + dt * heat, self.lost + dt * loss
        self.demand = max(loss + 5 * self.walls * (self.setpoint - self.inside), 0.0)
        return {"demand": self.demand, "inside": self.inside}

    def result(self, time):
        stored = self.mass * (self.inside - self.setpoint)
        return {"heat_J": self.heat, "lost_J": self.lost, "stored_J": stored}
