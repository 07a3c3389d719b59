import pytest

MODELS = '''
    import dataclasses, pathlib
    import numpy as np
    from sambridge import Atomic, Stepped

    @dataclasses.dataclass
    class Limits:
        low: float
        high: float
        strict: bool = False

    class Plant(Atomic):
        """Shows its parameters."""
        inputs = {"inflow": sambridge.Port(float, unit="l/s")}
        outputs = {"limits": Limits}

        def __init__(
            self, area: float, rate=1.0, count=2, pair=(1, 2), limits: Limits | None = None,
            weights: np.ndarray = None, file: pathlib.Path = None,
        ):
            self.given = repr([area, rate, count, pair, limits, weights, file])

        def result(self, time):
            return self.given

    @dataclasses.dataclass
    class Valve(Stepped):
        dt: float
        notes: list[str] = dataclasses.field(default_factory=list)

        def step(self, t, dt, inputs): pass
        def result(self, time): return repr(self)

    class Open(Atomic):
        def __init__(self, **anything):
            self.given = anything
            1 / anything.get("divisor", 1)

        def result(self, time): return self.given

    class Pair(sambridge.Coupled):
        outputs = ["out"]

        def __init__(self, period=1.0):
            self.add("jobs", sambridge.builtin.Generator(period)).couple("jobs.out", "out")

    class Incomplete(Stepped): pass
    class _Private(Atomic): pass

    if __name__ == "__main__":
        raise SystemExit("only for a script")
'''


@pytest.fixture
def project(project):
    project.models(MODELS)
    return project


@pytest.mark.parametrize(
    ("type_name", "params", "result"),
    [
        ("Plant", "area = 10", "[10.0, 1.0, 2, (1, 2), None, None, None]"),
        ("Plant", "area = 1, rate = 10, count = 2.5", "[1.0, 10.0, 2.5, "),
        ("Plant", "area = 1, limits = { low = 0.5, high = 2 }", "high=2.0, strict=False)"),
        ("Plant", "area = 1, weights = [1, 2], file = 'a.csv'", "array([1, 2]), 'a.csv']"),
        ("Valve", "dt = 2", "Valve(dt=2.0, notes=[])"),
        ("Open", "colour = 'red'", 'colour = "red"'),
    ],
)
def test_parameters_arrive_as_keyword_arguments(project, type_name, params, result):
    assert result in project.run_one(type_name, params).stderr


@pytest.mark.parametrize(
    ("type_name", "params", "message"),
    [
        ("Plant", "area = 1, rat = 2", "did you mean `rate`?"),
        ("Plant", "", "parameter `area` is missing"),
        ("Plant", "area = 1, rate = 'fast'", 'parameter `rate`: the string "fast" is not float'),
        ("Plant", "area = 1, limits = { low = 0.5 }", "argument: 'high'"),
        ("Open", "divisor = 0", "could not be created\n  ZeroDivisionError"),
        ("Plnat", "", "did you mean `Plant`?"),
        ("_Private", "", "has no type"),
        ("Atomic", "", "has no type"),
        ("Incomplete", "", "abstract method"),
    ],
)
def test_a_wrong_type_or_parameter_is_refused_with_the_fix(project, type_name, params, message):
    errors = project.run_one(type_name, params, status=2).stderr
    assert message in errors
    assert "scenario.toml:4" in errors


def test_describe_lists_parameters_and_ports(project):
    _, address = project.serve("models.py")
    text = project.command("describe", address).stdout
    plant = next(block for block in text.split("\n\n") if block.startswith("Plant"))
    assert plant.splitlines()[:4] == [
        "Plant",
        "  Shows its parameters.",
        "  param   area: float",
        "  param   rate: float = 1.0",
    ]
    assert "input   inflow: float in l/s" in plant
    assert "output  limits: Limits{low: float, high: float, strict: bool}" in plant


def test_a_coupled_class_is_offered_as_one_type(project):
    trace = project.run_one("Pair", "period = 4").trace
    assert [event[:3] for event in trace] == [(time, "it", "out") for time in (0, 4, 8)]


@pytest.mark.parametrize("target", ["plants.all", "plants/all.py", "plants/queue.py", "a b/c-d.py"])
def test_a_file_or_a_module_offers_what_it_imports_too(project, target):
    project.write(target.replace("plants.all", "plants/all.py"), "from models import Valve")
    assert "Valve(dt=1.0" in project.run_one("Valve", "dt = 1", target=target).stderr


def test_a_file_imports_the_files_beside_it(project):
    project.write("deep/beside.py", "from models import Valve")
    project.write("deep/host.py", "from beside import Valve")
    assert "Valve(dt=1.0" in project.run_one("Valve", "dt = 1", target="deep/host.py").stderr


@pytest.mark.parametrize(
    ("target", "source", "message"),
    [
        ("absent.py", None, "there is no file `absent.py`"),
        ("absent.module", None, "there is no module `absent.module`"),
        ("empty.py", "import sambridge", "`empty.py` has no model classes"),
        ("broken.py", "class Broken(\n", "SyntaxError"),
        ("needy.py", "\nimport absent", "No module named 'absent' (needy.py:2)"),
        ("quits.py", "raise SystemExit(0)", "SystemExit: 0 (quits.py:1)"),
    ],
)
def test_a_host_that_cannot_load_its_file_says_why(project, target, source, message):
    if source:
        project.write(target, source)
    assert message in project.run_one("Valve", target=target, status=2).stderr


def test_a_type_name_never_makes_a_host_import_anything(project):
    project.models("open('imported', 'w').close()\nclass Other(sambridge.Atomic): pass", "other.py")
    for type_name in ("other.Other", "other:Other", "other.py"):
        assert "has no type" in project.run_one(type_name, status=2).stderr
    assert not (project.folder / "imported").exists()
