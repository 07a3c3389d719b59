"""How hosts are started and seen off."""

import json
import os
import select
import signal
import sys

import pytest
from conftest import SAMBRIDGE, TEST_HOST, sambridge
from faults import assert_all_gone, start_run

SSH = ["./ssh", "node"]


@pytest.fixture
def program(write):
    def program(name, script):
        write(f"#!/bin/sh\n{script}\n", name).chmod(0o755)

    program("ssh", 'shift; cd /; exec sh -c "$*"')
    return program


def hosts(command=(TEST_HOST,), launch=(), names=("h",), keys=""):
    return "".join(
        f"[hosts.{name}]\ncommand = {json.dumps(command)}\nlaunch = {json.dumps(launch)}\n{keys}\n"
        f'[models.{name}]\nhost = "{name}"\ntype = "Transducer"\n'
        for name in names
    )


def then(script):
    return ["sh", "-c", f"{TEST_HOST}; {script}"]


def test_a_host_has_all_the_time_it_needs_to_write_its_files(start, write, program, tmp_path):
    runs = {
        name: start_run(
            start, write(hosts(then(f"sleep 6.5; touch {name}"), launch), f"{name}.toml")
        )
        for name, launch in {"here": [], "prefixed": ["env"], "remote": SSH}.items()
    }
    for name, run in runs.items():
        assert run.wait(60) == 0 and (tmp_path / name).exists(), run.stderr.read()


@pytest.mark.parametrize("launch", [[], SSH])
def test_a_host_that_ends_badly_fails_the_run(write, program, launch):
    done = sambridge("run", write(hosts(then("echo disk full; exit 3"), launch)))
    assert done.returncode == 1 and "| disk full" in done.stderr
    assert "host `h` exited with status 3 after the run" in done.stderr


def test_a_deadline_ends_the_wait_for_an_exit(write):
    done = sambridge("run", write(hosts(then("sleep 600"), keys="deadline = 2")))
    assert done.returncode == 1 and "did not exit within its deadline of 2 s" in done.stderr


def test_a_bad_end_leaves_other_hosts_their_time(write, tmp_path):
    bad, slow = then("exit 3"), then("sleep 2; touch saved")
    done = sambridge("run", write(hosts(bad, names="az") + hosts(slow, names="m")))
    assert done.returncode == 1 and (tmp_path / "saved").exists()
    assert "host `a` exited with" in done.stderr and "host `z` exited with" in done.stderr


def test_a_bad_end_is_told_by_check_and_through_a_served_scenario(write):
    inner = write(hosts(then("exit 3")), "inner.toml")
    assert sambridge("check", inner).returncode == 2
    outer = hosts([SAMBRIDGE, "serve", "inner.toml"], names=["outer"])
    done = sambridge("run", write(outer.replace("Transducer", "inner")))
    assert done.returncode == 1 and "host `h` exited with status 3" in done.stderr, done.stderr


def in_python(scenario, ending):
    begin = f"from sambridge import *; s = Simulation(Scenario.load({str(scenario)!r})); s.run()"
    return [sys.executable, "-c", f"{begin}; {ending}"]


@pytest.mark.parametrize("ending, status", [("s.close()", 1), ("del s", 0)])
def test_python_is_told_of_a_bad_end(start, write, ending, status):
    driver = start(*in_python(write(hosts(then("exit 3"))), ending))
    assert driver.communicate()[1].count("host `h` exited with status 3 after the run") == 1
    assert driver.returncode == status


@pytest.mark.parametrize("order", ["s.close(); h.close()", "h.close(); s.close()"])
def test_a_connections_bad_end_is_raised_by_whatever_is_closed_last(start, order):
    command = [*map(str, then("exit 3"))]
    begin = f"from sambridge import *; h = Connection(command={command}, name='h')"
    run = "s = Simulation(Coupled().add('t', h.create('Transducer'))); s.run()"
    driver = start(sys.executable, "-c", f"{begin}; {run}; {order}")
    assert "host `h` exited with status 3 after the run" in driver.communicate()[1]
    assert driver.returncode == 1


