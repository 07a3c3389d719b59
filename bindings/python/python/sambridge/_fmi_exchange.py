"""A model-exchange unit under FMPy's CVode solver. Importing this needs FMPy."""

import math
from collections.abc import Callable
from typing import Any

from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import fmi2Discard
from fmpy.sundials import CVodeSolver

from ._fmi_instance import MOST_EVENTS, Instance, endless_events
from ._fmi_variables import Variable

# As in FMPy.
_TOLERANCE = 1e-5
# The solver's own limit of 500 suits no long step.
_SOLVER_STEPS = 10_000_000


class _Solver(CVodeSolver):  # type: ignore[misc]
    """ctypes would print what the unit raises in a callback, and the solver would go on."""

    failure: Exception | None = None

    def f(self, *arguments: Any) -> int:
        return self._guarded(super().f, arguments)

    def g(self, *arguments: Any) -> int:
        return self._guarded(super().g, arguments)

    def _guarded(self, callback: Callable[..., int], arguments: tuple[Any, ...]) -> int:
        try:
            return callback(*arguments)
        except Exception as error:
            self.failure = error
            # Above zero, it asks for a shorter step.
            return 1 if isinstance(error, FMICallException) and error.status == fmi2Discard else -1

    def advance(self, t: float, to: float) -> tuple[bool, float]:
        """Whether it has stopped at a state event, and when."""
        self.failure = None
        try:
            is_event, _, reached = self.step(t, to)
        except RuntimeError as error:
            raise self.failure or error from None
        return is_event, reached


class _HeldInputs:
    def apply(self, time: float) -> None:
        """They are constant within a step."""


class ModelExchange(Instance):
    interface = "ModelExchange"

    def _begin(self) -> None:
        unit, description, experiment = self._unit, self._description, self._experiment
        self._settle()
        if self._has_ended:
            return
        unit.enterContinuousTimeMode()
        self._solver = _Solver(
            nx=self._count("getNumberOfContinuousStates", description.numberOfContinuousStates),
            nz=self._count("getNumberOfEventIndicators", description.numberOfEventIndicators),
            get_x=unit.getContinuousStates,
            set_x=unit.setContinuousStates,
            get_dx=unit.getDerivatives if self._is_fmi2 else unit.getContinuousStateDerivatives,
            get_z=unit.getEventIndicators,
            get_nominals=unit.getNominalsOfContinuousStates,
            set_time=unit.setTime,
            input=_HeldInputs(),
            startTime=experiment.start,
            maxStep=experiment.longest_step,
            relativeTolerance=experiment.tolerance or _TOLERANCE,
            maxNumSteps=_SOLVER_STEPS,
        )

    def _count(self, function: str, described: int) -> int:
        is_resized = any(it.causality == "structuralParameter" for it in self._values)
        return int(getattr(self._unit, function)()) if is_resized else described

    def _handle_event(self, t: float, inputs: dict[Variable, Any]) -> None:
        self._unit.enterEventMode()
        self.set(inputs)
        self._settle()
        if not self._has_ended:
            self._unit.enterContinuousTimeMode()
            self._solver.reset(t)

    def step(self, t: float, dt: float, inputs: dict[Variable, Any]) -> float | None:
        end = t + dt
        # The solver refuses a step of a few roundings.
        near = max(1e-9 * dt, 8 * math.ulp(end))
        with self._calling():
            if self._are_new(inputs) and not self._has_ended:
                self._handle_event(t, inputs)
            for _ in range(MOST_EVENTS):
                planned = math.inf if self._next_event is None else self._next_event
                if self._has_ended or (t >= end - near and planned > t + near):
                    return t if self._has_ended else None
                goal = planned if planned <= end + near else end
                is_event, t = self._solver.advance(t, goal) if goal > t + near else (False, goal)
                self._unit.setTime(t)
                if self._description.modelExchange.needsCompletedIntegratorStep:
                    is_wanted, self._has_ended = self._unit.completedIntegratorStep()
                    is_event = is_event or is_wanted
                if (is_event or t >= planned) and not self._has_ended:
                    self._handle_event(t, {})
        raise endless_events(t)
