"""Between wrapped xdevs and SimPy models, a message arrives as it was sent."""

import subprocess
import types

import pytest
import sambridge
import simpy
from sambridge import _objects
from xdevs.examples.gpt.models import Processor

MESSAGES = """
    import collections, dataclasses, datetime, decimal, enum, fractions, typing
    import numpy
    from xdevs.models import Atomic, Port

    class Colour(enum.Enum):
        RED = (1, 2)

    Point = collections.namedtuple("Point", "x y")

    @dataclasses.dataclass(frozen=True, slots=True)
    class Key:
        cell: tuple

    class Outer(typing.Generic[typing.AnyStr]):
        class Inner:
            def __init__(self, tag): self.tag = tag
        def __init__(self, *parts): self.parts = parts

    class Route(list):
        name = None

    def _messages():
        route, shared = Route([(1,)]), []
        route.name = {"b", "a"}
        return [
            (0, (1, [2])), {3, 1, 2}, frozenset({(1, "a")}), {(0, 0): 1, 1: 2, "1": 3, None: 4},
            {"z": 1, "a": (2,)}, Colour.RED, Point(1, (2,)), {Key((1, 2)): Colour.RED}, route,
            Outer[str](Outer.Inner({1}), Point(0, 0)), -2**70, 1 + 2j, bytearray(b"a"),
            collections.deque([(1,)], 3), collections.OrderedDict(b=1, a=2),
            collections.Counter("aab"), collections.defaultdict(list, {1: [2]}), range(1, 9, 2),
            datetime.datetime(2024, 6, 1, 12, tzinfo=datetime.timezone.utc), datetime.timedelta(1),
            decimal.Decimal("0.10"), fractions.Fraction(1, 3), numpy.float32(0.1), numpy.float64(2),
            (numpy.arange(2),), [shared, shared], 7, None, numpy.str_("car"), numpy.bytes_(b""),
            numpy.longdouble(1) / 3, numpy.complex128(1j), numpy.arange(2).view(numpy.matrix),
            collections.ChainMap({1: 2}, {}), collections.UserDict(a=(1,)),
            collections.UserList([1]), collections.UserString("a"),
        ]

    def _shown(item):
        "All that can be told about it."
        if isinstance(item, set | frozenset):
            inside = sorted(map(_shown, item))
        elif isinstance(item, dict):
            inside = [*map(_shown, item.items())], getattr(item, "default_factory", None)
        elif isinstance(item, list | tuple | collections.deque):
            inside = [*map(_shown, item)], len({*map(id, item)}), getattr(item, "maxlen", None)
        else:
            inside = "" if isinstance(item, Outer | Outer.Inner) else repr(item)
        own = vars(item) if isinstance(item, Outer | Outer.Inner | Route) else {}
        own = {k: _shown(v) for k, v in own.items() if k != "__orig_class__"}
        return f"{type(item).__qualname__} {inside} {own}"

    def _judge(received):
        for got, sent in zip(received, _messages(), strict=True):
            assert _shown(got) == _shown(sent), (_shown(got), _shown(sent))
        print("all arrived")

    class Source(Atomic):
        def __init__(self, name, some=None):
            super().__init__(name)
            self.add_out_port(Port(None, "out"))
            self.some = some
        def initialize(self): self.activate()
        def lambdaf(self): self.output["out"].extend(_messages()[:self.some])
        def deltint(self): self.passivate()
        def deltext(self, e): pass
        def exit(self): pass

    class Sink(Source):
        def __init__(self, name):
            super().__init__(name)
            self.add_in_port(Port(None, "in"))
        def initialize(self): self.passivate()
        def deltext(self, e): _judge([*self.input["in"].values])

    class Relay(sambridge.simpy.Model):
        inputs, outputs = ["in"], ["out"]
        def setup(self, env): self.feed("in", lambda message: self.send("out", message))

    class Plain(sambridge.Function):
        inputs = ["in"]
        def call(self, port, value, inputs): print("plain", value)
"""
CHAIN = """
    couplings = ["source.out -> relay.in", "relay.out -> sink.in", "source.out -> plain.in"]
    hosts = { a.python = "models.py", b.python = "models.py" }
    models.source = { host = "a", type = "Source" }
    models.relay = { host = "b", type = "Relay" }
    models.sink = { host = "a", type = "Sink" }
    models.plain = { host = "b", type = "Plain" }
"""


def test_ordinary_messages_arrive_as_sent_while_the_trace_and_other_models_get_values(project):
    project.models(MESSAGES)
    runs = [
        project.run(CHAIN, *words)
        for words in ([], ["--transport=grpc"], ["--set=relay.host=a", "--set=plain.host=a"])
    ]
    for done in runs:
        assert "all arrived" in done.stderr
        assert "plain [0, [1, [2]]]\n" in done.stderr
        assert done.stdout == runs[0].stdout
    shown = [value for _, model, _, value in runs[0].trace if model == "source"]
    assert shown[:3] == [[0, [1, [2]]], [1, 2, 3], [[1, "a"]]]
    assert [*shown[4].items()] == [("a", [2]), ("z", 1)]
    assert shown[5:7] == [[1, 2], {"x": 1, "y": [2]}]


class Job:
    def __init__(self, cell):
        self.cell = cell


