"""FMI 2 and 3 co-simulation units as stepped models. It needs the package `fmpy`."""

import os
import shutil
import sys
import tempfile
import threading
import weakref
from fractions import Fraction
from typing import Any

import fmpy
from fmpy import simulation
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import fmi2Discard, fmi2Terminated

from ._catalogue import Parameter
from ._errors import refusal
from ._fmi_variables import Variable, read_description
from ._models import Stepped
from ._native import Held
from ._ports import Port

__all__ = ["Unit", "load"]

# FMPy changes the working directory while it loads a library, and a host has a thread per run.
_loading = threading.Lock()


def load(path: str | os.PathLike[str]) -> "type[Unit]":
    """A subclass of `Unit` for the FMU at `path`, named after the file."""
    path = os.path.abspath(path)
    name = os.path.splitext(os.path.basename(path))[0]
    # Not of this module, whose classes a host takes for base classes.
    return type(name, (Unit,), {"path": path, "__module__": "fmu"})


class Unit(Stepped):
    """An FMU. A subclass names it as `path`, which counts from the file that defines the class.

    The ports are the unit's inputs and outputs, with their types and units. The keyword arguments
    are start values by variable name. `dt` defaults to the step of the unit's default experiment.
    """

    path: str | os.PathLike[str]
    _description: Any
    _variables: dict[str, Variable]
    _unit: Any = None
    _stepping = _ended = _broken = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "path" not in vars(cls):
            return
        file = getattr(sys.modules.get(cls.__module__), "__file__", None) or ""
        cls.path = os.path.abspath(os.path.join(os.path.dirname(file), cls.path))
        cls._description, cls._variables = read_description(cls.path)
        cls.inputs, cls.outputs = cls._ports("input"), cls._ports("output")
        cls.__doc__ = cls.__doc__ or cls._description.description
        step = getattr(cls._description.defaultExperiment, "stepSize", None)
        if step and not hasattr(cls, "dt"):
            cls.dt = float(step)

    def __init__(self, /, dt: float | Fraction | None = None, **start_values: Any) -> None:
        if not hasattr(self, "_description"):
            raise refusal(f"`{type(self).__name__}` names no FMU", 'set `path = "unit.fmu"` on it')
        settable = [name for name, variable in self._variables.items() if variable.settable]
        if unknown := [name for name in start_values if name not in settable]:
            raise refusal(f"the unit has no parameter `{unknown[0]}`", f"it has {settable}")
        if dt is not None:
            self.dt = dt
        elif not hasattr(self, "dt"):
            raise refusal("the unit suggests no step", "give it the parameter `dt`")
        self._start_values = start_values

    def initialize(self) -> None:
        """Instantiates the unit, and sets its start values."""
        description = self._description
        # A copy of the library for each instance, since some keep their state in globals.
        folder = tempfile.mkdtemp(prefix="sambridge-")
        self._remove_folder = weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        fmpy.extract(self.path, folder)
        with _loading:
            home = os.getcwd()
            try:
                unit = self._unit = simulation.instantiate_fmu(folder, description, "CoSimulation")
            finally:
                os.chdir(home)

        tolerance = getattr(description.defaultExperiment, "tolerance", None)
        experiment = {"startTime": 0.0, "tolerance": float(tolerance) if tolerance else None}
        if description.fmiVersion == "2.0":
            unit.setupExperiment(**experiment)
            experiment = {}
        for name, value in self._start_values.items():
            self._variables[name].set(unit, value)
        unit.enterInitializationMode(**experiment)

    def step(self, t: float, dt: float, inputs: Held) -> dict[str, Any]:
        """Sets the inputs that have changed, takes one step, and reads all outputs."""
        unit, self._broken = self._unit, True
        for name in inputs:
            if inputs.all(name):
                self._variables[name].set(unit, inputs[name])
        # Only now, so that the initial state can depend on the first inputs.
        if not self._stepping:
            unit.exitInitializationMode()
            self._stepping = True
        self._ended = self._do_step(t, dt)
        outputs = {name: self._variables[name].get(unit) for name in self.outputs}
        self._broken = False
        return outputs

    def finished(self) -> bool:
        """Whether the unit has asked to terminate."""
        return self._ended

    def _do_step(self, t: float, dt: float) -> bool:
        try:
            flags = self._unit.doStep(currentCommunicationPoint=t, communicationStepSize=dt)
        except FMICallException as error:
            discarded = self._description.fmiVersion == "2.0" and error.status == fmi2Discard
            if discarded and self._unit.getBooleanStatus(fmi2Terminated):
                return True
            raise
        # FMI 3 returns four flags, of which the second is the wish to terminate.
        return bool(flags and flags[1])

    def _release_engine(self) -> None:
        unit, self._unit = self._unit, None
        try:
            # The standard allows it only between steps that have gone well.
            if unit and self._stepping and not self._broken:
                unit.terminate()
        finally:
            if unit:
                unit.freeInstance()
            if hasattr(self, "_remove_folder"):
                self._remove_folder()

    @classmethod
    def _ports(cls, causality: str) -> dict[str, Port]:
        variables = cls._variables.items()
        return {
            name: Port(v.type_text, v.unit) for name, v in variables if v.causality == causality
        }

    @classmethod
    def _stated_parameters(cls) -> list[Parameter]:
        """What `**start_values` stands for, in a host's catalogue."""
        variables = getattr(cls, "_variables", {}).items()
        return [
            Parameter(name, "any" if variable.shape else variable.type_text, False, None)
            for name, variable in variables
            if variable.settable
        ]
