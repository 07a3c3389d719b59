"""`run`, `check`, `serve` and `describe`, when all goes well."""

import csv
import json
import os
import re
import shutil
import sys

import pytest
from conftest import EFP, ROOT, SAMBRIDGE, TEST_HOST, events, sambridge, trace_of

FRAME = ROOT / "examples/efp/frame.toml"


def test_efp_gives_the_papers_jobs(efp_trace):
    def jobs(model):
        return [(e["time"], e["value"]["id"]) for e in events(efp_trace) if e["model"] == model]

    assert jobs("ef.generator") == [(5.0 * n, n + 1) for n in range(21)]
    assert jobs("proc") == [(10.0 * n, 2 * n - 1) for n in range(1, 11)]
    assert len(events(efp_trace)) == 31


def test_the_summary_has_the_time_the_results_and_the_round_trips(transport):
    done = sambridge("run", EFP, transport, "--lockstep")
    carrier = "shared memory" if "auto" in transport else "gRPC stream"
    assert re.sub(r"in [\d.]+ s", "in X s", done.stdout).splitlines() == [
        "reached t = 100 in X s: 63 events, 31 messages, 21 cycles",
        "ef.transducer: arrived = 21, solved = 10, throughput = 0.1, mean_turnaround = 10.0",
        f"host frame: 21 round trips over {carrier}",
        f"host processor: 21 round trips over {carrier}",
    ]
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("cores", [1, None])
@pytest.mark.parametrize(
    "moves",
    [
        [],
        ["proc.host=frame"],
        ["ef.transducer.host=processor"],
        ["hosts.x={}", "ef.generator.host=x"],
    ],
)
def test_every_placement_gives_the_trace_of_one_process(write, transport, moves, cores):
    alone = write(re.sub(r"(?m)^host = .*", "", EFP.read_text()))
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    moved = [f"--set={move}" for move in moves]
    placed = trace_of(EFP, transport, *moved, under=["taskset", "-c", ",".join(map(str, allowed))])
    assert placed == trace_of(alone)


def test_until_and_set_change_the_run():
    for path in ["proc.time", "proc.params.time", "models.proc.params.time"]:
        trace = trace_of(EFP, "--until", 7, "--set", f"{path}=2", "--set", "ef.generator.start=0.5")
        assert [e["time"] for e in events(trace)] == [0.5, 2.5, 5.5]


def test_without_until_a_run_lasts_until_all_are_passive(write):
    text = EFP.read_text().replace("until = 100", "")
    text = text.replace('"in -> ', '"transducer.report -> generator.stop", "in -> ')
    done = sambridge("run", write(text), "--set", "ef.transducer.observe=22")
    assert done.stdout.startswith("reached t = 30 ")


def test_a_csv_trace_holds_the_same_events(tmp_path, efp_trace):
    assert sambridge("run", EFP, "--trace", tmp_path / "t.csv").returncode == 0
    rows = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    read = [{**row, "time": float(row["time"]), "value": json.loads(row["value"])} for row in rows]
    assert read == events(efp_trace)


def test_check_starts_the_hosts_and_runs_nothing(write):
    scenario = write(f"""
        hosts.h.command = ["{TEST_HOST}"]
        models.m = {{ host = "h", type = "Faulty", params = {{ fault = "crash", at = 1 }} }}
    """)
    done = sambridge("check", scenario)
    assert (done.returncode, done.stdout) == (0, f"{scenario} is ready to run: 1 model, 1 host\n")


def test_describe_lists_types_parameters_and_ports(serve):
    listing = sambridge("describe", serve(TEST_HOST).address).stdout
    assert "Generator\n  Puts out a numbered job" in listing
    for line in ["param   period: float\n", "param   start: float = 0.0\n", "input   in: int\n"]:
        assert line in listing
    assert "output  out: Job{id: int, time: float}\n" in listing


def test_bridges_nest_to_any_depth(write, tmp_path, efp_trace, transport):
    shutil.copy(FRAME, tmp_path / "level0.toml")
    for level in (1, 2, 3):
        write(
            f"""
            inputs = ["in"]
            outputs = ["out"]
            couplings = ["in -> ef.in", "ef.out -> out"]
            hosts.below.command = ["{SAMBRIDGE}", "serve", "level{level - 1}.toml"]
            models.ef = {{ host = "below", type = "level{level - 1}" }}
            """,
            f"level{level}.toml",
        )
    scenario = write(f"""
        until = 100
        couplings = ["ef.out -> proc.in", "proc.out -> ef.in"]
        hosts.below.command = ["{SAMBRIDGE}", "serve", "level3.toml"]
        models.ef = {{ host = "below", type = "level3" }}
        models.proc = {{ type = "Processor", params = {{ time = 10 }} }}
    """)
    done = sambridge("run", scenario, "--trace", "-", transport)
    assert done.stdout == efp_trace.replace("ef.generator", "ef")
    assert "solved: 10, throughput: 0.1, mean_turnaround: 10.0" in done.stderr


def test_a_served_scenario_takes_its_models_parameters_and_nothing_else(serve, write):
    address = serve(SAMBRIDGE, "serve", FRAME).address

    def run(params):
        model = f'models.ef = {{ host = "h", type = "frame", params = {{ {params} }} }}'
        scenario = write(f'until = 7\nhosts.h.address = "{address}"\n{model}')
        return sambridge("run", scenario, "--trace", "-")

    for params in ["generator.period = 3", '"generator.period" = 3']:
        assert [e["time"] for e in events(run(params).stdout)] == [0, 3, 6]
    for params in ['hosts.x.command = ["true"]', 'generator.type = "Processor"', "until = 1"]:
        assert run(params).returncode == 2


def test_the_summary_shows_the_numbers_of_a_short_array(write):
    model = """
import numpy, sambridge
class It(sambridge.Stepped):
    dt = 1
    def step(self, t, dt, inputs): pass
    def result(self, time): return {"long": numpy.zeros(9), "short": numpy.array([0.5, 2.5])}
"""
    write(model, "it.py")
    scenario = write(f"""
        until = 1
        hosts.h = {{ python = "it.py", interpreter = "{sys.executable}" }}
        models.m = {{ host = "h", type = "It" }}
    """)
    assert "m: long = array<f64>[9], short = [0.5, 2.5]\n" in sambridge("run", scenario).stdout


def test_version_and_completions_exist():
    assert re.fullmatch(r"sambridge \d+\.\d+\.\d+\n", sambridge("--version").stdout)
    assert "--transport" in sambridge("completions", "bash").stdout
