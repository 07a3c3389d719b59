"""Model exchange, event mode, structural parameters, and a unit as a scenario."""

import json
import math
import shutil
import signal
import sys
import time
import zipfile
from pathlib import Path

import fmpy
import lag_unit
import numpy
import pytest
import pythonfmu3
import sambridge
from conftest import COMMAND
from test_fmi_master import Once, simulate

FIXED, TUNABLE = (f'causality="parameter" variability="{it}"' for it in ("fixed", "tunable"))
VARIABLES = [
    ("time", 'causality="independent"', ""),
    ("h", 'causality="output" initial="exact"', 'start="1" unit="m"'),
    ("v", 'initial="exact"', 'start="0"'),
    ("der(h)", "", 'derivative="{h}"'),
    ("der(v)", "", 'derivative="{v}"'),
    ("g", TUNABLE, 'start="10"'),
    ("wind", 'causality="input"', 'start="0"'),
    ("hits", 'causality="output" variability="discrete" initial="exact"', 'start="0"'),
    ("fail", FIXED, 'start="INF"'),
]
OF_FMI3 = """<UInt64 name="size" valueReference="9" causality="structuralParameter"
    variability="fixed" start="2"/><Float64 name="copies" valueReference="10">
    <Dimension valueReference="9"/></Float64>"""


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    source = Path(__file__).with_name("ball_unit.c")
    return lag_unit.compile_library(tmp_path_factory.mktemp("library"), source)


def pack(library, path, version):
    variables = ""
    for reference, (name, own, typed) in enumerate(VARIABLES):
        own = f'name="{name}" valueReference="{reference}" {own}'
        variables += (
            f"<ScalarVariable {own}><Real {typed.format(h=2, v=3)}/></ScalarVariable>"
            if version == 2
            else f"<Float64 {own} {typed.format(h=1, v=2)}/>"
        )
    if version == 2:
        head = 'fmiVersion="2.0" guid="1" numberOfEventIndicators="1"'
        kinds = '<ModelExchange modelIdentifier="ball" completedIntegratorStepNotNeeded="true"/>'
        structure = """<Outputs><Unknown index="2"/><Unknown index="8"/></Outputs>
            <Derivatives><Unknown index="4"/><Unknown index="5"/></Derivatives>"""
    else:
        head, variables = 'fmiVersion="3.0" instantiationToken="1"', variables + OF_FMI3
        kinds = """<ModelExchange modelIdentifier="ball"/>
            <CoSimulation modelIdentifier="ball" hasEventMode="true"/>"""
        roles = {"Output": (1, 7), "ContinuousStateDerivative": (3, 4), "EventIndicator": (1,)}
        structure = "".join(f'<{tag} valueReference="{n}"/>' for tag in roles for n in roles[tag])
    description = f"""<fmiModelDescription {head} modelName="ball">{kinds}
        <UnitDefinitions><Unit name="m"/></UnitDefinitions>
        <DefaultExperiment stopTime="2" stepSize="0.1" tolerance="1e-9"/>
        <ModelVariables>{variables}</ModelVariables>
        <ModelStructure>{structure}</ModelStructure></fmiModelDescription>"""
    with zipfile.ZipFile(path, "w") as unit:
        unit.writestr("modelDescription.xml", description)
        platform = fmpy.platform_tuple if version == 3 else fmpy.platform
        unit.write(library, f"binaries/{platform}/ball.so")
    return path


KINDS = {
    "exchange2": (2, {}),
    "exchange3": (3, {"interface": "model-exchange"}),
    "event_mode": (3, {"event_mode": True}),
}


@pytest.fixture(params=KINDS)
def ball(request, library, project):
    version, options = KINDS[request.param]
    unit = sambridge.fmi.load(pack(library, project.folder / "ball.fmu", version))
    return lambda **more: unit(**options, **more)


def flight(end, changes=()):
    """The height and the bounces. `changes` has times, each with a new acceleration."""
    t, h, v, a, hits = 0, 1, 0, 10, 0
    for goal, change in sorted([(1.25, "kick"), (end, None), *changes], key=lambda it: it[0]):
        while t < min(goal, end):
            ground = (v + math.sqrt(v * v + 2 * a * h)) / a
            d = min(ground, min(goal, end) - t)
            t, h, v = t + d, h + (v - a * d / 2) * d, v - a * d
            h, v, hits = (0, -0.9 * v, hits + 1) if d == ground else (h, v, hits)
        v, a = (v + 1, a) if change == "kick" else (v, change or a)
    return h, hits


