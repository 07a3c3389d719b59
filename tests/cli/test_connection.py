"""The run's side of its connections: what it survives, what it notices, and what it trusts."""

import contextlib
import json
import resource
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from conftest import EFP, ROOT, SAMBRIDGE, TEST_HOST, events, eventually, sambridge, trace_of
from faults import error_of, faulty_scenario, start_run, wait_for_the_fault

# The promise is about time, so these tests have to look at a clock.
PROMPTLY = 2


@pytest.fixture
def plain(serve):
    def plain(address="127.0.0.1:0", **options):
        options = json.dumps({f"grpc.{name}": value for name, value in options.items()})
        script = Path(__file__).with_name("plain_server.py")
        return serve(sys.executable, script, listen=[address, options], stdin=subprocess.PIPE)

    return plain


def model(name, host, type="Faulty", **params):
    """A model on a host of the same name, with these keys, or in the run's own process."""
    params = ", ".join(f"{key} = {json.dumps(value)}" for key, value in params.items())
    place = f'host = "{name}"\n[hosts.{name}]\n{host}\n' if host else ""
    return f'[models.{name}]\ntype = "{type}"\nparams = {{ {params} }}\n{place}'


def at(server):
    return f'address = "{server.address}"'


STARTED = f"command = {json.dumps([TEST_HOST])}"


class Relay:
    """Passes connections on to `target`, except those whose number is in `ignored`."""

    def __init__(self, target, ignored=(), delay=0):
        self.target, self.ignored, self.delay = target, ignored, delay
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.callers, self.first_bytes, self.carried = [], [], 0
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        while True:
            near = self.listener.accept()[0]
            self.callers.append(near)
            if len(self.callers) in self.ignored:
                continue
            self.first_bytes.append(near.recv(1, socket.MSG_PEEK))
            time.sleep(self.delay)
            try:
                far = socket.create_connection(self.target.address.split(":"))
            except OSError:
                near.close()
                continue
            for ends in [(near, far), (far, near)]:
                ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self.carry, args=ends, daemon=True).start()

    def carry(self, source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
                self.carried += len(data)
        with contextlib.suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)


def counter_beside_a_busy_host(write, server, seconds):
    busy = model("a", STARTED, fault="busy", at=2, seconds=seconds)
    return write("until = 4\n" + busy + model("b", at(server)))


def counted(trace):
    return [event["value"] for event in events(trace) if event["model"] == "b"]


@pytest.mark.parametrize("graceful", [False, True])
def test_a_server_that_is_replaced_in_mid_run_fails_the_run(start, write, plain, graceful):
    # Behind the relay, the address never stops listening.
    old, new = plain(), plain()
    relay = Relay(old)
    run = start_run(start, counter_beside_a_busy_host(write, relay, 1.5), "--trace=-", "--lockstep")
    wait_for_the_fault(run)
    time.sleep(0.3)
    relay.target = new
    old.stdin.close() if graceful else old.kill()
    assert run.wait(30) == 1
    assert "host `b` was lost" in error_of(run.stderr.read())
    assert counted(run.stdout.read()) in ([1], [1, 2])


@pytest.mark.parametrize("limit", ["max_connection_age_ms", "max_connection_idle_ms"])
def test_a_server_may_retire_its_connections(write, plain, limit):
    relay = Relay(plain(**{limit: 300}))
    scenario = counter_beside_a_busy_host(write, relay, 1.5)
    assert counted(trace_of(scenario, "--lockstep")) == [1, 2, 3, 4]
    assert len(relay.callers) > 2


def test_no_call_is_lost_as_a_connection_is_retired(write, plain):
    scenario = write("until = 1000\n" + model("b", at(plain(max_connection_age_ms=50))))
    assert counted(trace_of(scenario)) == list(range(1, 1001))


def test_pings_are_answered_while_another_host_is_busy(start, serve, write):
    host = serve(TEST_HOST)
    ping, answer = (bytes([0, 0, 8, 6, flag, 0, 0, 0, 0]) + b"are you?" for flag in (0, 1))
    answered = threading.Event()

    class Listening(Relay):
        def carry(self, source, target):
            while data := source.recv(65536):
                if answer in data:
                    answered.set()
                target.sendall(data.replace(answer, b""))

    relay = Listening(host)
    scenario = model("a", STARTED, fault="busy") + model("b", at(relay), fault="none")
    wait_for_the_fault(start_run(start, write(scenario), "--transport=grpc"))
    time.sleep(0.3)
    relay.callers[0].sendall(ping)
    assert answered.wait(10)


def test_a_large_message_leaves_while_another_host_is_busy(start, serve, write, plain):
    relay, size = Relay(serve(TEST_HOST)), 16 << 20
    scenario = (
        'couplings = ["source.out -> b.in"]\n'
        + model("a", STARTED, fault="busy", at=1)
        + model("b", at(relay), fault="none")
        + model("source", at(plain()), size=size)
    )
    start_run(start, write(scenario), "--transport=grpc")
    eventually(lambda: relay.carried > size, 20)


