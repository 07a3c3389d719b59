"""Families of copies, included scenarios, and the mistakes that can be made with their keys."""

import itertools
import statistics

import pytest
from conftest import SAMBRIDGE, events, sambridge, trace_of

LINE = """until = 20
couplings = [
    "jobs.out -> stage[0].in",
    "stage[i].out -> stage[i+1].in",
    { from = "stage[*].out", to = "last.in", field = "id", reduce = "sum" },
]
[hosts.h]
[models.jobs]
type = "Generator"
params.period = 100
[models.stage]
host = "h"
type = "Processor"
count = 3
params.time = 1
[models.last]
type = "Processor"
params.time = 0
"""


def seen(scenario, *args):
    return [(e["time"], e["model"]) for e in events(trace_of(scenario, *args))]


def stages(scenario, *args):
    return [time for time, _ in seen(scenario, "--watch=stage", *args)]


def test_copies_are_chained_and_reduced_without_a_line_or_an_event(write):
    done = sambridge("run", write(LINE), "--trace=-")
    sums = [(e["time"], e["value"]) for e in events(done.stdout) if e["model"] == "last"]
    assert sums == [(1, 1), (2, 2), (3, 3)]
    assert "13 events, 7 messages, 7 cycles" in done.stderr


def test_a_file_wins_over_params_and_an_override_over_both(write):
    write("Stages;\ntime;flops\n2,5;0\n;0\n4;0\n", "stages.csv")
    scenario = write(LINE.replace("count = 3", 'params_file = "stages.csv"'))
    assert stages(scenario) == [2.5, 3.5, 7.5]
    assert stages(scenario, "--set=stage.time=2") == [2, 4, 6]
    assert stages(scenario, "--set=stage[1].time=5", "--set=stage[*].time=2") == [2, 7, 9]
    assert stages(write(LINE), "--set=stage.count=5") == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("pattern", ["stage", "stage.out", "stage[*]", "stage[*].out", "st*"])
def test_a_family_is_watched_as_one(write, pattern):
    assert seen(write(LINE), "--watch", pattern) == [(n + 1, f"stage[{n}]") for n in range(3)]


def test_a_coupling_that_joins_no_copies_is_warned_of(write):
    done = sambridge("check", write(LINE.replace("i+1", "i+3")))
    assert done.returncode == 0 and "stage[i+3].in` joins no two copies" in done.stderr


def test_a_family_is_one_box_and_a_few_lines_of_the_summary(write):
    graph = sambridge("graph", write(LINE), "--set=stage.count=1000000").stdout
    assert "stage \u00d7 1000000" in graph and "from [i] to [i+1]" in graph and len(graph) < 600
    many = 'models.t = { type = "Transducer", count = 500 }\nmodels.z.type = "Transducer"'
    lines = sambridge("run", write(many)).stdout.splitlines()[1:]
    assert [line.split(":")[0] for line in lines[:4]] == ["t[0]", "t[1]", "t[2]", "z"]
    assert lines[4:] == ["and 497 more results of t[*], which --results writes"]


def test_names_of_release_0_1_keep_their_meaning(write):
    scenario = write("""
        until = 0
        couplings = ["count.out -> a[*].in", "a[*].out -> start.in"]
        models.count = { type = "Generator", params.period = 1 }
        models."a[*]" = { type = "Processor", params.time = 5 }
        models.start = { type = "Processor", params.time = 5 }
    """)
    changes = ["--set=a[*].time=0", "--set=start.time=0", "--set=count.start=0"]
    assert seen(scenario, *changes) == [(0, "count"), (0, "a[*]"), (0, "start")]
    assert "no parameter `count`" in sambridge("run", scenario, "--set=start.count=2").stderr


def include(write, tmp_path):
    (tmp_path / "parts").mkdir()
    write("time,x\n30,7\n", "parts/data.csv")
    inner = """
        until = 1
        time_unit = "min"
        outputs = ["out"]
        couplings = [{ from = "data.x", to = "wait.in", delay = 30 }, "wait.out -> out"]
        hosts.own = {}
        models.data = { type = "Series", params.file = "data.csv" }
        models.wait = { host = "own", type = "Processor", params.time = 60 }
    """
    write(inner, "parts/inner.toml")
    write("wait.time\n120\nNA\n", "rows.csv")
    return write("""
        time_unit = "h"
        outputs = ["out"]
        couplings = ["part[*].out -> out"]
        [models.part]
        scenario = "parts/inner.toml"
        params_file = "rows.csv"
        params.wait.time = 90
    """)


