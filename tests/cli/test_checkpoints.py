"""Runs that are stopped, killed or robbed of a host, and end as if nothing had happened."""

import os
import random
import re
import resource
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import psutil
import pytest
from conftest import ROOT, SAMBRIDGE, TEST_HOST, eventually, model_services, pb, sambridge

# Of the two mixers, only `saving` can save its state.
SCENARIO = f"""
until = 600
couplings = [
    "jobs.out -> server.in", "jobs.out -> meter.arrived", "server.out -> meter.solved",
    {{ from = "server.out", to = "saving.in", field = "time", delay = 2.5 }},
    {{ from = "saving.out", to = "replayed.in", delay = 1 }},
    "late.out -> replayed.in",
]
hosts.a.command = ["{TEST_HOST}"]
hosts.b.command = ["{TEST_HOST}"]
[models]
jobs = {{ type = "Generator", params = {{ period = 0.5, distribution = "exponential" }} }}
server = {{ host = "a", type = "Processor", params = {{ time = 0.3, flops = 1e5 }} }}
meter = {{ type = "Transducer" }}
late = {{ type = "Series", params = {{ times = [150, 450], values.out = [1, 2] }} }}
[models.saving]
host = "b"
type = "Mixer"
params = {{ kind = "atomic", dt = 0.7, units = ["", ""], gain = 1 }}
[models.replayed]
host = "a"
type = "Mixer"
params = {{ kind = "start", dt = 1, units = ["", ""] }}
"""
SLOW = """
import pathlib, time, sambridge
class Slow(sambridge.Stepped):
    inputs, dt = {"in": float}, 1
    def step(self, t, dt, inputs):
        time.sleep(0.01)
        if t == 20:
            pathlib.Path("begun").touch()
"""
OUTPUTS = ["trace.jsonl", "table.csv", "results.json"]
FILES = [f"--{name.split('.')[0]}={name}" for name in OUTPUTS]
KEEP = ["--checkpoint=saved", "--resume=saved"]


def outputs(folder):
    return [(folder / name).read_bytes() for name in OUTPUTS]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    (folder / "scenario.toml").write_text(SCENARIO)
    assert sambridge("run", "scenario.toml", *FILES, cwd=folder).returncode == 0
    return outputs(folder)


@pytest.fixture
def run(write, tmp_path, monkeypatch):
    write(SCENARIO)
    monkeypatch.chdir(tmp_path)

    def run(*args, status=0, **options):
        done = sambridge("run", "scenario.toml", *args, **options)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture
def begin(run, start):
    return lambda *args: start(SAMBRIDGE, "run", "scenario.toml", *FILES, *args)


def saved():
    return sorted(Path("saved").glob("*.checkpoint"))


def hosts_of(process):
    wanted = {"ppid": process.pid, "name": "test-host"}
    return [found for found in psutil.process_iter(list(wanted)) if found.info == wanted]


def test_a_resumed_run_cuts_its_files_back_and_continues_them(run, whole, tmp_path):
    summary = run(*FILES, "--checkpoint=saved", "--checkpoint-every=70", "--until=200")
    assert "saved 3 checkpoints, the last at t = 200 as saved/000003.checkpoint\n" in summary
    assert "saved as their recorded inputs: `replayed`; those take " in summary
    # Since then the table has got a column.
    moved = ["--set=saving.host=a", "--set=jobs.host=b", "--lockstep"]
    assert "resumed at t = 140 " in run(*FILES, "--resume=saved/000002.checkpoint", "--until=145")
    assert "late.out" not in Path("table.csv").read_text()
    run(*FILES, "--resume=saved/000002.checkpoint", "--checkpoint=other", "--until=333.3", *moved)
    shutil.rmtree("saved")
    run(*FILES, "--resume=other", "--jobs=2", "--transport=grpc")
    assert outputs(tmp_path) == whole


