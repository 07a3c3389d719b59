"""Writes an FMU or an SSP system as a scenario. The other side is `launch/import.rs`."""

import json
import math
import os
import re
import sys
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from . import fmi
from ._errors import Error
from ._ssp import System
from ._ssp_files import Package

# The steps of an experiment that suggests none.
_STEPS = 500


def main() -> None:
    """The arguments are the file, the scenario's own name, and perhaps the step."""
    file, target, *dt = sys.argv[1:]
    try:
        keys = (_of_unit if file.lower().endswith(".fmu") else _of_system)(file, *map(float, dt))
    except (Error, ValueError) as error:
        message, _, advice = str(error).partition("\n  help: ")
        print(advice)
        # A file of an archive goes by its name there.
        sys.exit(re.sub(r"`[^`]*/sambridge-\w+/\w+/", "`", message))
    path = os.path.relpath(
        os.path.realpath(os.path.dirname(file)), os.path.realpath(os.path.dirname(target))
    )
    host = {"units": {"python": os.path.normpath(os.path.join(path, os.path.basename(file)))}}
    lines = _table({"time_unit": "s", **keys, "hosts": host}, "")
    sys.stdout.buffer.write("".join(f"{line}\n" for line in lines).encode())


def _span(start: float, stop: float | None) -> float:
    # As decimals, so that the last step is not missed by a rounding.
    span = 1.0 if stop is None else float(Decimal(str(stop)) - Decimal(str(start)))
    if not span >= 0:
        raise Error(f"the default experiment stops at {stop}, before its start at {start}")
    return span


def _step(span: float) -> float:
    return float(Decimal(str(span if 0 < span < math.inf else 1)) / _STEPS)


def _of_unit(file: str, dt: float | None = None) -> dict[str, Any]:
    unit = fmi.load(file)
    until = _span(unit.start_time, unit._suggested("stopTime"))
    options = {"dt": dt or unit._suggested("stepSize") or _step(until), "with_result": True}
    model = {"host": "units", "type": unit.__name__, "params": unit._params({}, options)}
    name = unit.__name__.replace(".", "_")
    # So that `--inputs` can feed it.
    inputs = {port.replace(".", "_"): port for port in unit.inputs}
    couplings = [f"{own} -> {name}.{port}" for own, port in inputs.items()]
    return {"until": until, "inputs": [*inputs], "couplings": couplings, "models": {name: model}}


def _of_system(file: str, dt: float | None = None) -> dict[str, Any]:
    package = Package(file)
    system, root = System(package), package.document.root
    experiment = next((it.attrib for it in root.iterfind("DefaultExperiment")), {})
    units = package.types.values()
    stops = [stop for unit in units if (stop := unit._suggested("stopTime"))]
    start = float(experiment.get("startTime", 0))
    stop = float(experiment["stopTime"]) if "stopTime" in experiment else max(stops, default=None)
    until = _span(start, stop)
    # SSP 1.0 has no step, so tools annotate theirs.
    notes = [it for holder in root.iter("Annotations") for it in holder.iter()]
    steps = [
        float(it.attrib[key])
        for it in notes
        for key in ("baseStepSize", "stepSize")
        if key in it.attrib
    ]
    steps = steps or [step for unit in units if (step := unit._suggested("stepSize"))]
    dt = dt or min(steps, default=_step(until))
    timing = {"dt": dt, "start_time": start, "stop_time": math.inf, "with_result": True}
    return {"until": until, **system.keys(package.top, timing)}


def _table(keys: dict[str, Any], header: str) -> Iterator[str]:
    yield from ["", f"[{header}]"] if header else []
    for key, value in keys.items():
        if key == "couplings" and value:
            yield from ["couplings = [", *(f"    {_value(it)}," for it in value), "]"]
        elif key == "params":
            yield from (f"params.{_key(name)} = {_value(it)}" for name, it in value.items())
        elif value == {} or (key not in ("hosts", "models") and value != []):
            yield f"{key} = {_value(value)}"
    for key in ("hosts", "models"):
        for name, inner in keys.get(key, {}).items():
            yield from _table(inner, f"{header}.{key}.{_key(name)}".removeprefix("."))


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(it)}" for key, it in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
