"""Python objects taken apart into values, and put together again as they were.

An object's form is a list of nodes, each after those that it holds, and the object is the last.
A node is `[kind, class, attributes, *items]`. An item is a leaf, or an earlier node's `[position]`.

It is no pickle: a form names classes and nothing else, nothing is imported for it, and no code of a
class runs but what hashing and a registered translator need.
"""

import collections
import datetime
import decimal
import enum
import fractions
import pathlib
import sys
import types
import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

from ._errors import Error
from ._shapes import subclass_named
from ._values import Record, attributes_of, is_plain, lower, translator_of


class _Kind(NamedTuple):
    base: Any
    items: Callable[[Any], Any]
    # From the base or a subclass of it, and the items.
    make: Callable[[Any, list[Any]], Any]


def _immutable(base: Any, items: Callable[[Any], Any], spread: bool = True) -> _Kind:
    return _Kind(base, items, lambda cls, xs: base.__new__(cls, *(xs if spread else [xs])))


def _mutable(base: Any, items: Callable[[Any], Any], arguments: Callable[[Any], Any]) -> _Kind:
    def make(cls: Any, given: list[Any]) -> Any:
        made = base.__new__(cls)
        base.__init__(made, *arguments(given))
        return made

    return _Kind(base, items, make)


def _flat(mapping: Any) -> list[Any]:
    return [part for entry in mapping.items() for part in entry]


def _dict(parts: list[Any]) -> dict[Any, Any]:
    return dict(zip(parts[::2], parts[1::2], strict=True))


def _text(base: Any, write: Callable[[Any], str], read: Callable[[str], Any]) -> _Kind:
    return _Kind(base, lambda item: [write(item)], lambda _, parts: read(parts[0]))


def _sorted(items: Any) -> list[Any]:
    return sorted(items, key=lambda item: repr(take_apart(item)))


_FACTORIES = {cls.__name__: cls for cls in (int, float, str, list, dict, set)} | {"": None}
# Subclasses come before their bases.
_KINDS = {
    "int": _Kind(int, lambda n: [hex(n)], lambda cls, parts: int.__new__(cls, parts[0], 16)),
    "float": _immutable(float, lambda number: [float.__float__(number)]),
    "complex": _immutable(complex, lambda z: [float(z.real), float(z.imag)]),
    "str": _immutable(str, lambda text: [str.__str__(text)]),
    "bytes": _immutable(bytes, lambda data: [bytes(memoryview(data))]),
    "bytearray": _mutable(bytearray, lambda data: [bytes(data)], lambda xs: [memoryview(xs[0])]),
    "tuple": _immutable(tuple, list, spread=False),
    "frozenset": _immutable(frozenset, _sorted, spread=False),
    "set": _mutable(set, _sorted, lambda items: [items]),
    "list": _mutable(list, list, lambda items: [items]),
    "deque": _mutable(collections.deque, lambda q: [q.maxlen, *q], lambda xs: [xs[1:], xs[0]]),
    "OrderedDict": _mutable(collections.OrderedDict, _flat, lambda parts: [_dict(parts)]),
    "Counter": _mutable(collections.Counter, _flat, lambda parts: [_dict(parts)]),
    "defaultdict": _mutable(
        collections.defaultdict,
        lambda table: [_factory(table.default_factory), *_flat(table)],
        lambda parts: [_FACTORIES[parts[0]], _dict(parts[1:])],
    ),
    "dict": _mutable(dict, _flat, lambda parts: [_dict(parts)]),
    "range": _immutable(range, lambda span: [span.start, span.stop, span.step]),
    "timedelta": _immutable(datetime.timedelta, lambda t: [t.days, t.seconds, t.microseconds]),
    "datetime": _text(datetime.datetime, str, datetime.datetime.fromisoformat),
    "date": _text(datetime.date, str, datetime.date.fromisoformat),
    "time": _text(datetime.time, str, datetime.time.fromisoformat),
    "Decimal": _text(decimal.Decimal, str, decimal.Decimal),
    "Fraction": _text(fractions.Fraction, str, fractions.Fraction),
    "UUID": _text(uuid.UUID, str, uuid.UUID),
    "Path": _text(type(pathlib.Path()), str, pathlib.Path),
    "namespace": _mutable(types.SimpleNamespace, lambda _: [], lambda _: []),
}
# Text tells all of these, but not of their subclasses.
_AS_TEXT = {"datetime", "date", "time", "Decimal", "Fraction", "UUID", "Path"}
# These keep their items in attributes.
_CONTAINERS = {
    collections.ChainMap,
    collections.UserDict,
    collections.UserList,
    collections.UserString,
}


