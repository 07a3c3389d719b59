import collections
import dataclasses
import datetime
import enum
import fractions
import math
import sys
import threading
import types
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
import pytest
import sambridge
from sambridge import Record


class Source(sambridge.Atomic):
    def __init__(self, message, kind=Any):
        self.outputs, self.message, self.left = {"out": kind}, message, 1.0

    def time_advance(self):
        return self.left

    def output(self):
        yield "out", self.message

    def internal_transition(self):
        self.left = math.inf


class Sink(sambridge.Atomic):
    def __init__(self, kind=Any):
        self.inputs, self.got = {"in": kind}, []

    def external_transition(self, elapsed, inputs):
        self.got += inputs["in"]


def carry(message, kind=Any, sent_as=Any):
    """What arrives on a port of the type `kind`."""
    top = (
        sambridge.Coupled().add("source", Source(message, sent_as)).add("sink", sink := Sink(kind))
    )
    sambridge.Simulation(top.couple("source.out", "sink.in")).run()
    (got,) = sink.got
    return got


def refusal(*arguments):
    with pytest.raises(sambridge.Error) as caught:
        carry(*arguments)
    return str(caught.value)


class Colour(enum.Enum):
    RED = "red"


class Point(NamedTuple):
    x: float
    y: float


@dataclass(frozen=True, slots=True)
class Job:
    id: int
    route: list[Point]
    colour: Colour | None = None


@dataclass
class Tree:
    label: str
    children: "list[Tree]"


class Parcel:
    def __init__(self, place: Point, weight):
        self.place, self.weight = place, 2 * weight


class Express(Parcel):
    pass


class Slotted:
    __slots__ = ("a", "unset")


@pytest.mark.parametrize(
    "message",
    [
        None,
        True,
        0,
        -(2**63),
        2**63 - 1,
        -0.0,
        math.inf,
        "",
        "π\0😀",
        b"\0\xff",
        [],
        {"a": [1, {}]},
    ],
)
def test_plain_values_arrive_as_they_were(message):
    assert repr(carry(message)) == repr(message)


@pytest.mark.parametrize(
    ("message", "arrives"),
    [
        ((1, 2), [1, 2]),
        (bytearray(b"ab"), b"ab"),
        (collections.OrderedDict(b=1, a=2), {"a": 2, "b": 1}),
        (Colour.RED, "red"),
        (np.float32(0.5), 0.5),
        (np.float64(0.1), 0.1),
        (np.uint8(7), 7),
        (np.bool_(True), True),
        (np.str_("text"), "text"),
        (types.SimpleNamespace(a=1), Record("SimpleNamespace", a=1)),
    ],
)
def test_related_types_arrive_as_the_plain_ones(message, arrives):
    assert repr(carry(message)) == repr(arrives)


@pytest.mark.parametrize(
    ("message", "kind"),
    [
        (Job(1, [Point(0.5, 2.0)], Colour.RED), Job),
        (Tree("a", [Tree("b", [Tree("c", [])])]), Tree),
        ({"k": [Point(1.0, 2.0)]}, dict[str, list[Point]]),
        ((1, "a"), tuple[int, str]),
        ((1.0, 2.0, 3.0), tuple[float, ...]),
        (Point(1.0, 2.0), Job | Point | None),
        (None, Job | None),
        (np.float32(0.5), np.float32),
    ],
)
def test_a_message_is_rebuilt_as_the_class_of_the_receiving_port(message, kind):
    assert repr(carry(message, kind, kind)) == repr(message)


def test_a_plain_object_is_rebuilt_without_running_init_again():
    got = carry(Express(Point(1.0, 2.0), 3), Parcel)
    assert (type(got), got.place, got.weight) == (Express, Point(1.0, 2.0), 6)
    slotted = Slotted()
    slotted.a = 1
    assert carry(slotted) == Record("Slotted", a=1)
    assert carry(slotted, Slotted).a == 1


def test_the_receiver_has_its_own_class_of_that_name():
    theirs = dataclasses.make_dataclass("Point", [("y", float), ("x", float)])
    assert carry(Point(1, 2), theirs) == theirs(y=2.0, x=1.0)
    assert carry({"x": 1, "y": 2}, Point) == Point(1.0, 2.0)


def test_an_untyped_port_gets_a_record_that_can_be_sent_on():
    record = carry(Job(7, [Point(1.0, 2.0)]))
    assert (record.__name__, record.id, record["route"][0].y) == ("Job", 7, 2.0)
    assert carry(record, Job) == Job(7, [Point(1.0, 2.0)])
    with pytest.raises(AttributeError, match="`Job` has no field `di`"):
        _ = record.di


@pytest.mark.parametrize("code", ["f8", "f4", "i8", "i4", "i2", "i1", "u8", "u4", "u2", "u1", "?"])
def test_an_array_keeps_its_type_and_shape(code):
    array = np.arange(24).astype(code).reshape(2, 3, 4)
    kind = npt.NDArray[array.dtype.type]
    got = carry(array, kind, kind)
    np.testing.assert_array_equal(got, array, strict=True)
    assert got.flags.writeable
    assert not np.shares_memory(got, array)


