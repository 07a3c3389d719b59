"""Many runs of one scenario: their table, their failures, and a sweep that is stopped."""

import csv
import json
import random
import resource
import shlex
import shutil
import signal
import statistics
import sys
from pathlib import Path

import pytest
from conftest import ROOT, SAMBRIDGE, TEST_HOST, eventually, is_gone, sambridge

SCENARIO = """
until = 50
seed = 7
couplings = ["jobs.out -> server.in", "jobs.out -> meter.arrived", "server.out -> meter.solved"]
[models]
jobs = { type = "Generator", params = { period = 1, distribution = "exponential" } }
server = { type = "Processor", params = { time = 1, distribution = "exponential" } }
meter = { type = "Transducer" }
"""
GRID = ["--vary=server.time=0.50,1..2", "--vary=jobs.distribution=fixed,exponential"]
# Each run leaves a line in `made` as it begins.
COUNTED = f"""
until = 1
hosts.py = {{ python = "counted.py", interpreter = "{sys.executable}" }}
models.it = {{ host = "py", type = "It", params.n = 0 }}
"""
COUNTING = """
import os, time, sambridge
class It(sambridge.Stepped):
    dt = 1
    def __init__(self, n): self.n = n
    def step(self, t, dt, inputs):
        with open("made", "a") as made: print(self.n, file=made)
        while self.n > 20 and os.path.exists("hold"): time.sleep(0.01)
    def result(self, time): return {"square": self.n**2}
"""


@pytest.fixture
def sweep(write, tmp_path, monkeypatch):
    write(SCENARIO)
    monkeypatch.chdir(tmp_path)

    def sweep(*args, status=0, out="out", **options):
        done = sambridge("sweep", "scenario.toml", f"--out={out}", *args, **options)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    return sweep