@pytest.mark.parametrize(("busy", "broken"), ["ab", "ba"])
def test_a_failure_does_not_wait_for_a_busy_host(start, write, transport, busy, broken):
    scenario = model(busy, STARTED, fault="busy") + model(broken, STARTED, fault="error")
    run = start_run(start, write(scenario), transport)
    wait_for_the_fault(run)
    assert run.wait(PROMPTLY) == 1
    error = error_of(run.stderr.read())
    assert error.startswith(f"error: model `{broken}` on host `{broken}` failed at t = 3 in")


@pytest.mark.parametrize(
    ("call", "name"),
    [
        ("create", "a"),
        ("initialize", "a"),
        ("initialize", "c"),
        ("output", "a"),
        ("transition", "a"),
    ],
)
def test_a_failure_of_any_unary_call_does_not_wait_for_a_busy_host(start, write, plain, call, name):
    busy = plain()
    scenario = model(name, at(busy), busy_in=call) + model("b", at(plain()), fails_in=call)
    run = start_run(start, write(scenario))
    assert busy.stdout.readline() == "busy\n"
    assert run.wait(PROMPTLY) == (2 if call == "create" else 1)
    error = error_of(run.stderr.read())
    assert "on host `b` failed" in error and "no convergence" in error and f"`{name}`" not in error


def test_a_failure_is_not_laid_to_the_busy_model_of_a_plain_server(start, write, plain):
    scenario = model("a", at(plain()), busy_in="transition")
    run = start_run(start, write(scenario + model("b", STARTED, fault="error", at=1)))
    wait_for_the_fault(run)
    assert run.wait(PROMPTLY) == 1
    assert error_of(run.stderr.read()).startswith("error: model `b` on host `b` failed")


def test_a_failure_does_not_wait_for_a_busy_model_in_the_runs_own_process(start, write):
    scenario = (
        'couplings = ["jobs.out -> a.in"]\n'
        + model("jobs", None, "Generator", period=9, start=3)
        + model("a", None, "Processor", time=1, flops=1e15)
        + model("b", STARTED, fault="error")
    )
    run = start_run(start, write(scenario))
    wait_for_the_fault(run)
    # The command first gives its own model most of that time to return, so load needs an allowance.
    assert run.wait(PROMPTLY + 1) == 1
    assert error_of(run.stderr.read()).startswith("error: model `b` on host `b` failed at t = 3")


def test_a_host_that_answers_calls_is_not_silent(serve, write):
    relay = Relay(serve(TEST_HOST), ignored=range(2, 100))
    scenario = write(faulty_scenario("rust", "none", f"{at(relay)}\nsilence = 1"))
    with pytest.raises(subprocess.TimeoutExpired):
        subprocess.run([SAMBRIDGE, "run", scenario, "--transport=grpc"], timeout=2.5)
    assert len(relay.callers) > 1


def test_a_silent_host_comes_with_advice_for_grpc_js(write, plain):
    relay = Relay(plain(), ignored=range(2, 100))
    done = sambridge("run", write(model("b", f"{at(relay)}\nsilence = 1", busy_in="output")))
    assert done.returncode == 1 and "grpc-js" in done.stderr and "`silence = inf`" in done.stderr


def test_a_lack_of_descriptors_fails_at_once_and_names_ulimit(serve, write):
    host = serve(SAMBRIDGE, "serve")
    keys = f"{at(host)}\nwait = 1000"
    scenario = write("".join(model(f"m{n}", keys, "Transducer") for n in range(30)))

    def run_with(limit):
        def lower_the_limit():
            resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit))

        return sambridge("run", scenario, "--transport=grpc", preexec_fn=lower_the_limit)

    for limit in (40, 41):
        done = run_with(limit)
        assert done.returncode == 2 and "`ulimit -n`" in done.stderr, done.stderr
    assert run_with(30 * 2 + 20).returncode == 0


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")

    def make(name, *words, subject="lab"):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={subject}"]
        subprocess.run(["openssl", "req", "-x509", *key, *files, *words], cwd=folder, check=True)

    named = ["-addext", "subjectAltName=DNS:lab"]
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    make("ca", subject="authority")
    make("default")
    make("named", *named)
    make("renamed", "-addext", "subjectAltName=DNS:bank")
    make("signed", *named, *signed)
    make("sibling", *named, *signed)
    # `req -x509` cannot make a certificate that has expired.
    for name, signer in [("named", "-key named.key"), ("signed", "-CA ca.pem -CAkey ca.key")]:
        for command in [
            f"req -new -key {name}.key -subj /CN=lab {' '.join(named)} -out request",
            f"x509 -req -in request -copy_extensions copy {signer} -days 0 -out old-{name}.pem",
        ]:
            subprocess.run(["openssl", *command.split()], cwd=folder, check=True)
    renew = "x509 -in default.pem -key default.key -days 0 -out old-default.pem"
    subprocess.run(["openssl", *renew.split()], cwd=folder, check=True)
    time.sleep(1.1)
    return folder


