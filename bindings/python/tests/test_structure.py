"""An executive among models that Python builds."""

import pytest
import sambridge


class Boss(sambridge.Stepped):
    outputs = ("structure",)
    dt = 1

    def step(self, t, dt, inputs):
        if t == 0:
            yield "structure", {"add": "clock", "params": {"dt": 0.25}}
            yield "structure", {"couple": "clock.out -> out", "scale": 10}
        elif t == 1:
            yield "structure", {"remove": "clock"}


class Clock(sambridge.Stepped):
    outputs = ("out",)

    def __init__(self, dt):
        self.dt = dt

    def step(self, t, dt, inputs):
        return {"out": t + dt}


def wrapped(change):
    whole = sambridge.Coupled(outputs=["out"]).add("inner", Clock(**change["params"]))
    return whole.couple("inner.out", "out")


def run(make):
    top = sambridge.Coupled(outputs=["out"]).add("boss", Boss()).set_executive("boss", make)
    with sambridge.Simulation(top) as simulation:
        return [(event.time, event.value) for event in simulation.run_until(5)]


@pytest.mark.parametrize("make", [lambda change: Clock(**change["params"]), wrapped])
def test_a_function_makes_the_models(make):
    assert run(make) == [(1.25, 2.5), (1.5, 5), (1.75, 7.5), (2, 10)]


def test_its_failure_names_the_change():
    with pytest.raises(sambridge.Error, match=r"(?s)`boss` failed at t = 1.*clock.*KeyError"):
        run(lambda change: change["type"])
