"""How objects that are not plain scalars, lists or dicts become values."""

import dataclasses
import datetime
import enum
import functools
import sys
import types
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from . import _dates

T = TypeVar("T")

_HEAP_TYPE = 1 << 9


class Record:
    """A record that has arrived on a port which declares no class for it, or one to send.

    Its fields are its attributes, and also `record["field"]` and `vars(record)`. The name of its
    type is `record.__name__`. As between dicts, the order of the fields does not count for `==`.
    """

    __module__ = "sambridge"
    __slots__ = ("__dict__", "__name__")
    __name__: str

    def __init__(self, name: str, /, **fields: Any) -> None:
        self.__name__, self.__dict__ = name, fields

    def __getattr__(self, field: str) -> Any:
        name = "?" if field == "__name__" else self.__name__
        raise AttributeError(f"the record `{name}` has no field `{field}`, only {list(vars(self))}")

    def __getitem__(self, field: str) -> Any:
        return self.__dict__[field]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Record):
            return NotImplemented
        return (self.__name__, vars(self)) == (other.__name__, vars(other))

    def __repr__(self) -> str:
        fields = ", ".join(f"{field}={value!r}" for field, value in vars(self).items())
        return f"{self.__name__}({fields})"


class Translator(NamedTuple):
    encode: Callable[[Any], object]
    decode: Callable[[Any], object] | None


_translators: dict[type, Translator] = {}


def register_translator(
    cls: type[T], encode: Callable[[T], object], decode: Callable[[Any], T] | None = None
) -> None:
    """Lets instances of `cls` and its subclasses be messages.

    `encode` turns one into anything that can be sent. `decode` turns that back, for the ports and
    parameters that are declared as `cls`. Register it in each process, before creating the models.
    """
    if cls in (type(None), bool, int, float, str, bytes, list, tuple, dict, Record, object):
        raise TypeError(f"`{cls.__name__}` cannot have a translator")
    _translators[cls] = Translator(encode, decode)
    _lowering.cache_clear()


def translator_of(cls: type) -> Translator | None:
    return next((_translators[base] for base in cls.__mro__ if base in _translators), None)


def is_named_tuple(cls: type) -> bool:
    return issubclass(cls, tuple) and hasattr(cls, "_fields")


def is_plain(cls: type) -> bool:
    """Whether attributes are all that an instance has, so that a record can stand for it."""
    has_attributes = cls.__dictoffset__ != 0 or hasattr(cls, "__slots__")
    made_by_object = cls.__new__ is object.__new__  # type: ignore[comparison-overlap]
    return bool(cls.__flags__ & _HEAP_TYPE) and has_attributes and made_by_object


def lower(message: object) -> object:
    """Takes an object one step towards what the extension knows.

    That is `...` for a numpy array, and `NotImplemented` if there is no way.
    """
    cls: type = type(message)
    return _lowering(cls)(message)


@functools.lru_cache(maxsize=1024)
def _lowering(cls: type) -> Callable[[Any], object]:
    if translator := translator_of(cls):
        return translator.encode
    # Nobody has an array unless numpy has been imported, and importing it takes a while.
    if numpy := sys.modules.get("numpy"):
        masked = sys.modules.get("numpy.ma")
        if masked and issubclass(cls, masked.MaskedArray):
            # Without its mask, it would be taken for valid numbers.
            return lambda _: NotImplemented
        if issubclass(cls, numpy.ndarray):
            return lambda _: ...
        if issubclass(cls, numpy.floating):
            return float
        # A timedelta64 counts as an integer, but would lose its unit.
        if issubclass(cls, (numpy.integer, numpy.bool_)) and cls is not numpy.timedelta64:
            return lambda scalar: scalar.item()
        if cls is numpy.datetime64:
            return _from_numpy
    if issubclass(cls, datetime.date):
        return _date
    if issubclass(cls, enum.Enum):
        return lambda member: member.value
    if dataclasses.is_dataclass(cls):
        return _record_of(cls, [field.name for field in dataclasses.fields(cls)])
    if is_named_tuple(cls):
        return _record_of(cls, list(cls._fields))  # type: ignore[attr-defined]
    for base, convert in _BASES:
        if issubclass(cls, base):
            return convert
    # Their attributes are not what their users take them to hold.
    is_opaque = any(base.__module__.split(".")[0] in ("pandas", "pint") for base in cls.__mro__)
    plain = (is_plain(cls) and not is_opaque) or cls is types.SimpleNamespace
    return lambda source: Record(cls.__name__, **attributes_of(source)) if plain else NotImplemented


_BASES: list[tuple[type | tuple[type, ...], Callable[[Any], object]]] = [
    (int, int),
    (float, float),
    (str, str.__str__),
    ((bytes, bytearray, memoryview), bytes),
    ((list, tuple), list),
    (Mapping, dict),
]


def _date(date: datetime.date) -> object:
    if not _dates.is_plain(date):
        return _dates.plain(date)
    return Record("$date", iso=date.isoformat().replace("+00:00", "Z"))


def _from_numpy(moment: Any) -> object:
    near = moment if isinstance(moment.item(), datetime.date) else moment.astype("datetime64[us]")
    return (
        near.item() if near == moment and isinstance(near.item(), datetime.date) else NotImplemented
    )


def _record_of(cls: type, fields: list[str]) -> Callable[[Any], Record]:
    return lambda source: Record(cls.__name__, **{name: getattr(source, name) for name in fields})


def attributes_of(source: object) -> dict[str, Any]:
    cls: type = type(source)
    slots = {name: getattr(source, name) for name in _slots(cls) if hasattr(source, name)}
    attributes = {**slots, **getattr(source, "__dict__", {})}
    # `Box[int](...)` leaves this behind.
    attributes.pop("__orig_class__", None)
    return attributes


@functools.lru_cache(maxsize=1024)
def _slots(cls: type) -> list[str]:
    return [
        name
        for base in reversed(cls.__mro__)
        if base.__flags__ & _HEAP_TYPE and "__slots__" in vars(base)
        for name, member in vars(base).items()
        if isinstance(member, types.MemberDescriptorType) and name != "__dict__"
    ]
