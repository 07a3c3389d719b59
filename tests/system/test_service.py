"""A service whose experiments are jobs of a real Slurm."""

import re
import subprocess

from conftest import ROOT, SAMBRIDGE, assert_nothing_left, kill
from network import eventually

URL = "http://127.0.0.1:7401"


def test_a_job_outlasts_the_service_and_gives_the_local_trace(network, head, efp_trace):
    daemons, pipes = network.processes(), {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    (network.folder / "token").write_text("secret")

    def serve():
        words = ["service", "--data=data", "--token-file=token", "--slurm", "--sbatch=--hold"]
        service = network.start("head", SAMBRIDGE, *words, **pipes)
        assert service.stdout.readline() == "listening on 127.0.0.1:7401\n"
        return service

    def jobs():
        return head.output("squeue", "--noheader", "--format=%i").split()

    service, scenario = serve(), ROOT / "examples/efp/scenario.toml"
    words = ["submit", URL, scenario, "--token-file=token", "--name=efp"]
    client = network.start("head", SAMBRIDGE, *words, **pipes)
    state = network.folder / "data/workspaces/default/efp/state.json"
    eventually(lambda: state.exists() and '"job": "' in state.read_text())
    kill(service)
    service.wait()
    head.output("scontrol", "release", *jobs())
    service = serve()
    assert client.wait(90) == 0, client.stderr.read()
    assert (network.folder / "efp/trace.jsonl").read_bytes() == efp_trace
    assert len(re.findall(r"BatchHost=node", head.output("scontrol", "show", "job"))) == 1
    kill(service)
    assert_nothing_left(network, daemons)