def test_state_events_time_events_and_inputs_fall_at_their_own_times(ball):
    models = {"ball": ball(extra_inputs=["g"]), "gust": Once(0.7, 4.0), "moon": Once(1.6, 12.0)}
    found = simulate(2, ["gust.out -> ball.wind", "moon.out -> ball.g"], **models)
    expected = [flight(t, [(0.7, 6), (1.6, 8)]) for t in found["ball.h"]]
    got = [*zip(found["ball.h"].values(), found["ball.hits"].values(), strict=True)]
    assert len(got) == 21 and numpy.allclose(got, expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("ball", ["exchange2"], indirect=True)
def test_a_short_default_experiment_does_not_cut_a_long_step_into_crumbs(ball, monkeypatch):
    times, set_time = [], fmpy.fmi2.FMU2Model.setTime
    monkeypatch.setattr(
        fmpy.fmi2.FMU2Model, "setTime", lambda unit, t: times.append(t) or set_time(unit, t)
    )
    # It floats up from the kick at 1.25.
    assert simulate(1000, ball=ball(dt=1000, g=0))["ball.h"][1000] == pytest.approx(999.75)
    assert 50 < len(times) < 1000


def test_a_local_variable_is_an_output_on_request(ball):
    assert simulate(0.2, ball=ball(extra_outputs=["v"]))["ball.v"][0.2] == pytest.approx(-2)
    with pytest.raises(sambridge.Error, match="no tunable parameter"):
        ball(extra_inputs=["fail"])
    with pytest.raises(sambridge.Error, match="did you mean `hits`"):
        ball(extra_outputs=["hit"])


@pytest.mark.parametrize("ball", ["exchange2"], indirect=True)
def test_a_failure_within_the_solver_fails_the_run(ball):
    with pytest.raises(sambridge.Error, match="fmi2GetDerivatives failed"):
        simulate(1, ball=ball(fail=0.3))
    with pytest.raises(sambridge.Error, match=r"it has \['model-exchange'\]"):
        ball(interface="co-simulation")


@pytest.mark.parametrize("ball", ["exchange3", "event_mode"], indirect=True)
def test_a_structural_parameter_shapes_the_ports(ball):
    unit = ball(size=3, extra_outputs=["copies"])
    assert unit.outputs["copies"].type == "array<f64>[3]"
    assert simulate(0.1, ball=unit)["ball.copies"][0.1].tolist() == pytest.approx([0.95] * 3)


def test_a_unit_runs_its_default_experiment_as_in_fmpy_and_resumes(project, library):
    path = pack(library, project.folder / "ball.fmu", 2)
    alone = fmpy.simulate_fmu(path, output_interval=0.1, record_events=False, validate=False)
    whole = project.command("run", "ball.fmu", "--trace=-", "--results=results.json").stdout
    heights = [it["value"] for it in map(json.loads, whole.splitlines()) if it["port"] == "h"]
    assert heights == pytest.approx(alone["h"].tolist(), abs=1e-9)
    results = json.loads((project.folder / "results.json").read_text())["results"]
    assert results["ball"]["hits"] == flight(2)[1]
    first = project.command("run", "ball.fmu", "--trace=-", "--until=0.75", "--checkpoint=saved")
    rest = project.command("run", "ball.fmu", "--trace=-", "--resume=saved")
    assert first.stdout + rest.stdout == whole
    assert project.command("run", "ball.fmu", "--dt=0.5", "--trace=-").stdout.count('"h"') == 5


def test_a_model_exchange_unit_of_pythonfmu3_feeds_another_host_as_fmpy_runs_it(project):
    shutil.copy(Path(pythonfmu3.__file__).parent / "tests/slaves/pythonslaveMX.py", project.folder)
    build = ["-m", "pythonfmu3", "build", "-f", "pythonslaveMX.py", "--no-external-tool"]
    project.execute(sys.executable, *build)
    alone = """import fmpy
print(fmpy.simulate_fmu("Dahlquist.fmu", stop_time=2, output_interval=0.5)["x"].tolist())"""
    expected = json.loads(project.execute(sys.executable, "-c", alone).stdout)
    trace = project.run("""
        couplings = ["decay.x -> relay.in"]
        hosts = { unit.python = "Dahlquist.fmu", rust = {} }
        models.decay = { host = "unit", type = "Dahlquist", params = { dt = 0.5, stop_time = 2 } }
        models.relay = { host = "rust", type = "Processor", params.time = 0.1 }
    """).trace
    assert [it[3] for it in trace if it[1] == "relay"] == pytest.approx(expected, abs=1e-12)
    assert expected[-1] == pytest.approx(math.exp(-2), rel=1e-3)


def test_a_killed_run_leaves_no_unpacked_unit(project, library, monkeypatch):
    pack(library, project.folder / "ball.fmu", 2)
    (scratch := project.folder / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    run = project.start(COMMAND, "run", "ball.fmu", "--realtime=0.001", "--trace=-")
    assert run.stdout.readline() and list(scratch.glob("*/*/modelDescription.xml"))
    run.send_signal(signal.SIGKILL)
    for _ in range(400):
        time.sleep(0.05 * any(scratch.iterdir()))
    assert not any(scratch.iterdir())
