"""One sweep on this machine, as a job array of a real Slurm, and on a real Dask cluster."""

import re
import signal
import subprocess
import sys

import pytest
from conftest import ROOT, SAMBRIDGE, assert_nothing_left, kill
from network import eventually

STUDY = ROOT / "examples/queue_study"
# The queue fails with a service time of 0.
SWEEP = [SAMBRIDGE, "sweep", STUDY / "scenario.toml", "--vary=queue.service=0.5,0,1.2"]
SWEEP += ["--vary=until=20,50", "--replications=6"]
# Worker processes with no dashboard, in a network namespace that has no way out.
ON_DASK = f"""
import distributed, sambridge
if __name__ == "__main__":
    options = dict(host="127.0.0.1", dashboard_address=None, n_workers=2, threads_per_worker=1)
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        cases = {{"queue.service": [0.5, 0, 1.2], "until": [20, 50]}}
        scenario, executor = "{STUDY}/scenario.toml", client.get_executor()
        sambridge.sweep(scenario, cases, replications=6, executor=executor, out="far")
        print(*client.run(lambda dask_worker: dask_worker.state.executed_count).values())
"""


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    out = tmp_path_factory.mktemp("local")
    done = subprocess.run([*SWEEP, f"--out={out}"], capture_output=True, text=True)
    assert "12 of 36 runs failed" in done.stderr
    return (out / "results.csv").read_bytes()


def test_dask_gives_the_local_table(network, local):
    (network.folder / "study.py").write_text(ON_DASK)
    tasks = network["head"].output(sys.executable, "study.py", cwd=network.folder).split()
    assert len(tasks) == 2 and "0" not in tasks
    assert (network.folder / "far/results.csv").read_bytes() == local


def test_a_job_array_gives_the_local_table(network, head, local):
    daemons = network.processes()
    done = head.run(*SWEEP, "--out=far", "--slurm", "--jobs=2", "--sbatch=--cpus-per-task=2")
    assert done.returncode == 1 and "is submitted, with 2 tasks" in done.stderr, done.stderr
    assert (network.folder / "far/results.csv").read_bytes() == local
    nodes = re.findall(r"BatchHost=(\w+)", head.output("scontrol", "show", "job"))
    assert sorted(nodes) == ["node1", "node2"]
    assert_nothing_left(network, daemons)


def test_a_job_outlasts_its_command_and_one_that_is_cancelled_goes_on(network, head, local):
    command, out = [*SWEEP, "--out=far", "--slurm", "--fresh"], network.folder / "far"
    lines = lambda: [it for path in out.glob("rows/*") for it in path.read_text().split("\n") if it]  # noqa: E731
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    first = network.start("head", *command, "--sbatch=--hold", **pipes)
    job = re.match(r"job (\d+) is submitted, with 6 tasks", first.stderr.readline())[1]
    kill(first)
    first.wait()
    assert f"job {job} of Slurm is still making" in head.run(*SWEEP, "--out=far").stderr
    second = network.start("head", *command, **pipes)
    assert second.stderr.readline().startswith(f"job {job} is under way")
    head.output("scontrol", "release", job)
    eventually(lambda: len(lines()) > 3, 60)
    kill(second, signal.SIGINT)
    assert second.wait() == 130
    eventually(lambda: not head.output("squeue", "--noheader"), 60)
    assert len(lines()) < 36 and head.run(*command).returncode == 1
    assert len(lines()) == 36 and (out / "results.csv").read_bytes() == local


def test_what_sbatch_refuses_is_told(head):
    done = head.run(*SWEEP, "--out=far", "--slurm", "--sbatch=--partition=none")
    assert done.returncode == 2 and "nvalid partition" in done.stderr


def test_salib_finds_the_parameter_that_matters():
    done = subprocess.run(
        [sys.executable, STUDY / "sensitivity.py"], capture_output=True, text=True
    )
    shares = {path: float(share) for path, share in re.findall(r"(\S+): (\S+) of", done.stdout)}
    assert shares["queue.service"] > 0.7 > shares["jobs.period"] > 0.01 > shares["jobs.start"], done