def rows(name="out/results.csv"):
    with open(name, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def tables(folder):
    return [Path(folder, name).read_bytes() for name in ("results.csv", "summary.csv")]


def test_every_row_is_what_its_command_gives(sweep):
    sweep(*GRID, "--replications=2", "--until=30")
    table = rows()
    assert [*table[0]][:7] == [
        *("server.time", "jobs.distribution", "replication", "seed", "status", "error"),
        "meter.arrived",
    ]
    assert [[*row.values()][:3] for row in table] == [
        [time, kind, number]
        for time in ("0.50", "1", "2")
        for kind in ("fixed", "exponential")
        for number in "12"
    ]
    assert [row["seed"] for row in table] == ["7", table[1]["seed"]] * 6 != ["7"] * 12
    commands = sambridge("sweep", "--out=out", "--command").stdout.splitlines()
    assert commands[4] + "\n" == sweep(*GRID, "--replications=2", "--until=30", "--command=5")
    for row, command in zip(table, commands, strict=True):
        assert sambridge(*shlex.split(command)[1:], "--results=one.csv").returncode == 0
        alone = {f"{it['model']}.{it['field']}": it["value"] for it in rows("one.csv")}
        assert alone == {name: cell for name, cell in row.items() if name.startswith("meter")}


def test_the_tables_do_not_depend_on_the_jobs_or_on_how_the_sweep_grew(sweep):
    sweep(*GRID, "--replications=40", "--jobs=1", out="one")
    sweep(*GRID, "--replications=15", "--jobs=5")
    assert "150 runs in " in (grown := sweep(*GRID, "--replications=40", "--jobs=3"))
    assert "and 90 taken from an earlier start" in grown and tables("out") == tables("one")


@pytest.mark.parametrize(("count", "t"), [(2, 12.70620474), (10, 2.26215716), (1001, 1.96233908)])
def test_an_interval_is_students(sweep, count, t):
    printed = sweep(f"--replications={count}")
    numbers = [float(row["meter.throughput"]) for row in rows()]
    mean, margin = statistics.fmean(numbers), t * statistics.stdev(numbers) / count**0.5
    [row] = [row for row in rows("out/summary.csv") if row["result"] == "meter.throughput"]
    found = [float(row[name]) for name in ("runs", "mean", "low", "high")]
    assert found == pytest.approx([count, mean, mean - margin, mean + margin], rel=1e-7)
    assert f" ± {margin:#.2g} " in printed


@pytest.mark.parametrize(
    "content",
    [
        b"server.time,jobs.distribution\n0.5,fixed\n,exponential\n",
        b",server.time,jobs.distribution\n0,0.5,fixed\n1,NA,exponential\n",
        "server.time;jobs.distribution\r\n0,5;fixed\r\n;exponential\r\n;\r\n".encode("utf-16"),
    ],
)
def test_cases_come_from_a_file_and_a_gap_leaves_the_scenarios_value(sweep, content):
    Path("cases.csv").write_bytes(content)
    sweep("--cases=cases.csv", "--vary=until=20,50")
    table = rows()
    assert [row["server.time"] for row in table] == ["0.5", "0.5", "", ""]
    sweep(out="plain")
    assert rows("plain/results.csv")[0].items() <= table[3].items()


@pytest.mark.parametrize(
    ("options", "finding"),
    [
        (["--vary=sever.time=1,2"], "did you mean `server`"),
        (["--vary=server.tmie=1,2"], "did you mean `time`"),
        (["--vary=server.time"], "takes PATH=VALUES"),
        (["--vary=server.time=0:1:0.1"], "neither a number nor a range"),
        (["--vary=server.time=1", "--vary=models.server.params.time=2"], "is varied twice"),
        (["--vary=seed=1,2"], "ask for replications"),
        (["--vary=until=1..9999", "--vary=jobs.start=1..9999"], "at most 10000000 cases"),
        (["--cases=none.csv"], "`none.csv` cannot be read"),
        (["--replications=0"], "above zero"),
        (["--keep=trace", "--watch=sever"], "did you mean `server`"),
        (["--command=2"], "the rows are 1 to 1"),
    ],
)
def test_a_mistake_is_refused_and_leaves_no_folder(sweep, options, finding):
    assert finding in sweep(*options, status=2) and not Path("out").exists()


def test_a_run_that_fails_crashes_or_overruns_is_one_row(sweep, write, start):
    write(f"""until = 10
        hosts.a.command = ["{TEST_HOST}"]
        models.it = {{ host = "a", type = "Faulty", params.fault = "crash" }}
        models.meter = {{ host = "a", type = "Transducer" }}""")
    write("it.fault,until,meter.observe\n,0,\ncrash,,\npanic,,\nbusy,,\n,0,-1\n,0,\n", "cases.csv")
    printed = sweep("--cases=cases.csv", "--timeout=3", status=1)
    errors = [row["error"] for row in rows()]
    assert [row["status"] for row in rows()] == ["ok", *["failed"] * 4, "ok"]
    assert errors[1] == "host `a` was killed by signal 6 (SIGABRT)"
    assert errors[2].startswith("model `it` on host `a` failed at t = ")
    assert errors[3] == "it has passed the timeout of 3 s"
    assert errors[4].startswith("model `meter` on host `a` could not be created: ")
    assert "error: 4 of 6 runs failed\n  row 2: host `a`" in printed
    assert "row 2: sambridge run scenario.toml --set it.fault=crash" in (
        details := Path("out/failures.txt").read_text()
    )
    assert "last words" in details
    assert "0 runs in " in sweep("--cases=cases.csv", status=1)
    assert "4 runs in " in sweep("--cases=cases.csv", "--timeout=2", "--retry", status=1)
    assert rows()[3]["error"] == "it has passed the timeout of 2 s"


def test_a_worker_that_dies_or_never_ends_costs_one_row(sweep, start):
    options = ["--vary=until=5,1e15,6,1e16,7", "--jobs=1", "--timeout=3", "--out=out"]
    process = start(SAMBRIDGE, "sweep", "scenario.toml", *options)
    eventually(lambda: any(path.read_text() for path in Path("out").glob("rows/*")))
    eventually(lambda: sum(process.children()[0].cpu_times()) > 0.2)
    process.children()[0].kill()
    assert process.wait() == 1
    killed = "the run's process was killed by signal 9 (SIGKILL)"
    assert [row["error"] for row in rows()] == [
        "",
        killed,
        "",
        "it has passed the timeout of 3 s",
        "",
    ]


def made():
    return [int(line) for line in Path("made").read_text().split()] if Path("made").exists() else []


@pytest.fixture
def counted(sweep, write, start):
    write(COUNTED)
    write(COUNTING, "counted.py")
    return lambda *args: start(SAMBRIDGE, "sweep", "scenario.toml", "--out=out", "-j2", *args)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_sweep_that_is_stopped_goes_on_and_makes_no_finished_run_twice(sweep, counted, number):
    Path("hold").touch()
    process = counted("--vary=it.n=1..40")
    eventually(lambda: len(made()) == 22, 60)
    assert "is in use by a sweep" in sweep("--vary=it.n=1..40", status=2)
    family = process.children(recursive=True)
    process.send_signal(number)
    assert process.wait() == (130 if number == signal.SIGINT else -number)
    eventually(lambda: all(map(is_gone, family)))
    assert not Path("out/results.csv").exists()
    if number == signal.SIGINT:
        assert "keeps 20 of 40 runs" in process.stderr.read()
        assert len(rows("out/results.partial.csv")) == 20
    Path("hold").unlink()
    assert "20 runs in " in sweep("--vary=it.n=1..40")
    assert sorted(made()) == sorted([*range(1, 41), 21, 22])
    assert [int(row["it.square"]) for row in rows()] == [n * n for n in range(1, 41)]
    assert not Path("out/results.partial.csv").exists()


def test_kills_at_random_moments_and_torn_rows_lose_nothing(sweep, start):
    options, chance = [*GRID, "--replications=400", "--until=20"], random.Random(1)
    size = lambda: sum(path.stat().st_size for path in Path("out").glob("rows/*"))  # noqa: E731
    for _ in range(6):
        goal = size() + chance.randrange(1, 30_000)
        process = start(SAMBRIDGE, "sweep", "scenario.toml", "--out=out", *options)
        eventually(lambda goal=goal: size() > goal, 60)
        process.kill()
        process.wait()
    journal = max(Path("out").glob("rows/*"), key=lambda path: path.stat().st_size)
    journal.write_bytes(journal.read_bytes()[:-9])
    sweep(*options)
    assert sum(path.read_text().count("}\n") for path in Path("out").glob("rows/*")) == 2400
    sweep(*options, out="whole")
    assert tables("out") == tables("whole")


def test_a_full_disk_ends_the_sweep_and_is_no_runs_failure(sweep):
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))  # noqa: E731
    assert "cannot be written" in sweep("--replications=200", status=1, preexec_fn=limit)
    sweep("--replications=200")


