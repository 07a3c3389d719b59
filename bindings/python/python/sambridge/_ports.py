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

    Two ports that both state a unit can be coupled only if it is the same text.
    """

    type: Any = Any
    unit: str | None = None


# Names, or a dict from each name to a class, an annotation, a type as text or a `Port`.
Ports = Collection[str] | Mapping[str, Any]
Declared = tuple[str, str, str | None, Rebuild | None]


def read_ports(inputs: Ports, outputs: Ports, pure_output: bool = False) -> _native.Ports:
    return _native.Ports(
        declare("inputs", inputs), declare("outputs", outputs), bool(pure_output), False
    )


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
