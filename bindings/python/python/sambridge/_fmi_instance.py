"""One instance of an FMU, from its instantiation on. Importing this needs FMPy."""

import contextlib
import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy
from fmpy import simulation
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import fmi2Discard, fmi2LastSuccessfulTime, fmi2Terminated

from ._errors import Error
from ._fmi_variables import Variable

# FMPy changes the working directory while it loads a library, and a host has a thread per run.
_loading = threading.Lock()
# So many events in which the time does not advance are taken to go on for ever.
MOST_EVENTS = 100_000


class Experiment(NamedTuple):
    start: float
    stop: float | None
    tolerance: float | None
    event_mode: bool
    longest_step: float


def differs(new: Any, old: Any) -> bool:
    return not numpy.array_equal(new, old, equal_nan=numpy.asarray(new).dtype.kind == "f")


class Instance(ABC):
    """An instance of the unit that is unpacked in `folder`. Times are those of its own clock."""

    interface: str

    def __init__(self, folder: str, description: Any, experiment: Experiment) -> None:
        self._description, self._experiment = description, experiment
        self._is_fmi2 = description.fmiVersion == "2.0"
        self.initializing = True
        self._sound = self._has_ended = False
        self._next_event: float | None = None
        self._values: dict[Variable, Any] = {}
        events = experiment.event_mode
        options = {"event_mode_used": events, "early_return_allowed": events}
        with _loading:
            home = os.getcwd()
            try:
                self._unit = simulation.instantiate_fmu(
                    folder, description, self.interface, **options
                )
            finally:
                os.chdir(home)

    @abstractmethod
    def step(self, t: float, dt: float, inputs: dict[Variable, Any]) -> float | None:
        """Takes a step. If the unit asks to terminate, returns the time that it has reached."""

    def enter_initialization(self, values: dict[Variable, Any]) -> None:
        start, stop, tolerance, *_ = self._experiment
        experiment = {"startTime": start, "stopTime": stop, "tolerance": tolerance}
        if self._is_fmi2:
            self._unit.setupExperiment(**experiment)
            experiment = {}
        if structure := {v: it for v, it in values.items() if v.causality == "structuralParameter"}:
            self._unit.enterConfigurationMode()
            self.set(structure)
            self._unit.exitConfigurationMode()
        self.set({variable: it for variable, it in values.items() if variable not in structure})
        self._unit.enterInitializationMode(**experiment)

    def exit_initialization(self) -> None:
        self._unit.exitInitializationMode()
        self._begin()
        self.initializing, self._sound = False, True

    @abstractmethod
    def _begin(self) -> None:
        """Goes on from the end of initialization mode."""

    @contextlib.contextmanager
    def _calling(self) -> Iterator[None]:
        sound, self._sound = self._sound, False
        yield
        self._sound = sound

    def set(self, values: dict[Variable, Any]) -> None:
        with self._calling():
            for variable, value in values.items():
                variable.set(self._unit, value)
        self._values |= values

    def _are_new(self, inputs: dict[Variable, Any]) -> bool:
        return any(
            v not in self._values or differs(it, self._values[v]) for v, it in inputs.items()
        )

    def get(self, variables: list[Variable]) -> dict[str, Any]:
        with self._calling():
            return {variable.name: variable.get(self._unit) for variable in variables}

    def _settle(self) -> None:
        """In event mode, updates the discrete states until they stay."""
        update = self._unit.newDiscreteStates if self._is_fmi2 else self._unit.updateDiscreteStates
        for _ in range(MOST_EVENTS):
            again, self._has_ended, _, _, is_planned, time = update()
            self._next_event = time if is_planned else None
            if self._has_ended or not again:
                return
        raise Error(f"the unit's discrete states have not settled after {MOST_EVENTS} updates")

    def free(self) -> None:
        try:
            # The standard allows it only between steps that have gone well.
            if self._sound:
                self._unit.terminate()
        finally:
            self._unit.freeInstance()


def endless_events(time: float) -> Error:
    return Error(f"the unit has had {MOST_EVENTS} events within one step, and is at {time}")


class CoSimulation(Instance):
    interface = "CoSimulation"

    def _begin(self) -> None:
        if self._experiment.event_mode:
            self._settle()
            if not self._has_ended:
                self._unit.enterStepMode()

    def _handle_event(self, inputs: dict[Variable, Any]) -> None:
        self._unit.enterEventMode()
        self.set(inputs)
        self._begin()

    def step(self, t: float, dt: float, inputs: dict[Variable, Any]) -> float | None:
        with self._calling():
            if self._experiment.event_mode:
                return self._step_through_events(t, dt, inputs)
            self.set(inputs)
            try:
                flags = self._unit.doStep(currentCommunicationPoint=t, communicationStepSize=dt)
            except FMICallException as error:
                discarded = self._is_fmi2 and error.status == fmi2Discard
                if not (discarded and self._unit.getBooleanStatus(fmi2Terminated)):
                    raise
                return float(self._unit.getRealStatus(fmi2LastSuccessfulTime))
            # FMI 3 tells of an event, the wish to terminate, an early return, and the time.
            return float(flags[3]) if flags and flags[1] else None

    def _step_through_events(
        self, t: float, dt: float, inputs: dict[Variable, Any]
    ) -> float | None:
        if self._are_new(inputs) and not self._has_ended:
            self._handle_event(inputs)
        end, left = t + dt, dt
        for _ in range(MOST_EVENTS):
            if self._has_ended or left <= 1e-9 * dt:
                return t if self._has_ended else None
            is_event, self._has_ended, is_early, reached = self._unit.doStep(t, left)
            t = min(reached, end) if is_early or self._has_ended else end
            left = end - t
            if is_event and not self._has_ended:
                self._handle_event({})
        raise endless_events(t)

    def serialize(self) -> bytes:
        state = self._unit.getFMUState()
        try:
            return bytes(self._unit.serializeFMUState(state))
        finally:
            self._unit.freeFMUState(state)

    def deserialize(self, data: bytes) -> None:
        state = self._unit.deserializeFMUState(data)
        try:
            self._unit.setFMUState(state)
        finally:
            self._unit.freeFMUState(state)