class Talker(sambridge.simpy.Model):
    def __init__(self, inputs=(), **says):
        self.inputs, self.outputs, self.says, self.heard = inputs, [*says], says, []

    def setup(self, env):
        for port in self.inputs:
            self.feed(port, self.heard.append)
        for port, message in self.says.items():
            self.send(port, message)


def heard(inputs, couplings, **talkers):
    listener, top = Talker(inputs), sambridge.Coupled()
    for name, model in {"it": listener, **talkers}.items():
        top.add(name, model)
    for source, port in couplings:
        top.couple(source, f"it.{port}")
    sambridge.Simulation(top).run()
    return listener.heard


def test_a_declared_class_is_kept_to_and_checked():
    def send(message, declared):
        return heard({"in": declared}, [("a.out", "in")], a=Talker(out=message))[0]

    assert send(Job((0, 1)), Job).cell == (0, 1)
    assert send({"cell": 1}, Job).cell == 1
    assert send((1, 2), list) == [1, 2]
    assert send({(0, 1): 2}, dict) == {(0, 1): 2}
    with pytest.raises(sambridge.Error, match="is not"):
        send((1, 2), Job)
    with pytest.raises(sambridge.Error, match="wrong type"):
        send((1, 2), float)


def test_a_simpy_model_is_fed_what_one_model_sent_in_that_order():
    couplings = [("a.set", "set"), ("a.add", "add")]
    assert heard(["add", "set"], couplings, a=Talker(set=10, add=1)) == [10, 1]
    # Different senders come port by port.
    couplings = [("a.out", "late"), ("b.out", "early")]
    assert heard(["early", "late"], couplings, a=Talker(out=1), b=Talker(out=2)) == [2, 1]


def test_a_form_makes_no_object_that_the_models_do_not_own():
    forged = [["object", "subprocess:Popen", ["pid", 1]], ["object", "this:Absent", ["a", [0]]]]
    made = _objects.put_together(forged, None, subprocess)
    assert made == sambridge.Record("Absent", a=sambridge.Record("Popen", pid=1))


def test_a_namesake_that_the_receiver_has_imported_is_not_taken_for_the_class():
    home = types.ModuleType("receiver")
    home.Job = Job
    form = _objects.take_apart(Job(1))
    assert type(_objects.put_together(form, object, home)) is Job
    form[-1][1] = "elsewhere:Job"
    assert _objects.put_together(form, object, home) == sambridge.Record("Job", cell=1)


@pytest.mark.parametrize("declared", [float | None, tuple[float, str]])
def test_an_integer_is_not_rounded_within_an_annotation(declared):
    class Echo(sambridge.Function):
        inputs = {"i": declared}

        def call(self, port, value, inputs):
            pass

    top = sambridge.Coupled(inputs=["i"]).add("echo", Echo()).couple("i", "echo.i")
    simulation = sambridge.Simulation(top)
    simulation.inject(0, "i", 2**53 + 1 if declared == float | None else (2**53 + 1, "a"))
    with pytest.raises(sambridge.Error, match="cannot hold the integer 9007199254740993"):
        simulation.run()


def test_an_exception_in_exit_fails_the_run(project):
    project.models(
        MESSAGES.replace("def exit(self): pass", "def exit(self): raise OSError('full')")
    )
    done = project.run(CHAIN, status=1)
    assert "failed as it was released" in done.stderr and "OSError: full" in done.stderr

    class Failing(Processor):
        def exit(self):
            raise OSError("full")

    simulation = sambridge.Simulation(sambridge.Coupled().add("it", Failing("it", 1)))
    with pytest.raises(sambridge.Error, match="OSError: full"):
        simulation.close()


def test_what_cannot_cross_is_refused_with_its_port():
    loop = {1: []}
    loop[1].append(loop)
    for message in [loop, {1: print}]:
        with pytest.raises(sambridge.Error, match="output `out`"):
            heard(["in"], [("a.out", "in")], a=Talker(out=message))


def test_a_simpy_result_sees_the_time_that_the_run_has_reached():
    class Clerk(sambridge.simpy.Model):
        def setup(self, env):
            env.timeout(2)

        def result(self, time):
            return 2 / self.env.now

    simulation = sambridge.Simulation(sambridge.Coupled().add("clerk", Clerk()))
    simulation.run_until(1000)
    assert simulation.report().results == {"clerk": 0.002}


def test_a_container_is_drained_and_a_resource_is_refused():
    class Tank(sambridge.simpy.Model):
        inputs, outputs = ["in"], ["out"]

        def __init__(self, make):
            self.make = make

        def setup(self, env):
            tank = self.make(env)
            self.drain("out", tank)
            self.feed("in", tank)

    def run(make):
        top = sambridge.Coupled(["in"]).add("tank", Tank(make)).couple("in", "tank.in")
        simulation = sambridge.Simulation(top)
        simulation.inject(2, "in", 0.1)
        simulation.run()
        return [(event.time, event.value) for event in simulation.trace]

    assert run(lambda env: simpy.Container(env, init=5)) == [(0, 5), (2, 0.1)]
    with pytest.raises(sambridge.Error, match="output `out` cannot drain a `Resource`"):
        run(simpy.Resource)
