"""Coupled models that are built in Python."""

from functools import cached_property
from typing import Any, TypeVar

from . import _native
from ._components import to_component
from ._errors import refusal
from ._ports import Ports, read_ports

Self = TypeVar("Self", bound="Coupled")


class Coupled:
    """A model made of other models, with ports of its own.

    It serves one simulation or parent, because its models keep their state. A host offers a
    subclass that builds itself in `__init__` as one type.
    """

    inputs: Ports = ()
    outputs: Ports = ()

    def __init__(self, inputs: Ports | None = None, outputs: Ports | None = None) -> None:
        self.inputs = self.inputs if inputs is None else inputs
        self.outputs = self.outputs if outputs is None else outputs

    # Made on first use, so that a subclass need not call `__init__`, as with any other model.
    @cached_property
    def _coupled(self) -> _native.Coupled:
        return _native.Coupled(read_ports(self.inputs, self.outputs))

    @cached_property
    def _members(self) -> dict[int, object]:
        """The models at any depth, by id. They are kept, so that no other can get the same id."""
        return {}

    def add(self: Self, name: str, model: Any) -> Self:
        """Adds a child: a Python or xdevs model, a `Component`, a `Coupled` or a `Scenario`."""
        members = model._members if isinstance(model, Coupled) else {id(model): model}
        if not self._members.keys().isdisjoint(members):
            message = f"model `{name}` is, or holds, an object that has already been added"
            raise refusal(message, "create one for each place, so that they share no state")
        if isinstance(model, Coupled):
            self._coupled.add_coupled(name, model._coupled)
        else:
            self._coupled.add(name, to_component(model))
        self._members.update(members)
        return self

    def couple(self: Self, source: str, target: str, *, delay: float = 0.0) -> Self:
        """Couples two ports. Each is `child.port`, or a bare name for a port of this model.

        Each message arrives `delay` after it has left.
        """
        self._coupled.couple(source, target, delay)
        return self

    def _to_component(self) -> _native.Component:
        return self._coupled.wrap()
