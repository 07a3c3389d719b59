"""The units, transformations and parameter bindings of an SSP system."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any
from xml.etree.ElementTree import Element

from . import _native, _scratch
from ._errors import Error
from ._ssp_files import Document, Node, required

_BASES = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
# A factor and an offset.
Linear = tuple[float, float]


@dataclass(frozen=True)
class Unit:
    name: str
    # The powers of the base units, the factor and the offset, where a file defines them.
    definition: tuple[tuple[int, ...], float, float] | None = None

    @classmethod
    def defined(cls, name: str, base: dict[str, Any] | None) -> "Unit":
        if base is None:
            return cls(name)
        powers = tuple(int(base.get(it) or 0) for it in _BASES)
        return cls(name, (powers, float(base.get("factor") or 1), float(base.get("offset") or 0)))

    @classmethod
    def within(cls, name: str | None, *roots: Element) -> "Unit | None":
        units = (
            it for root in roots for it in root.iterfind("Units/Unit") if it.get("name") == name
        )
        base = next((it.attrib for unit in units for it in unit.iterfind("BaseUnit")), None)
        return cls.defined(name, base) if name else None


def unit_of(node: Node, name: str) -> Unit | None:
    """That of a connector, or else of the variable behind it."""
    if (found := node.connector(name)) and (real := found[0].find("Real[@unit]")) is not None:
        unit = Unit.within(real.get("unit"), found[1].root)
        own = own_unit(node, name)
        return own if unit and own and own.name == unit.name and not unit.definition else unit
    return own_unit(node, name)


def own_unit(node: Node, name: str) -> Unit | None:
    if not node.unit or name not in node.unit._variables:
        return None
    if not (unit := node.unit._variables[name].unit):
        return None
    bases = (it.baseUnit for it in node.unit._description.unitDefinitions if it.name == unit)
    base = next(filter(None, bases), None)
    return Unit.defined(
        unit, base and {it: getattr(base, it) for it in (*_BASES, "factor", "offset")}
    )


def _conversion(source: Unit | None, target: Unit | None) -> Linear:
    if not source or not target or source.name == target.name:
        return 1.0, 0.0
    if source.definition and target.definition:
        (powers, factor, offset), (other, to_factor, to_offset) = (
            source.definition,
            target.definition,
        )
        # An angle may be left out.
        if powers[:-1] != other[:-1]:
            raise Error(f"`{source.name}` cannot be converted to `{target.name}`")
        return factor / to_factor, (offset - to_offset) / to_factor
    # Far apart, so that the offset takes few digits from the factor.
    zero, far = (_native.convert(it, source.name, target.name) for it in (0, 2.0**80))
    return (far - zero) / 2.0**80, zero


def linear(link: Element, source: Unit | None, target: Unit | None) -> Linear:
    """What a connection or a mapping's entry does to a number."""
    is_suppressed = link.get("suppressUnitConversion") in ("true", "1")
    factor, offset = (1.0, 0.0) if is_suppressed else _conversion(source, target)
    if (own := link.find("LinearTransformation")) is None:
        return factor, offset
    scale = float(own.get("factor", 1))
    return scale * factor, scale * offset + float(own.get("offset", 0))


def table_of(link: Element) -> Element | None:
    return next((it for it in link if it.tag.endswith("MappingTransformation")), None)


@dataclass(frozen=True)
class Quantity:
    value: Any
    unit: Unit | None = None

    def through(self, link: Element, target: Unit | None) -> "Quantity":
        value = self.value
        if (table := table_of(link)) is not None:
            kind = table.tag.removesuffix("MappingTransformation")
            rows = [
                [_plain(kind, required(it, end)) for end in ("source", "target")] for it in table
            ]
            value = next((to for source, to in rows if source == value), value)
        if (change := linear(link, self.unit, target)) != (1, 0):
            if isinstance(value, str | bool):
                raise Error(f"{value!r} is no number, and so cannot be transformed")
            value = change[0] * value + change[1]
        return replace(self, value=value, unit=target or self.unit)


def _plain(kind: str, text: str) -> Any:
    if kind in ("String", "Enumeration"):
        return text
    if kind not in ("Real", "Integer", "Boolean"):
        raise Error(f"a {kind} parameter is not supported")
    truths = {"true": True, "1": True, "false": False, "0": False}
    try:
        return truths[text.strip()] if kind == "Boolean" else (int, float)[kind == "Real"](text)
    except (KeyError, ValueError):
        raise Error(f"`{text}` is no {kind}") from None


def _content(holder: Element, inline: str, kind: str, node: Node, document: Document) -> Element:
    """A binding's parameter set or its mapping, from within it or from its file."""
    usual = {"ParameterSet": "set", "ParameterMapping": "mapping"}[kind]
    if (form := holder.get("type")) not in (None, "", f"application/x-ssp-parameter-{usual}"):
        raise Error(f"parameters of the type `{form}` are not supported")
    if not (source := holder.get("source")):
        found = holder.find(inline)
        return Element(kind) if found is None else found
    if holder.get("sourceBase") == "component":
        if not node.unit:
            raise Error(
                f'`sourceBase="component"` is supported for an FMU alone, not `{node.path}`'
            )
        folder = _scratch.unpack(os.fspath(node.unit.path))
        document = Document(os.path.join(folder, "modelDescription.xml"), document.root, folder)
    return Document.read(document.resolve(source), document.confines, kind).root


def _targets(node: Node, name: str) -> Iterator[tuple[Node, str]]:
    """What a hierarchical name means. Names may themselves hold dots."""
    if node.unit:
        variable = node.unit._variables.get(name)
        yield from [(node, name)] if variable and variable.settable else []
    elif node.connector(name):
        yield node, name
    for own, child in node.children.items():
        yield from _targets(child, name[len(own) + 1 :]) if name.startswith(f"{own}.") else []


def bound(node: Node) -> Iterator[tuple[Node, str, Quantity]]:
    """The values that the bindings of a node itself give, of which the last wins."""
    for element, document in node.elements:
        for binding in element.iterfind("ParameterBindings/ParameterBinding"):
            values = _content(
                binding, "ParameterValues/ParameterSet", "ParameterSet", node, document
            )
            entries: dict[str, list[Element]] = {}
            for holder in binding.iterfind("ParameterMapping"):
                mapping = _content(holder, "ParameterMapping", "ParameterMapping", node, document)
                for entry in mapping.iterfind("MappingEntry"):
                    entries.setdefault(required(entry, "source"), []).append(entry)
            for parameter in values.iterfind("Parameters/Parameter"):
                name = binding.get("prefix", "") + required(parameter, "name")
                typed = next((it for it in parameter if it.tag != "Annotations"), parameter)
                for entry in entries.get(name, [Element("MappingEntry", target=name)]):
                    yield from _apply(node, entry, typed, [values, document.root])


def _apply(
    node: Node, entry: Element, typed: Element, roots: list[Element]
) -> Iterator[tuple[Node, str, Quantity]]:
    name = required(entry, "target")
    label = f"{node.path}.{name}".removeprefix(".")
    if not (targets := list(_targets(node, name))):
        print(f"warning: the parameter `{label}` sets nothing, and is ignored", file=sys.stderr)
    try:
        for owner, variable in targets:
            value = _plain(typed.tag, required(typed, "value"))
            given = Quantity(value, Unit.within(typed.get("unit"), *roots))
            yield owner, variable, given.through(entry, unit_of(owner, variable))
    except Error as error:
        raise Error(f"parameter `{label}`: {error}") from None
