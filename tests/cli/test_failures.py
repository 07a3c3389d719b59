"""Whatever goes wrong with a host or a model, the run ends soon and names the cause."""

import os
import pty
import signal
import socket
import threading
import time

import pytest
from conftest import SAMBRIDGE, events, eventually, sambridge
from faults import HOSTS, assert_all_gone, error_of, faulty_scenario, start_run, wait_for_the_fault

# The promise is about time, so these tests have to look at a clock. It takes a tenth of this.
PROMPTLY = 2


@pytest.fixture(params=HOSTS)
def language(request):
    return request.param


def finish(run, within):
    """The exit status and the error of a run that has to end within so many seconds."""
    status = run.wait(within)
    return status, error_of(run.stderr.read())


@pytest.mark.parametrize(
    ("fault", "fate"),
    [("crash", "was killed by signal 6 (SIGABRT)"), ("exit", "exited with status 0")],
)
def test_a_host_that_dies_is_named_alone_and_nothing_is_retried(
    write, tmp_path, language, transport, fault, fate
):
    log = tmp_path / "log"
    done = sambridge(
        "run", write(faulty_scenario(language, fault, log=str(log))), transport, "--trace=-"
    )
    error = error_of(done.stderr)
    assert done.returncode == 1
    assert error.startswith(
        f"error: host `h` {fate} at t = 3\n  its models: `m`\n  its last output:"
    )
    assert "| last words of" in error and "other" not in error
    assert log.read_text() == "struck\n"
    assert [event["time"] for event in events(done.stdout)] == [0.5, 1, 1.5, 2, 2.5]


def test_a_killed_host_ends_the_run_promptly(start, write, language, transport):
    run = start_run(start, write(faulty_scenario(language, "busy")), transport)
    host, everything = wait_for_the_fault(run)
    host.kill()
    status, error = finish(run, PROMPTLY)
    assert status == 1 and "host `h` was killed by signal 9 (SIGKILL) at t = 3" in error
    assert_all_gone(everything)


def test_a_host_that_dies_while_another_is_busy_ends_the_run_promptly(start, write, transport):
    run = start_run(start, write(faulty_scenario("rust", "busy")), transport)
    _, everything = wait_for_the_fault(run)
    next(process for process in everything if process.cmdline()[-1:] == ["serve"]).terminate()
    status, error = finish(run, PROMPTLY)
    assert status == 1 and "host `other` was killed by signal 15 (SIGTERM) at t = " in error
    assert "`clock`" in error and "`h`" not in error
    assert_all_gone(everything)


def test_a_standing_host_that_is_killed_ends_the_run_promptly(
    start, serve, write, language, transport
):
    host = serve(*HOSTS[language])
    scenario = write(faulty_scenario(language, "none", f'address = "{host.address}"'))
    run = start_run(start, scenario, transport, "--trace", scenario.with_suffix(".jsonl"))
    eventually(
        lambda: (
            scenario.with_suffix(".jsonl").exists() and scenario.with_suffix(".jsonl").read_text()
        )
    )
    host.kill()
    status, error = finish(run, PROMPTLY)
    assert (
        status == 1 and error.startswith("error: host `h` was lost") and "its models: `m`" in error
    )


@pytest.mark.parametrize(
    ("keys", "sayings"),
    [
        ('command = ["true"]', ["exited with status 0 before it was ready"]),
        ("command = ['sh', '-c', 'echo no licence >&2; exit 3']", ["status 3", "| no licence"]),
        ("command = ['sh', '-c', 'sleep 60 & exit 4']", ["status 4"]),
        ('command = ["build/absent"]', ["could not be started", "has it been built"]),
        ('command = ["./scenario.toml"]', ["could not be started", "Permission denied"]),
        ('command = ["sleep", "60"]\nwait = 0.2', ["was not ready within 0.2 s"]),
        ('python = "x.py"\ninterpreter = "no-such-python"', ["could not be started"]),
    ],
)
def test_a_host_that_never_gets_ready_is_refused_promptly(start, write, keys, sayings):
    scenario = write(f'models.m = {{ host = "h", type = "T" }}\n[hosts.h]\n{keys}')
    status, error = finish(start_run(start, scenario), PROMPTLY)
    assert status == 2 and error.startswith("error: host `h` ")
    assert all(saying in error for saying in [*sayings, "its models: `m`", "scenario.toml:3:"]), (
        error
    )


def test_a_busy_host_is_waited_for_beyond_its_silence(write, language, transport):
    scenario = write(faulty_scenario(language, "busy", "silence = 1", seconds=2.5))
    assert sambridge("run", scenario, "--until=4", transport).returncode == 0


def test_a_terminal_shows_progress_and_whom_the_run_is_waiting_for(start, write):
    screen, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    start_run(
        start,
        write(faulty_scenario("rust", "busy")),
        "--until=10",
        "--lockstep",
        stderr=terminal,
        env=environment,
    )
    shown = b""
    while b"waiting for host `h` for 1 s" not in shown:
        shown += os.read(screen, 4096)
    assert b"t = 2.5 of 10 (25%)" in shown


def test_a_deadline_ends_a_call_that_takes_longer(start, write, language, transport):
    run = start_run(start, write(faulty_scenario(language, "busy", "deadline = 1")), transport)
    _, everything = wait_for_the_fault(run)
    status, error = finish(run, 1 + PROMPTLY)
    assert status == 1 and "host `h` did not answer within its deadline of 1 s at t = 3" in error
    assert_all_gone(everything)