def _factory(factory: Any) -> str:
    """Any other would be code. Without it, a missing key is an error."""
    return next((name for name, known in _FACTORIES.items() if known is factory), "")


def is_leaf(item: Any) -> bool:
    """Whether it comes back from a value as it was."""
    cls, numpy = type(item), sys.modules.get("numpy")
    if cls is int:
        return bool(-(2**63) <= item < 2**63)
    return item is None or cls in (bool, float, str, bytes) or bool(numpy and cls is numpy.ndarray)


def _kind_of(item: Any) -> str | None:
    for name, kind in _KINDS.items():
        if name not in _AS_TEXT and isinstance(item, kind.base):
            return name
        # A zone's rules are not in its text.
        if type(item) is kind.base and isinstance(
            getattr(item, "tzinfo", None), datetime.timezone | None
        ):
            return name
    return None


def stand_in(item: Any) -> Any:
    """What a trace shows for an object of the standard library, or else `NotImplemented`."""
    name = _kind_of(item)
    if name is None:
        return NotImplemented
    items = _KINDS[name].items(item)
    return items[0] if name in _AS_TEXT else items[1:] if name == "deque" else items


Parts = tuple[str, dict[str, Any], list[Any]]
"""An object's kind, attributes and items."""


def take_apart(
    message: Any,
    own_parts: Callable[[Any], Parts] | None = None,
    is_leaf: Callable[[Any], bool] = is_leaf,
) -> list[Any]:
    nodes: list[Any] = []
    # By id, each object, which keeps that id its own, and its node.
    seen: dict[int, tuple[Any, list[int]]] = {}

    def add(item: Any) -> Any:
        if is_leaf(item):
            return item
        if id(item) not in seen:
            kind, attributes, items = (own_parts or parts_of)(item)
            cls = type(item)
            name = item.__name__ if cls is Record else f"{cls.__module__}:{cls.__qualname__}"
            nodes.append([kind, name, [*map(add, _flat(attributes))], *map(add, items)])
            seen[id(item)] = (item, [len(nodes) - 1])
        return seen[id(item)][1]

    if not isinstance(last := add(message), list):
        nodes.append(["other", "", [], last])
    return nodes


def parts_of(item: Any) -> Parts:
    cls, numpy = type(item), sys.modules.get("numpy")
    if cls is Record:
        return "record", vars(item), []
    if translator := translator_of(cls):
        return "translated", {}, [translator.encode(item)]
    if isinstance(item, enum.Enum):
        return "enum", {}, [item.value]
    if numpy and isinstance(item, numpy.str_ | numpy.bytes_):
        return "numpy text", {}, [lower(item)]
    if numpy and isinstance(item, numpy.number | numpy.bool_):
        # The last item is for a host that has not loaded numpy.
        plain = complex(item) if isinstance(item, numpy.complexfloating) else item.item()
        plain = float(item) if isinstance(item, numpy.floating) else plain
        return "numpy", {}, [item.dtype.str, item.tobytes(), plain]
    if numpy and isinstance(item, numpy.ndarray):
        return "array", attributes_of(item), [numpy.asarray(item)]
    if kind := _kind_of(item):
        own = attributes_of(item) if cls is not _KINDS[kind].base or kind == "namespace" else {}
        return kind, own, _KINDS[kind].items(item)
    if is_plain(cls) and (type(lower(item)) is Record or _is_ours(cls)):
        return "object", attributes_of(item), []
    return "other", {}, [lower(item)]


