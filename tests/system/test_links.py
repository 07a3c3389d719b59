"""What a run does when its links are cut or slow."""

import contextlib
import re
import sys
import time
from pathlib import Path

import pytest
from conftest import LAG, SAMBRIDGE, assert_nothing_left, launch, wait_for_the_fault
from network import Network


@pytest.mark.parametrize(
    ("on", "fault", "silence"), [("ssh", "none", None), ("mpirun", "busy", 2)], indirect=["on"]
)
def test_a_cut_link_ends_the_run_in_time_and_names_the_host(network, on, faulty, fault, silence):
    placement = [launch("clock", on("node1")), launch("far", on("node2"))]
    keys = [f"--set=hosts.far.silence={silence}"] if silence else []
    daemons = network.processes()
    run = network.start("head", SAMBRIDGE, "run", faulty(fault), *placement, *keys)
    wait_for_the_fault(run)
    network.cut("node2")
    start, silence = time.monotonic(), silence or 15
    error = run.communicate(timeout=60)[1]
    assert silence - 1 < time.monotonic() - start < silence + LAG
    assert run.returncode == 1
    assert f"error: host `far` has given no sign of life for {silence} s" in error, error
    assert_nothing_left(network, daemons | network.processes("node2"))


def test_a_host_that_cannot_be_reached_is_named_with_its_addresses(network, faulty):
    network.cut("node2")
    far = launch("far", network["node2"].launch)
    done = network["head"].run(SAMBRIDGE, "run", faulty("none"), far, "--set=hosts.far.wait=5")
    assert done.returncode == 2 and "host `far`" in done.stderr
    assert f"could not be reached at {network['node2'].address}:" in done.stderr, done.stderr
    assert_nothing_left(network, {})


@pytest.mark.parametrize("hosts", [2, 16])
def test_a_cycle_takes_two_round_trips_however_many_hosts_there_are(tmp_path, hosts):
    """Each host is asked twice a cycle, and none answers until all have been asked."""
    nodes = [f"node{number}" for number in range(hosts)]
    ring = [f"{nodes[i - 1]}.out -> {node}.in" for i, node in enumerate(nodes)]
    with contextlib.closing(Network(tmp_path, ["head", *nodes])) as network:
        network.delay("head", 1)
        tables = [
            f"""
            [hosts.{node}]
            python = "{Path(__file__).with_name("rendezvous.py")}"
            interpreter = "{sys.executable}"
            launch = {network[node].launch}
            [models.{node}]
            host = "{node}"
            type = "Rendezvous"
            params = {{ parties = {hosts} }}
            """
            for node in nodes
        ]
        (tmp_path / "ring.toml").write_text(f"couplings = {ring}\n{''.join(tables)}")
        summary = network["head"].output(SAMBRIDGE, "run", tmp_path / "ring.toml", "--until=20")
    assert f"{20 * hosts} messages, 20 cycles" in summary
    trips = re.findall(r"(\d+) round trips over gRPC stream with TLS", summary)
    assert list(map(int, trips)) == [2 * 20] * hosts, summary