def test_a_new_trace_has_the_rest_and_no_earlier_trace_is_lost(run, whole):
    run("--trace=first.csv", "--checkpoint=saved", "--until=100")
    run("--trace=foreign.jsonl", "--until=50")
    for _ in range(2):
        run("--trace=rest.jsonl", "--resume=saved")
    rest = Path("rest.jsonl").read_bytes()
    assert whole[0].endswith(rest) and rest.startswith(b'{"time":100.')
    before = Path("first.csv").read_bytes()
    refusal = run("--trace=first.csv", "--watch=jobs", "--resume=saved", status=2)
    assert "`first.csv` cannot be continued: it was limited by other `watch` patterns" in refusal
    assert "has not written it" in run("--trace=foreign.jsonl", "--resume=saved", status=2)
    assert Path("first.csv").read_bytes() == before
    Path("first.csv").write_bytes(before[:-1])
    assert "no longer holds" in run("--trace=first.csv", "--resume=saved", status=2)


def test_old_checkpoints_are_pruned_and_an_earlier_runs_are_kept(run):
    run("--checkpoint=saved", "--checkpoint-every=10", "--until=100")
    assert [path.name for path in saved()] == [f"{n:06}.checkpoint" for n in (8, 9, 10)]
    assert "holds the checkpoints of an earlier run" in run("--checkpoint=saved", status=2)
    assert "`until` is 50, and the checkpoint" in run("--resume=saved", "--until=50", status=2)
    assert "`.` holds no checkpoint" in run("--resume=.", status=2)


def test_checkpoints_do_not_move_the_end_of_a_run_with_no_until(run, write):
    write('models.it = { type = "Series", params = { times = [1, 1e9], values.out = [1, 2] } }')
    summary = run("--checkpoint=saved", "--checkpoint-every=0.7")
    assert "reached t = 1000000000 " in summary and "saved 3 checkpoints" in summary


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ("server.time=0.4", "model `server`: its parameter `time` was 0.3, and is 0.4"),
        ("jobs.start=1", "model `jobs`: its parameter `start` was 0.0, and is 1"),
        (
            "late.values.out=[1, 3]",
            "model `late`: its parameter `values` was {out: [1, 2]}, and is {out: [1, 3]}",
        ),
        ("seed=1", "model `jobs`: its `seed` was none, and now: 1"),
        ("resolution=0.01", "`resolution`: none before, and 0.01 now"),
        ('models.more={type="Transducer"}', "model `more` is new"),
        ("couplings=[]", "the coupling `saving.out -> replayed.in, delay 1` is gone"),
    ],
)
def test_a_change_is_refused_with_the_difference(run, change, difference):
    run("--checkpoint=saved", "--until=5")
    assert difference in run("--resume=saved", f"--set={change}", status=2)


def test_so_is_a_change_in_a_scenario_that_is_served_as_a_type(run, write):
    inner = 'models.jobs = {{ type = "Generator", params.period = {} }}'.format
    write(inner(1.3), "inner.toml")
    write(f"""hosts.a.command = ["{SAMBRIDGE}", "serve", "inner.toml"]
        models.it = {{ host = "a", type = "inner" }}""")
    run("--checkpoint=saved", "--until=4")
    run("--resume=saved", "--until=9")
    write(inner(2.6), "inner.toml")
    assert "`period` was 1.3, and is 2.6" in run("--resume=saved", "--until=9", status=1)


def flip(path):
    data = bytearray(path.read_bytes())
    data[-20] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("spoil", "finding"),
    [
        (flip, "is damaged: its checksum is wrong"),
        (lambda path: path.write_bytes(path.read_bytes()[:100]), "is damaged"),
        (lambda path: path.write_bytes(b""), "is damaged"),
        (lambda path: flip(path.with_name("inputs.log")), "is damaged: `inputs.log` beside it"),
        (
            lambda path: path.write_bytes(path.read_bytes().replace(b"format 1", b"format 2")),
            "has format 2, of a later release",
        ),
    ],
)
def test_a_damaged_or_newer_checkpoint_is_refused_and_an_older_one_offered(
    run, whole, tmp_path, spoil, finding
):
    run(*FILES, "--checkpoint=saved", "--checkpoint-every=10", "--until=30")
    spoil(saved()[-1])
    refusal = run(*FILES, *KEEP, status=2)
    assert f"`saved/000003.checkpoint` {finding}" in refusal
    older = tmp_path / "saved/000002.checkpoint"
    assert f"the one of t = 20 is whole: resume from `{older}`" in refusal
    run(*FILES, "--checkpoint=saved", f"--resume={older}")
    assert outputs(tmp_path) == whole


