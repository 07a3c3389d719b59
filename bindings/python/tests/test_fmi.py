import json
import shutil
import subprocess
import sys
import zipfile

import pytest

FMI2 = """
from pythonfmu import Boolean, DefaultExperiment, Fmi2Slave, Integer, Real, String
from pythonfmu import Fmi2Causality as Causality, Fmi2Variability as Variability
Float, Int, VERSION = Real, Integer, 2

class Room(Fmi2Slave):
"""
FMI3 = """
from pythonfmu3 import Boolean, DefaultExperiment, Dimension, Fmi3Slave, Float64, Int32, String
from pythonfmu3 import Fmi3Causality as Causality, Fmi3Variability as Variability, Fmi3StepResult
Float, Int, VERSION = Float64, Int32, 3

class Room(Fmi3Slave):
"""
ROOM = """
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.description = "A heated room"
        self.default_experiment = DefaultExperiment(step_size=0.25)
        self.time, self.power, self.leak, self.warmth = 0.0, 0.0, 0.1, 15.0
        self.steps, self.warm, self.label, self.last = 0, False, "cold", 1000
        fixed = {"causality": Causality.parameter, "variability": Variability.fixed}
        output = {"causality": Causality.output, "variability": Variability.discrete}
        for variable in [
            Float("power", causality=Causality.input),
            Float("leak", **fixed),
            Int("last", **fixed),
            Float("warmth", causality=Causality.output),
            Int("steps", **output),
            Boolean("warm", **output),
            String("label", **output),
        ]:
            self.register_variable(variable)
        if VERSION == 3:
            self.walls = numpy.zeros(2)
            self.register_variable(Float("time", causality=Causality.independent))
            self.register_variable(
                Float("walls", causality=Causality.output, dimensions=[Dimension(start="2")])
            )

    def do_step(self, t, dt):
        self.warmth += dt * (self.power - self.leak * self.warmth) + t / 100
        self.steps, self.warm = self.steps + 1, self.warmth > 16
        self.label = "warm" if self.warm else "cold"
        self.walls = numpy.array([self.warmth / 2, t])
        if self.steps < self.last:
            return True
        return VERSION == 3 and Fmi3StepResult(terminateSimulation=True)
"""
ALONE = """
    import json, numpy, fmpy
    signal = numpy.array(
        [(0, 0), (1, 0), (1, 4), (3, 4), (3, 1), (5, 1)], [("time", float), ("power", float)]
    )
    result = fmpy.simulate_fmu(
        "room.fmu", stop_time=5, output_interval=0.25, input=signal, start_values={"leak": 0.05}
    )
    print(json.dumps({name: result[name].tolist() for name in result.dtype.names}))
"""
HEATER = """
    class Heater(sambridge.Stepped):
        dt = 1
        def __init__(self, unit): self.outputs = {"power": sambridge.Port(float, unit)}
        def step(self, t, dt, inputs): return {"power": 4 if t < 2 else 1}
"""
SCENARIO = """
    until = 5
    couplings = ["heater.power -> room.power"]
    hosts = { unit.python = "room.fmu", py.python = "models.py" }
    models.heater = { host = "py", type = "Heater", params.unit = "kW" }
    models.room = { host = "unit", type = "room", params.leak = 0.05 }
"""


@pytest.fixture(scope="module", params=[2, 3], ids=["fmi2", "fmi3"])
def unit(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unit")
    tool, imports = ("pythonfmu", FMI2) if request.param == 2 else ("pythonfmu3", FMI3)
    (folder / "room_source.py").write_text("import numpy" + imports + ROOM)
    build = [sys.executable, "-m", tool, "build", "-f", "room_source.py", "--no-external-tool"]
    subprocess.run(build, cwd=folder, check=True)

    # pythonfmu cannot state a unit, so it is added to the description.
    definition = b'<UnitDefinitions><Unit name="kW"/></UnitDefinitions><LogCategories'
    with (
        zipfile.ZipFile(folder / "Room.fmu") as built,
        zipfile.ZipFile(folder / "u.fmu", "w") as new,
    ):
        for name in built.namelist():
            data = built.read(name)
            if name == "modelDescription.xml":
                before, _, after = data.partition(b'name="power"')
                after = after.replace(b"start=", b'unit="kW" start=', 1)
                data = (before + b'name="power"' + after).replace(b"<LogCategories", definition)
            new.writestr(name, data)
    return request.param, folder / "u.fmu"


@pytest.fixture
def project(project, unit, monkeypatch):
    shutil.copy(unit[1], project.folder / "room.fmu")
    project.models(HEATER)
    (project.folder / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(project.folder / "scratch"))
    return project


def test_an_fmu_gives_the_values_that_fmpy_gives_alone(project, unit):
    trace = project.run(SCENARIO).trace
    assert not list((project.folder / "scratch").iterdir())
    alone = json.loads(project.execute(sys.executable, project.write("alone.py", ALONE)).stdout)
    for port in ["warmth", "steps", "warm", *(["walls"] if unit[0] == 3 else [])]:
        sent = [(time, value) for time, _, name, value in trace if name == port]
        assert sent == list(zip(alone["time"], alone[port], strict=True))
    labels = [value for _, _, port, value in trace if port == "label"]
    assert labels == ["warm" if warm else "cold" for warm in alone["warm"]]
    assert set(labels) == {"warm", "cold"}


def test_ports_types_units_and_parameters_come_from_the_description(project, unit):
    text = project.command("describe", project.serve("room.fmu")[1]).stdout
    lines = {" ".join(line.split()) for line in text.partition("\nroom\n")[2].splitlines()}
    assert lines >= {
        "A heated room",
        "param leak: float (optional)",
        "input power: float in kW",
        "output steps: int",
        "output warm: bool",
        "output label: string",
    }
    assert ("output walls: array<f64>[2]" in lines) == (unit[0] == 3)


@pytest.mark.parametrize(
    ("override", "status", "message"),
    [
        ("heater.unit=V", 2, "the unit `V` is not `kW`"),
        ("room.laek=1", 2, "did you mean `leak`?"),
        ("room.path=other.fmu", 2, "has no parameter `path`"),
        ("room.last=3000000000", 2, "3000000000 does not fit `last`"),
        ("hosts.unit.python=models.fmu", 2, "there is no file"),
    ],
)
def test_a_mistake_is_named(project, override, status, message):
    assert message in project.run(SCENARIO, "--set", override, status=status).stderr


def test_a_class_names_its_unit_and_instances_are_independent(project):
    source = """
        class Kitchen(sambridge.fmi.Unit):
            path = "../room.fmu"
            dt = 0.5
    """
    project.models(source, "rooms/house.py")
    trace = project.run("""
        hosts.py.python = "rooms/house.py"
        models.a = { host = "py", type = "Kitchen", params = { last = 2 } }
        models.b = { host = "py", type = "Kitchen", params = { last = 3, dt = 1 } }
    """).trace
    steps = [(time, model, value) for time, model, port, value in trace if port == "steps"]
    assert [step for step in steps if step[1] == "a"][:2] == [(0, "a", 0), (0.5, "a", 1)]
    assert [step for step in steps if step[1] == "b"][:3] == [(n, "b", n) for n in range(3)]
    assert sorted(step[2] for step in steps) == [0, 0, 1, 1, 2, 2, 3]
