"""Runs a coupled model or a scenario on the Rust coordinator."""

import contextlib
import datetime
import os
import warnings
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from . import _native
from ._checkpoints import on_signals, saving
from ._coupled import Coupled
from ._dates import Time, as_text
from ._errors import refusal
from ._folder import Folder
from ._ports import declare
from ._realtime import Pacing, Sender
from ._scenario import Scenario
from ._shapes import Rebuild
from ._values import Record


class Event(NamedTuple):
    """One message that a model put out. `model` is empty for the top model's own outputs.

    It is a tuple of these four for good, so it can be unpacked.
    """

    time: float
    model: str
    port: str
    value: Any


@dataclass(frozen=True, slots=True, kw_only=True)
class Cycle:
    """One cycle: what left through the top model's outputs, and its part of the trace."""

    time: float
    outputs: list[Event]
    events: list[Event]


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    """Each model's result by its dotted path, and the counts of transitions and messages.

    `result_times` has the stepped models whose result is not of the time reached, which lies within
    a step, each with the time at which its last step ended. `held_back` has the hosts that could
    not run ahead freely, each with the reason. `replayed` has the models that the last checkpoint
    brings back from their inputs, and `recovered` each host that was lost, with the time. These
    three differ between placements, and are not compared.
    """

    results: dict[str, Any]
    transitions: int
    messages: int
    result_times: dict[str, float] = field(default_factory=dict)
    held_back: dict[str, str] = field(default_factory=dict, compare=False)
    replayed: list[str] = field(default_factory=list, compare=False)
    recovered: list[tuple[str, float]] = field(default_factory=list, compare=False)


class Options(NamedTuple):
    """How the extension is to conduct a run."""

    trace: bool
    watch: list[str]
    realtime: float | None
    tolerance: float | None
    lockstep: bool
    jobs: int
    record: str | None = None
    inputs: str | None = None
    page: str | None = None
    profile: str | None = None
    balance: str | None = None
    table: str | None = None
    results: str | None = None