def test_sigusr1_saves_and_sigterm_saves_and_stops_even_if_the_hosts_get_them(
    run, begin, whole, tmp_path
):
    process = begin(*KEEP, "--realtime=20")
    eventually(lambda: Path("trace.jsonl").exists() and Path("trace.jsonl").stat().st_size)
    assert "another run is using it" in run(*KEEP, status=2)
    for number, count in [(signal.SIGUSR1, 1), (signal.SIGTERM, 2)]:
        length = Path("trace.jsonl").stat().st_size
        eventually(lambda length=length: Path("trace.jsonl").stat().st_size > length)
        for member in [*hosts_of(process), process]:
            member.send_signal(number)
        eventually(lambda count=count: len(saved()) == count)
    assert process.wait() == 130 and "which is saved in `saved`" in process.stderr.read()
    run(*FILES, *KEEP)
    assert outputs(tmp_path) == whole


def test_a_signal_stops_a_slow_model_long_before_its_inputs_last_row(write, start, tmp_path):
    write(f"""
        until = 5000
        couplings = ["rows.out -> slow.in"]
        hosts.py = {{ python = "slow.py", interpreter = "{sys.executable}" }}
        models.slow = {{ host = "py", type = "Slow" }}
        models.rows.type = "Series"
        models.rows.params = {{ times = {[*range(0, 5001, 500)]}, values.out = {[1] * 11} }}
    """)
    write(SLOW, "slow.py")
    process = start(SAMBRIDGE, "run", "scenario.toml", "--checkpoint=saved", cwd=tmp_path)
    eventually((tmp_path / "begun").exists)
    process.terminate()
    said = process.stderr.read()
    assert process.wait() == 130 and float(re.search(r"at t = ([\d.]+)", said)[1]) < 2500


def test_a_run_or_host_that_is_killed_at_random_moments_can_be_resumed(
    run, begin, whole, tmp_path, transport
):
    chance, kills = random.Random(transport), 0
    while kills < 12:
        before = saved()
        # It is saving most of the time.
        process = begin(*KEEP, "--checkpoint-seconds=0", transport)
        eventually(
            lambda before=before, process=process: saved() != before or process.poll() is not None
        )
        time.sleep(chance.uniform(0, 0.03))
        assert process.poll() is None, process.stderr.read()
        chance.choice([process, process, *hosts_of(process)]).kill()
        assert process.wait() in (1, -signal.SIGKILL)
        kills += 1
    run(*FILES, *KEEP)
    assert outputs(tmp_path) == whole


@pytest.mark.parametrize("room", [3000, 20_000, 60_000])
@pytest.mark.slow
def test_a_full_disk_fails_the_run_and_spoils_no_checkpoint(run, room):
    """The limit on a file's size stops a checkpoint, or else the log of inputs."""
    run(*KEEP, "--until=1")
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))  # noqa: E731
    options = [*KEEP, "--checkpoint-every=10", "--transport=grpc", "--until=5000"]
    assert "checkpoints cannot be written to" in run(*options, status=1, preexec_fn=limit)
    assert {path.suffix for path in Path("saved").iterdir()} == {".checkpoint", ".log"}
    run("--resume=saved", "--until=1500", "--results=resumed.json")
    run("--until=1500", "--results=whole.json")
    assert Path("resumed.json").read_bytes() == Path("whole.json").read_bytes()


def kill_a_host(process, past):
    """Once the trace has `past` bytes."""
    size = lambda: os.path.getsize("trace.jsonl") if os.path.exists("trace.jsonl") else 0  # noqa: E731
    eventually(lambda: size() > past, 30)
    hosts = hosts_of(process)
    hosts[0].kill()
    return hosts


