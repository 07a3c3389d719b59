"""The variables of an FMU, and their values. Importing this needs FMPy."""

import math
import os
from dataclasses import dataclass
from typing import Any

import fmpy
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


@dataclass(frozen=True)
class Variable:
    name: str
    reference: int
    # The type as FMPy's getters and setters name it.
    kind: str
    shape: tuple[int, ...]
    unit: str | None
    causality: str
    settable: bool

    @property
    def type_text(self) -> str:
        scalar, element = _TYPES[self.kind]
        if not self.shape:
            return scalar
        return f"array<{element}>{list(self.shape)}" if element else f"list<{scalar}>"

    @property
    def dtype(self) -> Any:
        return numpy_code(_TYPES[self.kind][1])

    def get(self, unit: Any) -> Any:
        getter = getattr(unit, f"get{self.kind}")
        if self.shape:
            values = getter([self.reference], math.prod(self.shape))
            return numpy.array(values, self.dtype).reshape(self.shape) if self.dtype else values
        (value,) = getter([self.reference])
        if self.kind == "Boolean":
            return bool(value)
        if self.kind == "String" and isinstance(value, bytes):
            return value.decode()
        # An empty text may be a null pointer.
        return {"String": "", "Binary": b""}[self.kind] if value is None else value

    def set(self, unit: Any, value: Any) -> None:
        values = numpy.array(value, object).ravel().tolist() if self.shape else [value]
        if len(values) != math.prod(self.shape):
            raise Error(f"{len(values)} values do not fill `{self.name}`, of shape {self.shape}")
        if _TYPES[self.kind][0] == "int":
            # ctypes would wrap them round in silence.
            limits = numpy.iinfo(self.dtype)
            if beyond := [item for item in values if not limits.min <= item <= limits.max]:
                raise Error(f"{beyond[0]} does not fit `{self.name}`, which is an {limits.dtype}")
        getattr(unit, f"set{self.kind}")([self.reference], values)


def read_description(path: str) -> tuple[Any, dict[str, Variable]]:
    """FMPy's description of a unit that we can run, and its variables other than clocks."""
    if not os.path.isfile(path):
        raise Error(f"there is no file `{path}`")
    try:
        description = fmpy.read_model_description(path)
    except Exception as error:
        raise Error(f"`{path}` is not a valid FMU: {error}") from None
    if description.fmiVersion == "1.0" or description.coSimulation is None:
        advice = "export it for co-simulation, as FMI 2 or 3"
        raise refusal(f"`{path}` is not a co-simulation unit of FMI 2 or 3", advice)

    variables = {}
    enumeration = "Integer" if description.fmiVersion == "2.0" else "Int64"
    for found in description.modelVariables:
        kind = enumeration if found.type == "Enumeration" else found.type
        if kind in _TYPES:
            variables[found.name] = Variable(
                found.name,
                found.valueReference,
                kind,
                tuple(found.shape or ()),
                found.unit or getattr(found.declaredType, "unit", None),
                found.causality,
                settable=found.causality != "structuralParameter"
                and fmpy.simulation.settable_in_instantiated(found),
            )
    return description, variables
