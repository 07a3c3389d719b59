"""FMI 2 and 3 units as stepped models. It needs the package `fmpy`."""

import difflib
import math
import numbers
import os
import shutil
import sys
import weakref
from decimal import Decimal
from fractions import Fraction
from typing import Any

from fmpy.fmi1 import FMICallException

from . import _exact, _scratch, _sources
from ._catalogue import Parameter
from ._errors import Error, refusal
from ._fmi_instance import CoSimulation, Experiment, Instance, differs
from ._fmi_variables import Variable, read_description, read_variables
from ._models import Stepped
from ._native import Held
from ._ports import Port
from ._values import Record

__all__ = ["Unit", "load"]

# The parameters that are ours and not the unit's, with their types.
_TIMING = {"dt": "any", "input_timing": "string", "start_time": "float", "stop_time": "float"}
# These are no attributes of `Unit`, so that a subclass can set a unit's variable of such a name.
_CHOICES = {
    "interface": "string",
    "tolerance": "float",
    "event_mode": "bool",
    "extra_inputs": "list<string>",
    "extra_outputs": "list<string>",
    "units": "map<string>",
    "with_result": "bool",
}
_OPTIONS = _TIMING | _CHOICES
# Times that are closer than this part of a step differ by a rounding.
_ROUNDING = 1e-9
# How often a unit is initialized anew for the inputs of time 0, before it is taken to be in a loop.
_FRESH_ROUNDS = 16
_SIDES = ("input", "output")
_STEPPING = ("initial_output", "step", "finished")


def _changed(now: dict[str, Any], before: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in now.items() if differs(value, before[name])}


def _ports(
    variables: dict[str, Variable], side: str, extra: list[str], units: dict[str, str]
) -> dict[str, Port]:
    chosen = [name for name, variable in variables.items() if variable.causality == side] + extra
    return {it: Port(variables[it].type_text, units.get(it, variables[it].unit)) for it in chosen}


def load(path: str | os.PathLike[str]) -> "type[Unit]":
    """A subclass of `Unit` for the FMU at `path`, named after the file."""
    path = os.path.abspath(path)
    name = os.path.splitext(os.path.basename(path))[0]
    # Not of this module, whose classes a host takes for base classes.
    return type(name, (Unit,), {"path": path, "__module__": "fmu"})