@pytest.mark.parametrize(
    "every", [[], ["--checkpoint-every=45"], ["--checkpoint-every=45", "--lockstep"]]
)
def test_a_run_recovers_from_lost_hosts(begin, whole, tmp_path, transport, every):
    process = begin("--checkpoint=saved", "--recover=2", transport, *every)
    first = kill_a_host(process, len(whole[0]) // 10)
    eventually(lambda: len(set(hosts_of(process)) - set(first)) == 2)
    kill_a_host(process, os.path.getsize("trace.jsonl") + 1000)
    summary, errors = process.communicate()
    assert process.returncode == 0, errors
    assert summary.count("recovered from the loss of host ") == 2 and "error" not in errors
    assert "was killed by signal 9 (SIGKILL) at t = " in errors and "start again from" in errors
    assert outputs(tmp_path) == whole


def test_a_host_that_crashes_every_time_uses_up_the_recoveries(run, write):
    write(f"""until = 10
        hosts.a.command = ["{TEST_HOST}"]
        models.it = {{ host = "a", type = "Faulty", params.fault = "crash" }}""")
    failure = run("--checkpoint=saved", "--recover=2", status=1)
    assert failure.count("start again from t = 0") == 2 and "used up its recoveries: 2" in failure


def test_a_file_of_inputs_goes_on_where_it_was(run, write):
    write("""until = 40
        inputs = ["in"]
        couplings = ["in -> it.in"]
        models.it = { type = "Processor", params.time = 0.5 }""")
    rows = [f"{time},{time}\n" for time in range(1, 40)]
    write("time,in\n" + "".join(rows), "all.csv")
    write("time,in\n" + "".join(rows[20:]), "rest.csv")
    write("time,in\n" + "".join(rows[1:]), "other.csv")
    run("--inputs=all.csv", "--trace=whole.jsonl")
    run("--inputs=all.csv", "--trace=trace.jsonl", "--checkpoint=saved", "--checkpoint-every=10")
    older = "--resume=saved/000002.checkpoint"
    assert "had 19 more inputs to come from a file" in run(older, status=2)
    refusal = run(older, "--inputs=other.csv", status=2)
    assert "the 19 inputs up to t = 20 in `other.csv` are not the 20" in refusal
    for inputs in ["all.csv", "rest.csv"]:
        run(older, f"--inputs={inputs}", "--trace=trace.jsonl")
        assert Path("trace.jsonl").read_text() == Path("whole.jsonl").read_text()


class Counter:
    """A plain gRPC server's model."""

    calls = 0

    def Describe(self, request, context):
        return pb.Description(outputs=[pb.Port(name="out")])

    def DoInitialize(self, request, context):
        self.count = self.calls = 0
        return pb.Advance(time_advance=1)

    def OutputFunction(self, request, context):
        return pb.Output(outputs=[pb.Message(port="out", value=pb.Value(int_value=self.count))])

    def InternalTransition(self, request, context):
        self.count, self.calls = self.count + 1, self.calls + 1
        return pb.Advance(time_advance=1)

    def Save(self, request, context):
        return pb.Saved(state=pb.Value(int_value=self.count))

    def Restore(self, request, context):
        self.count = request.state.int_value
        return pb.Advance(time_advance=1)

    TimeAdvance = ExternalTransition = ConfluentTransition = None


@pytest.mark.parametrize("saves", [False, True])
def test_a_plain_server_saves_or_else_is_replayed(run, write, saves):
    model, server = Counter(), grpc.server(ThreadPoolExecutor(1))
    model_services.add_AbstractModelServicer_to_server(model, server)
    if saves:
        model_services.add_ModelStateServicer_to_server(model, server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        write(f'hosts.it.address = "127.0.0.1:{port}"\nmodels.it = {{ host = "it", type = "C" }}')
        assert ("recorded inputs" in run(*KEEP, "--until=7.5")) != saves
        assert '{"time":9.0,"model":"it","port":"out","value":8}' in run(
            *KEEP, "--until=9", "--trace=-"
        )
        assert model.calls == (2 if saves else 9)
    finally:
        server.stop(None)


@pytest.mark.parametrize("stored", sorted(ROOT.glob("tests/cli/stored/checkpoint-*")))
def test_a_stored_checkpoint_goes_on_to_its_stored_trace(run, stored, tmp_path):
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    python = f"--set=hosts.py.interpreter={sys.executable}"
    assert "resumed at t = 4.5 " in run(*FILES, "--resume=saved", "--inputs=inputs.csv", python)
    assert outputs(tmp_path) == outputs(stored)
