import math

import pytest
import sambridge
from sambridge import builtin


class Delay(sambridge.Atomic):
    inputs = ["in", "unused"]
    outputs = ["out"]

    def __init__(self, time):
        self.time, self.left, self.held, self.calls = time, math.inf, [], []

    def initialize(self):
        self.calls.append("initialize")

    def time_advance(self):
        return self.left

    def output(self):
        self.calls.append("output")
        return [("out", value) for value in self.held]

    def internal_transition(self):
        self.calls.append("internal")
        self.left, self.held = math.inf, []

    def external_transition(self, elapsed, inputs):
        self.calls.append((inputs.time, elapsed, dict(inputs)))
        self.left = self.left - elapsed if self.held else self.time
        self.held += inputs["in"]


def drive(model, *arrivals):
    top = sambridge.Coupled(["in"], ["out"]).add("it", model)
    simulation = sambridge.Simulation(top.couple("in", "it.in").couple("it.out", "out"))
    for time, value in arrivals:
        simulation.inject(time, "in", value)
    return [(event.time, event.value) for event in simulation.run()]


def test_the_operations_are_called_in_the_order_of_the_contract():
    delay = Delay(2.0)
    outputs = drive(delay, (1, "a"), (1, "b"), (2.5, "c"), (3, "d"))
    assert outputs == [(3, "a"), (3, "b"), (3, "c"), (5, "d")]
    assert delay.calls == [
        "initialize",
        (1.0, 1.0, {"in": ["a", "b"], "unused": []}),
        (2.5, 1.5, {"in": ["c"], "unused": []}),
        *("output", "internal", (3.0, 0.0, {"in": ["d"], "unused": []})),
        *("output", "internal"),
    ]


def test_input_at_the_deadline_is_one_confluent_transition():
    class Deaf(Delay):
        def confluent_transition(self, inputs):
            self.internal_transition()

    assert drive(Deaf(2.0), (1, "a"), (3, "b")) == [(3, "a")]


def test_a_stated_next_time_is_used_in_place_of_the_sum():
    class Timetable(Delay):
        def next_time(self):
            return 0.3 if self.held else None

    assert 0.1 + 0.2 != 0.3
    assert drive(Timetable(0.2), (0.1, "a")) == [(0.3, "a")]


def test_a_generator_may_change_a_message_between_two_yields():
    class Growing(Delay):
        def output(self):
            message = []
            for value in self.held:
                message.append(value)
                yield "out", message

    assert drive(Growing(1.0), (0, "a"), (0, "b")) == [(1, ["a"]), (1, ["a", "b"])]


def test_an_attribute_named_like_an_optional_method_is_left_alone():
    delay = Delay(1.0)
    delay.result, delay.next_time = 5, 7.0
    simulation = sambridge.Simulation(sambridge.Coupled().add("it", delay))
    assert (simulation.next_time, simulation.report().results) == (math.inf, {})


def test_output_that_is_declared_pure_saves_round_trips(project):
    project.models("""
        class Ticker(sambridge.Atomic):
            inputs, outputs = ["in"], ["out"]
            def __init__(self, pure): self.pure_output = pure
            def time_advance(self): return 1
            def output(self): return {"out": 0}
            def external_transition(self, elapsed, inputs): pass
    """)
    scenario = """
        until = 100
        couplings = ["a.out -> b.in", "b.out -> a.in"]
        hosts = {{ a.python = "models.py", b.python = "models.py" }}
        models.a = {{ host = "a", type = "Ticker", params.pure = {0} }}
        models.b = {{ host = "b", type = "Ticker", params.pure = {0} }}
    """
    impure, pure = (project.run(scenario.format(flag)) for flag in ("false", "true"))
    trips = [int(done.stderr.split("host b: ")[1].split()[0]) for done in (impure, pure)]
    assert pure.trace == impure.trace
    assert trips[1] < 0.6 * trips[0]


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"time_advance": lambda self: None}, "`time_advance` gave a `NoneType`"),
        ({"time_advance": lambda self: -1}, "its time advance is -1"),
        ({"time_advance": lambda self: math.nan}, "its time advance is NaN"),
        ({"output": lambda self: {"otu": 1}}, "no output port `otu`\n  help: did you mean `out`"),
        ({"output": lambda self: ("out", 1)}, "a `str` is not a (port, value) pair"),
        ({"output": lambda self: 1.5}, "a `float` is not output"),
        ({"external_transition": lambda self, e, inputs: inputs["ni"]}, "no input port `ni`"),
        ({"external_transition": sambridge.Atomic.external_transition}, "no way to take it"),
        ({"inputs": "in"}, "`inputs` cannot be 'in'"),
        ({"inputs": {"in": 0.0}}, "port `in`: 0.0 is not a type"),
        ({"inputs": ["in", "in"]}, "two input ports are named `in`"),
    ],
)
def test_a_mistake_in_a_model_is_named(members, message):
    with pytest.raises(sambridge.Error) as caught:
        drive(type("Faulty", (Delay,), members)(1.0), (0, "a"))
    assert message in str(caught.value)


def test_a_builtin_type_refuses_a_wrong_parameter():
    with pytest.raises(sambridge.Error, match="parameter `time`: it must be zero or more"):
        builtin.Processor(-1)
