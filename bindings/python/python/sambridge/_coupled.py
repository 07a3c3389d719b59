"""Coupled models that are built in Python."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar

from . import _native
from ._components import to_component
from ._dates import Time, as_text
from ._errors import refusal
from ._ports import Ports, read_ports, time_unit_of

Self = TypeVar("Self", bound="Coupled")


class Coupled:
    """A model made of other models, with ports of its own.

    It serves one simulation or parent, because its models keep their state. A host offers a
    subclass that builds itself in `__init__` as one type. Its clock and its delays count in
    `time_unit`, such as `"h"`, if it has one.
    """

    inputs: Ports = ()
    outputs: Ports = ()

    def __init__(
        self,
        inputs: Ports | None = None,
        outputs: Ports | None = None,
        *,
        time_unit: str | None = None,
    ) -> None:
        self.inputs = self.inputs if inputs is None else inputs
        self.outputs = self.outputs if outputs is None else outputs
        if time_unit is not None:
            self.time_unit = time_unit

    # Made on first use, so that a subclass need not call `__init__`, as with any other model.
    @cached_property
    def _coupled(self) -> _native.Coupled:
        return _native.Coupled(read_ports(self.inputs, self.outputs, False, time_unit_of(self)))

    @cached_property
    def _members(self) -> dict[int, object]:
        """The models at any depth, by id. They are kept, so that no other can get the same id."""
        return {}

    def add(self: Self, name: str, model: Any, *, time_unit: str | None = None) -> Self:
        """Adds a child: any Python model, a `Component`, a `Coupled` or a `Scenario`.

        With `time_unit`, the child's clock counts in that.
        """
        return self.__add((name, None), model, time_unit)

    def add_copies(
        self: Self, name: str, models: Iterable[Any], *, time_unit: str | None = None
    ) -> Self:
        """Adds children as `name[0]`, `name[1]` and so on, which is their order in a bag."""
        for number, model in enumerate(models):
            self.__add((name, number), model, time_unit)
        return self

    def __add(self: Self, place: tuple[str, int | None], model: Any, time_unit: str | None) -> Self:
        if time_unit is not None and not time_unit_of(self):
            message = f"model `{place[0]}` has a `time_unit`, and the coupled model has none"
            raise refusal(message, 'create it as in `Coupled(time_unit="h")`')
        members = model._members if isinstance(model, Coupled) else {id(model): model}
        if not self._members.keys().isdisjoint(members):
            message = f"model `{place[0]}` is, or holds, an object that has already been added"
            raise refusal(message, "create one for each place, so that they share no state")
        if isinstance(model, Coupled):
            self._coupled.add_coupled(place, model._coupled, time_unit)
        else:
            self._coupled.add(place, to_component(model), time_unit)
        self._members.update(members)
        return self

    def couple(
        self: Self,
        source: str,
        target: str,
        *,
        delay: Time = 0.0,
        field: str | None = None,
        scale: float | None = None,
        offset: float | None = None,
        reduce: str | None = None,
    ) -> Self:
        """Couples two ports. Each is `child.port`, or a bare name for a port of this model.

        Each message arrives `delay` after it has left. Its `field` is picked, its unit converted,
        and `scale` and `offset` applied. With `reduce`, the target gets the `"sum"`, `"mean"`,
        `"min"` or `"max"` of the last values of all sources that are coupled to it so.
        """
        self._coupled.couple(source, target, as_text(delay), (field, scale, offset, reduce))
        return self

    def set_executive(self: Self, child: str, make: Callable[[dict[str, Any]], Any]) -> Self:
        """Has this model change as it runs, as `child` says on its output `structure`.

        For each message that adds a model, `make` is given that message and returns a new model.
        """

        def made(change: dict[str, Any]) -> _native.Component | _native.Coupled:
            model = make(change)
            return model._coupled if isinstance(model, Coupled) else to_component(model)

        self._coupled.set_executive(child, made)
        return self

    def _to_component(self) -> _native.Component:
        return self._coupled.wrap()