def test_a_frozen_host_ends_the_run_after_its_silence(start, write, language, transport):
    run = start_run(start, write(faulty_scenario(language, "busy", "silence = 1")), transport)
    host, everything = wait_for_the_fault(run)
    host.suspend()
    status, error = finish(run, 1 + PROMPTLY)
    assert status == 1 and "host `h` has given no sign of life for 1 s at t = 3" in error
    assert_all_gone(everything)


def test_a_run_that_was_suspended_blames_no_host(start, write):
    scenario = write(faulty_scenario("rust", "busy", "silence = 1", seconds=1))
    run = start_run(start, scenario, "--until=4")
    wait_for_the_fault(run)
    run.suspend()
    time.sleep(2)
    run.resume()
    assert run.wait() == 0


def test_a_connection_that_goes_silent_ends_the_run_after_its_silence(start, serve, write):
    host, cut = serve(*HOSTS["rust"]), threading.Event()
    relay = socket.create_server(("127.0.0.1", 0))
    kept = []

    def carry(source, target):
        while (data := source.recv(65536)) and not cut.is_set():
            target.sendall(data)

    def accept():
        for _ in range(2):
            near = relay.accept()[0]
            far = socket.create_connection(("127.0.0.1", int(host.address.split(":")[1])))
            kept.extend([near, far])
            for ends in [(near, far), (far, near)]:
                threading.Thread(target=carry, args=ends, daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    keys = f'address = "127.0.0.1:{relay.getsockname()[1]}"\nsilence = 1'
    scenario = write(faulty_scenario("rust", "none", keys))
    trace = scenario.with_name("trace.jsonl")
    run = start_run(start, scenario, "--transport=grpc", "--trace", trace)
    eventually(lambda: len(kept) == 4 and trace.exists() and trace.stat().st_size)
    cut.set()
    status, error = finish(run, 1 + PROMPTLY)
    assert status == 1 and "host `h` has given no sign of life for 1 s" in error


@pytest.mark.parametrize(
    ("fault", "operation", "saying"),
    [
        ("error", "internal_transition", "the valve is stuck"),
        ("negative", "internal_transition", "its time advance is -1"),
        ("nan", "internal_transition", "its time advance is NaN"),
        ("undeclared", "output", "no output port `oot`"),
    ],
)
def test_a_model_that_fails_is_named_with_the_time(
    write, language, transport, fault, operation, saying
):
    done = sambridge("run", write(faulty_scenario(language, fault)), transport, "--trace=-")
    error = error_of(done.stderr)
    assert error.startswith(f"error: model `m` on host `h` failed at t = 3 in {operation}\n")
    assert done.returncode == 1 and saying in error
    assert events(done.stdout)[-1]["time"] == 2.5


def test_a_loop_that_never_lets_time_advance_names_its_model(write, language, transport):
    scenario = write(faulty_scenario(language, "loop"))
    done = sambridge("run", scenario, transport, "--set=max_cycles_per_instant=300")
    assert done.returncode == 1
    assert "time has not advanced for 300 cycles at t = 3\n  in the loop: `m`\n" in done.stderr


@pytest.mark.parametrize(
    "hosts", [("", ""), ('host = "x",', 'host = "x",'), ('host = "x",', 'host = "y",')]
)
@pytest.mark.slow
def test_a_loop_is_stopped_by_default_and_named_in_any_placement(write, hosts):
    scenario = write(f"""
        hosts = {{ x = {{}}, y = {{}} }}
        [models.ring]
        couplings = ["start.out -> a.in", "a.out -> b.in", "b.out -> a.in"]
        models.start = {{ type = "Generator", params = {{ period = 1 }} }}
        models.a = {{ {hosts[0]} type = "Processor", params = {{ time = 0 }} }}
        models.b = {{ {hosts[1]} type = "Processor", params = {{ time = 0 }} }}
    """)
    error = sambridge("run", scenario).stderr
    assert "for 100000 cycles at t = 0\n  in the loop: `ring.a` and `ring.b`\n" in error


def test_a_scenario_that_serves_itself_is_stopped(write):
    scenario = write(f"""
        hosts.h.command = ["{SAMBRIDGE}", "serve", "scenario.toml"]
        models.m = {{ host = "h", type = "scenario" }}
    """)
    done = sambridge("check", scenario, env={**os.environ, "SAMBRIDGE_LAUNCHED": "61"})
    assert done.returncode == 2 and "does a scenario serve itself?" in done.stderr


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_exits_with_130_and_a_whole_trace(
    start, write, tmp_path, language, transport, sent
):
    trace = tmp_path / "trace.jsonl"
    run = start_run(start, write(faulty_scenario(language, "busy")), transport, "--trace", trace)
    _, everything = wait_for_the_fault(run)
    run.send_signal(sent)
    assert run.wait(PROMPTLY) == 130
    assert run.stderr.read().endswith("interrupted at t = 3\n")
    assert events(trace.read_text())[-1]["time"] == 2.5
    assert_all_gone(everything)


def test_an_interruption_reaches_a_model_that_is_busy_in_the_runs_own_process(
    start, write, tmp_path
):
    scenario = write("""
        couplings = ["g.out -> p.in"]
        models.early = { type = "Generator", params = { period = 9 } }
        models.g = { type = "Generator", params = { period = 1, start = 1 } }
        models.p = { type = "Processor", params = { time = 1, flops = 1e15 } }
    """)
    trace = tmp_path / "trace.jsonl"
    run = start_run(start, scenario, "--trace", trace)
    eventually(lambda: trace.exists() and trace.read_text())
    run.send_signal(signal.SIGINT)
    assert run.wait(PROMPTLY) == 130 and len(events(trace.read_text())) == 1
