"""What an annotation says about messages: their type, and how to rebuild them as its class."""

import contextlib
import dataclasses
import datetime
import enum
import functools
import sys
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from . import _dates
from ._errors import Error, refusal
from ._values import Record, is_named_tuple, is_plain, translator_of

Rebuild = Callable[[Any], Any]


class Shape(NamedTuple):
    """A type as the Rust side reads it, which checks it, and what is left to do in Python."""

    text: str = "any"
    rebuild: Rebuild | None = None

    def apply(self, value: Any) -> Any:
        # Within an untyped value, nothing has seen to it that 10 serves as 10.0.
        if self.text == "float" and type(value) is int:
            value = _as_float(value)
        return self.rebuild(value) if self.rebuild else value


def _as_float(number: int) -> float:
    if float(number) != number:
        raise Error(f"a float cannot hold the integer {number} exactly")
    return float(number)


_SCALARS = {bool: "bool", int: "int", float: "float", str: "string", bytes: "bytes"}


def shape_of(annotation: Any, within: tuple[type, ...] = ()) -> Shape:
    """`within` holds the classes whose fields are being read, since one may refer to itself."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return shape_of(arguments[0], within)
    if origin in (typing.Union, types.UnionType):
        return _union(arguments, within)
    cls = origin or annotation
    if not isinstance(cls, type) or annotation in (Any, object, Record):
        alias = getattr(cls, "__value__", None)
        # numpy's `NDArray` is such an alias from Python 3.12 on.
        if getattr(cls, "__name__", "") == "NDArray" and alias:
            return shape_of(alias[arguments] if arguments else alias, within)
        return Shape()
    if cls in _SCALARS:
        return Shape(_SCALARS[cls])
    if translator := translator_of(cls):
        return Shape("any", translator.decode)
    if issubclass(cls, datetime.date):
        return Shape("any", functools.partial(_dates.rebuild, cls))
    if cls in (list, Sequence):
        item = shape_of(arguments[0], within) if arguments else Shape()
        return Shape(f"list<{item.text}>", item.rebuild and (lambda v: [*map(item.apply, v)]))
    if cls is tuple:
        return _tuple(arguments, within)
    if cls in (dict, Mapping):
        item = shape_of(arguments[1], within) if arguments else Shape()
        return Shape(
            f"map<{item.text}>", item.rebuild and (lambda v: {k: item.apply(v[k]) for k in v})
        )
    return _numpy(cls, arguments) or _class(cls, within)


def _union(members: tuple[Any, ...], within: tuple[type, ...]) -> Shape:
    """There is no such type, so a value is matched to a member when it arrives."""
    members = tuple(member for member in members if member is not type(None))
    shapes = {getattr(member, "__name__", ""): shape_of(member, within) for member in members}

    def rebuild(value: Any) -> Any:
        if value is None:
            return None
        if type(value) is int and float in members and int not in members:
            return _as_float(value)
        if len(members) == 1:
            return next(iter(shapes.values())).apply(value)
        named = shapes.get(value.__name__) if isinstance(value, Record) else None
        return named.apply(value) if named else value

    return Shape("any", rebuild)


def _tuple(members: tuple[Any, ...], within: tuple[type, ...]) -> Shape:
    shapes = [shape_of(member, within) for member in members if member is not ...] or [Shape()]
    text = shapes[0].text if len({shape.text for shape in shapes}) == 1 else "any"

    def rebuild(items: list[Any]) -> tuple[Any, ...]:
        if not members or ... in members:
            return tuple(map(shapes[0].apply, items))
        if len(items) != len(shapes):
            raise Error(f"a list of {len(items)} items is not a tuple of {len(shapes)}")
        return tuple(shape.apply(item) for shape, item in zip(shapes, items, strict=True))

    return Shape(f"list<{text}>", rebuild)


def numpy_code(element: str | None) -> str | None:
    """numpy's name for an element type of ours, which counts bytes where ours counts bits."""
    if not element or element == "bool":
        return element or None
    return f"{element[0]}{int(element[1:]) // 8}"


def _numpy(cls: type, arguments: tuple[Any, ...]) -> Shape | None:
    numpy = sys.modules.get("numpy")
    if numpy and cls is numpy.ndarray:
        scalars = typing.get_args(arguments[1]) if len(arguments) == 2 else ()
        for element in ("f64", "f32", "i64", "i32", "i16", "i8", "u64", "u32", "u16", "u8", "bool"):
            if scalars == (numpy.dtype(numpy_code(element)).type,):
                return Shape(f"array<{element}>")
        return Shape("array")
    for base, text in (("floating", "float"), ("integer", "int"), ("bool_", "bool")):
        if numpy and issubclass(cls, getattr(numpy, base)):
            return Shape(text, None if cls is getattr(numpy, base) and text != "bool" else cls)
    return None