@pytest.mark.parametrize(
    ("options", "difference"),
    [
        (["--vary=server.time=1,3"], "its cases have other values"),
        (["--vary=jobs.period=1,2"], "it varies [server.time], and this [jobs.period]"),
        (["--vary=server.time=1,2", "--until=5"], 'this sets ["until=5.0"]'),
        (["--vary=server.time=1,2", "--keep=trace"], "it keeps other files"),
    ],
)
def test_another_sweeps_folder_is_refused(sweep, options, difference):
    sweep("--vary=server.time=1,2")
    before = tables("out")
    refusal = sweep(*options, status=2)
    assert "`out` belongs to another sweep" in refusal and difference in refusal
    assert tables("out") == before


def test_so_are_changed_files_but_not_a_comment_or_a_move(sweep, write, tmp_path, monkeypatch):
    write(SCENARIO + 'load = { type = "Series", params.file = "a.csv" }')
    for name in "abcdefg":
        write("time,out\n1,1\n", f"{name}.csv")
    files = "--vary=load.file=" + ",".join(f"{name}.csv" for name in "abcdefg")
    sweep(files)
    shutil.copytree(tmp_path, tmp_path / "moved", ignore=shutil.ignore_patterns("moved"))
    write("time,out\n1,2\n", "c.csv")
    assert "`c.csv` has changed" in sweep(files, status=2)
    assert "c.csv` has changed" in sambridge("sweep", "--out=out", "--command=1").stderr
    monkeypatch.chdir("moved")
    Path("scenario.toml").write_text("# A remark.\n" + Path("scenario.toml").read_text())
    assert "0 runs in " in sweep(files)
    Path("scenario.toml").write_text(Path("scenario.toml").read_text().replace("50", "60"))
    assert "the scenario has changed" in sweep(files, status=2)


