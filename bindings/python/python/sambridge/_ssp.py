"""An SSP system as the keys of a scenario."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from ._errors import Error, refusal
from ._ssp_files import Node, Package, required
from ._ssp_values import Quantity, Unit, bound, linear, own_unit, table_of, unit_of

End = tuple[Node, str]
_INTERFACES = {"CoSimulation": "co-simulation", "ModelExchange": "model-exchange"}
_STATIC = ("parameter", "calculatedParameter")


@dataclass(eq=False)
class _Connection:
    element: Element
    system: Node
    source: End
    target: End


def _label(end: End) -> str:
    return f"{end[0].path}.{end[1]}".removeprefix(".")


def _undotted(name: str) -> str:
    return name.replace(".", "_")


def _kind(end: End) -> str:
    node, name = end
    if node.unit and name in node.unit._variables:
        return node.unit._variables[name].causality.replace("structuralP", "p")
    if node.unit or not (found := node.connector(name)):
        raise Error(f"a connection names `{_label(end)}`, which is not there")
    if (kind := required(found[0], "kind")) == "inout":
        raise Error(f"`{_label(end)}` is an `inout` connector, which is not supported")
    return kind


def _nodes(node: Node) -> Iterator[Node]:
    """Children come before their parents."""
    for child in node.children.values():
        yield from _nodes(child)
    yield node


def _connections(system: Node) -> Iterator[_Connection]:
    for element in system.elements[0][0].iterfind("Connections/Connection"):
        ends = []
        for side in ("start", "end"):
            if (name := element.get(f"{side}Element")) and name not in system.children:
                raise Error(f"a connection names `{_label((system, name))}`, which is not there")
            ends.append(
                (system.children.get(name or "", system), required(element, f"{side}Connector"))
            )
        # Which end is the start says nothing of the direction.
        takes = [(_kind(end) in ("input", "parameter")) != (end[0] is system) for end in ends]
        if takes[0] == takes[1]:
            raise Error(
                f"neither of `{_label(ends[0])}` and `{_label(ends[1])}` can feed the other"
            )
        yield _Connection(element, system, ends[takes[0]], ends[takes[1]])


class System:
    def __init__(self, package: Package) -> None:
        self.top, nodes = package.top, list(_nodes(package.top))
        self.units = [node for node in nodes if node.unit]
        self.leaving: dict[End, list[_Connection]] = {}
        self.arriving: dict[End, _Connection] = {}
        for connection in (it for node in nodes if not node.unit for it in _connections(node)):
            self.leaving.setdefault(connection.source, []).append(connection)
            if self.arriving.setdefault(connection.target, connection) is not connection:
                raise Error(f"`{_label(connection.target)}` has more than one source")
        # By component, its start values and those of its parameters that are ours.
        self.values: dict[Node, dict[str, Any]] = {node: {} for node in self.units}
        self.options: dict[Node, dict[str, Any]] = {node: {} for node in self.units}
        # Whether a value has come through a connection.
        self.is_passed: dict[End, bool] = {}
        for node in nodes:
            for owner, name, quantity in bound(node):
                self._set((owner, name), quantity, set())
        self.couplings: dict[Node, list[Any]] = {node: [] for node in nodes}
        for connection in self.arriving.values():
            try:
                self._couple(connection)
            except Error as error:
                ends = f"from `{_label(connection.source)}` to `{_label(connection.target)}`"
                raise Error(f"the connection {ends}: {error}") from None

    def _unit(self, end: End) -> Unit | None:
        """A system's input that states none has that of what it feeds inside."""
        inside = (it.target for it in self.leaving.get(end, []) if it.system is end[0])
        return unit_of(*end) or next(filter(None, map(self._unit, inside)), None)

    def _set(self, end: End, quantity: Quantity, seen: set[End]) -> None:
        if end[0].unit:
            known = self.values[end[0]].get(end[1], quantity.value)
            if self.is_passed.get(end, bool(seen)) != bool(seen) and known != quantity.value:
                both = f"both bound and connected, and takes {quantity.value} and not {known}"
                print(f"warning: `{_label(end)}` is {both}", file=sys.stderr)
            self.values[end[0]][end[1]], self.is_passed[end] = quantity.value, bool(seen)
        elif end not in seen:
            for connection in self.leaving.get(end, []):
                passed = quantity.through(connection.element, self._unit(connection.target))
                self._set(connection.target, passed, seen | {end})

    def _upstream(self, end: End) -> Iterator[End]:
        """From a connector back to where its signal starts."""
        yield end
        for _ in self.arriving:
            if end[0].unit or end not in self.arriving:
                return
            yield (end := self.arriving[end].source)

    def _couple(self, connection: _Connection) -> None:
        source, target = connection.source, connection.target
        origin = [*self._upstream(source)][-1]
        if _kind(origin) in _STATIC and not origin[0].unit:
            return
        if _kind(target) == "calculatedParameter":
            return
        if _kind(origin) in _STATIC or _kind(target) == "parameter":
            advice = "bind a value to the parameter, or make it an input"
            raise refusal("a parameter that follows another component is not supported", advice)
        if (table := table_of(connection.element)) is not None:
            raise Error(f"a {table.tag} is supported for parameters alone")
        if source[0] is target[0] is connection.system:
            raise refusal("it passes straight through its system", "connect its two sides directly")
        carried: Unit | None = next(filter(None, map(self._unit, self._upstream(source))), None)
        scale, offset = linear(connection.element, carried, self._unit(target))
        # The couplings convert, so the run must not.
        if (own := own_unit(*target)) and (first := own_unit(*origin)) and own.name != first.name:
            self.options[target[0]].setdefault("units", {})[target[1]] = ""
        if source[0].unit and _kind(source) != "output":
            extra = self.options[source[0]].setdefault("extra_outputs", [])
            extra += [source[1]] if source[1] not in extra else []
        ends = [self._port(end, connection.system) for end in (source, target)]
        table_form = {"from": ends[0], "to": ends[1], "scale": scale, "offset": offset}
        is_plain = (scale, offset) == (1, 0)
        self.couplings[connection.system].append(" -> ".join(ends) if is_plain else table_form)

    @staticmethod
    def _port(end: End, system: Node) -> str:
        node, name = end
        port = name if node.unit else _undotted(name)
        return port if node is system else f"{_undotted(node.name)}.{port}"

    def keys(self, node: Node, timing: dict[str, Any]) -> dict[str, Any]:
        """Those of a model in a scenario."""
        if node.unit:
            options = timing | self.options[node]
            if interface := _INTERFACES.get(node.elements[0][0].get("implementation", "")):
                options["interface"] = interface
            params = node.unit._params(self.values[node], options)
            return {"host": "units", "type": node.unit.__name__, "params": params}
        keys: dict[str, Any] = {}
        for connector in (
            it for e, _ in node.elements for it in e.iterfind("Connectors/Connector")
        ):
            name, kind = required(connector, "name"), connector.get("kind")
            if kind in ("input", "output") and _undotted(name) not in keys.get(f"{kind}s", []):
                keys.setdefault(f"{kind}s", []).append(_undotted(name))
        keys["couplings"] = self.couplings[node]
        keys["models"] = {
            _undotted(name): self.keys(it, timing) for name, it in node.children.items()
        }
        if len(keys["models"]) < len(node.children):
            raise Error(f"the names {[*node.children]} differ only in dots and underscores")
        return keys
