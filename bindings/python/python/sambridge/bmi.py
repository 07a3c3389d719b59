"""Models of the Basic Model Interface as stepped models. It needs the package `numpy`."""

import math
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy

from . import _native, _sources
from ._errors import Error, refusal
from ._models import Stepped
from ._native import Held
from ._ports import Port, time_unit_of

__all__ = ["Model"]

# Clocks that are closer than this part of a step agree. It allows for floats of 32 bits.
_ROUNDING = 1e-3


def _answer(component: Any, question: str, *arguments: Any) -> Any:
    """None for a part of the interface that the model lacks, in whichever way it says so."""
    try:
        return getattr(component, question)(*arguments)
    except Exception:
        return None


@dataclass(frozen=True)
class _Variable:
    name: str
    dtype: "numpy.dtype[Any]"
    shape: tuple[int, ...]

    @classmethod
    def of(cls, component: Any, name: str) -> "_Variable":
        dtype = numpy.dtype(component.get_var_type(name))
        if dtype.kind not in "fiub":
            advice = "list the variables that are wanted as `inputs` and `outputs`"
            raise refusal(f"`{name}` holds `{dtype}`, and no numbers", advice)
        size = component.get_var_nbytes(name) // component.get_var_itemsize(name)
        grid = _answer(component, "get_var_grid", name)
        room = numpy.zeros(_answer(component, "get_grid_rank", grid) or 0, int)
        returned = _answer(component, "get_grid_shape", grid, room) if room.size else None
        shape = tuple(map(int, room if returned is None else returned))
        # A grid's shape is that of its nodes, and the variable may lie on its faces.
        return cls(name, dtype, () if size == 1 else shape if math.prod(shape) == size else (size,))

    def by_now(self, component: Any) -> "_Variable":
        """Some models replace a variable by one of another type or size as they run."""
        dtype = numpy.dtype(component.get_var_type(self.name))
        size = component.get_var_nbytes(self.name) // component.get_var_itemsize(self.name)
        is_same = (dtype, size) == (self.dtype, math.prod(self.shape))
        return self if is_same else self.of(component, self.name)

    def port_type(self, is_input: bool) -> str:
        kind = self.dtype.kind
        if not self.shape:
            return {"f": "float", "b": "bool"}.get(kind, "int")
        element = "bool" if kind == "b" else f"{kind}{8 * self.dtype.itemsize}"
        # One number may stand for a whole input.
        return "any" if is_input else f"array<{element}>{list(self.shape)}"

    def get(self, component: Any) -> Any:
        room = numpy.zeros(math.prod(self.shape), self.dtype)
        returned = component.get_value(self.name, room)
        values = numpy.array(room if returned is None else returned).reshape(self.shape)
        narrowed = values.astype(self.dtype)
        # What it returns may be wider than what it says.
        values = narrowed if numpy.array_equal(narrowed, values, equal_nan=True) else values
        return values if self.shape else values.item()

    def set(self, component: Any, message: Any) -> None:
        given, size = numpy.asarray(message), math.prod(self.shape)
        if given.dtype.kind not in "fiub" or given.shape not in ((), self.shape, (size,)):
            wanted = f"a number, or an array of shape {self.shape}"
            raise Error(f"`{self.name}` takes {wanted}, and not {given.dtype} of {given.shape}")
        with numpy.errstate(all="ignore"):
            values = given.astype(self.dtype)
        is_float = self.dtype.kind == "f"
        if (numpy.isinf(values) != numpy.isinf(given) if is_float else values != given).any():
            raise Error(f"the message does not fit `{self.name}`, which holds {self.dtype}")
        values = numpy.broadcast_to(values.ravel(), size).copy()
        try:
            component.set_value(self.name, values)
        except (TypeError, ValueError):
            # Since NumPy 2.4, an array of one number no longer serves as that number.
            if self.shape:
                raise
            component.set_value(self.name, values.reshape(()))


