"""The ports that a model declares."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from . import _native
from ._errors import refusal
from ._shapes import Rebuild, Shape, shape_of


@dataclass(frozen=True)
class Port:
    """A port's type with its unit, as in `inputs = {"inflow": Port(float, unit="m3/s")}`.

    Where a coupling joins two units of one dimension, its numbers are converted.
    """

    type: Any = Any
    unit: str | None = None


# Names, or a dict from each name to a class, an annotation, a type as text or a `Port`.
Ports = Collection[str] | Mapping[str, Any]
Declared = tuple[str, str, str | None, Rebuild | None]


def read_ports(
    inputs: Ports, outputs: Ports, pure_output: bool = False, time_unit: str = ""
) -> _native.Ports:
    declared = declare("inputs", inputs), declare("outputs", outputs)
    return _native.Ports(*declared, bool(pure_output), False, time_unit)


def time_unit_of(model: object) -> str:
    """No base class has this attribute, since a dataclass would take it for its field's default."""
    unit = getattr(model, "time_unit", "")
    return unit if isinstance(unit, str) else ""


def declare(side: str, ports: Ports) -> list[Declared]:
    # A set would change the order from run to run, and a string would be one port per letter.
    listed = isinstance(ports, Collection) and not isinstance(ports, str | set | frozenset)
    if not (listed and all(isinstance(name, str) for name in ports)):
        advice = f'write `{side} = ["name"]`, or `{side} = {{"name": float}}`'
        raise refusal(f"`{side}` cannot be {ports!r}", advice)
    declared = []
    for name in ports:
        port = ports[name] if isinstance(ports, Mapping) else Any
        kind, unit = (port.type, port.unit) if isinstance(port, Port) else (port, None)
        if isinstance(kind, int | float | list | dict):
            raise refusal(
                f"port `{name}`: {kind!r} is not a type", "write a class, such as `float`"
            )
        if not isinstance(kind, Shape):
            kind = Shape(kind) if isinstance(kind, str) else shape_of(kind)
        declared.append((name, kind.text, unit, kind.rebuild))
    return declared
