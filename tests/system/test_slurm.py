"""The shipped sbatch example, on a real Slurm whose two nodes have a network namespace each."""

import json
import re
import shlex

from conftest import (
    DEMO,
    EFP,
    LAG,
    ROOT,
    SAMBRIDGE,
    assert_nothing_left,
    kill,
    local_trace,
    wait_for_the_fault,
)
from daemons import NODES
from network import eventually

EXAMPLE = ROOT / "examples/slurm/run.sbatch"


def submit(network, *arguments, options=()):
    """Returns the job's number, and a function that reads what the job has printed."""
    job = network["head"].output("sbatch", "--parsable", *options, EXAMPLE, *arguments).strip()
    log = network.folder / f"sambridge-{job}.out"
    eventually(log.exists)
    return job, log.read_text


def exit_status(head, job):
    eventually(lambda: not head.output("squeue", "--noheader"), 60)
    return int(re.search(r" ExitCode=(\d+):0", head.output("scontrol", "show", "job", job))[1])


def test_the_demo_gives_its_local_trace_on_two_nodes(network, head, demo_trace):
    daemons = network.processes()
    job, log = submit(network, *DEMO, "--trace=demo.jsonl")
    assert exit_status(head, job) == 0, log()
    assert (network.folder / "demo.jsonl").read_bytes() == demo_trace
    # Only the run's own node is within reach of shared memory, and only the other needs TLS.
    assert re.search(r"host cpp: .* over shared memory\n", log()), log()
    assert re.search(r"host py: .* over gRPC stream with TLS\n", log()), log()
    assert_nothing_left(network, daemons)


def test_a_job_that_is_signalled_finishes_in_a_second_job_with_the_local_trace(network, head):
    daemons, trace = network.processes(), network.folder / "demo.jsonl"
    # In real time, so that it cannot finish before the signal.
    job, log = submit(network, *DEMO, "--until=150", "--realtime=10", f"--trace={trace}")
    eventually(lambda: trace.exists() and '"order"' in trace.read_text(), 30)
    head.output("scancel", "--batch", "--signal=USR1", job)
    eventually(lambda: "Restarts=1" in head.output("scontrol", "show", "job", job), 30)
    assert exit_status(head, job) == 0, log()
    (stopped,) = re.findall(r"stopped at t = ([\d.]+), which is saved", log())
    assert 15 <= float(stopped) < 150 and f"resumed at t = {stopped} " in log(), log()
    assert trace.read_bytes() == local_trace(*DEMO, "--until=150")
    assert_nothing_left(network, daemons)


def test_hosts_take_the_nodes_in_turn_even_if_they_outnumber_the_cores(network, head):
    command = json.dumps(["sh", "-c", 'hostname; exec "$0" serve', SAMBRIDGE])
    table = '[hosts.h{0}]\ncommand = {1}\n[models.m{0}]\nhost = "h{0}"\ntype = "Transducer"\n'
    (network.folder / "many.toml").write_text("".join(table.format(i, command) for i in range(6)))
    job, log = submit(network, "many.toml", options=["--ntasks-per-node=2", "--cpus-per-task=1"])
    assert exit_status(head, job) == 0, log()
    printed = sorted(re.findall(r"^\[h\d\] node\d$", log(), re.MULTILINE))
    assert printed == [f"[h{i}] {NODES[i % 2]}" for i in range(6)]


def test_steps_get_the_runs_environment_in_a_job_that_exports_none(network, head):
    command = json.dumps(["sh", "-c", 'echo "$MODULE"; exec "$0" serve', SAMBRIDGE])
    run = shlex.join(
        [SAMBRIDGE, "run", "--slurm", str(EFP), f"--set=hosts.frame.command={command}"]
    )
    script = f"SLURM_CONF={network.folder}/slurm.conf PATH=/usr/bin:/bin MODULE=loaded {run}"
    options = ["--parsable", "--nodes=2", "--export=NONE", "--output=log", "--wrap", script]
    status = exit_status(head, head.output("sbatch", *options).strip())
    log = (network.folder / "log").read_text()
    assert status == 0 and "[frame] loaded" in log, log


def test_scancel_leaves_no_process(network, head, faulty):
    daemons = network.processes()
    # With no checkpoints, for which the run would wait until Slurm kills it.
    run, log = (
        shlex.join([SAMBRIDGE, "run", "--slurm", str(faulty("busy"))]),
        network.folder / "log",
    )
    job = head.output("sbatch", "--parsable", "--nodes=2", "--output=log", "--wrap", run).strip()
    eventually(lambda: log.exists() and "last words" in log.read_text())
    assert any("sambridge serve" in line for line in network.processes("node1").values())
    assert any("test-host" in line for line in network.processes("node2").values())
    head.output("scancel", job)
    assert_nothing_left(network, daemons)


def test_a_crash_on_another_node_fails_the_job_and_is_reported(network, head, faulty):
    daemons = network.processes()
    job, log = submit(network, faulty("crash"))
    assert exit_status(head, job) == 1, log()
    assert re.search(r"error: host `far` .*SIGABRT", log()) and "| last words" in log(), log()
    assert_nothing_left(network, daemons)


def test_a_cut_link_ends_the_job_in_time_and_names_the_host(network, head, faulty):
    _, log = submit(network, faulty("busy"), "--set=hosts.far.silence=2")
    eventually(lambda: "last words" in log())
    network.cut("node2")
    eventually(lambda: "error: host `far` has given no sign of life for 2 s" in log(), 2 + LAG)


def test_a_run_that_is_killed_leaves_no_step_in_its_allocation(network, head, faulty):
    head.output("salloc", "--nodes=2", "--no-shell")
    job = head.output("squeue", "--noheader", "--format=%i").strip()
    daemons = network.processes()
    inside = [f"SLURM_JOB_ID={job}", "SLURM_JOB_NUM_NODES=2", SAMBRIDGE, "run", "--slurm"]
    assert head.output(*inside, EFP).count("with TLS") == 2
    run = network.start("head", *inside, faulty("busy"))
    wait_for_the_fault(run)
    kill(run)
    assert_nothing_left(network, daemons)
