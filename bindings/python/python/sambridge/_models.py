"""The base classes of event-driven, stepped and timeless models."""

import inspect
import math
import numbers
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

from . import _native, _state
from ._errors import refusal
from ._native import Held
from ._ports import Ports, read_ports, time_unit_of

Outputs = dict[str, Any] | Iterable[tuple[str, Any]] | None
"""What a model puts out: nothing, one value per port, or (port, value) pairs."""

Mapping.register(Held)


class Inputs(dict[str, list[Any]]):
    """The bags of one transition: a list for each input, which is empty if nothing arrived."""

    __slots__ = ("_arrivals", "time")
    # For a wrapped engine, in place of the bags: each message with its port.
    _arrivals: list[tuple[str, Any]]
    time: float
    """The logical time of the transition."""

    def __missing__(self, port: str) -> NoReturn:
        raise KeyError(f"the model has no input port `{port}`: its inputs are {list(self)}")


class Instance(NamedTuple):
    """What the extension needs of any model."""

    object: "Model"
    ports: _native.Ports
    result: Callable[[Any], Any] | None
    release: Callable[[], None] | None


class SteppedMethods(NamedTuple):
    """The optional methods that a stepped model has."""

    initial_output: Callable[[Held], Outputs] | None
    finished: Callable[[], bool] | None
    stop_time: Callable[[], float] | None


class Model(ABC):
    """What all model classes share. Ports may be set on the class, or in `__init__`.

    So may `time_unit`, such as `"s"`, for a model whose clock counts in a unit of its own.

    A checkpoint brings a model back by playing its recorded inputs to a new instance. To spare
    that, set `save_attributes`, or define both `save(self)` and `restore(self, state)`.
    """

    inputs: Ports = ()
    outputs: Ports = ()
    save_attributes: bool | Iterable[str] = False
    """True if the attributes are the whole state, or else the names of those that are."""

    @abstractmethod
    def _to_component(self) -> _native.Component:
        """Hands this object to the extension."""

    def _instance(self, base: type, pure_output: bool = False) -> Instance:
        ports = read_ports(self.inputs, self.outputs, pure_output, time_unit_of(self))
        release = self._override(Model, "_release_engine")
        return Instance(self, ports, self._own_result(base), release)

    def _own_result(self, base: type) -> Any:
        """The class's `result`, if any. It is called last, so a mistake is better told now."""
        method = self._override(base, "result")
        code = getattr(getattr(method, "__func__", None), "__code__", None)
        if code and code.co_argcount < 2 and not code.co_flags & inspect.CO_VARARGS:
            wanted = vars(base)["result"].__code__.co_varnames[1]
            warnings.warn(
                f"`{type(self).__name__}.result` takes no argument, so asking for the results "
                f"will fail: define it as `result(self, {wanted})`",
                RuntimeWarning,
                stacklevel=1,
            )
        return method

    def _override(self, base: type, name: str) -> Any:
        """An optional method, if the class has its own. An attribute of that name is not one."""
        method = getattr(type(self), name)
        return method.__get__(self) if callable(method) and method is not vars(base)[name] else None

    def _save_state(self) -> Any:
        """Its state as the extension takes it, or None if it cannot save one."""
        return _state.save(self)

    def _restore_state(self, state: Any) -> None:
        _state.restore(self, state)

    def _recipe(self) -> object:
        return _state.recipe(self)

    def _release_engine(self) -> None:  # noqa: B027
        """Called once, when the run gives the model up."""


class Atomic(Model):
    """A Parallel DEVS atomic model. It is passive unless it says otherwise.

    `output` runs exactly once before each internal or confluent transition, unless the class sets
    `pure_output` to say that it has no side effects and may be computed early.
    """

    pure_output: bool = False

    def initialize(self) -> None:
        """Enters the initial state, at time 0."""

    def time_advance(self) -> float:
        """The time from the last transition to the next event, and `math.inf` for none."""
        return math.inf

    def output(self) -> Outputs:
        """The coming event's messages: (port, value) pairs, or a dict with a value per port."""
        return None

    def internal_transition(self) -> None:
        """The time advance has passed, and no input has arrived."""

    def external_transition(self, elapsed: float, inputs: Inputs) -> None:
        """Input arrives, `elapsed` after the last transition and before the next event."""
        raise refusal(
            f"`{type(self).__name__}` has input, but no way to take it",
            "define `external_transition(self, elapsed, inputs)`",
        )

    def confluent_transition(self, inputs: Inputs) -> None:
        """Input arrives exactly at the next event. By default: internal, then external."""
        self.internal_transition()
        self.external_transition(0.0, inputs)

    def next_time(self) -> float | None:
        """The absolute time of the next event, if that is known better than last + time advance."""
        return None

    def result(self, time: float) -> Any:
        """What the model has to show for a run that has reached `time`."""
        return None

    def _to_component(self) -> _native.Component:
        instance = self._instance(Atomic, self.pure_output)
        return _native.atomic_model(instance, self._override(Atomic, "next_time"))


class Stepped(Model):
    """Code that advances in steps of `dt`. Step k ends at the float nearest to k times `dt`."""

    dt: float | Fraction
    input_timing: str = "end"
    """Whether a step sees the last values before its "end", or those held at its "start". With
    "split", an input within a step ends a shorter step at its own time."""

    def initialize(self) -> None:
        """Enters the initial state, at time 0."""

    def initial_output(self, inputs: Held) -> Outputs:
        """The messages of time 0. It is asked again whenever input arrives at time 0.

        A port whose messages have changed puts them out again.
        """
        return None

    @abstractmethod
    def step(self, t: float, dt: float, inputs: Held) -> Outputs:
        """Advances from `t` to `t + dt`, and returns the messages that leave then.

        `inputs` holds the last value of each port, as `input_timing` has it.
        """

    def finished(self) -> bool:
        """Whether there are no more steps. It is asked after initialization and after each step."""
        return False

    def result(self, time: float) -> Any:
        """What the model has to show for a run that has reached `time`."""
        return None

    def _last_step_ends(self) -> float:
        """For an engine that can stop between two points of the grid: when, as far as is known."""
        return math.inf

    def _to_component(self) -> _native.Component:
        dt = read_step("dt", getattr(self, "dt", None))
        names = ("initial_output", "finished", "_last_step_ends")
        methods = SteppedMethods(*(self._override(Stepped, name) for name in names))
        return _native.stepped_model(self._instance(Stepped), dt, self.input_timing, methods)


class Function(Model):
    """Code that answers each input at the same logical time."""

    @abstractmethod
    def call(self, port: str, value: Any, inputs: Held) -> Outputs:
        """Answers one message. `inputs` holds the last value of every port, this one included."""

    def result(self, time: float) -> Any:
        """What the function has to show for a run that has reached `time`."""
        return None

    def _to_component(self) -> _native.Component:
        return _native.function_model(self._instance(Function))


def read_step(name: str, step: Any) -> float | tuple[int, int]:
    """The step of a grid, which stays exact if it is a fraction."""
    if isinstance(step, Fraction) and step > 0 and max(step.as_integer_ratio()) < 2**64:
        return step.as_integer_ratio()
    if not isinstance(step, numbers.Real | Decimal) or isinstance(step, bool):
        advice = f"set `{name}` to a number, on the class or in `__init__`"
        raise refusal(f"the step `{name}` cannot be {step!r}", advice)
    # Through its text, so that numpy's float32 of 0.1 is read as the 0.1 that was meant.
    return float(step if isinstance(step, Fraction) else str(step))