def test_an_included_file_keeps_its_folder_its_hosts_and_its_clock(write, tmp_path):
    scenario = include(write, tmp_path)
    assert seen(scenario, "--watch=part.wait") == [(2.5, "part[1].wait"), (3, "part[0].wait")]
    assert seen(scenario, "--watch=part[0].wait", "--set=part.wait.time=6") == [
        (1.1, "part[0].wait")
    ]
    assert "host part.own: " in sambridge("run", scenario).stdout
    assert (
        "inner.toml" in sambridge("run", scenario, "--trace", tmp_path / "parts/inner.toml").stderr
    )
    write((tmp_path / "parts/inner.toml").read_text().replace("= 30", "= -1"), "parts/inner.toml")
    assert "inner.toml:5:" in sambridge("check", scenario).stderr


@pytest.mark.parametrize(
    ("params", "status"),
    [
        ('"part.wait.time" = 1', 0),
        ('"part[1].wait.time" = 1', 0),
        ('"part.hosts.own.command" = ["true"]', 2),
        ('"part.scenario" = "parts/inner.toml"', 2),
        ('"part.params_file" = "rows.csv"', 2),
        ('"part.data.file" = "../rows.csv"', 2),
        ('"part[0].data.file" = "../parts/data.csv"', 2),
    ],
)
def test_a_served_scenarios_caller_sets_parameters_alone(write, tmp_path, serve, params, status):
    address = serve(SAMBRIDGE, "serve", include(write, tmp_path)).address
    caller = f'hosts.h.address = "{address}"\n[models.m]\nhost = "h"\ntype = "scenario"\n'
    done = sambridge("run", write(f"{caller}params = {{ {params} }}", "caller.toml"))
    assert done.returncode == status, done.stderr


CALENDAR = 'time_unit = "h"\n'
# What is replaced, by what, which is on the line to point at, and what the error has to say.
MISTAKES = [
    ("until = 20", "start = 2024-06-01", "needs a `time_unit`"),
    ("until = 20", CALENDAR + 'start = "June"', "must be a date"),
    ("until = 20", 'time_unit = "m"', "not a unit of time"),
    ("until = 20", 'timezone = "Berlin"', "no time zone `Berlin`"),
    ("until = 20", 'until = "7 d"', "needs a `time_unit`"),
    ("until = 20", CALENDAR + 'until = "7 dais"', "`dais` is not a unit of time"),
    ("until = 20", CALENDAR + "until = 2024-06-08", "needs a `start`"),
    ("until = 20", CALENDAR + "start = 2024-06-09\nuntil = 2024-06-08", "before the start"),
    ("until = 20", 'tables.date_format = "dayfirst"', "did you mean `day-first`?"),
    ("until = 20", 'tables.decimals = ","', "did you mean `decimal`?"),
    ("count = 3", "count = 0", "a whole number above zero"),
    ("count = 3", "count = 2.5", "a whole number above zero"),
    ("count = 3", "count = 1_000_000_000_000", "limit of 10000000"),
    ("count = 3", 'params_file = "gone.csv"', "cannot be read"),
    ("count = 3", 'params_file = "rows.csv"\ncount = 3', "has 2 rows"),
    ("count = 3", 'count = 3\ntime_unit = "s"', "the scenario has none"),
    ("stage[0].in", "stage[3].in", "`[0]` to `[2]`"),
    ("stage[0].in", "stage.in", "`stage[*]` for all copies"),
    ("stage[0].in", "stage[j].in", "`stage[*]` for all copies"),
    ("stage[0].in", "last[*].in", "`last` has no copies"),
    ("stage[i+1].in", "stage[i+x].in", "is not `[i+N]`"),
    ('reduce = "sum"', 'reduce = "avg"', "`sum`, `mean`, `min` and `max`"),
    ('reduce = "sum"', 'scale = "2"', "without quotes"),
    ('reduce = "sum"', "offset = nan", "a finite number"),
    ('reduce = "sum"', "delay = 2024-06-01", "not a duration"),
    ('field = "id"', "field = 1", "must be a string"),
    ('"jobs.out -> stage[0].in"', '{from="jobs.out", to="last.in", field="idd"}', "mean `id`?"),
    ('"jobs.out -> stage[0].in"', '{from="jobs.out", to="last.in", scale=2}', "cannot be scaled"),
    ("params.time = 1", 'params.time = "1 h"', "needs a `time_unit`"),
    ("params.time = 1", 'params.time = 1\nparams.distribution = "normal"', "`exponential`"),
    ("[hosts.h]", '[hosts.h]\n[models.x]\nscenario = "gone.toml"', "cannot be read"),
    ("[hosts.h]", '[hosts.h]\n[models.x]\nscenario = "scenario.toml"', "includes itself"),
    ("[hosts.h]", '[hosts.h]\n[models]\n"stage[1]".type = "Transducer"', "like a copy"),
]


