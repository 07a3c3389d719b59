"""The variables of an FMU, and their values. Importing this needs FMPy."""

import math
import numbers
import os
import sys
from dataclasses import dataclass
from typing import Any

import fmpy
import fmpy.model_description
import fmpy.simulation
import numpy

from ._errors import Error, refusal
from ._shapes import numpy_code

# Each type of FMI 2 and 3 as the type of a port, and as an element of an array.
_TYPES = {
    "Real": ("float", "f64"),
    "Integer": ("int", "i32"),
    "Boolean": ("bool", "bool"),
    "String": ("string", None),
    "Binary": ("bytes", None),
    **{f"Float{bits}": ("float", f"f{bits}") for bits in (32, 64)},
    **{f"Int{bits}": ("int", f"i{bits}") for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": ("int", f"u{bits}") for bits in (8, 16, 32, 64)},
}


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    reference: int
    # The type as FMPy's getters and setters name it.
    kind: str
    shape: tuple[int, ...]
    unit: str | None
    causality: str
    settable: bool
    tunable: bool
    # For an enumeration, the number of each name.
    items: dict[str, int]

    @property
    def type_text(self) -> str:
        """The type of its port."""
        scalar, element = _TYPES[self.kind]
        if self.shape:
            return f"array<{element}>{list(self.shape)}" if element else f"list<{scalar}>"
        by_name = self.items and self.causality in ("input", "parameter")
        return "any" if by_name or self.kind == "UInt64" else scalar

    @property
    def parameter_type(self) -> str:
        return "any" if self.shape or self.items else self.type_text

    @property
    def dtype(self) -> Any:
        return numpy_code(_TYPES[self.kind][1])

    def get(self, unit: Any) -> Any:
        getter = getattr(unit, f"get{self.kind}")
        if self.shape and self.dtype:
            values = getter([self.reference], math.prod(self.shape))
            return numpy.array(values, self.dtype).reshape(self.shape)
        if self.shape:
            return [*map(self._plain, getter([self.reference], math.prod(self.shape)))]
        return self._plain(getter([self.reference])[0])

    def _plain(self, value: Any) -> Any:
        if self.kind == "Boolean":
            return bool(value)
        if self.kind == "UInt64" and value >= 2**63:
            # An `int` has a sign, and an array with no dimensions is one number.
            return numpy.array(value, self.dtype)
        if self.kind == "String" and isinstance(value, bytes):
            return value.decode()
        # An empty text may be a null pointer.
        return {"String": "", "Binary": b""}[self.kind] if value is None else value

    def set(self, unit: Any, value: Any) -> None:
        getattr(unit, f"set{self.kind}")([self.reference], self.checked(value))

    def checked(self, value: Any) -> list[Any]:
        """The elements as FMPy takes them. ctypes would make something of anything, in silence."""
        if not self.shape:
            return [self._element(value)]
        given = numpy.array(value, object)
        if given.size != math.prod(self.shape) or (given.ndim > 1 and given.shape != self.shape):
            raise Error(f"values of shape {given.shape} do not fill `{self.name}`, of {self.shape}")
        return [*map(self._element, given.ravel().tolist())]

    def _element(self, value: Any) -> Any:
        if isinstance(value, numpy.ndarray | numpy.generic) and value.ndim == 0:
            value = value.item()
        match _TYPES[self.kind][0], value:
            case "bool", int() if value in (0, 1):
                return bool(value)
            case "int", str() if value in self.items:
                return self.items[value]
            case "int", str() if self.kind == "UInt64" and value.isdecimal():
                return self._integer(int(value))
            case "int", int() | float() if value % 1 == 0:
                return self._integer(int(value))
            case "float", numbers.Real():
                return self._float(value)
            case ("string", str()) | ("bytes", bytes() | bytearray()):
                return value
        raise self._refusal(value)

    def _integer(self, value: int) -> int:
        if self.items and value not in self.items.values():
            raise self._refusal(value)
        limits = numpy.iinfo(self.dtype)
        if not limits.min <= value <= limits.max:
            raise Error(f"{value} does not fit `{self.name}`, which is an {limits.dtype}")
        return value

    def _float(self, value: Any) -> float:
        if self.kind == "Float32" and float(numpy.finfo("f4").max) < abs(value) < math.inf:
            raise Error(f"{value} does not fit `{self.name}`, which is a float32")
        return float(value)

    def _refusal(self, value: Any) -> Error:
        wanted = ", ".join(f"{name!r} or {number}" for name, number in self.items.items())
        wanted = wanted or {"Boolean": "true or false, without quotes"}.get(self.kind, self.kind)
        return Error(f"`{self.name}` cannot be {value!r}: it takes {wanted}")


def _read(path: str) -> Any:
    """Many exporters break a rule that no run depends on, such as that each unit is defined."""
    try:
        return fmpy.read_model_description(path)
    except fmpy.model_description.ValidationError as flaws:
        description = fmpy.read_model_description(path, validate=False)
        meanings = {(it.name, it.type, it.valueReference) for it in description.modelVariables}
        if len(meanings) > len({meaning[0] for meaning in meanings}):
            raise
        name = os.path.basename(path)
        print(f"warning: `{name}` is not quite valid: {flaws.problems[0]}", file=sys.stderr)
        return description


def read_description(path: str) -> Any:
    """FMPy's description of a unit that we can run."""
    if not os.path.isfile(path):
        raise Error(f"there is no file `{path}`")
    try:
        description = _read(path)
    except Exception as error:
        raise Error(f"`{path}` is not a valid FMU: {error}") from None
    advice = "export it for co-simulation or model exchange, as FMI 2 or 3"
    if description.fmiVersion == "1.0":
        raise refusal(f"`{path}` is a unit of FMI 1, which is not supported", advice)
    if not (description.coSimulation or description.modelExchange):
        raise refusal(f"`{path}` has only scheduled execution, which is not supported", advice)
    if fmpy.platform not in fmpy.supported_platforms(path):
        advice = "export it for this platform, or build it from its sources with `fmpy compile`"
        raise refusal(f"`{path}` has no binary for {fmpy.platform_tuple}", advice)
    return description


def read_variables(description: Any, sizes: dict[int, int]) -> dict[str, Variable]:
    """All but the clocks. `sizes` has the structural parameters that are set, by reference."""
    variables = {}
    enumeration = "Integer" if description.fmiVersion == "2.0" else "Int64"
    for found in description.modelVariables:
        kind = enumeration if found.type == "Enumeration" else found.type
        if kind in _TYPES:
            variables[found.name] = Variable(
                found.name,
                found.valueReference,
                kind,
                tuple(
                    sizes.get(dimension.valueReference, default)
                    for dimension, default in zip(found.dimensions, found.shape or (), strict=False)
                ),
                found.unit or getattr(found.declaredType, "unit", None),
                found.causality,
                settable=fmpy.simulation.settable_in_instantiated(found),
                tunable=found.causality == "parameter" and found.variability == "tunable",
                items={
                    item.name: int(item.value)
                    for item in getattr(found.declaredType, "items", None) or ()
                },
            )
    return variables
