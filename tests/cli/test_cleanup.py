"""However a run ends, nothing of it remains, and its trace is whole."""

import json
import os
import select
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest
from conftest import EFP, SAMBRIDGE, TEST_HOST, events, eventually, sambridge, trace_of
from faults import HOSTS, assert_all_gone, faulty_scenario, start_run, wait_for_the_fault


@pytest.mark.parametrize("language", HOSTS)
def test_a_run_that_is_killed_leaves_nothing(start, write, tmp_path, language, transport):
    scenario = write(faulty_scenario(language, "busy"))
    shared = set(os.listdir("/dev/shm"))
    run = start_run(start, scenario, transport, env={**os.environ, "TMPDIR": str(tmp_path)})
    host, everything = wait_for_the_fault(run)
    sockets = [c.laddr for c in host.net_connections("unix") if c.laddr]
    assert sockets and all(name.startswith("@") for name in sockets), "none is a file"
    host.suspend()
    run.kill()
    assert_all_gone(everything)
    eventually(lambda: not any(name in Path("/proc/net/unix").read_text() for name in sockets))
    assert list(tmp_path.iterdir()) == [scenario]
    assert not [name for name in set(os.listdir("/dev/shm")) - shared if "sambridge" in name]


def test_what_a_host_has_started_ends_with_the_run(write):
    script = f"sleep 600 & echo $! > child; exec {TEST_HOST}"
    scenario = write(f"""
        hosts.h.command = ["sh", "-c", "{script}"]
        models.m = {{ host = "h", type = "Transducer" }}
    """)
    assert sambridge("run", scenario).returncode == 0
    child = Path("/proc", scenario.with_name("child").read_text().strip(), "cmdline")
    eventually(lambda: not child.exists() or not child.read_text())


@pytest.mark.parametrize("language", HOSTS)
def test_models_are_released_before_their_host_stops(write, language, transport):
    done = sambridge("run", write(faulty_scenario(language, "farewell")), "--until=1", transport)
    assert (done.returncode, done.stderr) == (0, "[h] released\n")


@pytest.mark.parametrize("language", HOSTS)
def test_a_standing_host_frees_the_instances_of_a_killed_run_and_serves_on(
    start, serve, write, language, transport
):
    host = serve(*HOSTS[language], stderr=subprocess.STDOUT)
    scenario = write(faulty_scenario(language, "farewell", f'address = "{host.address}"'))
    run = start_run(start, scenario, transport)
    assert host.stdout.readline().startswith("last words")
    run.kill()
    assert host.stdout.readline() == "released\n"
    eventually(lambda: "memfd:sambridge" not in Path(f"/proc/{host.pid}/maps").read_text())
    assert sambridge("run", scenario, "--until=1").returncode == 0


def test_waiting_burns_no_processor_time(start, write, transport):
    run = start_run(start, write(faulty_scenario("rust", "busy")), transport)
    processes = [run, *wait_for_the_fault(run)[1]]

    def used():
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    def use_in(seconds):
        before = used()
        time.sleep(seconds)
        return used() - before

    # The other host first runs ahead as far as it may.
    eventually(lambda: use_in(0.2) == 0)
    assert use_in(1) < 0.1


def test_a_full_disk_fails_the_run_with_the_cause():
    done = sambridge("run", EFP, "--trace=/dev/full")
    assert done.returncode == 1 and "No space left on device" in done.stderr
    with open("/dev/full", "w") as full:
        done = sambridge("run", EFP, stdout=full)
    assert done.returncode == 1 and "No space left on device" in done.stderr


def test_a_disk_that_fills_up_leaves_whole_cycles(tmp_path):
    trace = tmp_path / "trace.jsonl"
    done = sambridge(
        "run", EFP, "--until=1e9", "--trace", trace, under=["prlimit", "--fsize=200000"]
    )
    assert done.returncode == 1 and "the trace cannot be written" in done.stderr
    assert trace.read_text() == trace_of(EFP, "--until", events(trace.read_text())[-1]["time"])


def test_a_closed_pipe_ends_the_run_quietly(start):
    run = start_run(start, EFP, "--until=1e12", "--trace=-")
    assert json.loads(run.stdout.readline())["time"] == 0
    everything = run.children(recursive=True)
    run.stdout.close()
    assert (run.wait(10), run.stderr.read()) == (141, "")
    assert_all_gone(everything)


def test_a_host_at_an_address_may_start_after_the_run(start, efp_trace):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    moved = f"--set=hosts.processor.address={address}"
    done = sambridge("run", EFP, moved, "--set=hosts.processor.wait=0.3")
    assert (
        done.returncode == 2
        and f"host `processor` could not be reached at {address}" in done.stderr
    )
    assert "still after 0.3 s" in done.stderr

    run = start_run(start, EFP, moved, "--trace=-")
    eventually(run.children)
    time.sleep(0.3)
    start(SAMBRIDGE, "serve", "--listen", address)
    assert run.communicate()[0] == efp_trace


def test_many_runs_at_once_do_not_collide(start, serve, efp_trace):
    shared = f"--set=hosts.processor.address={serve(SAMBRIDGE, 'serve').address}"
    variants = [[], [shared], ["--transport=grpc"], [shared, "--transport=grpc"]]
    runs = [start_run(start, EFP, "--trace=-", *variant) for variant in variants * 6]
    assert [run.communicate()[0] for run in runs] == [efp_trace] * 24


def test_a_host_that_crashes_while_it_releases_its_models_fails_the_run(write, transport):
    done = sambridge("run", write(faulty_scenario("rust", "last-gasp")), "--until=1", transport)
    assert done.returncode == 1 and "host `h` was killed by signal 6" in done.stderr


def test_under_nohup_a_run_outlives_its_terminal(start, write):
    scenario = write(faulty_scenario("rust", "busy", seconds=0.5))
    run = start("nohup", SAMBRIDGE, "run", scenario, "--until=4")
    wait_for_the_fault(run)
    run.send_signal(signal.SIGHUP)
    assert run.wait() == 0


def start_with_a_full_pipe(start, scenario):
    run = start_run(start, scenario, "--trace=-", pipesize=4096)
    assert select.select([run.stdout], [], [], 20)[0]
    return run


def test_a_slow_reader_gets_the_whole_trace_of_a_failed_run(start, write):
    run = start_with_a_full_pipe(start, write(faulty_scenario("rust", "error", at=100)))
    time.sleep(2.5)
    assert events(run.stdout.read())[-1]["time"] == 99.5
    assert run.wait() == 1


def test_a_run_whose_reader_has_stalled_can_be_interrupted(start, write):
    run = start_with_a_full_pipe(start, write(faulty_scenario("rust", "busy", at=100)))
    time.sleep(0.5)
    run.send_signal(signal.SIGINT)
    assert run.wait(10) == 130