class Simulation:
    """A coupled model or a scenario that is being run. Creating it initializes every model.

    The trace is kept in memory unless `trace` is false. `start`, `timezone`, `resolution` and
    `max_cycles_per_instant` are for a coupled model, and mean what a scenario's keys of those names
    mean. Wherever a time is taken, so is a duration or a date. Closing it, or leaving its `with`
    block, releases the models and stops the hosts that were started for it.

    The other options are those of `sambridge run`. `realtime` is the time units in a second, with
    `tolerance` in seconds and `record` a file for the live inputs. `inputs` is a file to replay.
    `watch` limits a scenario's trace, and the page `report`, `table` and `results` are
    complete on closing.
    `lockstep` keeps hosts from running ahead. `jobs` spreads a scenario's models over so many
    copies of each host, by the work in the file `balance`, which a run has written as `profile`.
    `checkpoint` is a folder to save in, each `checkpoint_every` or `checkpoint_seconds`, and
    `recover` how often lost hosts are started again. `resume` is such a folder, or a `Checkpoint`.
    """

    def __init__(
        self,
        model: Coupled | Scenario,
        *,
        trace: bool = True,
        resolution: Time | None = None,
        max_cycles_per_instant: int | None = None,
        realtime: float | None = None,
        tolerance: float | None = None,
        record: str | os.PathLike[str] | None = None,
        inputs: str | os.PathLike[str] | None = None,
        watch: str | Iterable[str] = (),
        report: str | os.PathLike[str] | None = None,
        lockstep: bool = False,
        jobs: int = 1,
        balance: str | os.PathLike[str] | None = None,
        profile: str | os.PathLike[str] | None = None,
        table: str | os.PathLike[str] | None = None,
        results: str | os.PathLike[str] | None = None,
        start: str | datetime.date | None = None,
        timezone: str | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        checkpoint_every: Time | None = None,
        checkpoint_seconds: float | None = None,
        resume: str | os.PathLike[str] | _native.Checkpoint | None = None,
        recover: int = 0,
    ) -> None:
        patterns = [watch] if isinstance(watch, str) else list(watch)
        if realtime is None and (tolerance, record) != (None, None):
            raise refusal("`tolerance` and `record` are for real time", "add `realtime=1`")
        if realtime is not None and inputs is not None:
            raise refusal("`inputs` are replayed at full speed", "leave out `realtime`")
        if isinstance(model, Coupled) and patterns:
            raise refusal("`watch` patterns are for a scenario", "use `Scenario.parse`")
        if not hasattr(jobs, "__index__") or jobs < 1:
            raise refusal(
                f"`jobs` must be a whole number above zero, not {jobs!r}", "as in `jobs=4`"
            )
        if isinstance(model, Coupled) and jobs > 1:
            raise refusal("`jobs` copies the hosts of a scenario", "use `Scenario.parse`")
        zone = getattr(start, "tzinfo", None)
        timezone = timezone or getattr(zone, "key", None) or getattr(zone, "zone", None)
        settings = (as_text(resolution), max_cycles_per_instant, start, timezone)
        saves = saving(checkpoint, checkpoint_every, checkpoint_seconds, recover, resume)
        self._traced, self._saves = trace, checkpoint is not None
        self._rebuilds: dict[str, Rebuild | None] = {}
        self._warned = False
        self._folder = Folder()
        paths = (record, inputs, report, profile, balance, table, results)
        files = [path if path is None else os.path.abspath(path) for path in paths]
        options = Options(bool(trace), patterns, realtime, tolerance, bool(lockstep), jobs, *files)
        if isinstance(model, Coupled):
            begin = _native.Simulation.of_coupled
            self._simulation = self._folder.call(begin, model._coupled, options, saves, settings)
            self._rebuilds = {name: last for name, *_, last in declare("outputs", model.outputs)}
        elif not isinstance(model, Scenario):
            advice = 'add a model to one, as in `sambridge.Coupled().add("name", model)`'
            raise refusal(f"a `{type(model).__name__}` is not a `Coupled` or a `Scenario`", advice)
        elif any(setting is not None for setting in settings):
            advice = 'set its key, as in `scenario.set("resolution", 0.1)`'
            raise refusal("a scenario has its own settings", advice)
        else:
            launch = _native.Simulation.of_scenario
            self._simulation = self._folder.call(
                launch, model._scenario, options, saves, model._types
            )
        # To write the page then could replace that of a later run.
        last = f"report `{report}` was" if report else results and f"results `{results}` were"
        unwritten = f"the {last} not written, since its simulation was never closed"
        self._reminder = last and weakref.finalize(self, warnings.warn, unwritten, RuntimeWarning)

    @property
    def time(self) -> float:
        """The time reached."""
        return self._simulation.time()

    @property
    def date(self) -> datetime.datetime | None:
        """The date of the time reached, if there is a `start`."""
        return self.date_of(self.time)

    def date_of(self, time: float) -> datetime.datetime | None:
        """The date of a logical time, to the microsecond, if there is a `start`."""
        return self._simulation.date_of(time)

    @property
    def next_time(self) -> float:
        """The time of the next cycle, which is infinite if there is none."""
        return self._simulation.next_time()

    @property
    def placement(self) -> dict[str, str]:
        """The host of each model of a scenario that has one, by the model's dotted path."""
        return dict(self._simulation.placement())

    def inject(self, time: Time, port: str, message: Any) -> None:
        """Has a message arrive at an input of the top model, in the next cycle at `time`."""
        self._simulation.inject(as_text(time), port, message)

    def sender(self) -> Sender:
        """In real time, a way into the top model's inputs. Take it before the simulation runs."""
        return Sender(self._simulation.sender())

    @property
    def pacing(self) -> Pacing:
        """In real time, how well the simulation has kept to the clock so far."""
        cycles, late, worst, last, inputs = self._simulation.pacing()
        return Pacing(cycles=cycles, late=late, worst=worst, last=last, inputs=inputs)

    def step(self) -> Cycle | None:
        """Runs the next cycle, if there is one. A scenario has none after its `until`."""
        if (cycle := self._folder.call(self._simulation.step)) is None:
            return None
        time, outputs, events = cycle
        return Cycle(time=time, outputs=self._outputs(outputs), events=[*map(Event._make, events)])

    def run(self) -> list[Event]:
        """Runs to a scenario's `until`, or else until all models are passive, as `run_until`."""
        return self._run(None)

    def run_until(self, until: Time) -> list[Event]:
        """Runs every cycle at or before `until`, and returns what left the top model's outputs."""
        return self._run(as_text(until))

    def save(self) -> _native.Checkpoint:
        """Saves a checkpoint now, in the folder `checkpoint`."""
        return self._folder.call(self._simulation.save)

    def report(self) -> Report:
        """Asks every model for its result at the time reached."""
        fields, texts = self._folder.call(self._simulation.report)
        self._warn(texts)
        return Report(**fields)

    @property
    def trace(self) -> list[Event]:
        """A copy of the trace so far. It outlasts a failure and the closing."""
        self._check_traced()
        return [*map(Event._make, self._simulation.trace())]

    def trace_rows(self) -> list[dict[str, Any]]:
        """The trace for `pandas.DataFrame`, with a column such as `value.id` for each field.

        With a `start`, there is also a column `date`.
        """
        dated = self.date_of(0) is not None
        return [
            {
                "time": time,
                **({"date": self.date_of(time)} if dated else {}),
                "model": model,
                "port": port,
                **dict(_columns("value", value)),
            }
            for time, model, port, value in self.trace
        ]

    def write_trace(self, path: str | os.PathLike[str]) -> None:
        """Writes the trace so far as the command does: JSON Lines, or CSV for a `.csv` file."""
        self._check_traced()
        self._simulation.write_trace(self._folder.resolve(path))

    def close(self) -> None:
        """Releases the models, stops their hosts, ends the recording and writes the report."""
        if isinstance(self._reminder, weakref.finalize):
            self._reminder.detach()
        self._warn(self._folder.call(self._simulation.close))

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, until: object) -> list[Event]:
        request = self._simulation.request_checkpoint
        with on_signals(request) if self._saves else contextlib.nullcontext():
            return self._outputs(self._folder.call(self._simulation.run_until, until))

    def _warn(self, texts: list[str]) -> None:
        if texts and not self._warned:
            self._warned = True
            warnings.warn("\n".join(texts), RuntimeWarning, stacklevel=3)

    def _check_traced(self) -> None:
        if not self._traced:
            raise refusal("this simulation keeps no trace", "create it with `trace=True`")

    def _outputs(self, rows: list[tuple[float, str, str, Any]]) -> list[Event]:
        events = []
        for time, model, port, value in rows:
            rebuild = self._rebuilds.get(port)
            events.append(Event(time, model, port, rebuild(value) if rebuild else value))
        return events


def _columns(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Record | dict):
        for key, item in (vars(value) if isinstance(value, Record) else value).items():
            yield from _columns(f"{name}.{key}", item)
    else:
        yield name, value
