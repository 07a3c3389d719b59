"""Three machines for each test: `head`, where the run is, `node1` and `node2`."""

import contextlib
import json
import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest
from daemons import start_slurm, start_sshd
from network import Network, eventually

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("SAMBRIDGE_BIN", ROOT / "target/debug"))
SAMBRIDGE = str(BIN / "sambridge")
TEST_HOST = str(BIN / "examples/test-host")
EFP = ROOT / "examples/efp/scenario.toml"
# The scenario names the release build of its C++ host.
STATION = ROOT / "build/cpp/debug/bin/demo_station"
DEMO = [ROOT / "examples/demo/scenario.toml", f'--set=hosts.cpp.command=["{STATION}"]']
# The seconds that the documentation allows beyond a host's `silence`.
LAG = 3


def assert_nothing_left(network, daemons, seconds=20):
    def left():
        return [line for pid, line in network.processes().items() if pid not in daemons]

    with contextlib.suppress(TimeoutError):
        eventually(lambda: not left(), seconds)
    assert left() == []


def launch(host, prefix):
    return f"--set=hosts.{host}.launch={json.dumps(list(map(str, prefix)))}"


def kill(run, number=signal.SIGKILL):
    [process] = psutil.Process(run.pid).children()
    process.send_signal(number)


def local_trace(*scenario):
    done = subprocess.run([SAMBRIDGE, "run", *scenario, "--trace=-"], capture_output=True)
    assert done.returncode == 0 and done.stdout, done.stderr
    return done.stdout


def wait_for_the_fault(run):
    assert any("last words" in line for line in run.stderr), "the run has ended before the fault"


@pytest.fixture
def network(tmp_path):
    with contextlib.closing(Network(tmp_path, ["head", "node1", "node2"])) as network:
        yield network


@pytest.fixture
def head(network, monkeypatch):
    monkeypatch.setenv("SLURM_CONF", str(network.folder / "slurm.conf"))
    monkeypatch.setenv("TMPDIR", str(network.folder))
    monkeypatch.chdir(network.folder)
    start_slurm(network)
    return network["head"]


@pytest.fixture
def ssh(network):
    return start_sshd(network)


@pytest.fixture(params=["ssh", "mpirun"])
def on(request, network, ssh, monkeypatch):
    """The prefix that starts a host on a given machine."""
    if request.param == "ssh":
        return lambda node: [*ssh, node]
    monkeypatch.setenv("TMPDIR", str(network.folder))
    mpirun = ["mpirun", "--allow-run-as-root", "--mca", "plm_rsh_agent", " ".join(ssh)]
    return lambda node: [*mpirun, "-n", "1", "--bind-to", "none", "--host", node]


@pytest.fixture
def faulty(tmp_path):
    """Writes a scenario in which `m` on the host `far` goes wrong at t = 3."""

    def faulty(fault):
        (tmp_path / "faulty.toml").write_text(f"""
            couplings = ["clock.out -> m.in"]
            [hosts.clock]
            [hosts.far]
            command = ["{TEST_HOST}"]
            [models]
            clock = {{ host = "clock", type = "Generator", params = {{ period = 1 }} }}
            m = {{ host = "far", type = "Faulty", params = {{ fault = "{fault}" }} }}
        """)
        return tmp_path / "faulty.toml"

    return faulty


@pytest.fixture(scope="session")
def efp_trace():
    return local_trace(EFP)


@pytest.fixture(scope="session")
def demo_trace():
    return local_trace(*DEMO)
