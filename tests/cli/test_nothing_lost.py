"""Files that two writers would garble, and numbers that floats would change."""

import pytest
from conftest import EFP, events, eventually, sambridge, trace_of
from faults import start_run

LIVE = """
    inputs = ["in"]
    models.clock = { type = "Generator", params = { period = 1 } }
"""


def test_a_file_that_another_run_writes_is_refused(start, write, tmp_path):
    scenario, flags = write(LIVE), ["--trace", "--report", "--record"]
    files = [f"{flag}={tmp_path / flag[2:]}" for flag in flags]
    start_run(start, scenario, "--realtime=1", *files)
    trace = tmp_path / "trace"
    before = eventually(lambda: trace.exists() and trace.read_text())
    for file in [*files, f"--report={trace}"]:
        done = sambridge("run", scenario, "--realtime=1", "--until=0", file, cwd=tmp_path)
        assert done.returncode == 2 and "already being written" in done.stderr, file
    assert trace.read_text().startswith(before)


def test_one_new_file_under_two_names_is_refused(tmp_path):
    (tmp_path / "link").symlink_to("file")
    done = sambridge("run", EFP, "--trace=file", "--report=link", cwd=tmp_path)
    assert done.returncode == 2 and "already being written" in done.stderr


def test_a_float_parameter_refuses_an_integer_that_it_would_round(write):
    scenario = f'until = 0\nmodels.m = {{ type = "Generator", params.period = {2**53 + 1} }}'
    done = sambridge("run", write(scenario))
    assert done.returncode == 2 and f"cannot hold the integer {2**53 + 1}" in done.stderr


@pytest.mark.parametrize(
    "ty, value", [("float", "{}"), ("list<float>", "[{}]"), ("array<f64>", "[{}]")]
)
def test_a_float_port_refuses_an_integer_that_it_would_round(write, ty, value):
    scenario = write(f'inputs = {{ x = "{ty}" }}\nmodels.m.type = "Transducer"')
    for number, status in [(2**53, 0), (2**53 + 1, 2)]:
        line = f'{{"time": 0, "port": "x", "value": {value.format(number)}}}\n'
        done = sambridge("run", scenario, "--inputs", write(line, "inputs.jsonl"))
        assert done.returncode == status, done.stderr
    assert "cannot hold the integer" in done.stderr


def clocks(start, host, periods=(0.1, 0.3)):
    tables = (
        f'[models.m{n}]\n{host}\ntype = "Generator"\n'
        f"params = {{ period = {period}, start = {start} }}\n"
        for n, period in enumerate(periods)
    )
    return f"until = {start + 3.05}\nresolution = 1e-9\n[hosts.h]\n{''.join(tables)}"


@pytest.mark.parametrize("host", ["", 'host = "h"'])
def test_a_resolution_holds_as_far_as_floats_allow_and_then_says_so(write, host):
    for days in [7, 48]:
        start = days * 86400
        times = {event["time"] for event in events(trace_of(write(clocks(start, host))))}
        assert times == {(10 * start + k) / 10 for k in range(31)}
    done = sambridge("run", write(clocks(49 * 86400, host)))
    assert done.returncode == 1 and "resolution of 1e-9 cannot be kept" in done.stderr
    assert "1e-8 or more" in done.stderr
    assert len(events(trace_of(write(clocks(10**9, host, [0.5]))))) == 7, "these need no rounding"
