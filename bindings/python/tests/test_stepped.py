from collections.abc import Mapping
from fractions import Fraction

import numpy as np
import pytest
import sambridge


class Probe(sambridge.Stepped):
    inputs = {"in": float, "any": object}
    outputs = ["out"]

    def __init__(self, dt):
        self.dt, self.seen = dt, []

    def step(self, t, dt, inputs):
        self.seen.append((t, inputs.get("in"), inputs.all("in")))
        return {"out": t}


def simulate(model, port="in"):
    return sambridge.Simulation(
        sambridge.Coupled(["in"]).add("it", model).couple("in", f"it.{port}")
    )


def test_steps_of_a_tenth_and_three_tenths_coincide_ten_times_by_three(project):
    project.models("""
        class Clock(sambridge.Stepped):
            outputs = ["tick"]
            def __init__(self, dt): self.dt = dt
            def step(self, t, dt, inputs): return {"tick": None}
    """)
    trace = project.run("""
        until = 3
        hosts.a.python = "models.py"
        hosts.b.python = "models.py"
        models.fine = { host = "a", type = "Clock", params.dt = 0.1 }
        models.coarse = { host = "b", type = "Clock", params.dt = 0.3 }
    """).trace
    fine, coarse = ({time for time, model, *_ in trace if model == m} for m in ("fine", "coarse"))
    assert (len(fine), len(coarse), len(fine & coarse)) == (30, 10, 10)


@pytest.mark.parametrize(
    ("dt", "steps"), [(1 / 60, 60), (Fraction(1, 60), 60), (np.float32(0.1), 10), (1, 1)]
)
def test_a_whole_number_of_steps_ends_at_exactly_one(dt, steps):
    simulation = simulate(Probe(dt))
    simulation.run_until(1.0)
    assert (len(simulation.trace), simulation.trace[-1].time) == (steps, 1.0)


def test_an_input_within_a_step_holds_and_does_not_move_the_next_step():
    simulation = simulate(probe := Probe(1))
    for time, value in [(1.0, 10), (1.5, 11)]:
        simulation.inject(time, "in", value)
    simulation.run_until(3)
    assert [event.time for event in simulation.trace] == [1, 2, 3]
    assert probe.seen == [(0, None, []), (1, 11.0, [10.0, 11.0]), (2, 11.0, [])]


def test_held_inputs_are_a_mapping_whose_values_cannot_be_spoilt():
    class Spoiler(Probe):
        def step(self, t, dt, inputs):
            inputs["any"].append("spoilt")
            self.seen.append(inputs)

    simulation = simulate(spoiler := Spoiler(1), "any")
    simulation.inject(0, "in", [1])
    simulation.run_until(2)
    held = spoiler.seen[-1]
    assert isinstance(held, Mapping)
    assert (dict(held), held.items(), held.values()) == ({"any": [1]}, [("any", [1])], [[1]])
    assert (len(held), "any" in held, "in" in held) == (1, True, False)
    with pytest.raises(KeyError, match="nothing has arrived on `in` yet"):
        held["in"]
    with pytest.raises(KeyError, match="did you mean `any`"):
        held.get("anny", 0.0)


def test_a_finished_model_takes_no_more_steps():
    class Short(Probe):
        def finished(self):
            return len(self.seen) == 3

        def result(self, time):
            return time

    simulation = simulate(Short(0.5))
    simulation.run()
    assert simulation.report().results == {"it": 1.5}


@pytest.mark.parametrize("dt", [None, "0.1", 0, -1.0, Fraction(-1, 2), float("nan"), True, 1j])
def test_a_step_that_makes_no_sense_is_refused(dt):
    with pytest.raises(sambridge.Error, match="step"):
        simulate(Probe(dt))


@pytest.mark.parametrize(
    ("timing", "seen"),
    [("start", [(0, 1.0, [1.0])]), ("split", [(0, 1.0, [1.0]), (0.5, 2.0, [2.0])])],
)
def test_a_model_has_an_initial_output_and_chooses_its_input_timing(timing, seen):
    class Eager(Probe):
        input_timing = timing

        def initial_output(self, inputs):
            return {"out": inputs.get("in", -1.0)}

    simulation = simulate(model := Eager(1))
    simulation.inject(0, "in", 1.0)
    simulation.inject(0.5, "in", 2.0)
    simulation.run_until(1)
    assert model.seen == seen
    assert [event.value for event in simulation.trace if event.time == 0] == [-1.0, 1.0]


def test_an_unknown_input_timing_is_refused():
    model = Probe(1)
    model.input_timing = "begin"
    with pytest.raises(sambridge.Error, match='"end", "start" or "split"'):
        simulate(model)


def test_the_summary_says_that_a_result_is_behind_the_time(project):
    project.models("""
        class Count(sambridge.Stepped):
            steps = 0
            def __init__(self, dt): self.dt = dt
            def step(self, t, dt, inputs): self.steps += 1
            def result(self, time): return self.steps
    """)
    assert "it: 3 (as of t = 9, where its last step" in project.run_one("Count", "dt = 3").stderr
    assert "it: 5\n" in project.run_one("Count", "dt = 2").stderr
