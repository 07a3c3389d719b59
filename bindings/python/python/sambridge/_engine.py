"""What the wrappers of xdevs, SimPy and PythonPDEVS share: messages arrive as they were sent."""

import contextlib
import functools
import numbers
import types
import typing
from collections.abc import Mapping
from typing import Any

from . import _native, _objects, _state
from ._errors import Error
from ._models import Atomic, Instance
from ._ports import Port, declare, time_unit_of
from ._shapes import Rebuild
from ._values import Record, lower

# As in the core's `envelope.rs`.
_ENVELOPE = "$envelope"


class Engine(Atomic):
    """Its messages are made with `copy`, and it finds its input in `inputs._arrivals`."""

    # The user's model.
    model: Any

    def declared(self, port: str) -> Any:
        """The class or annotation of an input."""
        kind = self.inputs[port] if isinstance(self.inputs, Mapping) else Any
        return kind.type if isinstance(kind, Port) else kind

    def _recipe(self) -> object:
        return _state.recipe(self.model)

    def _instance(self, base: type, pure_output: bool = False) -> Instance:
        home = _state.home_of(self.model)
        inputs = [
            (name, text, unit, functools.partial(_receive, self.declared(name), rebuild, home))
            for name, text, unit, rebuild in declare("inputs", self.inputs)
        ]
        time_unit = time_unit_of(self) or time_unit_of(self.model)
        ports = _native.Ports(inputs, declare("outputs", self.outputs), False, True, time_unit)
        return super()._instance(base)._replace(ports=ports)


def copy(port: str, message: Any) -> _native.Copied:
    """The message as it is now: a plain value, and beside it whatever that does not tell."""
    if _objects.is_leaf(message):
        return _native.Copied(port, message)
    try:
        plain = _native.Copied(port, message)
    except Error as refusal:
        try:
            plain = _native.Copied(port, _plainer(message))
        except RecursionError:
            raise refusal from None
    return _native.Copied(port, Record(_ENVELOPE, plain=plain, form=_objects.take_apart(message)))


def _plainer(item: Any) -> Any:
    """For the trace and for other models, with what only an engine may send made into values."""
    while not _objects.is_leaf(item):
        if type(item) is int:
            return str(item)
        if type(item) in (list, tuple):
            return [*map(_plainer, item)]
        if type(item) is Record:
            return Record(item.__name__, **_plainer(vars(item)))
        if type(item) is dict:
            named = {k if isinstance(k, str) else repr(_plainer(k)): v for k, v in item.items()}
            pairs = [*map(list, item.items())]
            unique = len(named) == len(item)
            return (
                {key: _plainer(value) for key, value in named.items()}
                if unique
                else _plainer(pairs)
            )
        lowered = lower(item)
        if isinstance(item, set | frozenset) and not isinstance(lowered, list | dict):
            # The order of a set of strings differs from process to process.
            return sorted(map(_plainer, item), key=_rank)
        if lowered is NotImplemented:
            lowered = _objects.stand_in(item)
        if lowered is NotImplemented or lowered is ...:
            break
        item = lowered
    return item


def _rank(item: Any) -> tuple[int, Any]:
    return (0, item) if isinstance(item, numbers.Real) else (1, repr(item))


def _receive(declared: Any, rebuild: Rebuild | None, home: Any, value: Any) -> Any:
    if type(value) is Record and value.__name__ == _ENVELOPE:
        wanted = typing.get_origin(declared) or declared
        sent = _objects.put_together(value.form, wanted, home)
        if isinstance(wanted, type) and wanted not in (object, Any):
            # A protocol cannot always be checked.
            with contextlib.suppress(TypeError):
                if isinstance(sent, declared if wanted is types.UnionType else wanted):
                    return sent
        elif rebuild is None or type(sent) is not Record:
            return sent
        value = value.plain
    return rebuild(value) if rebuild else value