def test_a_model_that_is_edited_meanwhile_ends_the_sweep(counted, write):
    Path("hold").touch()
    process = counted("--vary=it.n=19..30")
    eventually(lambda: len(made()) == 4, 60)
    write(COUNTING.replace("**2", "**3"), "counted.py")
    Path("hold").unlink()
    assert process.wait() == 1 and "has changed since the sweep began" in process.stderr.read()
    assert [row["it.square"] for row in rows("out/results.partial.csv")] == ["361", "400"]


def test_a_folder_is_taken_over_only_if_it_has_nothing_to_lose(sweep, write):
    Path("mine").mkdir()
    write("precious", "mine/results.csv")
    assert "is not a sweep's" in sweep(out="mine", status=2)
    sweep("--until=1e15", "--timeout=0.1", status=1)
    sweep()
    assert [row["status"] for row in rows()] == ["ok"] and not Path("out/failures.txt").exists()
    definition = Path("out/sweep.json")
    definition.write_text(definition.read_text().replace('"format": 1', '"format": 2'))
    assert "of a later release" in sweep(status=2)


def test_each_runs_trace_and_table_can_be_kept(sweep, write):
    write('inputs = ["more"]' + SCENARIO.replace("[", '["more -> server.in", ', 1))
    write("time,more\n3,1\n", "inputs.csv")
    options = ["--vary=server.time=1,2", "--replications=2", "--inputs=inputs.csv", "--until=9"]
    sweep(*options, "--keep=trace,table", "--watch=server")
    command = shlex.split(sweep(*options, "--command=3"))[1:]
    sambridge(*command, "--trace=t.jsonl", "--table=t.csv", "--watch=server")
    for ending in ("jsonl", "csv"):
        kept = Path(f"out/runs/case2-replication1.{ending}")
        assert kept.read_text() == Path(f"t.{ending}").read_text()
    assert len([*Path("out/runs").iterdir()]) == 8


def test_replications_that_cannot_differ_are_warned_of(sweep):
    fixed = ["--set=jobs.distribution=fixed", "--set=server.distribution=fixed"]
    assert "warning: all replications have given the same" in sweep(*fixed, "--replications=3")
    assert "warning" not in sweep("--replications=3", out="other")


@pytest.mark.parametrize("stored", sorted(ROOT.glob("tests/cli/stored/sweep-*")))
def test_a_stored_folder_goes_on_to_its_stored_table(sweep, stored, tmp_path):
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    printed = sweep(*json.loads(Path("options.json").read_text()), status=1)
    assert "8 taken from an earlier start" in printed
    assert Path("out/results.csv").read_bytes() == Path("results.csv").read_bytes()


def test_pythons_false_is_a_truth_value_or_warned_of(sweep):
    assert "--set jobs.start=false" in sweep("--vary=jobs.start=False", "--command=1")
    done = sambridge("run", "scenario.toml", "--set=jobs.start=False")
    assert "`jobs.start` is set to the text" in done.stderr
