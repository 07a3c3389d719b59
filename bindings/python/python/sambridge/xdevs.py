"""Lets an xdevs coordinator drive any sambridge model. It needs the package `xdevs`.

The other direction needs no import: a host offers xdevs's `Atomic` and `Coupled` subclasses, and
`sambridge.Coupled.add` takes their instances.
"""

from collections.abc import Mapping
from typing import Any

from xdevs import models

from . import _native
from ._components import to_component
from ._errors import refusal
from ._xdevs_models import port_shape

__all__ = ["Proxy"]


class Proxy(models.Atomic):  # type: ignore[misc]
    """An xdevs `Atomic` whose operations are those of `model`: the paper's Listing 2.

    `model` is anything that `sambridge.Coupled.add` takes. The ports are `proxy.input[name]` and
    `proxy.output[name]`. `types` names the class as which an output's messages are rebuilt.
    """

    def __init__(
        self, model: Any, name: str | None = None, *, types: Mapping[str, type] | None = None
    ) -> None:
        super().__init__(name)
        self._simulator = _native.Simulator(to_component(model))
        (inputs, outputs), types = self._simulator.ports(), types or {}
        if unknown := [port for port in types if port not in outputs]:
            raise refusal(f"the model has no output port `{unknown[0]}`", f"it has {outputs}")
        for port in inputs:
            self.add_in_port(models.Port(None, port))
        for port in outputs:
            self.add_out_port(models.Port(types.get(port), port))
        self._shapes = [port_shape(types.get(port)) for port in outputs]

    def initialize(self) -> None:
        """Initializes the model."""
        self._hold(self._simulator.initialize())

    def lambdaf(self) -> None:
        """Puts the model's output on the ports."""
        for port, message in self._simulator.output():
            self.out_ports[port].add(self._shapes[port].apply(message))

    def deltint(self) -> None:
        """Makes the internal transition."""
        self._hold(self._simulator.internal_transition())

    def deltext(self, e: float) -> None:
        """Makes the external transition."""
        self._hold(self._simulator.external_transition(e, self._bag()))

    def deltcon(self) -> None:
        """Makes the confluent transition, which is the model's own."""
        self._hold(self._simulator.confluent_transition(self._bag()))

    def result(self, time: float) -> Any:
        """The model's result for a run that has reached `time`. Ask for it before `exit`."""
        return self._simulator.result(time)

    def exit(self) -> None:
        """Releases the model."""
        self._simulator.close()

    def _hold(self, advance: float) -> None:
        self.hold_in("passive" if advance == float("inf") else "active", advance)

    def _bag(self) -> list[tuple[int, Any]]:
        return [(at, value) for at, port in enumerate(self.in_ports) for value in port.values]
