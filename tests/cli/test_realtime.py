"""`--realtime` with live lines, and `--inputs`. The Rust tests have pacing, on a fake clock."""

import json
import signal
import subprocess

import pytest
from conftest import SAMBRIDGE, TEST_HOST, events, eventually, sambridge, trace_of

ECHO = """
inputs = { in = "any", gain = "float", name = "string", grid = "array<i16>[2, ?]" }
couplings = ["in -> echo.in", "gain -> gain.in", "name -> name.in", "grid -> grid.in"]
hosts.h = {}
[models]
echo = { host = "h", type = "Processor", params = { time = 0 } }
gain = { type = "Processor", params = { time = 0 } }
name = { type = "Processor", params = { time = 0 } }
grid = { type = "Processor", params = { time = 0 } }
"""
TICKING = ECHO + 'clock = { host = "h", type = "Generator", params = { period = 0.01 } }\n'
VALUES = [
    '{"$record": "Job", "z": 1, "a": {"$float": "NaN"}}',
    '{"$array": "f32", "shape": [1, 1], "data": "zczMPQ=="}',
    '{"$bytes": "AP8="}',
    '[0.30000000000000004, -0.0, 1, "é\\n", null, {"$$key": true}]',
]


@pytest.fixture
def live(start, tmp_path):
    def live(scenario, *args):
        command = [SAMBRIDGE, "run", scenario, "--trace=-", "--realtime", *args]
        return start(*command, stdin=subprocess.PIPE, cwd=tmp_path)

    return live


def exchange(run, value):
    """Sends a value, and returns the trace up to its echo."""
    print(f'{{"port": "in", "value": {value}}}', file=run.stdin, flush=True)
    trace = ""
    while '"model":"echo"' not in trace:
        trace += run.stdout.readline() or pytest.fail(run.stderr.read())
    return trace


def test_a_run_that_ends_with_its_input_is_replayed_byte_for_byte(live, write, tmp_path, transport):
    run = live(scenario := write(ECHO), 50, transport)
    trace = "".join(exchange(run, value) for value in VALUES)
    run.stdin.close()
    assert (run.stdout.read(), run.wait()) == ("", 0)
    assert "\n4 inputs recorded in scenario.inputs-1.jsonl\n" in run.stderr.read()
    assert events(trace)[0]["value"] == {"z": 1, "a": {"$float": "NaN"}}
    assert trace_of(scenario, "--inputs", tmp_path / "scenario.inputs-1.jsonl") == trace


def test_a_run_that_ctrl_c_ends_is_replayed_byte_for_byte(live, write, tmp_path, transport):
    run = live(scenario := write(TICKING), "--record=in.jsonl", transport)
    trace = "".join(exchange(run, value) for value in VALUES)
    run.send_signal(signal.SIGINT)
    trace += run.stdout.read()
    assert run.wait() == 130
    assert " late, worst lateness " in run.stderr.read()
    assert trace_of(scenario, "--inputs", tmp_path / "in.jsonl") == trace


def test_a_run_that_is_interrupted_in_a_stuck_model_is_replayed_up_to_there(live, write, tmp_path):
    params = '{ fault = "busy", at = 3, seconds = 60 }'
    host = f"hosts.h.command = [{json.dumps(TEST_HOST)}]"
    scenario = write(f'{host}\nmodels.m = {{ host = "h", type = "Faulty", params = {params} }}')
    run = live(scenario, 1000, "--record=in.jsonl")
    assert "last words" in run.stderr.readline()
    run.send_signal(signal.SIGINT)
    trace = run.stdout.read()
    assert (run.wait(), len(events(trace))) == (130, 2)
    assert trace_of(scenario, "--inputs", tmp_path / "in.jsonl") == trace


def test_a_burst_is_replayed_to_the_until_of_the_live_run(write, tmp_path):
    scenario, recording = write("until = 0.01\nresolution = 0.01\n" + TICKING), tmp_path / "in"
    burst = "".join(f'{{"in": {n}, "gain": {n}}}\n' for n in range(300))
    trace = trace_of(scenario, "--realtime", "--until=0.5", "--record", recording, input=burst)
    assert events(trace)[-1]["time"] == 0.5
    assert trace_of(scenario, "--inputs", recording) == trace
    assert events(trace_of(scenario, "--inputs", recording, "--until=1"))[-1]["time"] == 1


def test_a_recording_never_replaces_an_earlier_one(write, tmp_path):
    for value in (1, 2):
        trace_of(write(ECHO), "--realtime", input=f'{{"in": {value}}}', cwd=tmp_path)
    files = sorted(tmp_path.glob("scenario.inputs-*.jsonl"))
    assert [events(file.read_text())[0]["value"] for file in files] == [1, 2]


def test_an_input_is_in_the_recording_while_the_run_goes_on(live, write, tmp_path):
    exchange(live(write(ECHO), "--record=in.jsonl"), 7)
    assert events(eventually((tmp_path / "in.jsonl").read_text))[0]["value"] == 7


def test_cycles_that_cannot_keep_up_are_reported(write):
    scenario = write('until = 9\nmodels.g = { type = "Generator", params = { period = 1 } }')
    # Every cycle but the first is due at once.
    done = sambridge("run", scenario, "--realtime=1e300", "--tolerance=0")
    assert any(f"real time: {late} of 10 cycles late" in done.stdout for late in (9, 10))


