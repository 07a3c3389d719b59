"""One instance of an FMU, from its instantiation on. Importing this needs FMPy."""

import os
import threading
from typing import Any

from fmpy import simulation
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import fmi2Discard, fmi2LastSuccessfulTime, fmi2Terminated

from ._fmi_variables import Variable

# FMPy changes the working directory while it loads a library, and a host has a thread per run.
_loading = threading.Lock()


class Instance:
    """An instance of the unit that is unpacked in `folder`. Times are those of its own clock."""

    def __init__(self, folder: str, description: Any) -> None:
        self._description = description
        self._is_fmi2 = description.fmiVersion == "2.0"
        self.initializing = True
        self._sound = False
        with _loading:
            home = os.getcwd()
            try:
                self._unit = simulation.instantiate_fmu(folder, description, "CoSimulation")
            finally:
                os.chdir(home)

    def enter_initialization(
        self, start: float, stop: float | None, values: dict[Variable, Any]
    ) -> None:
        tolerance = getattr(self._description.defaultExperiment, "tolerance", None)
        tolerance = float(tolerance) if tolerance else None
        experiment = {"startTime": start, "stopTime": stop, "tolerance": tolerance}
        if self._is_fmi2:
            self._unit.setupExperiment(**experiment)
            experiment = {}
        self.set(values)
        self._unit.enterInitializationMode(**experiment)

    def exit_initialization(self) -> None:
        self._unit.exitInitializationMode()
        self.initializing, self._sound = False, True

    def set(self, values: dict[Variable, Any]) -> None:
        sound, self._sound = self._sound, False
        for variable, value in values.items():
            variable.set(self._unit, value)
        self._sound = sound

    def get(self, variables: list[Variable]) -> dict[str, Any]:
        sound, self._sound = self._sound, False
        values = {variable.name: variable.get(self._unit) for variable in variables}
        self._sound = sound
        return values

    def step(self, t: float, dt: float) -> float | None:
        """Takes a step. If the unit asks to terminate, returns the time that it has reached."""
        self._sound = False
        try:
            flags = self._unit.doStep(currentCommunicationPoint=t, communicationStepSize=dt)
            # FMI 3 tells of an event, the wish to terminate, an early return, and the time.
            reached = flags[3] if flags and flags[1] else None
        except FMICallException as error:
            discarded = self._is_fmi2 and error.status == fmi2Discard
            if not (discarded and self._unit.getBooleanStatus(fmi2Terminated)):
                raise
            reached = self._unit.getRealStatus(fmi2LastSuccessfulTime)
        self._sound = True
        return reached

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

    def free(self) -> None:
        try:
            # The standard allows it only between steps that have gone well.
            if self._sound:
                self._unit.terminate()
        finally:
            self._unit.freeInstance()
