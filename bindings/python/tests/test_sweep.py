"""Sweeps from Python, and Python models in sweeps."""

import concurrent.futures
import datetime
import multiprocessing
import sys
import sysconfig
from pathlib import Path

import numpy
import pandas
import pytest
import sambridge

SCENARIO = 'until = 2\nhosts.py.python = "models.py"\nmodels.it = { host = "py", type = "It" }'
ECHO = """
    import random
    class It(sambridge.Stepped):
        dt = 1
        def __init__(self, a=1, b=None): self.a, self.b = a, b
        def step(self, t, dt, inputs):
            print("a is", self.a)
            if self.a < 0: raise ValueError("negative")
        def result(self, time):
            return {"a": self.a, "b": len(repr(self.b)), "drawn": [random.random()] * self.a}
"""


@pytest.fixture
def scenario(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    project.models(ECHO)
    return project.write("scenario.toml", SCENARIO)


def test_the_rows_go_into_pandas_and_are_those_of_the_table(scenario):
    with pytest.warns(RuntimeWarning, match="2 of 6 runs failed"):
        rows = sambridge.sweep(
            scenario, {"it.a": [1, -1, 2]}, replications=2, out="out", keep="output"
        )
    frame, table = (
        pandas.DataFrame(rows),
        pandas.read_csv("out/results.csv"),
    )
    pandas.testing.assert_frame_equal(frame.drop(columns="error"), table.drop(columns="error"))
    assert [*frame][5:] == ["it.a (result)", "it.b", "it.drawn[0]", "it.drawn[1]"]
    assert rows[2]["error"].endswith("failed at t = 1 in step: ValueError: negative (models.py:9)")
    assert rows[0]["it.drawn[0]"] == rows[4]["it.drawn[0]"] != rows[5]["it.drawn[0]"]
    assert Path("out/runs/case3-replication1.txt").read_text() == "[py] a is 2\n" * 2


def test_a_case_gets_what_a_single_run_is_set_to(scenario):
    values = ["1", "it's, so", 1e-7, [1, {"k": True}], numpy.int8(3), datetime.date(2024, 6, 1)]
    base = sambridge.Scenario.load(scenario).set("it.a", 3).set("seed", 5)
    rows = sambridge.sweep(base, [{"it.b": value} for value in values])
    assert [row["it.b"] for row in rows] == values
    for row, value in zip(rows, values, strict=True):
        with sambridge.Simulation(base.set("it.b", value)) as simulation:
            simulation.run()
            alone = simulation.report().results["it"]
        assert (row["it.b (result)"], row["it.drawn[2]"]) == (alone["b"], alone["drawn"][2])


def test_a_frame_keeps_its_integers_and_its_gaps_leave_the_scenarios_values(scenario):
    rows = sambridge.sweep(scenario, pandas.DataFrame({"it.a": [2, 3], "it.b": [0.25, None]}))
    assert [(row["it.a (result)"], row["it.b (result)"]) for row in rows] == [(2, 4), (3, 4)]
    assert rows[1]["it.b"] is None
    frame = pandas.DataFrame({"it.a": [2, None], "it.b": [10, 100], "name": ["x", "y"]})
    rows = sambridge.sweep(scenario, frame.set_index(["name", "it.b"]))
    assert [(row["it.a (result)"], row["it.b (result)"]) for row in rows] == [(2, 2), (1, 3)]


@pytest.mark.parametrize(
    ("cases", "options", "finding"),
    [
        ({"it.a": 1}, {}, "takes a list"),
        ({"it.a": []}, {}, "is empty"),
        ({"it.c": [1]}, {}, "no parameter `c`"),
        ({"it.a": [b"x"]}, {}, "cannot be bytes"),
        (numpy.ones((2, 2)), {}, "a case is a dict"),
        (None, {"replications": 0.5}, "whole number"),
        (None, {"keep": "trace"}, "needs a folder"),
        (None, {"keep": "all", "out": "out"}, "`keep` takes"),
        (None, {"executor": 4}, "is not an executor"),
    ],
)
def test_a_mistake_is_refused(scenario, cases, options, finding):
    with pytest.raises(sambridge.Error, match=finding):
        sambridge.sweep(scenario, cases, **options)


@pytest.mark.parametrize("processes", [False, True])
def test_an_executor_gives_the_local_table(project, monkeypatch, processes):
    monkeypatch.chdir(project.folder)
    scenario = sambridge.Scenario.parse("""until = 9
        couplings = ["jobs.out -> meter.arrived"]
        models.jobs = { type = "Generator", params = { period = 1, distribution = "exponential" } }
        models.meter.type = "Transducer" """)
    cases = {"jobs.period": numpy.linspace(1, 2, 25), "jobs.start": [0, 1, 2]}
    context = multiprocessing.get_context("spawn")
    pools = [
        concurrent.futures.ThreadPoolExecutor(3),
        concurrent.futures.ProcessPoolExecutor(2, context),
    ]
    with pools[processes] as executor:
        rows = sambridge.sweep(scenario, cases, replications=4, executor=executor, out="far")
    assert rows == sambridge.sweep(scenario, cases, replications=4, out="near") and len(rows) == 300
    assert Path("far/results.csv").read_bytes() == Path("near/results.csv").read_bytes()


def test_an_executor_that_breaks_leaves_its_rows_for_the_next(scenario):
    class Breaking(concurrent.futures.ThreadPoolExecutor):
        tasks = 0

        def submit(self, work, task):
            self.tasks += 1
            return super().submit(work if self.tasks < 3 else lambda _: 1 / 0, task)

    with Breaking(1) as executor, pytest.raises(ZeroDivisionError):
        sambridge.sweep(scenario, replications=9, executor=executor, out="out")
    assert len(pandas.read_csv("out/results.partial.csv")) == 2
    assert len(sambridge.sweep(scenario, replications=9, out="out")) == 9


SHARING = """
    import decimal, numpy, neighbour
    runs, lines, log = [], open("models.py"), open(f"{os.getpid()}.log", "w")
    own, drawn = numpy.random.default_rng(), numpy.random.random()
    class It(sambridge.Stepped):
        dt = 1
        def step(self, t, dt, inputs): pass
        def result(self, time):
            runs.append(1)
            neighbour.runs += 1
            decimal.getcontext().prec += 1
            log.write("whole")
            same = [len(runs), neighbour.runs, decimal.getcontext().prec, len(lines.read())]
            return {"same": same, "own": own.random(), "drawn": drawn, "parent": os.getppid()}
"""


@pytest.mark.parametrize("fresh", [False, True])
def test_runs_share_nothing_though_they_are_forks(project, scenario, fresh):
    size = len(project.models(SHARING).read_text())
    project.write("neighbour.py", "runs = 0")
    frame = pandas.DataFrame(sambridge.sweep(scenario, replications=4, jobs=1, fresh=fresh))
    assert frame.filter(like="same").to_numpy().tolist() == [[1, 1, 29, size]] * 4
    assert frame[["it.own", "it.drawn", "it.parent"]].nunique().tolist() == [4, 4, 1]
    assert [path.read_text() for path in Path().glob("*.log")].count("whole") == 4


@pytest.mark.parametrize(
    ("start", "loaded"),
    [("", [0, 1, 1]), ("os.environ['SETTING'] = '1'", [0, 0, 0])],
)
def test_a_library_is_loaded_once_unless_the_model_prepares_for_it(
    project, scenario, start, loaded
):
    project.models(f"""
        {start}
        was_loaded = "sqlite3" in sys.modules
        import sqlite3
        class It(sambridge.Atomic):
            def result(self, time): return was_loaded
    """)
    rows = sambridge.sweep(scenario, {"until": [1, 2, 3]}, jobs=1)
    assert [row["it"] for row in rows] == loaded


def test_an_installed_library_that_is_not_known_runs_anew(project, scenario, monkeypatch):
    monkeypatch.setenv("PYTHONUSERBASE", str(project.folder / "base"))
    library = sysconfig.get_path("purelib", "posix_user", {"userbase": project.folder / "base"})
    Path(library).mkdir(parents=True)
    Path(library, "dice.py").write_text("import random\nown = random.Random()")
    monkeypatch.setenv("PYTHONPATH", library, prepend=":")
    project.models("""
        import dice
        class It(sambridge.Atomic):
            def result(self, time): return {"own": dice.own.random(), "hash": hash("a") % 999}
    """)
    frames = [
        pandas.DataFrame(sambridge.sweep(scenario, replications=3, jobs=1, fresh=fresh))
        for fresh in (False, True)
    ]
    assert pandas.concat(frames)[["it.own", "it.hash"]].nunique().tolist() == [6, 1]


def test_a_sweep_does_not_go_on_with_another_module(project, scenario):
    project.models("    import neighbour" + ECHO)
    project.write("neighbour.py", "rate = 1")
    sambridge.sweep(scenario, replications=2, out="out")
    assert len(sambridge.sweep(scenario, replications=3, out="out")) == 3
    project.write("neighbour.py", "rate = 22")
    with pytest.raises(sambridge.Error, match=r"`neighbour\.py` has changed"):
        sambridge.sweep(scenario, replications=4, out="out")


def test_the_queue_study_meets_the_closed_form(project, checkout):
    printed = project.execute(sys.executable, checkout / "examples/queue_study/theory.py").stdout
    assert printed.count(" is within ") == 12, printed