@pytest.mark.parametrize(
    "ending, status", [(None, 130), ("s.close()", -signal.SIGINT), ("del s", 0)]
)
def test_a_terminal_says_whose_exit_is_awaited_until_ctrl_c(start, write, ending, status):
    screen, terminal = os.openpty()
    scenario = write(hosts(then("sleep 600")))
    command = in_python(scenario, ending) if ending else [SAMBRIDGE, "run", scenario]
    run = start(*command, stderr=terminal, env={**os.environ, "TERM": "xterm"})
    os.close(terminal)
    with open(screen, "rb", buffering=0) as screen:
        shown = b""
        while b"waiting for host `h`" not in shown:
            assert select.select([screen], [], [], 20)[0], shown
            shown += screen.read(4096)
        everything = run.children(recursive=True)
        run.send_signal(signal.SIGINT)
        assert run.wait(10) == status
    assert_all_gone(everything)


def test_behind_ssh_a_missing_folder_starts_nothing(write, program, tmp_path):
    program("ssh", f'shift; exec sh -c "$(echo "$*" | sed "s|{tmp_path}|/no/such/folder|")"')
    done = sambridge("run", write(hosts(launch=SSH)))
    assert done.returncode == 2 and "/no/such/folder" in done.stderr


def test_fewer_than_ten_hosts_log_in_at_once(write, program, tmp_path):
    (tmp_path / "door").mkdir()
    login = "touch door/$$; sleep 1; ls door | wc -l >>crowds; rm door/$$"
    program("ssh", f'{login}; shift; exec sh -c "$*"')
    done = sambridge("run", write(hosts(launch=SSH, names=[f"h{n}" for n in range(12)])))
    crowds = [int(line) for line in (tmp_path / "crowds").read_text().split()]
    assert done.returncode == 0 and len(crowds) == 12 and max(crowds) < 10


@pytest.mark.parametrize(
    "launch",
    [
        ["./mpirun", "--mca", "plm_rsh_agent", "ssh", "-q"],
        ["env", "A=/bin/ssh", "B=1"],
        ["nice", *SSH],
    ],
)
@pytest.mark.parametrize("command", [["./host"], ["./rate=2"], ["sh", "-c", "./host", ":"]])
def test_a_prefix_takes_unusual_words_and_paths(write, program, launch, command):
    program("mpirun", 'shift 4; for word; do [ "$word" = : ] && exit 9; done; exec "$@"')
    for name in ["host", "rate=2"]:
        program(name, f"exec {TEST_HOST}")
    done = sambridge("run", write(hosts(command, launch)))
    assert (done.returncode, done.stderr) == (0, "")


def test_slurm_steps_get_the_environment_that_the_job_was_denied(write, program, tmp_path):
    options = 'while [ "${1#-}" != "$1" ]; do [ "$1" = --export=ALL ] && all=1; shift; done'
    program("srun", f'{options}; [ "$all" ] && exec "$@"')
    path = f"{tmp_path}:{os.environ['PATH']}"
    job = {"PATH": path, "SLURM_JOB_NUM_NODES": "1", "SLURM_EXPORT_ENV": "NONE"}
    done = sambridge("run", write(builtin_hosts(1)), "--slurm", env=job)
    assert done.returncode == 0, done.stderr


def builtin_hosts(count):
    table = '[hosts.h{0}]\n[models.m{0}]\nhost = "h{0}"\ntype = "Transducer"\n'
    return "".join(map(table.format, range(count)))


def test_wherever_descriptors_run_out_the_error_names_ulimit(write, transport):
    scenario = write(builtin_hosts(2))
    for limit in range(10, 64):
        done = sambridge("run", scenario, transport, under=["prlimit", f"--nofile={limit}"])
        if done.returncode == 0:
            break
        assert "ulimit" in done.stderr, (limit, done.stderr)
    assert limit > 10 and done.returncode == 0


@pytest.mark.slow
def test_400_hosts_run_under_a_hard_limit_of_4096_descriptors(write):
    done = sambridge("run", write(builtin_hosts(400)), under=["prlimit", "--nofile=1024:4096"])
    assert done.stdout.count("over shared memory") == 400, done.stderr