@pytest.mark.parametrize(
    "array",
    [
        np.arange(12.0).reshape(3, 4).T[::-2],
        np.arange(3, dtype=">i4"),
        np.array(2.5),
        np.zeros((0, 3)),
    ],
)
def test_an_array_of_any_layout_arrives_with_the_same_numbers(array):
    got = carry(array)
    assert (got.shape, got.tolist()) == (array.shape, array.tolist())


def test_a_large_array_crosses_to_another_process_and_back(project):
    project.models("""
        class Twice(sambridge.Function):
            inputs = outputs = {"x": "array<f64>[?, 1024]"}
            def call(self, port, value, inputs):
                value *= 2
                return {"x": value}
    """)
    array = np.arange(2.0**21).reshape(-1, 1024)
    top = sambridge.Coupled(["in"], ["out"])
    top.add("twice", sambridge.Connection(python=project.folder / "models.py").create("Twice"))
    with sambridge.Simulation(top.couple("in", "twice.x").couple("twice.x", "out")) as simulation:
        simulation.inject(0, "in", array)
        (event,) = simulation.run()
    np.testing.assert_array_equal(event.value, 2 * array, strict=True)


@pytest.mark.parametrize(
    ("message", "named"),
    [
        ({1, 2}, "a `set` cannot be sent"),
        ([1j], "a `complex` cannot be sent"),
        (datetime.time.min, "a `time` cannot be sent"),
        (fractions.Fraction(1, 3), "a `Fraction` cannot be sent"),
        (threading.Lock(), "a `lock` cannot be sent"),
        (lambda: 1, "a `function` cannot be sent"),
        (Job, "a `type` cannot be sent"),
        (Tree("a", {1}), "in field `children` of `Tree`, a `set` cannot be sent"),
        (np.timedelta64(1, "s"), "a `timedelta64` cannot be sent"),
        (np.ma.masked_array([1.0], [True]), "a `MaskedArray` cannot be sent"),
        (np.array([1j]), "an `ndarray` of `complex128` cannot be sent"),
        (np.broadcast_to(0.0, 2**40), "a message is larger than the limit"),
        ({1: 2}, "a `dict` has a key of type `int`"),
        (2**63, "an `int` does not fit in 64 bits"),
        ("\ud800", "UnicodeEncodeError"),
    ],
    ids=lambda _: "",
)
def test_what_cannot_be_sent_names_the_port_and_the_type(message, named):
    text = refusal(message)
    assert "model `source` failed at t = 1 in output" in text
    assert f"output `out`: {named}" in text


def test_a_cyclic_value_is_refused_but_a_shared_part_is_not():
    tree = Tree("a", [])
    assert carry([tree, tree], list[Tree]) == [tree, tree]
    tree.children.append(tree)
    assert "output `out`: in field `children` of `Tree`, a `Tree` contains itself" in refusal(tree)


def test_values_nest_as_deep_as_in_rust_and_no_deeper():
    nested = 1
    for _ in range(32):
        nested = [nested]
    assert carry(nested) == nested
    assert "deeper than the limit of 32" in refusal([nested])
    for _ in range(5000):
        nested = [nested]
    assert "output `out`: a value nests deeper than the limit of 32, at a `list`" in refusal(nested)


def test_a_translator_carries_anything_else():
    class Phasor(complex):
        pass

    assert "register_translator(Phasor" in refusal(Phasor(1, 2))
    assert "input `in`: a `list` is not a `Phasor`" in refusal([1, 2], Phasor)
    sambridge.register_translator(Phasor, lambda z: [z.real, z.imag], lambda v: Phasor(*v))
    assert carry(Phasor(1, 2)) == [1.0, 2.0]
    assert carry([Phasor(1, 2)], list[Phasor]) == [1 + 2j]


def test_a_translator_that_never_gets_anywhere_is_stopped():
    class Endless:
        pass

    sambridge.register_translator(Endless, lambda _: Endless())
    assert "at a `Endless`" in refusal(Endless())


def test_types_are_checked_when_coupled_and_when_sent():
    assert repr(carry(10, float)) == "10.0"
    assert "`source.out` cannot feed `sink.in`: string is not float" in refusal("a", float, str)
    assert 'the string "a" is not float' in refusal("a", float)
    assert "field `y` is missing" in refusal({"x": 1}, Point)
    assert "input `in`: a `Point` is not a `Parcel`" in refusal(Point(1, 2), Parcel)
    metres, tonnes = (sambridge.Port(float, unit=unit) for unit in ("m", "t"))
    assert "the unit `t` is not `m`" in refusal(1.0, metres, tonnes)
    assert "port `in`: `flaot` is not a type" in refusal(1.0, "flaot")


def test_the_optional_packages_are_imported_only_on_request(project):
    script = "import sambridge.__main__, sys; print(*sys.modules)"
    imported = set(project.execute(sys.executable, "-c", script).stdout.split())
    assert "sambridge._native" in imported
    assert imported.isdisjoint({"numpy", "xdevs", "simpy", "fmpy", "pickle"})
