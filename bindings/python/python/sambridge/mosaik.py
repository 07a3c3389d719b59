"""Simulators of `mosaik-api-v3`, with their entities, as models."""

import copy
import heapq
import inspect
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NoReturn

from . import _native
from ._errors import Error, refusal
from ._models import Atomic, Inputs, Instance
from ._ports import Port, Ports, declare, time_unit_of

__all__ = ["Model"]


class _NoOrchestrator:
    def __getattr__(self, request: str) -> NoReturn:
        if request.startswith("__"):
            raise AttributeError(request)
        advice = "couple its attributes instead; a `delay` stands for `time_shifted`"
        raise refusal(f"the simulator asks mosaik to `{request}`, which is not supported", advice)


class Model(Atomic):
    """A subclass calls `start` and `create` in `__init__`, as a mosaik scenario would.

    `inputs` and `outputs` name attributes. Each entity with one has a port `entity:attribute`.
    """

    time_resolution: float = 1.0
    """The seconds in one step of the simulator's clock."""
    until: int = 2**53
    """In those steps, the end that the simulator is told of. It takes no step from there on."""
    initial_event: int | None = None
    """The time of its first step: by default 0, and none for an event-based simulator."""
    wait: int = 0
    """So many more cycles pass before each step, for a source that is slow to answer."""
    simulator: Any
    """The instance that `start` has made."""

    # The last cycle of an instant in which input can arrive. The extension sets it.
    _inputs_by = 0

    def start(self, simulator: type, /, **params: Any) -> Any:
        """Makes and returns an instance of a simulator's class. `params` go to its `init`."""
        if hasattr(self, "simulator"):
            raise refusal("a model has one simulator", "give each a model of its own")
        self.simulator = simulator()
        self.simulator.mosaik = _NoOrchestrator()
        sid, resolution = type(self).__name__, self.time_resolution
        self._meta = copy.deepcopy(self._call("init", sid, time_resolution=resolution, **params))
        self._entities: dict[str, dict[str, Any]] = {}
        return self.simulator

    def create(self, model: str, num: int = 1, /, **params: Any) -> list[dict[str, Any]]:
        """Creates entities, and returns what the simulator says of each, such as its `eid`."""
        models = self._started()["models"]
        if model not in models:
            raise refusal(f"the simulator has no model `{model}`", f"it has {[*models]}")
        if unknown := params.keys() - (known := models[model].get("params", [])):
            raise refusal(f"`{model}` has no parameter `{min(unknown)}`", f"it has {known}")
        made: list[dict[str, Any]] = self._call("create", num, model, **params)
        self._enrol(made)
        return made

    def _started(self) -> Any:
        if not hasattr(self, "_meta"):
            raise refusal("it has no simulator", "call `self.start(Simulator, ...)` in `__init__`")
        return self._meta

    def _enrol(self, entities: Iterable[dict[str, Any]]) -> None:
        for entity in entities:
            if entity["eid"] in self._entities:
                raise Error(f"the simulator has made two entities called `{entity['eid']}`")
            self._entities[entity["eid"]] = self._meta["models"][entity["type"]]
            self._enrol(entity.get("children") or [])

    def _call(self, method: str, *arguments: Any, **named: Any) -> Any:
        returned = getattr(self.simulator, method)(*arguments, **named)
        if not inspect.isgenerator(returned):
            return returned
        try:
            next(returned)
        except StopIteration as end:
            return end.value
        raise Error(f"the simulator's `{method}` waits for something, which is not supported")

    def _ports(self, side: str, declared: Ports) -> Iterator[tuple[str, str, Any]]:
        """Each entity and attribute, with its type. A name such as `PV_0:P` means one entity's."""
        declare(side, declared)
        for name in declared:
            only, colon, rest = name.partition(":")
            is_one = bool(colon) and only in self._entities
            attribute = rest if is_one else name
            eids = [
                eid
                for eid in ([only] if is_one else self._entities)
                if attribute in _attributes(self._entities[eid])
                or (side == "inputs" and self._entities[eid].get("any_inputs"))
            ]
            if not eids:
                known = sorted(
                    {it for model in self._entities.values() for it in _attributes(model)}
                )
                raise refusal(f"no entity has the attribute `{name}`", f"they have {known}")
            kind = declared[name] if isinstance(declared, Mapping) else Any
            yield from ((eid, attribute, kind) for eid in eids)

    def _is(self, eid: str, attribute: str, key: str, in_hybrid: bool) -> bool:
        """Whether an attribute is a `trigger`, or is `persistent`."""
        model, kind = self._entities[eid], self._meta.get("type", "time-based")
        if kind != "hybrid":
            return bool((kind == "time-based") == in_hybrid)
        if key in model:
            return model[key] is True or attribute in (model[key] or [])
        return attribute not in model[f"non-{key}"] if f"non-{key}" in model else in_hybrid

    def _instance(self, base: type, pure_output: bool = False) -> Instance:
        self._started()
        self._targets: dict[str, tuple[str, str, bool]] = {}
        self._request: dict[str, list[str]] = {}
        inputs, outputs, holding = {}, {}, set()
        for eid, attribute, kind in self._ports("inputs", self.inputs):
            # What arrives is a label with the message, so only the unit holds.
            inputs[port := f"{eid}:{attribute}"] = Port(Any, getattr(kind, "unit", None))
            self._targets[port] = (eid, attribute, self._is(eid, attribute, "trigger", False))
        for eid, attribute, kind in self._ports("outputs", self.outputs):
            outputs[port := f"{eid}:{attribute}"] = kind
            self._request.setdefault(eid, []).append(attribute)
            holding |= {port} if self._is(eid, attribute, "persistent", True) else set()
        unit = time_unit_of(self) or f"{self.time_resolution} s"
        sides = declare("inputs", inputs), declare("outputs", outputs)
        ports = _native.Ports(*sides, False, False, unit, holding)
        return Instance(self, ports, self._own_result(base), self._release_engine)

    def initialize(self) -> None:
        """Calls `setup_done`."""
        self._call("setup_done")
        self._now = 0.0
        first = self.initial_event
        is_idle = first is None and self._meta.get("type") == "event-based"
        self._steps = [] if is_idle else [first or 0]
        self._stepped: int | None = None
        # At the time of a step, the cycles that have yet to pass.
        self._cycles = self._inputs_by + self.wait
        # By entity, attribute and source: the value, and whether it holds after a step.
        self._values: dict[tuple[str, str, str], tuple[Any, bool]] = {}
        self._leaving: list[tuple[float, list[tuple[str, Any]]]] = []

    def next_time(self) -> float:
        """The time of the next step or output."""
        return min([math.inf, *self._steps[:1], *(time for time, _ in self._leaving)])

    def time_advance(self) -> float:
        """The time up to that."""
        return self.next_time() - self._now

    def output(self) -> list[tuple[str, Any]]:
        """What `get_data` has given for this time."""
        now = self.next_time()
        return [message for time, messages in self._leaving if time == now for message in messages]

    def internal_transition(self) -> None:
        """Steps, once all input of this time can have arrived."""
        self._pass_cycle(None)

    def confluent_transition(self, inputs: Inputs) -> None:
        """The same, with more input."""
        self._pass_cycle(inputs)

    def external_transition(self, elapsed: float, inputs: Inputs) -> None:
        """Keeps the input for the next step, and plans one for a trigger."""
        # A change of the unit of time may have rounded it.
        whole = round(inputs.time)
        self._now = whole if math.isclose(whole, inputs.time, rel_tol=1e-14) else inputs.time
        is_alone = self._receive(inputs)
        if self._steps[:1] == [self._now]:
            self._cycles = self.wait + (0 if is_alone else self._inputs_by)
            self._wait_or_step()

    def _pass_cycle(self, inputs: Inputs | None) -> None:
        self._now = self.next_time()
        self._leaving = [entry for entry in self._leaving if entry[0] != self._now]
        if inputs is not None:
            self._receive(inputs)
        if self._steps[:1] == [self._now]:
            self._wait_or_step()

    def _receive(self, inputs: Inputs) -> bool:
        is_alone = False
        for port, labelled in inputs.items():
            eid, attribute, is_trigger = self._targets[port]
            for message in labelled:
                if not isinstance(message, list) or len(message) != 5:
                    message = ["", port, False, False, message]
                model, sender, holds, is_alone, value = message
                source = f"{model or 'sambridge'}.{sender.partition(':')[0]}"
                before = self._values.get((eid, attribute, source))
                self._values[eid, attribute, source] = (value, holds or not is_trigger)
                if is_trigger:
                    self._plan(math.ceil(self._now))
                elif self._stepped == self._now and repr(before) != repr((value, True)):
                    raise refusal(
                        f"`{port}` has come from `{source}` after the step at that time",
                        "in a loop, give one coupling a `delay`; otherwise raise its `wait`",
                    )
        return bool(is_alone)

    def _plan(self, time: int) -> None:
        if time < self.until and time not in self._steps:
            heapq.heappush(self._steps, time)

    def _wait_or_step(self) -> None:
        if self._cycles:
            self._cycles -= 1
            return
        self._cycles = self._inputs_by + self.wait
        time = self._stepped = heapq.heappop(self._steps)
        given: dict[str, dict[str, dict[str, Any]]] = {}
        for (eid, attribute, source), (value, _) in self._values.items():
            given.setdefault(eid, {}).setdefault(attribute, {})[source] = value
        self._values = {key: entry for key, entry in self._values.items() if entry[1]}
        # Nothing is known of when a trigger may come.
        can_trigger = any(target[2] for target in self._targets.values())
        free_until = time if can_trigger else min([self.until + 1, *self._steps[:1]]) - 1
        following = self._call("step", time, given, free_until)
        if following is not None or self._meta.get("type", "time-based") == "time-based":
            if not hasattr(following, "__index__") or following <= time:
                raise Error(f"the step at {time} has returned {following!r}, and no later integer")
            self._plan(int(following))
        if self._request:
            self._gather(time, dict(self._call("get_data", copy.deepcopy(self._request))))

    def _gather(self, time: int, data: dict[str, Any]) -> None:
        if (leaves := data.pop("time", time)) < time:
            raise Error(f"the step at {time} has given data for the earlier time {leaves}")
        messages = [
            (port := f"{eid}:{attribute}", _native.Copied(port, data[eid][attribute]))
            for eid, attributes in self._request.items()
            for attribute in attributes
            if attribute in data.get(eid, ())
        ]
        self._leaving += [(leaves, messages)] if messages else []

    def _release_engine(self) -> None:
        self._call("finalize")


def _attributes(model: dict[str, Any]) -> list[str]:
    lists = [model.get(key) for key in ("attrs", "trigger", "persistent")]
    lists += [model.get(key) for key in ("non-trigger", "non-persistent")]
    return [name for names in lists if isinstance(names, Iterable) for name in names]