def put_together(
    nodes: list[Any], declared: Any, home: Any, own_make: Callable[..., Any] | None = None
) -> Any:
    """`declared` is the class of the port, and `home` the module of the model that receives."""
    made: list[Any] = []

    def resolve(item: Any) -> Any:
        return made[item[0]] if isinstance(item, list) else item

    for kind, name, attributes, *items in nodes:
        cls = None if kind == "record" else find(name, declared, home)
        made.append(
            (own_make or make)(
                kind, name, cls, _dict([*map(resolve, attributes)]), [*map(resolve, items)]
            )
        )
    return made[-1]


def make(kind: str, name: str, cls: Any, attributes: dict[str, Any], items: list[Any]) -> Any:
    numpy = sys.modules.get("numpy")
    if kind in _KINDS:
        base = _KINDS[kind].base
        known = cls and issubclass(cls, base) and _is_ours(cls)
        made = _KINDS[kind].make(cls if known else base, items)
        if not (known or kind == "namespace"):
            return made
    elif kind == "object" and cls and is_plain(cls) and _is_ours(cls):
        made = object.__new__(cls)
    elif kind in ("object", "record"):
        return Record(name.rpartition(":")[2].rpartition(".")[2], **attributes)
    elif kind == "enum" and cls and issubclass(cls, enum.Enum):
        return cls(items[0])
    elif kind == "translated" and cls and (translator := translator_of(cls)) and translator.decode:
        return translator.decode(items[0])
    elif kind == "numpy" and numpy:
        return numpy.frombuffer(items[1], items[0])[0]
    elif kind == "numpy text" and numpy:
        return (numpy.str_ if isinstance(items[0], str) else numpy.bytes_)(items[0])
    elif kind == "array" and numpy and cls and issubclass(cls, numpy.ndarray) and _is_ours(cls):
        made = items[0].view(cls)
    else:
        return items[-1]
    for attribute, value in attributes.items():
        if attribute.startswith("__") and attribute.endswith("__"):
            raise Error(f"a `{type(made).__name__}` cannot have the field `{attribute}`")
        if isinstance(getattr(type(made), attribute, None), types.MemberDescriptorType):
            object.__setattr__(made, attribute, value)
        else:
            vars(made)[attribute] = value
    return made


def is_exact(item: Any, kind: str, home: Any) -> bool:
    """Whether an object of this kind comes back as it was, beside a model of the module `home`."""
    cls = type(item)
    if (
        isinstance(item, collections.defaultdict)
        and item.default_factory not in _FACTORIES.values()
    ):
        return False
    if (
        kind == "record"
        or kind.startswith("numpy")
        or (kind in _KINDS and cls is _KINDS[kind].base)
    ):
        return True
    translator = translator_of(cls)
    can_be_made = bool(translator.decode) if translator else kind == "enum" or _is_ours(cls)
    is_found = find(f"{cls.__module__}:{cls.__qualname__}", None, home) is cls
    return kind != "other" and can_be_made and is_found


def _is_ours(cls: type) -> bool:
    """Whether a message may make one. Others may own resources, and act when they are freed."""
    package = cls.__module__.partition(".")[0]
    foreign = package in sys.stdlib_module_names and cls not in _CONTAINERS
    return not foreign and not hasattr(cls, "__del__")


def _stem(module: str) -> str:
    return module.rpartition(".")[2]


def find(name: str, declared: Any, home: Any) -> Any:
    """A class that is loaded: the very one, or else one of its name that the model knows."""
    module, _, path = name.partition(":")
    own = path.rpartition(".")[2]
    if isinstance(declared, type) and declared.__name__ == own:
        return declared
    stems = (_stem(module), _stem(getattr(home, "__name__", "")))
    for found in (sys.modules.get(module), home):
        for part in path.split("."):
            found = getattr(found, "__dict__", {}).get(part)
        # A namesake that the model has imported from elsewhere is another class.
        if isinstance(found, type) and _stem(found.__module__) in stems:
            return found
    return (
        subclass_named(declared, own)
        if isinstance(declared, type) and declared is not object
        else None
    )