class Model(Stepped):
    """A subclass names a BMI class as `component`, and its configuration file as `config`.

    The ports with their shapes and units, `dt` and `time_unit` are the model's. A subclass may list
    fewer `inputs` and `outputs`, also with types, and set `dt`, `time_unit` and `units`.
    """

    component: Callable[[], Any]
    config: str | os.PathLike[str] | None = None
    """It counts from the file that defines the subclass."""
    units: Mapping[str, str] = MappingProxyType({})
    """By variable, a unit in place of the model's own."""
    input_timing = "start"
    bmi: Any
    """The instance of `component`, once the model has been created."""

    def _to_component(self) -> _native.Component:
        if not callable(component := getattr(type(self), "component", None)):
            raise refusal(f"`{type(self).__name__}` names no BMI class", "set `component` on it")
        bmi = component()
        bmi.initialize(self._config_path())
        self.bmi = bmi
        try:
            self._read_clock()
            self._read_ports()
            return super()._to_component()
        except Exception:
            self._release_engine()
            raise

    def _config_path(self) -> str | None:
        if self.config is None:
            return None
        file = getattr(sys.modules.get(type(self).__module__), "__file__", None) or ""
        path = os.path.abspath(os.path.join(os.path.dirname(file), self.config))
        if not os.path.exists(path):
            raise Error(f"there is no file `{path}`")
        _sources.loaded.add(path)
        return path

    def _read_clock(self) -> None:
        self._start = float(self.bmi.get_start_time())
        if not hasattr(self, "dt"):
            self.dt = self.bmi.get_time_step()
        end = _answer(self.bmi, "get_end_time")
        self._span = float(end) - self._start if end and end > self._start else math.inf
        self._reached = 0.0
        unit = str(_answer(self.bmi, "get_time_units") or "").partition(" since ")[0].strip()
        if not time_unit_of(self) and unit.lower() not in ("", "-", "1", "none"):
            self.time_unit = unit

    def _read_ports(self) -> None:
        self._variables: dict[str, _Variable] = {}
        self._retyped: set[str] = set()
        for side in ("input", "output"):
            offered = _answer(self.bmi, f"get_{side}_var_names")
            # A subclass asks for none with an empty list.
            names = list(offered or []) if (own := getattr(self, f"{side}s")) == () else own
            ports = {}
            for name in names:
                if offered is not None and name not in offered:
                    raise refusal(f"the model has no {side} `{name}`", f"it has {list(offered)}")
                variable = self._variables[name] = _Variable.of(self.bmi, name)
                unit = self.units.get(name, _answer(self.bmi, "get_var_units", name))
                own_type = names[name] if isinstance(names, Mapping) else None
                ports[name] = Port(
                    own_type or variable.port_type(side == "input"), unit and str(unit)
                )
                self._retyped |= {name} if own_type and side == "output" else set()
            setattr(self, f"{side}s", ports)
        if unknown := self.units.keys() - self._variables.keys():
            raise Error(f"`units` has `{min(unknown)}`, which is no port")

    def _output(self, name: str) -> Any:
        first = self._variables[name]
        now = first.by_now(self.bmi)
        was, has = first.port_type(False), now.port_type(False)
        if was != has and (was, has) != ("float", "int") and name not in self._retyped:
            advice = f'name the outputs with their types, as in `outputs = {{"{name}": "any"}}`'
            raise refusal(f"the model has changed `{name}` from {was} to {has}", advice)
        return now.get(self.bmi)

    def _values(self) -> dict[str, Any]:
        return {name: self._output(name) for name in self.outputs}

    def initial_output(self, inputs: Held) -> dict[str, Any] | None:
        """The outputs as they are after initialization."""
        return None if self.input_timing == "end" else self._values()

    def step(self, t: float, dt: float, inputs: Held) -> dict[str, Any]:
        """Sets the inputs, updates the model, and reads all outputs."""
        for name, value in inputs.items():
            # The model may overwrite an input from its own data. What is also an output is a state.
            if inputs.all(name) or name not in self.outputs:
                self._variables[name].by_now(self.bmi).set(self.bmi, value)
        own = self.bmi.get_time_step()
        updates = dt / own if own and own > 0 else 0.0
        if round(updates) and abs(updates - round(updates)) < 1e-6:
            for _ in range(round(updates)):
                self.bmi.update()
        else:
            self.bmi.update_until(self._start + t + dt)
        self._reached = t + dt
        now = _answer(self.bmi, "get_current_time")
        if now is not None and abs(float(now) - self._start - self._reached) > _ROUNDING * dt:
            message = f"the model's clock shows {now}, and should be at {self._start + t + dt}"
            raise refusal(message, "give it a `dt` that its `update` or `update_until` can meet")
        return self._values()

    def finished(self) -> bool:
        """Whether another step would pass the model's end time."""
        return self._reached + float(self.dt) * (1 - _ROUNDING) > self._span

    def result(self, time: float) -> Any:
        """The outputs that are single numbers."""
        scalars = [self._variables[name].by_now(self.bmi) for name in self.outputs]
        return {it.name: it.get(self.bmi) for it in scalars if not it.shape} or None

    def _release_engine(self) -> None:
        if (bmi := vars(self).pop("bmi", None)) is not None:
            bmi.finalize()
