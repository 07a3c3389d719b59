import math

import numpy as np
import pytest
import sambridge
from sambridge import State, Threshold


class Decay(sambridge.Continuous):
    inputs = {"rate": float, "dose": float}
    outputs = {"x": float, "half": float}

    def __init__(self, quantum=1e-3, method="qss1"):
        self.states, self.method = [State("x", 1.0, quantum)], method

    def derivatives(self, t, state, inputs):
        return {"x": -inputs.get("rate", 1.0) * state["x"]}

    def jump(self, t, state, inputs):
        state["x"] += sum(inputs.all("dose"))


class Oscillator(sambridge.Continuous):
    matrix = np.array([[0.0, 1.0], [-1.0, -0.5]])

    def __init__(self, quantum, method):
        self.states, self.method = [State("x", 1.0, quantum), State("v", 0.0, quantum)], method

    def derivatives(self, t, state, inputs):
        return self.matrix @ [state["x"], state["v"]]


def simulate(model):
    top = sambridge.Coupled(list(model.inputs)).add("it", model)
    for port in model.inputs:
        top.couple(port, f"it.{port}")
    return sambridge.Simulation(top)


def state_at(simulation, time):
    simulation.run_until(time)
    return simulation.report().results["it"]


@pytest.mark.parametrize("method", ["qss1", "qss2"])
def test_decay_stays_within_one_quantum_of_its_closed_form(method):
    simulation = simulate(Decay(1e-3, method))
    for time in np.linspace(0, 8, 161):
        assert abs(state_at(simulation, time)["x"] - math.exp(-time)) <= 1e-3
    assert all(abs(e.value - math.exp(-e.time)) <= 1e-3 for e in simulation.trace)
    assert simulation.trace[0] == (0.0, "it", "x", 1.0)


@pytest.mark.parametrize("method", ["qss1", "qss2"])
def test_a_damped_oscillator_stays_within_the_error_bound(method):
    roots, vectors = np.linalg.eig(Oscillator.matrix)
    inverse = np.linalg.inv(vectors)
    bound = abs(vectors) @ np.diag(abs(roots / roots.real)) @ abs(inverse) @ [1e-3, 1e-3]
    simulation = simulate(Oscillator(1e-3, method))
    for time in np.linspace(0, 20, 101):
        exact = (vectors @ (np.exp(roots * time) * inverse[:, 0])).real
        state = state_at(simulation, time)
        assert all(abs([state["x"], state["v"]] - exact) <= bound)


def test_qss2_events_grow_as_the_square_root_of_those_of_qss1():
    def growth(method):
        counts = []
        for quantum in (1e-2, 1e-4):
            simulation = simulate(Oscillator(quantum, method))
            simulation.run_until(5)
            counts.append(simulation.report().transitions)
        return counts[1] / counts[0]

    first, second = growth("qss1"), growth("qss2")
    assert first == pytest.approx(100, rel=0.25)
    assert second == pytest.approx(math.sqrt(first), rel=0.3)


def test_inputs_act_at_their_own_time():
    simulation = simulate(Decay(1e-5, "qss2"))
    simulation.inject(0.5, "rate", 3)
    simulation.inject(1.0, "dose", 2)
    exact = (math.exp(-0.5 - 1.5) + 2) * math.exp(-1.5)
    assert state_at(simulation, 1.5)["x"] == pytest.approx(exact, abs=1e-4)


def test_a_threshold_is_put_out_when_it_is_crossed():
    decay = Decay(1e-5, "qss2")
    decay.thresholds = [
        Threshold("x", 0.5, "falling", "half"),
        Threshold("x", 0.4, "rising", "half"),
    ]
    simulation = simulate(decay)
    simulation.run_until(2)
    crossings = [(event.time, event.value) for event in simulation.trace if event.port == "half"]
    assert crossings == [(pytest.approx(math.log(2), abs=1e-4), 0.5)]


def test_a_model_has_its_own_output_and_result_and_can_be_sampled():
    class Ramp(sambridge.Continuous):
        outputs = ["x", "twice"]
        states, method, sample = [State("x", 0.0, 0.01)], "qss2", 0.5

        def derivatives(self, t, state, inputs):
            return [1]

        def output(self, now):
            return {**super().output(now), "twice": 2 * now.state["x"]}

        def result(self, now):
            return [now.time, super().result(now)]

    simulation = simulate(Ramp())
    assert state_at(simulation, 1.25) == [1.25, {"x": pytest.approx(1.25)}]
    for port, factor in [("x", 1), ("twice", 2)]:
        sent = {event.time: event.value for event in simulation.trace if event.port == port}
        assert [sent[time] for time in (0, 0.5, 1)] == pytest.approx([0, factor / 2, factor])


def test_an_exception_in_derivatives_counts_only_once_the_run_gets_there():
    class Table(Decay):
        def derivatives(self, t, state, inputs):
            return [[0.0, 0.0, 0.0][int(t)]]

    simulation = simulate(Table())
    assert state_at(simulation, 2.5) == {"x": 1.0}
    with pytest.raises(sambridge.Error, match=r"in derivatives\n  IndexError"):
        simulation.run()


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"derivatives": lambda *_: {"y": 1}}, "`derivatives` gave `y`, which is not a state"),
        ({"derivatives": lambda *_: [1, 2]}, "`derivatives` gave too many numbers"),
        ({"derivatives": lambda *_: None}, "`derivatives` gave a `NoneType`"),
        ({"derivatives": lambda *_: {"x": "1"}}, "gave a `str` in place of a number"),
        ({"states": {"x": 1.0}}, "`states` cannot be"),
        ({"states": [State("x", 1.0, 0.0)]}, "quantum"),
        ({"method": "rk4"}, "there is no method `rk4`"),
        ({"thresholds": [Threshold("x", 1, "up", "half")]}, "there is no direction `up`"),
    ],
)
def test_a_mistake_in_the_equations_is_named(members, message):
    decay = Decay()
    vars(decay).update(members)
    with pytest.raises(sambridge.Error, match=message):
        simulate(decay).run_until(1)