def serve_with(serve, folder, shown, *more):
    key = shown.removeprefix("old-")
    files = ["--tls-cert", folder / f"{shown}.pem", "--tls-key", folder / f"{key}.key"]
    return serve(SAMBRIDGE, "serve", *files, *more)


def run_trusting(host, folder, trusted, name="lab", *more):
    keys = [f"address={host.address}", f"tls_ca={folder}/{trusted}.pem", f"tls_name={name}", *more]
    return sambridge("run", EFP, *(f"--set=hosts.frame.{key}" for key in keys))


@pytest.mark.parametrize(
    ("shown", "trusted", "name", "refusal"),
    [
        ("default", "default", "lab", None),
        ("named", "named", "lab", None),
        ("signed", "signed", "lab", None),
        ("signed", "ca", "lab", None),
        ("default", "default", "la", "not valid for name"),
        ("renamed", "renamed", "lab", "not valid for name"),
        ("signed", "signed", "bank", "not valid for name"),
        ("default", "named", "lab", "invalid peer certificate"),
        ("sibling", "signed", "lab", "invalid peer certificate"),
        ("old-default", "old-default", "lab", "expired"),
        ("old-named", "old-named", "lab", "expired"),
        ("old-signed", "old-signed", "lab", "expired"),
    ],
)
def test_tls_ca_is_the_hosts_own_valid_certificate_or_its_signers(
    serve, certificates, shown, trusted, name, refusal
):
    done = run_trusting(serve_with(serve, certificates, shown), certificates, trusted, name)
    assert done.returncode == (2 if refusal else 0), done.stderr
    assert (refusal or "") in done.stderr


@pytest.mark.parametrize(
    ("shown", "trusted", "accepted"),
    [
        ("default", "default", True),
        ("signed", "signed", True),
        ("signed", "ca", True),
        ("sibling", "signed", False),
        ("default", "ca", False),
        ("old-default", "old-default", False),
    ],
)
def test_a_hosts_tls_ca_is_the_callers_own_valid_certificate_or_its_signers(
    serve, certificates, shown, trusted, accepted
):
    host = serve_with(serve, certificates, "named", f"--tls-ca={certificates}/{trusted}.pem")
    key = shown.removeprefix("old-")
    own = [f"tls_cert={certificates}/{shown}.pem", f"tls_key={certificates}/{key}.key", "wait=2"]
    done = run_trusting(host, certificates, "named", "lab", *own)
    assert done.returncode == (0 if accepted else 2), done.stderr


def test_a_tls_port_gets_two_connections_and_no_plain_text(serve, write, certificates):
    relay = Relay(serve_with(serve, certificates, "signed"))
    keys = f'{at(relay)}\ntls_ca = "{certificates}/ca.pem"\ntls_name = "lab"'
    busy = model("a", STARTED, fault="busy", seconds=1.6)
    trace_of(write("until = 4\n" + busy + model("b", keys, "Transducer")))
    handshake = b"\x16"
    assert relay.first_bytes == [handshake] * 2


def test_a_late_attempt_to_connect_has_all_of_wait(serve, certificates):
    relay = Relay(serve_with(serve, certificates, "signed"), ignored=[1], delay=1.5)

    def hang_up():
        eventually(lambda: relay.callers)
        time.sleep(2.5)
        relay.callers[0].close()

    threading.Thread(target=hang_up, daemon=True).start()
    done = run_trusting(relay, certificates, "ca", "lab", "wait=3")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("compression", ["Gzip", "Deflate"])
def test_a_server_may_compress_its_replies(write, plain, compression):
    server = plain(default_compression_algorithm={"Deflate": 1, "Gzip": 2}[compression])
    scenario = model("b", at(server), size=9000, compression=compression)
    assert counted(trace_of(write(scenario), "--until=1")) == ["x" * 9000]


def test_a_long_error_arrives_whole(write, plain):
    done = sambridge("run", write(model("b", at(plain()), fails_in="output", padding=100_000)))
    assert done.returncode == 1 and f"no convergence{'.' * 100_000}!" in done.stderr


def test_a_value_at_the_nesting_limit_travels_both_ways(write, plain):
    scenario = model("a", at(plain())) + model("b", at(plain()), depth=32)
    trace = trace_of(write('couplings = ["b.out -> a.in"]\n' + scenario), "--until=1")
    assert json.dumps(counted(trace)).count('"in"') == 32


def test_the_example_server_takes_a_large_message(serve, write, plain):
    example = ROOT / "examples/grpc_only/processor.py"
    processor = serve(sys.executable, example, listen=["127.0.0.1:0"])
    scenario = model("a", at(plain()), size=5 << 20) + model(
        "b", at(processor), "Processor", time=0
    )
    trace = trace_of(write('couplings = ["a.out -> b.in"]\n' + scenario), "--until=1")
    assert counted(trace) == ["x" * (5 << 20)]