@pytest.mark.parametrize(("old", "new", "saying"), MISTAKES)
def test_a_mistake_in_a_key_is_refused_at_its_line(write, old, new, saying):
    write("time\n1\n2\n", "rows.csv")
    done = sambridge("run", write(LINE.replace(old, new, 1)))
    line = (LINE[: LINE.index(old)] + new).count("\n") + 1
    assert done.returncode == 2 and saying in done.stderr, done.stderr
    assert f"scenario.toml:{line}:" in done.stderr, done.stderr


@pytest.mark.parametrize(
    ("rows", "line"),
    [("time\n1\n-1\n", 3), ("time\n1\nl\n", 3), ("tim\n1\n", 2), ("time,flops\n1,0\n,\n3,0\n", 4)],
)
def test_a_mistake_in_a_file_of_parameters_is_refused_at_its_row(write, rows, line):
    write(rows, "rows.csv")
    done = sambridge("check", write(LINE.replace("count = 3", 'params_file = "rows.csv"')))
    assert done.returncode == 2 and f"rows.csv:{line}\n" in done.stderr


@pytest.mark.parametrize(
    ("files", "each", "limit"),
    [
        (40, 'models.a.scenario = "NEXT"', "limit of 32"),
        (30, 'models.a.scenario = "NEXT"\nmodels.b.scenario = "NEXT"', "limit of 10000"),
        (9, 'models.a = { scenario = "NEXT", count = 1000 }', "limit of 10000000"),
    ],
)
def test_files_that_multiply_are_refused_before_any_model_is_made(write, files, each, limit):
    chain = [write(each.replace("NEXT", f"{n + 1}.toml"), f"{n}.toml") for n in range(files)]
    write('models.t.type = "Transducer"', f"{files}.toml")
    done = sambridge("check", chain[0])
    assert done.returncode == 2 and limit in done.stderr


def test_every_pair_of_many_copies_is_refused_at_once(write):
    scenario = write(LINE.replace("[i]", "[*]").replace("[i+1]", "[*]"))
    done = sambridge("check", scenario, "--set=stage.count=100000")
    assert done.returncode == 2 and "more couplings than the limit" in done.stderr


def test_exponential_times_follow_from_the_seed_and_the_path(write):
    scenario = write("""
        until = 6000
        hosts.h = {}
        models.g.type = "Generator"
        models.g.count = 2
        models.g.params = { period = 2, distribution = "exponential" }
    """)
    trace = trace_of(scenario)
    assert trace == trace_of(scenario, "--set=g.host=h") != trace_of(scenario, "--set=seed=1")
    first, second = ([e["time"] for e in events(trace) if e["model"] == f"g[{n}]"] for n in (0, 1))
    gaps = [later - time for time, later in itertools.pairwise(first)]
    assert first[1] != second[1]
    assert [statistics.mean(gaps), statistics.stdev(gaps)] == pytest.approx([2, 2], rel=0.08)
    # Stored results depend on this number.
    assert first[1] == 2.3446053220780003