def _class(cls: type, within: tuple[type, ...]) -> Shape:
    if issubclass(cls, enum.Enum):
        return Shape("any", cls)
    if cls is bytearray:
        return Shape("bytes", cls)
    if typing.is_typeddict(cls):
        return Shape("map")
    if cls in within:
        return Shape("any", lambda value: shape_of(cls).apply(value))
    if dataclasses.is_dataclass(cls):
        names = [field.name for field in dataclasses.fields(cls)]
    elif is_named_tuple(cls):
        names = list(cls._fields)  # type: ignore[attr-defined]
    elif is_record_class(cls):
        # Only an instance knows its attributes, so no record type can be stated.
        hints = {**annotations_of(cls.__init__), **annotations_of(cls)}
        fields = {name: shape_of(hint, (*within, cls)) for name, hint in hints.items()}
        return Shape("any", lambda value: _instance(cls, fields, value))
    else:
        return Shape("any", lambda value: _expect(cls, value))
    hints = annotations_of(cls)
    fields = {name: shape_of(hints.get(name), (*within, cls)) for name in names}
    listed = ", ".join(f"{name}: {shape.text}" for name, shape in fields.items())
    return Shape(f"{cls.__name__}{{{listed}}}", lambda value: _instance(cls, fields, value))


def is_record_class(cls: type) -> bool:
    """Whether instances are sent as records."""
    abstract = cls.__module__ in ("collections.abc", "numbers", "os")
    plain = (is_plain(cls) and not abstract) or cls is types.SimpleNamespace
    return plain or dataclasses.is_dataclass(cls) or is_named_tuple(cls)


def annotations_of(owner: Any) -> dict[str, Any]:
    """The annotations of a class or a function, without those that cannot be resolved."""
    found = {}
    for part in reversed(owner.__mro__) if isinstance(owner, type) else [owner]:
        module = sys.modules.get(getattr(part, "__module__", ""))
        names = getattr(part, "__globals__", None) or (vars(module) if module else {})
        own = {owner.__name__: owner} if isinstance(owner, type) else {}
        try:
            hints = getattr(part, "__annotations__", {})
        except NameError:
            # From Python 3.14 on, this is where they are evaluated.
            continue
        for name, hint in hints.items():
            # One at a time, because a name that is imported only for type checkers would fail all.
            with contextlib.suppress(Exception):
                holder = types.SimpleNamespace(__annotations__={name: hint})
                found.update(typing.get_type_hints(holder, names, own))
    return found


def _instance(cls: type, fields: dict[str, Shape], value: Any) -> Any:
    """Rebuilds an object as `copy` does: `__init__` has already run, for the original."""
    if isinstance(value, Record) and value.__name__ != cls.__name__:
        subclass = subclass_named(cls, value.__name__)
        return shape_of(subclass).apply(value) if subclass else _expect(cls, value)
    if not isinstance(value, Record | dict):
        return _expect(cls, value)
    given = vars(value) if isinstance(value, Record) else value
    given = {name: fields[name].apply(v) if name in fields else v for name, v in given.items()}
    # A map has no original, so the class's defaults and checks have yet to be applied.
    if is_named_tuple(cls) or isinstance(value, dict):
        return cls(**given)
    instance = cls.__new__(cls)  # type: ignore[call-overload]
    for name, item in given.items():
        if name.startswith("__") and name.endswith("__"):
            raise Error(f"a `{cls.__name__}` cannot have the field `{name}`")
        object.__setattr__(instance, name, item)
    return instance


def subclass_named(cls: type, name: str) -> type | None:
    subclasses: list[type] = type.__subclasses__(cls)
    for subclass in subclasses:
        if found := subclass if subclass.__name__ == name else subclass_named(subclass, name):
            return found
    return None


def _expect(cls: type, value: Any) -> Any:
    # A protocol that cannot be checked at run time takes anything.
    with contextlib.suppress(TypeError):
        if not isinstance(value, cls):
            got = value.__name__ if isinstance(value, Record) else type(value).__name__
            raise refusal(
                f"a `{got}` is not a `{cls.__name__}`",
                f"if it can be made one, call `sambridge.register_translator({cls.__name__}, ...)`",
            )
    return value
