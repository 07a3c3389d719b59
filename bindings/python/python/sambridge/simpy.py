"""A SimPy environment as one model. It needs the package `simpy`."""

from abc import abstractmethod
from collections.abc import Callable, Generator
from typing import Any

import simpy

from . import _models, _native
from ._engine import Engine, copy
from ._errors import refusal

__all__ = ["Model"]

# The events at one instant after which the environment is taken to be stuck.
_EVENTS_PER_INSTANT = 5_000_000

_Target = simpy.Store | simpy.Container | Callable[[Any], object]


class Model(_models.Model):
    """Runs a SimPy environment, whose clock is the logical time.

    A subclass declares `inputs` and `outputs`, and starts its processes in `setup`. It may set
    `env` in `__init__` to use an environment that it has built, which must still be at time 0.
    """

    env: simpy.Environment

    @abstractmethod
    def setup(self, env: simpy.Environment) -> None:
        """Starts the processes, and ties the ports with `feed`, `drain` and `send`."""

    def feed(self, port: str, target: _Target) -> None:
        """Has each message on an input put into a store or container, or passed to a callback.

        A callback that is a generator function is started as a process.
        """
        _check_port("input", port, self.inputs)
        if isinstance(target, simpy.Resource) or not (callable(target) or hasattr(target, "put")):
            advice = "give it a store, a container, or a process that takes the message"
            raise refusal(f"input `{port}` cannot feed a `{type(target).__name__}`", advice)
        self._engine().targets.setdefault(port, []).append(target)

    def drain(self, port: str, store: simpy.Store | simpy.Container) -> None:
        """Has each item that is put into a store taken out and sent on an output.

        Of a container, the whole level is taken and sent whenever there is any.
        """
        _check_port("output", port, self.outputs)
        if isinstance(store, simpy.Container):
            self._engine().containers.append((port, store))
            return
        if isinstance(store, simpy.Resource | dict) or not hasattr(store, "get"):
            advice = "give it a store or a container, or call `self.send` in a process"
            raise refusal(f"output `{port}` cannot drain a `{type(store).__name__}`", advice)

        def forward() -> Generator[simpy.Event, Any, None]:
            while True:
                self.send(port, (yield store.get()))

        self._engine().env.process(forward())

    def send(self, port: str, message: Any) -> None:
        """Puts out a copy of a message at the environment's present time."""
        _check_port("output", port, self.outputs)
        self._engine().pending.append((port, copy(port, message)))

    def result(self, time: float) -> Any:
        """What the model has to show for a run that has reached `time`."""
        return None

    def _engine(self) -> "_Engine":
        if "_simpy_engine" not in vars(self):
            raise refusal("the model has not been initialized", "tie its ports in `setup`")
        return self._simpy_engine

    def _to_component(self) -> _native.Component:
        if not hasattr(self, "env"):
            self.env = simpy.Environment()
        if self.env.now != 0:
            raise refusal(f"its environment is at time {self.env.now}", "a run starts at time 0")
        self._simpy_engine: _Engine = _Engine(self)
        return self._simpy_engine._to_component()


def _check_port(side: str, port: str, ports: Any) -> None:
    if port not in ports:
        raise refusal(f"the model has no {side} port `{port}`", f"its {side}s are {list(ports)}")


class _Engine(Engine):
    """The environment behind the six operations."""

    def __init__(self, model: Model) -> None:
        self.model, self.env = model, model.env
        self.own_result = model._own_result(Model)
        self.inputs, self.outputs = model.inputs, model.outputs
        self.targets: dict[str, list[_Target]] = {}
        self.containers: list[tuple[str, simpy.Container]] = []
        self.pending: list[tuple[str, _native.Copied]] = []

    def initialize(self) -> None:
        self.model.setup(self.env)
        if untied := [port for port in self.inputs if port not in self.targets]:
            advice = f'call `self.feed("{untied[0]}", store_or_callback)` in `setup`'
            raise refusal(f"input `{untied[0]}` leads nowhere", advice)
        self.empty_containers()

    def empty_containers(self) -> None:
        """SimPy has no way to wait for any amount, so they are looked at after each event."""
        for port, container in self.containers:
            if container.level > 0 and not container.get_queue:
                self.model.send(port, container.level)
                container.get(container.level)

    def time_advance(self) -> float:
        return self.next_time() - self.env.now

    def next_time(self) -> float:
        return self.env.now if self.pending else self.env.peek()

    def output(self) -> list[tuple[str, _native.Copied]]:
        # The events run here, since in the transition their messages would be a cycle late.
        env, time = self.env, self.next_time()
        for _ in range(_EVENTS_PER_INSTANT):
            if env.peek() > time:
                sent, self.pending = self.pending, []
                return sent
            env.step()
            self.empty_containers()
        message = f"its environment has had {_EVENTS_PER_INSTANT} events at one instant"
        raise refusal(message, "is there a loop of processes that never wait?")

    def external_transition(self, elapsed: float, inputs: _models.Inputs) -> None:
        self.advance_clock(inputs.time)
        for port, message in inputs._arrivals:
            for target in self.targets[port]:
                started = target(message) if callable(target) else target.put(message)
                if isinstance(started, Generator):
                    self.env.process(started)

    def advance_clock(self, time: float) -> None:
        """SimPy takes only delays, and now + (time - now) can miss time. From halfway it cannot."""
        env = self.env
        while env.now < time < env.peek():
            delay = time - env.now
            env.timeout(delay if env.now + delay == time else delay / 2)
            env.step()

    def result(self, time: float) -> Any:
        # Only for this call, since a caller may yet bring input for an earlier time.
        now, self.env._now = self.env.now, max(self.env.now, time)
        try:
            return self.own_result(time) if self.own_result else None
        finally:
            self.env._now = now