BAD_LINES = {
    b"hello": "not JSON at character 1",
    b"[1]": "not a JSON object",
    b'{"port": "inn", "value": 1}': "no input port `inn`",
    b'{"port": "in", "vlaue": 1}': "did you mean `value`?",
    b'{"port": "in"}': "has no `value`",
    b'{"gain": "x", "in": 1}': "breaks the type of input `gain: float`",
    b'{"time": 1, "in": 1}': "a live input has no `time`",
    b'{"in": 1, "in": 2}': "appears twice",
    b'{"in": {"$bytes": "?"}}': "`$bytes` is written",
    b'{"grid": [[1], [40000]]}': "40000 is not i16",
    b'{"in": "\xe9"}': "not text in UTF-8",
    b'{"in": ' + b"[" * 40 + b"]" * 40 + b"}": "nests deeper",
}


def test_a_bad_live_line_is_explained_and_the_run_goes_on(write, tmp_path):
    lines = b"\r\n".join([*BAD_LINES, b"", b'{"grid": [[1, 2], [3, -4]]}'])
    arguments = ["run", write(ECHO), "--realtime", "--trace=-"]
    done = sambridge(*arguments, input=b"\xef\xbb\xbf" + lines, text=False, cwd=tmp_path)
    assert done.returncode == 0
    assert [event["value"] for event in events(done.stdout)] == [[[1, 2], [3, -4]]]
    warnings = done.stderr.decode().split("warning: ")[1:]
    for number, (warning, cause) in enumerate(zip(warnings, BAD_LINES.values(), strict=True), 1):
        assert warning.startswith(f"line {number} of standard input is ignored: ")
        assert cause in warning


def test_a_live_line_is_checked_against_the_typed_ports_that_it_leads_to(write, tmp_path):
    scenario = write("""
        inputs = ["in"]
        couplings = ["in -> box.in"]
        [models.box]
        inputs = { in = "int" }
        couplings = ["in -> p.in"]
        models.p = { type = "Processor", params = { time = 0 } }
    """)
    lines = '{"in": 1.5}\n{"in": 2}\n'
    done = sambridge("run", scenario, "--realtime", "--trace=-", input=lines, cwd=tmp_path)
    assert (done.returncode, [event["value"] for event in events(done.stdout)]) == (0, [2])
    assert "input `box.in: int`" in done.stderr


TIMED = {
    "long.jsonl": '{"time": 1, "port": "gain", "value": 2.5}\r\n\r\n'
    '{"time": 1, "port": "name", "value": "007"}\r\n{"time": 2.5, "port": "in", "value": true}',
    "wide.jsonl": '{"time": 1, "gain": 2.5, "name": "007"}\n{"time": 2.5, "in": true}\n',
    "long.csv": 'time,model,port,value\n1,m,gain,2.5\n1,m,name,"""007"""\n2.5,m,in,true\n',
    "wide.csv": "Trial 3\nTime;Gain;Name;In\n1;2,5;007;\n;;;\n2,5;;;TRUE\n",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", TIMED)
def test_any_timed_file_plays_as_inputs(write, tmp_path, name, encoding):
    (tmp_path / name).write_bytes(TIMED[name].encode(encoding))
    trace = events(trace_of(write(ECHO), "--inputs", tmp_path / name))
    assert [(event["time"], event["value"]) for event in trace] == [
        (1, 2.5),
        (1, "007"),
        (2.5, True),
    ]


def test_the_summary_shows_that_a_file_held_no_inputs(write):
    done = sambridge("run", write(ECHO), "--inputs", write("", "empty.jsonl"))
    assert "\n0 inputs read from " in done.stdout


@pytest.mark.parametrize(
    ("name", "content", "line", "cause"),
    [
        ("a.jsonl", '{"time": 2, "in": 1}\n\n{"time": 1, "in": 1}', 3, "out of order"),
        ("a.jsonl", '{"in": 1}', 1, "the line has no `time`"),
        ("a.jsonl", '{"time": -1, "in": 1}', 1, "zero or more, not -1"),
        ("a.jsonl", '{"time": 1, "in": 1}\n{"time": 2, "in"', 2, "not JSON"),
        ("a.csv", "time,in\n2,1\n1,1\n", 3, "out of order"),
        ("a.csv", "time,gian\n1,1\n", 1, "did you mean `gain`?"),
        ("a.csv", "time,port,value\n1,gain,high\n", 2, "`high` is not a number"),
        ("a.csv", "time;in\n1;1,234\n", 2, "could be"),
    ],
)
def test_a_bad_file_of_inputs_is_refused_before_the_run(write, name, content, line, cause):
    earlier = write("earlier", "trace.jsonl")
    done = sambridge("run", write(ECHO), "--inputs", write(content, name), "--trace", earlier)
    assert (done.returncode, earlier.read_text()) == (2, "earlier")
    assert cause in done.stderr and f"{name}:{line}" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--realtime 0", "a factor is a number above zero"),
        ("--realtime --inputs a", "cannot be used with"),
        ("--record a", "--realtime"),
        ("--realtime --record a --trace ./a", "the recording would overwrite the trace"),
        ("--inputs a --trace a", "the trace would overwrite the inputs"),
        ("--realtime --record no/folder", "cannot be recorded"),
    ],
)
def test_flags_that_do_not_fit_are_refused(write, tmp_path, arguments, cause):
    done = sambridge("run", write(ECHO), *arguments.split(), cwd=tmp_path, input="")
    assert done.returncode == 2
    assert cause in done.stderr
