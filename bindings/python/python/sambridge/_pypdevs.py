"""PythonPDEVS's atomic and coupled models as ours. The kernel itself is never imported.

A coupled model is run here and not on our coordinator, which has neither z functions nor `select`.
"""

import copy as copying
import heapq
import math
from collections.abc import Callable, Iterator
from typing import Any

from ._components import pypdevs_kind
from ._engine import Engine, copy
from ._errors import Error, refusal
from ._models import Inputs

# The kernel takes events for simultaneous that are closer than this, and rounds its clock to it.
_EPSILON = 1e-6
_Route = tuple[Any, list[Callable[[Any], Any]]]
_Bags = dict[Any, dict[Any, list[Any]]]


def _either(item: Any, *spellings: str) -> Any:
    """Version 2.2 writes in camel case what later ones write with underscores."""
    return next(getattr(item, name) for name in spellings if hasattr(item, name))


def _overrides(model: Any, method: str) -> bool:
    owner = next((cls for cls in type(model).__mro__ if method in vars(cls)), None)
    return bool(owner and owner.__name__ not in ("BaseDEVS", "CoupledDEVS")) or method in vars(
        model
    )


class Wrapped(Engine):
    def __init__(self, model: Any) -> None:
        self.model = model
        self.inputs = [port.getPortName() for port in model.IPorts]
        self.outputs = [port.getPortName() for port in model.OPorts]
        self.classic = getattr(model, "classic", None)
        self.leaves: list[Any] = []
        # By the id of an atomic model, the models from the top down to it.
        self.lineage: dict[int, list[Any]] = {}
        self.walk(model, [])
        self.is_old = hasattr(model, "timeLast")
        self.own_inputs = dict(zip(self.inputs, model.IPorts, strict=True))
        ports = [port for leaf in self.leaves for port in leaf.OPorts]
        self.routes = {port: list(self.follow(port, [])) for port in ports}
        self.routes |= {port: list(self.follow(port, [])) for port in model.IPorts}

    def walk(self, model: Any, above: list[Any]) -> None:
        name = f"{above[-1].full_name}." if above else ""
        name += str(len(self.leaves) if model.name is None else model.name)
        model.full_name = model.fullName = name
        if _overrides(model, "modelTransition"):
            raise Error(f"`{name}` has a `modelTransition`: a change of structure is not supported")
        if pypdevs_kind(type(model)) == "AtomicDEVS":
            model.model_id = len(self.leaves)
            self.lineage[id(model)] = [*above, model]
            self.leaves.append(model)
            return
        if self.classic is None and _overrides(model, "select"):
            advice = "give it the parameter `classic = true`, or `false` for Parallel DEVS"
            raise refusal(f"`{name}` has a `select`, and so may be Classic DEVS", advice)
        for child in _either(model, "component_set", "componentSet"):
            self.walk(child, [*above, model])

    def follow(self, port: Any, changes: list[Callable[[Any], Any]]) -> Iterator[_Route]:
        """The ends of the ways from a port: inputs of atomic models, and outputs of the whole."""
        owner, is_input = _either(port, "host_DEVS", "hostDEVS"), port.type() == "INPORT"
        if id(owner) in self.lineage if is_input else owner is self.model:
            yield port, changes
            return
        for target in _either(port, "outline", "outLine"):
            z = _either(port, "z_functions", "zFunctions").get(target)
            yield from self.follow(target, [*changes, z] if z else changes)

    def initialize(self) -> None:
        self.now, self.age = 0.0, 0
        # By leaf, its last and its next event. `schedule` also holds events that no longer count.
        self.last = [leaf.elapsed if self.is_old else -leaf.elapsed for leaf in self.leaves]
        self.due = [(math.inf, 1)] * len(self.leaves)
        self.schedule: list[tuple[tuple[float, int], int]] = []
        for leaf in self.leaves:
            self.plan(leaf, self.last[leaf.model_id])

    def plan(self, leaf: Any, time: float) -> None:
        number, advance = leaf.model_id, leaf.timeAdvance()
        if not advance >= 0:
            raise Error(f"`{leaf.full_name}` has the time advance {advance}")
        self.last[number] = time
        self.due[number] = (time + advance, 1 if advance else self.age + 1)
        leaf.time_last = leaf.timeLast = (time, max(self.age, 1))
        leaf.time_next = leaf.timeNext = self.due[number]
        if advance < math.inf:
            heapq.heappush(self.schedule, (self.due[number], number))

    def first(self) -> tuple[float, int]:
        while self.schedule and self.schedule[0][0] != self.due[self.schedule[0][1]]:
            heapq.heappop(self.schedule)
        return self.schedule[0][0] if self.schedule else (math.inf, 1)

    def next_time(self) -> float:
        return max(round(self.first()[0], 6), self.now)

    def time_advance(self) -> float:
        return self.next_time() - self.now

    def take_imminent(self) -> list[Any]:
        self.now, self.age = self.next_time(), self.first()[1]
        numbers = {heapq.heappop(self.schedule)[1]}
        while abs(self.first()[0] - self.now) < _EPSILON and self.first()[1] == self.age:
            numbers.add(heapq.heappop(self.schedule)[1])
        imminent = [self.leaves[number] for number in sorted(numbers)]
        if not self.classic:
            return imminent
        chosen = self.select(imminent)
        for number in numbers - {chosen.model_id}:
            self.due[number] = (self.due[number][0], self.age + 1)
            heapq.heappush(self.schedule, (self.due[number], number))
        return [chosen]

    def select(self, imminent: list[Any]) -> Any:
        lines, level = [self.lineage[id(leaf)] for leaf in imminent], 1
        while len(lines) > 1:
            children = {id(line[level]): line[level] for line in lines}.values()
            chosen = lines[0][level - 1].select(sorted(children, key=lambda it: it.full_name))
            lines, level = [line for line in lines if line[level] is chosen], level + 1
        if not lines:
            raise Error("a `select` has returned a model that is not imminent")
        return lines[0][-1]

    def send(self, port: Any, messages: list[Any], bags: _Bags) -> Iterator[tuple[str, Any]]:
        """Fills the receivers' bags, each with a copy, and yields what leaves the whole."""
        for target, changes in self.routes[port]:
            for message in messages:
                message = copying.deepcopy(message)
                for change in changes:
                    message = change(message)
                if target.type() == "INPORT":
                    number = _either(target, "host_DEVS", "hostDEVS").model_id
                    bags.setdefault(number, {}).setdefault(target, []).append(message)
                else:
                    yield target.getPortName(), copy(target.getPortName(), message)

    def output(self) -> list[tuple[str, Any]]:
        self.imminent = self.take_imminent()
        leaving: list[tuple[str, Any]] = []
        self.bags: _Bags = {}
        for leaf in self.imminent:
            for port, sent in (leaf.outputFnc() or {}).items():
                if not self.classic and not isinstance(sent, list | tuple):
                    message = (
                        f"`{leaf.full_name}` has put out a `{type(sent).__name__}`, and no list"
                    )
                    raise refusal(
                        message, "for Classic DEVS, give it the parameter `classic = true`"
                    )
                leaving += self.send(port, [sent] if self.classic else sent, self.bags)
        return leaving

    def internal_transition(self) -> None:
        self.transit(self.imminent, self.bags)

    def confluent_transition(self, inputs: Inputs) -> None:
        self.receive(inputs, self.imminent, self.bags)

    def external_transition(self, elapsed: float, inputs: Inputs) -> None:
        self.now, self.age = inputs.time, self.age + 1 if inputs.time == self.now else 1
        self.receive(inputs, [], {})

    def receive(self, inputs: Inputs, imminent: list[Any], bags: _Bags) -> None:
        for name, message in inputs._arrivals:
            if self.classic:
                # It knows neither bags nor confluence, so one thing happens after the other.
                self.transit(imminent, bags)
                imminent, bags = [], {}
            if list(self.send(self.own_inputs[name], [message], bags)):
                raise Error(f"its input `{name}` leads straight to an output")
        self.transit(imminent, bags)

    def transit(self, imminent: list[Any], bags: _Bags) -> None:
        due = {leaf.model_id for leaf in imminent}
        for number in sorted(due | bags.keys()):
            leaf, bag = self.leaves[number], bags.get(number)
            if self.classic and bag:
                bag = {port: messages[-1] for port, messages in bag.items()}
            if not bag:
                leaf.elapsed = leaf.elapsed if self.is_old else None
                leaf.state = leaf.intTransition()
            elif number in due:
                leaf.elapsed = 0.0
                leaf.state = leaf.confTransition(bag)
            else:
                leaf.elapsed = self.now - self.last[number]
                leaf.state = leaf.extTransition(bag)
            self.plan(leaf, self.now)
