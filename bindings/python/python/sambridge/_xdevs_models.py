"""xdevs's atomic and coupled models as ours. Importing this needs xdevs."""

from collections.abc import Iterator
from typing import Any

from xdevs import models, sim

from ._engine import Engine, copy
from ._models import Atomic, Inputs
from ._shapes import Shape, shape_of


def wrap(model: Any) -> Atomic:
    return _Coupled(model) if isinstance(model, models.Coupled) else _Atomic(model)


def port_shape(p_type: type | None) -> Shape:
    """xdevs checks the class of a message and nothing inside it, so no more is checked here."""
    shape = shape_of(p_type)
    return Shape("any", shape.rebuild) if "{" in shape.text else shape


class _Wrapped(Engine):
    """Fills and empties the ports, as xdevs's own coordinator would."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.inputs = {port.name: port_shape(port.p_type) for port in model.in_ports}
        self.outputs = {port.name: port_shape(port.p_type) for port in model.out_ports}

    def declared(self, port: str) -> Any:
        return self.model.input[port].p_type

    def fill(self, inputs: Inputs) -> None:
        for port, message in inputs._arrivals:
            self.model.input[port].add(message)

    def messages(self) -> Iterator[tuple[str, Any]]:
        ports = self.model.out_ports
        return ((port.name, copy(port.name, value)) for port in ports for value in port.values)


class _Atomic(_Wrapped):
    initialized = False

    def initialize(self) -> None:
        self.model.initialize()
        self.initialized = True

    def time_advance(self) -> float:
        advance: float = self.model.ta()
        return advance

    def output(self) -> Iterator[tuple[str, Any]]:
        self.model.lambdaf()
        return self.messages()

    def internal_transition(self) -> None:
        self.model.deltint()
        self.clear()

    def external_transition(self, elapsed: float, inputs: Inputs) -> None:
        self.fill(inputs)
        self.model.deltext(elapsed)
        self.clear()

    def confluent_transition(self, inputs: Inputs) -> None:
        self.fill(inputs)
        self.model.deltcon()
        self.clear()

    def clear(self) -> None:
        for port in (*self.model.in_ports, *self.model.out_ports):
            port.clear()

    def _release_engine(self) -> None:
        if self.initialized:
            self.model.exit()


class _Coupled(_Wrapped):
    """The paper's Listing 3, around xdevs's coordinator."""

    initialized = False
    last = 0.0

    def initialize(self) -> None:
        self.coordinator = sim.Coordinator(self.model)
        self.coordinator.initialize()
        self.initialized = True
        self.skip_empty_cycles()

    def time_advance(self) -> float:
        return self.next_time() - self.last

    def next_time(self) -> float:
        # After an empty cycle, xdevs's clock may go back by a rounding. Ours cannot.
        return float(max(self.coordinator.time_next, self.last))

    def output(self) -> Iterator[tuple[str, Any]]:
        self.coordinator.clock.time = self.coordinator.time_next
        self.coordinator.lambdaf()
        return self.messages()

    def internal_transition(self) -> None:
        self.last = self.next_time()
        self.cycle()
        self.skip_empty_cycles()

    def external_transition(self, elapsed: float, inputs: Inputs) -> None:
        self.last = self.coordinator.clock.time = inputs.time
        self.fill(inputs)
        self.cycle()
        self.skip_empty_cycles()

    def confluent_transition(self, inputs: Inputs) -> None:
        self.fill(inputs)
        self.internal_transition()

    def cycle(self) -> None:
        self.coordinator.deltfcn()
        self.coordinator.clear()

    def skip_empty_cycles(self) -> None:
        """xdevs finds a coupled model's next time as now + (next - now), which can miss next.

        It then spends a cycle in which no model is due, and hits the time from there. Taking such
        cycles at once tells the run the time at which the event really happens.
        """
        coordinator = self.coordinator
        while coordinator.time_next < float("inf") and not _is_due(coordinator):
            coordinator.clock.time = coordinator.time_next
            self.cycle()

    def _release_engine(self) -> None:
        if self.initialized:
            self.coordinator.exit()


def _is_due(coordinator: Any) -> bool:
    """Whether the coordinator's next cycle reaches an atomic model."""
    time = coordinator.time_next
    return any(simulator.time_next == time for simulator in coordinator.simulators) or any(
        child.time_next == time and _is_due(child) for child in coordinator.coordinators
    )
