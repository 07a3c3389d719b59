"""Hosts that a real ssh and a real mpirun start on other machines."""

import json
import re

import psutil
import pytest
from conftest import (
    DEMO,
    EFP,
    SAMBRIDGE,
    assert_nothing_left,
    kill,
    launch,
    wait_for_the_fault,
)
from network import eventually


def test_the_demo_gives_its_local_trace_on_two_other_machines(network, on, demo_trace):
    daemons, trace = network.processes(), network.folder / "trace.jsonl"
    placement = [launch("cpp", on("node1")), launch("py", on("node2"))]
    summary = network["head"].output(SAMBRIDGE, "run", *DEMO, *placement, "--trace", trace)
    assert trace.read_bytes() == demo_trace
    assert summary.count("over gRPC stream with TLS") == 2
    assert_nothing_left(network, daemons)


def test_shared_memory_and_tls_mix_in_one_run(network, on, efp_trace):
    placement = [launch("frame", on("node1")), launch("processor", on("node2"))]
    done = network["node1"].run(SAMBRIDGE, "run", EFP, *placement, "--trace=-")
    assert done.stdout.encode() == efp_trace, done.stderr
    assert re.search(r"host frame: .* over shared memory\n", done.stderr)
    assert re.search(r"host processor: .* with TLS\n", done.stderr)


def test_a_hosts_output_and_exit_status_come_back(network, on):
    command = json.dumps(["sh", "-c", "echo out of $(hostname); echo 'a \"b\"' >&2; exit 7"])
    far = [f"--set=hosts.frame.command={command}", launch("frame", on("node2"))]
    done = network["head"].run(SAMBRIDGE, "run", EFP, *far)
    assert done.returncode == 2
    assert "[frame] out of node2\n" in done.stderr and '[frame] a "b"\n' in done.stderr
    assert "host `frame` exited with status 7 before it was ready" in done.stderr


def test_a_crash_is_reported_with_its_signal(network, on, faulty):
    done = network["head"].run(SAMBRIDGE, "run", faulty("crash"), launch("far", on("node2")))
    assert done.returncode == 1 and "[far] last words" in done.stderr
    assert re.search(r"error: host `far` .*signal 6 \(SIGABRT\)", done.stderr), done.stderr


@pytest.mark.parametrize("state", ["busy", "stopped"])
def test_a_host_ends_when_its_run_is_killed(network, on, faulty, state):
    daemons = network.processes()
    run = network.start("head", SAMBRIDGE, "run", faulty("busy"), launch("far", on("node2")))
    wait_for_the_fault(run)
    [host] = [p for p in map(psutil.Process, network.processes("node2")) if p.name() == "test-host"]
    if state == "stopped":
        host.suspend()
    kill(run)
    assert_nothing_left(network, daemons)


def test_a_program_that_never_serves_ends_with_the_run_and_so_do_its_children(network, on):
    daemons = network.processes()
    command = json.dumps(["sh", "-c", "sleep 100 & sleep 100"])
    far = [f"--set=hosts.frame.command={command}", launch("frame", on("node2"))]
    run = network.start("head", SAMBRIDGE, "run", EFP, *far)
    eventually(lambda: list(network.processes("node2").values()).count("sleep 100 ") == 2)
    kill(run)
    assert_nothing_left(network, daemons)


def test_a_program_that_is_not_ready_in_time_is_ended_on_the_launchers_own_machine(network, on):
    daemons = network.processes()
    command = json.dumps(["sh", "-c", "trap '' TERM; echo started; sleep 100"])
    near = [f"--set=hosts.frame.command={command}", launch("frame", on("node1"))]
    done = network["node1"].run(SAMBRIDGE, "run", EFP, *near, "--set=hosts.frame.wait=3")
    assert done.returncode == 2 and "| started" in done.stderr
    assert "host `frame` was not ready within 3 s" in done.stderr
    assert_nothing_left(network, daemons)


def test_a_prefix_may_go_on_behind_ssh(network, ssh):
    command = json.dumps(["sh", "-c", 'hostname; exec "$0" serve', SAMBRIDGE])
    prefix = [*ssh, "node1", *network["node2"].launch]
    far = [f"--set=hosts.frame.command={command}", launch("frame", prefix)]
    done = network["head"].run(SAMBRIDGE, "run", EFP, *far)
    assert (done.returncode, done.stderr) == (0, "[frame] node2\n")


def test_a_slow_exit_is_waited_for_and_its_status_comes_back(network, on):
    daemons = network.processes()
    command = json.dumps(["sh", "-c", '"$0" serve; sleep 7; echo saved; exit 3', SAMBRIDGE])
    far = [f"--set=hosts.frame.command={command}", launch("frame", on("node2"))]
    done = network["head"].run(SAMBRIDGE, "run", EFP, *far)
    assert done.returncode == 1 and "[frame] saved" in done.stderr, done.stderr
    assert "host `frame` exited with status 3 after the run" in done.stderr
    assert_nothing_left(network, daemons)


def test_forty_hosts_start_through_one_sshd(network, ssh):
    table = 'hosts.h{0}.launch = {1}\nmodels.m{0} = {{ host = "h{0}", type = "Transducer" }}\n'
    scenario = network.folder / "many.toml"
    scenario.write_text("".join(table.format(n, json.dumps([*ssh, "node1"])) for n in range(40)))
    assert network["head"].output(SAMBRIDGE, "run", scenario).count("with TLS") == 40


def test_a_host_has_its_wait_for_the_tls_handshake(network):
    # The host is stopped for three seconds, from before the run hears that it is ready.
    pause = 'read ready; kill -STOP $(cat "$1"); echo "$ready"; sleep 3; kill -CONT $(cat "$1")'
    script = f"""sh -c 'echo $$ >"$1"; exec "$0" serve' "$0" "$1" | {{ {pause}; }}"""
    command = json.dumps(["sh", "-c", script, SAMBRIDGE, str(network.folder / "pid")])
    far = [f"--set=hosts.frame.command={command}", launch("frame", network["node2"].launch)]
    assert "with TLS" in network["head"].output(SAMBRIDGE, "run", EFP, *far)
