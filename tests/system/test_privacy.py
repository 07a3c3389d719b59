"""What other machines and other users can see of a run, and do to its hosts."""

import re
import sys
from pathlib import Path

import pytest
from conftest import EFP, ROOT, SAMBRIDGE, launch, wait_for_the_fault

# A field of every job, and a type that the run asks for.
PLAIN_TEXT = [b"time", b"Processor"]
NOBODY = 65534


def overhear(network, *arguments):
    """Runs ef-p on `head`, and returns how that went and all that passed its link."""
    packets = network.folder / "packets"
    tap = [sys.executable, Path(__file__).with_name("wiretap.py"), packets]
    done = network["head"].run(*tap, SAMBRIDGE, "run", EFP, "--trace=-", *arguments)
    return done, packets.read_bytes()


def standing(**keys):
    return [f"--set=hosts.processor.{key}={value}" for key, value in keys.items()]


@pytest.fixture
def keys(network):
    network["node1"].output(SAMBRIDGE, "credentials", network.folder / "keys", "node1")
    return network.folder / "keys"


def test_the_link_to_a_launched_host_shows_neither_token_nor_messages(network, efp_trace):
    letter = network.folder / "letter"
    prefix = ["sh", "-c", f'tee {letter} | "$@"', "sh", *network["node1"].launch]
    done, packets = overhear(network, launch("processor", prefix))
    assert done.stdout.encode() == efp_trace, done.stderr
    # TLS announces the name of the certificate, which shows that the tap has seen the connection.
    assert b"sambridge-host" in packets
    token = letter.read_bytes().split()[1]
    assert [text for text in [token, *PLAIN_TEXT] if text in packets] == []


def test_a_standing_host_with_tls_and_a_token_serves_another_machine(network, keys, efp_trace):
    protection = [f"--tls-cert={keys}/cert.pem", f"--tls-key={keys}/key.pem"]
    address = network.serve("node1", SAMBRIDGE, "serve", *protection, f"--token-file={keys}/token")
    host = standing(address=address, tls_ca=keys / "cert.pem")
    refused, _ = overhear(network, *host)
    assert refused.returncode == 2 and "it demands a token" in refused.stderr
    done, packets = overhear(network, *host, *standing(token_file=keys / "token"))
    assert done.stdout.encode() == efp_trace and b"node1" in packets, done.stderr
    token = (keys / "token").read_bytes().strip()
    assert [text for text in [token, *PLAIN_TEXT] if text in packets] == []


def test_an_insecure_host_serves_another_machine_in_plain_text(network, efp_trace):
    address = network.serve("node1", SAMBRIDGE, "serve", "--insecure")
    done, packets = overhear(network, *standing(address=address))
    assert done.stdout.encode() == efp_trace, done.stderr
    assert all(text in packets for text in PLAIN_TEXT)


def test_a_token_is_not_sent_beyond_loopback_without_tls(network, keys):
    address = network.serve("node1", SAMBRIDGE, "serve", "--insecure")
    done, packets = overhear(network, *standing(address=address, token_file=keys / "token"))
    assert done.returncode == 2 and f"would travel to {address} in plain text" in done.stderr
    assert b"HTTP/2" not in packets


def test_a_host_is_out_of_reach_of_other_machines_by_default(network):
    host = network.start("node1", SAMBRIDGE, "serve")
    port = host.stdout.readline().rsplit(":", 1)[1].strip()
    assert "Generator" in network["node1"].output(SAMBRIDGE, "describe", f"127.0.0.1:{port}")
    done = network["head"].run(SAMBRIDGE, "run", EFP, *standing(address=f"node1:{port}", wait=0.1))
    assert done.returncode == 2 and "refused" in done.stderr


def test_a_launched_host_refuses_another_user_of_its_machine(network, faulty):
    letter = network.folder / "letter"
    prefix = launch("far", ["sh", "-c", f'tee {letter} | "$@"', "sh"])
    wait_for_the_fault(network.start("head", SAMBRIDGE, "run", faulty("busy"), prefix))
    listening = network["head"].output("ss", "--listening", "--tcp", "--numeric", "--processes")
    [address] = re.findall(r"(\S+:\d+) .*\"test-host\"", listening)
    assert address.startswith("127.0.0.1:")

    def call_as(user):
        caller = [sys.executable, Path(__file__).with_name("caller.py"), ROOT / "proto"]
        return network["head"].output(*caller, address, letter, user).splitlines()

    assert call_as(0) == ["without the token: UNAUTHENTICATED", "with the key: shared memory"]
    assert call_as(NOBODY) == ["without the token: UNAUTHENTICATED", "with the key: refused"]