class Unit(Stepped):
    """An FMU. A subclass names it as `path`, which counts from the file that defines the class.

    The ports are the unit's inputs and outputs, with their types and units. The keyword arguments
    are start values by variable name, and `dt`, `input_timing`, `start_time`, `stop_time`,
    `interface`, `tolerance`, `event_mode`, `extra_inputs`, `extra_outputs`, `units` and
    `with_result`. A subclass may set any of them.

    `dt`, `start_time` and `tolerance` default to the unit's default experiment.
    """

    path: str | os.PathLike[str]
    input_timing = "start"
    time_unit = "s"
    start_time: float
    """The time on the unit's own clock when the run is at 0."""
    stop_time: float | None = None
    """The time on its own clock at which the unit's last step ends."""
    serialize: bool = True
    """Whether a checkpoint holds the unit's state, if it can serialize that, or its inputs."""

    _description: Any
    _variables: dict[str, Variable]
    _warned: set[str]
    # What its description says of co-simulation, or None under model exchange.
    _can: Any
    # The start values that a subclass sets as attributes.
    _own_values: dict[str, Any] = {}
    _fmu: Instance | None = None
    _terminated = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "path" in vars(cls):
            cls._read()
        for name, meaning in cls._parameters().items():
            if isinstance(meaning, Variable) and name in vars(cls) and not hasattr(Unit, name):
                value = vars(cls)[name]
                if not hasattr(value, "__get__"):
                    cls._own_values = {**cls._own_values, meaning.name: value}
        if cls._own_values:
            cls._shaped(cls._own_values)

    @classmethod
    def _shaped(cls, values: dict[str, Any]) -> dict[str, Variable]:
        """The variables with the shapes that these start values give them, which are checked."""
        given = [(cls._variables[name], value) for name, value in values.items()]
        sizes = {
            variable.reference: variable.checked(value)[0]
            for variable, value in given
            if variable.causality == "structuralParameter"
        }
        variables = read_variables(cls._description, sizes) if sizes else cls._variables
        for name, value in values.items():
            variables[name].checked(value)
        return variables

    @classmethod
    def _read(cls) -> None:
        file = getattr(sys.modules.get(cls.__module__), "__file__", None) or ""
        cls.path = os.path.abspath(os.path.join(os.path.dirname(file), cls.path))
        cls._description = read_description(cls.path)
        cls._variables = read_variables(cls._description, {})
        _sources.loaded.add(cls.path)
        cls._own_values = {}
        cls.inputs, cls.outputs = (_ports(cls._variables, side, [], {}) for side in _SIDES)
        cls.__doc__ = cls.__doc__ or cls._description.description
        cls._warned = set()
        if (step := cls._suggested("stepSize")) and not hasattr(cls, "dt"):
            cls.dt = step
        if not hasattr(cls, "start_time"):
            cls.start_time = cls._suggested("startTime") or 0.0

    def __init__(self, /, dt: float | Fraction | None = None, **start_values: Any) -> None:
        if not hasattr(self, "_description"):
            raise refusal(f"`{type(self).__name__}` names no FMU", 'set `path = "unit.fmu"` on it')
        meanings = self._parameters()
        if dt is not None and "dt" not in meanings:
            advice = "write `sambridge.dt` for the step, or `fmu.dt` for the unit's own variable"
            raise refusal("`dt` may mean the step, or the unit's variable of that name", advice)
        values = dict(self._own_values)
        self._choices = {
            name: getattr(self, name)
            for name in _CHOICES
            if meanings[name] == name and hasattr(self, name)
        }
        for name, value in (start_values if dt is None else {"dt": dt, **start_values}).items():
            if name not in meanings:
                raise refusal(f"the unit has no parameter `{name}`", f"it has {[*meanings]}")
            if isinstance(meaning := meanings[name], Variable):
                values[meaning.name] = value
            elif meaning in _CHOICES:
                self._choices[meaning] = value
            else:
                setattr(self, meaning, value)
        self._variables = self._shaped(values)
        self._start_values = {self._variables[name]: value for name, value in values.items()}
        self._check_options()
        self._add_ports()

    def _add_ports(self) -> None:
        units = self._choices.get("units", {})
        extra = [self._choices.get(f"extra_{side}s", []) for side in _SIDES]
        for name in [*units, *extra[0], *extra[1]]:
            if name not in self._variables:
                close = difflib.get_close_matches(name, self._variables, 1)
                message = f"the unit has no variable `{name}`"
                raise refusal(message, f"did you mean `{close[0]}`?") if close else Error(message)
        if fixed := [name for name in extra[0] if not self._variables[name].tunable]:
            raise Error(f"`{fixed[0]}` cannot be an extra input, since it is no tunable parameter")
        if units or any(extra) or self._variables is not type(self)._variables:
            self.inputs, self.outputs = (
                _ports(self._variables, side, names, units)
                for side, names in zip(_SIDES, extra, strict=True)
            )

    def _check_options(self) -> None:
        if not hasattr(self, "dt"):
            name = "dt" if "dt" in self._parameters() else "sambridge.dt"
            raise refusal("the unit suggests no step", f"give it the parameter `{name}`")
        start, stop = self.start_time, math.inf if self.stop_time is None else self.stop_time
        if not isinstance(start, numbers.Real) or not math.isfinite(start):
            raise Error(f"`start_time` must be a finite number, not {start!r}")
        if not isinstance(stop, numbers.Real) or not float(stop) >= start:
            raise Error(
                f"`stop_time` must be a number from the start time {start} on, not {stop!r}"
            )
        offered = {
            "co-simulation": self._description.coSimulation,
            "model-exchange": self._description.modelExchange,
        }
        names = [name for name in offered if offered[name]]
        if (interface := self._choices.get("interface", names[0])) not in names:
            raise refusal(f"the unit has no interface {interface!r}", f"it has {names}")
        self._can = can = offered[interface] if interface == "co-simulation" else None
        if self._choices.get("event_mode") and can and not can.hasEventMode:
            raise refusal("the unit has no event mode", "leave `event_mode` out")
        if not self._choices.get("tolerance", 1) > 0:
            raise Error("`tolerance` must be above zero")
        varies = not can or can.canHandleVariableCommunicationStepSize
        if self.input_timing == "split" and not varies:
            advice = "leave `input_timing` out, and choose a `dt` that meets the inputs"
            raise refusal('the unit takes steps of one length only, so it cannot "split"', advice)

    def initialize(self) -> None:
        """Unpacks the unit."""
        # A copy of the library for each instance, since some keep their state in globals.
        self._folder = _scratch.unpack(os.fspath(self.path))
        self._remove_folder = weakref.finalize(self, shutil.rmtree, self._folder, True)
        self._own_outputs = [self._variables[name] for name in self.outputs]
        self._ends = math.inf if self.stop_time is None else self._logical(self.stop_time)
        self._last: dict[str, Any] = {}
        self._rounds = 0
        self._given: dict[Variable, Any] = {}
        self._instantiate({})

    def initial_output(self, inputs: Held) -> dict[str, Any] | None:
        """The outputs of the unit once it has been initialized with these inputs."""
        if self.input_timing == "end":
            return None
        given = {self._variables[name]: value for name, value in inputs.items()}
        self._rounds += 1
        if self._fmu and self._rounds > _FRESH_ROUNDS:
            return self._iterate(self._fmu, given)
        # Many units work out their outputs only as they leave initialization mode, and there is no
        # way back into it. So inputs that come after that go to a new instance.
        fmu = self._instantiate(given) if given or not self._fmu else self._fmu
        try:
            fmu.exit_initialization()
        except FMICallException:
            if not self.inputs:
                raise
            # It may need an input that is still to come. The first step tries again.
            fmu = self._instantiate(given)
        self._last, self._given = fmu.get(self._own_outputs), given
        return self._last

    def _iterate(self, fmu: Instance, given: dict[Variable, Any]) -> dict[str, Any]:
        """In a loop, the unit stays in initialization mode, and puts out what changes there."""
        if not fmu.initializing:
            fmu = self._instantiate(self._given)
        before = fmu.get(self._own_outputs)
        fmu.set(given)
        self._last = self._last | _changed(fmu.get(self._own_outputs), before)
        return self._last

    def step(self, t: float, dt: float, inputs: Held) -> dict[str, Any]:
        """Sets the inputs that have changed, takes one step, and reads all outputs."""
        fmu = self._fmu or self._instantiate({})
        new = {self._variables[name]: inputs[name] for name in inputs if inputs.all(name)}
        if fmu.initializing:
            fmu.set(new)
            new = {}
            self._given = {self._variables[name]: value for name, value in inputs.items()}
            fmu.exit_initialization()
            if self._last and (late := _changed(fmu.get(self._own_outputs), self._last)):
                self._warn(
                    f"is in a loop at time 0, and changed `{next(iter(late))}` only after that had "
                    'settled, which the first steps miss; `input_timing = "end"` avoids the loop'
                )
        own = self.start_time + t
        if self.stop_time is not None:
            # A unit refuses a step that passes its stop time by a rounding.
            dt = min(dt, self.stop_time - own)
        elif (stop := self._suggested("stopTime")) is not None and own >= stop - _ROUNDING * dt:
            self._warn(
                f"goes on past {stop} on its own clock, the stop time of its default experiment; "
                "set `stop_time` to end its steps there, or to `inf`"
            )
        reached = fmu.step(own, dt, new)
        before, self._last = self._last, fmu.get(self._own_outputs)
        if reached is None:
            return self._last
        self._terminated = True
        # Some units do not state the time.
        if not own - _ROUNDING * dt <= reached < own + dt - _ROUNDING * dt:
            return self._last
        self._ends = self._logical(reached)
        if self.input_timing != "start":
            self._warn(
                f"terminated at t = {self._ends}, but its last values leave at the end of that "
                'step; only `input_timing = "start"` puts them at their own time'
            )
        elif reached <= own + _ROUNDING * dt:
            return _changed(self._last, before)
        return self._last

    def finished(self) -> bool:
        """Whether the unit has asked to terminate."""
        return self._terminated

    def result(self, time: float) -> Any:
        """With `with_result`, the last value of each output."""
        if not self._terminated and time > self._last_step_ends() + _ROUNDING * float(self.dt):
            self._warn(
                f"has stopped before the run's end, at its `stop_time` of {self.stop_time}; "
                "that is on its own clock, which counts seconds by default"
            )
        return self._last if self._choices.get("with_result") else None

    def _last_step_ends(self) -> float:
        return getattr(self, "_ends", math.inf)

    def _save_state(self) -> Any:
        # A solver's state cannot be saved, nor what tells whether an input is an event.
        if not (can := self._can) or self._choices.get("event_mode"):
            return None
        # Code that a subclass adds may have a state of its own.
        is_plain = all(getattr(type(self), name) is getattr(Unit, name) for name in _STEPPING)
        if not (
            self.serialize and is_plain and can.canGetAndSetFMUstate and can.canSerializeFMUstate
        ):
            return None
        fmu = self._fmu if isinstance(self._fmu, CoSimulation) else None
        state = {
            "unit_id": self._unit_id(),
            "given": {variable.name: value for variable, value in self._given.items()},
            "unit": fmu.serialize() if fmu and not fmu.initializing else None,
            "own": (self._ends, self._last, self._rounds, self._terminated),
        }
        return _exact.take_apart(state, None)

    def _unit_id(self) -> str:
        return f"{self._description.fmiVersion} {self._description.guid}"

    def _restore_state(self, state: Any) -> None:
        state = _exact.put_together(state, None)
        if state["unit_id"] != self._unit_id():
            raise Error(
                f"`{os.path.basename(self.path)}` is another unit than the one that was saved"
            )
        self._ends, self._last, self._rounds, self._terminated = state["own"]
        self._given = {self._variables[name]: value for name, value in state["given"].items()}
        fmu = self._instantiate(self._given)
        if state["unit"] is not None and isinstance(fmu, CoSimulation):
            fmu.exit_initialization()
            fmu.deserialize(state["unit"])
            if lost := _changed(fmu.get(self._own_outputs), self._last):
                message = f"the unit's serialized state has not brought back `{next(iter(lost))}`"
                raise refusal(
                    message, "set `serialize = False` on its class, and run from the start"
                )

    def _recipe(self) -> object:
        given = {variable.name: value for variable, value in self._start_values.items()}
        options = {f"sambridge.{name}": str(getattr(self, name)) for name in _TIMING}
        options |= {f"sambridge.{name}": str(value) for name, value in self._choices.items()}
        return Record(type(self).__name__, **given, **options)

    def _instantiate(self, inputs: dict[Variable, Any]) -> Instance:
        self._free()
        stop = None if self.stop_time == math.inf else self.stop_time
        span = (stop or self._suggested("stopTime") or -math.inf) - self.start_time
        experiment = Experiment(
            self.start_time,
            stop,
            self._choices.get("tolerance") or self._suggested("tolerance") or None,
            event_mode=bool(self._can and self._choices.get("event_mode")),
            # As in FMPy, where the experiment has a length. A run lasts a step at least.
            longest_step=max(span, float(self.dt)) / 50 if span > 0 else float(self.dt),
        )
        kind: type[Instance] = CoSimulation
        if not self._can:
            # It loads the solver's libraries.
            from ._fmi_exchange import ModelExchange

            kind = ModelExchange
        self._fmu = kind(self._folder, self._description, experiment)
        self._fmu.enter_initialization(self._start_values)
        self._fmu.set(inputs)
        return self._fmu

    def _free(self) -> None:
        fmu, self._fmu = self._fmu, None
        if fmu:
            fmu.free()

    def _release_engine(self) -> None:
        try:
            self._free()
        finally:
            if hasattr(self, "_remove_folder"):
                self._remove_folder()

    def _logical(self, own: float) -> float:
        # As decimals, so that 0.3 is exactly 0.2 after 0.1.
        return float(Decimal(str(float(own))) - Decimal(str(float(self.start_time))))

    def _warn(self, what: str) -> None:
        if what not in self._warned:
            self._warned.add(what)
            print(f"warning: `{os.path.basename(self.path)}` {what}", file=sys.stderr, flush=True)

    @classmethod
    def _suggested(cls, name: str) -> float | None:
        value = getattr(cls._description.defaultExperiment, name, None)
        return None if value is None else float(value)

    @classmethod
    def _parameters(cls) -> dict[str, Variable | str]:
        """What each parameter sets: a variable, or the option of that name."""
        variables = getattr(cls, "_variables", {}).items()
        meanings: dict[str, Variable | str] = {name: v for name, v in variables if v.settable}
        for option in _OPTIONS:
            meanings[f"sambridge.{option}" if option in meanings else option] = option
        # Scenarios have meant the step by it, so the variable cannot have that name either.
        if isinstance(meanings["dt"], Variable):
            meanings["fmu.dt"] = meanings.pop("dt")
        return meanings

    @classmethod
    def _params(cls, values: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
        """Start values and options by the names that a scenario has for them."""
        keys = {meaning: key for key, meaning in cls._parameters().items()}
        given = {keys[cls._variables[name]]: value for name, value in values.items()}
        return {keys[name]: value for name, value in options.items()} | given

    @classmethod
    def _stated_parameters(cls) -> list[Parameter]:
        """What `**start_values` stands for, in a host's catalogue."""
        return [
            Parameter(name, _OPTIONS[m] if isinstance(m, str) else m.parameter_type, False, None)
            for name, m in cls._parameters().items()
        ]
