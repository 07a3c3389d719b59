"""Who may call a host."""

import json
import resource
import socket
import sys

import grpc
import pytest
from conftest import EFP, SAMBRIDGE, TEST_HOST, host_pb, host_services, sambridge, trace_of
from faults import HOSTS, assert_all_gone, error_of, faulty_scenario, start_run, wait_for_the_fault


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for owner in ["host", "client", "stranger"]:
        assert sambridge("credentials", folder / owner, "127.0.0.1", "lab").returncode == 0
    return folder


def tls(keys):
    return ["--tls-cert", keys / "host/cert.pem", "--tls-key", keys / "host/key.pem"]


def run_at(write, keys, language, host, transport="--transport=grpc", **files):
    lines = "\n".join(f'{key} = "{keys / path}"' for key, path in files.items())
    scenario = faulty_scenario(language, "farewell", f'address = "{host.address}"\n{lines}')
    return sambridge("run", write(scenario), "--until=1", transport)


def instances_made(host):
    host.terminate()
    return "".join(host.communicate()).count("released")


@pytest.mark.parametrize("language", HOSTS)
def test_a_host_with_tls_and_a_token_refuses_all_but_the_right_caller(serve, write, keys, language):
    host = serve(*HOSTS[language], *tls(keys), "--token-file", keys / "host/token")
    for files, reason in [
        ({"tls_ca": "host/cert.pem"}, "it demands a token"),
        ({"tls_ca": "host/cert.pem", "token_file": "stranger/token"}, "the token is wrong"),
        ({"tls_ca": "stranger/cert.pem", "token_file": "host/token"}, "TLS has failed"),
        ({"token_file": "host/token"}, "it may demand TLS"),
    ]:
        done = run_at(write, keys, language, host, "--transport=auto", **files)
        assert done.returncode == 2 and "host `h`" in done.stderr and reason in done.stderr, (
            done.stderr
        )
    done = run_at(write, keys, language, host, tls_ca="host/cert.pem", token_file="host/token")
    assert "over gRPC stream with TLS" in done.stdout
    assert instances_made(host) == 1


def test_a_host_with_client_certificates_refuses_all_others(serve, write, keys):
    host = serve(TEST_HOST, *tls(keys), "--tls-ca", keys / "client/cert.pem")
    for caller, status in [(None, 2), ("stranger", 2), ("client", 0)]:
        identity = (
            {"tls_cert": f"{caller}/cert.pem", "tls_key": f"{caller}/key.pem"} if caller else {}
        )
        assert (
            run_at(write, keys, "rust", host, tls_ca="host/cert.pem", **identity).returncode
            == status
        )
    assert instances_made(host) == 1


def test_a_certificate_has_to_bear_the_hosts_name(serve, keys, efp_trace):
    address = serve(SAMBRIDGE, "serve", *tls(keys)).address
    moved = [
        f"--set=hosts.frame.{key}" for key in [f"address={address}", f"tls_ca={keys}/host/cert.pem"]
    ]
    assert trace_of(EFP, *moved, "--set=hosts.frame.tls_name=lab") == efp_trace
    assert (
        "TLS has failed" in sambridge("run", EFP, *moved, "--set=hosts.frame.tls_name=bank").stderr
    )
    assert "Generator" in sambridge("describe", address, "--tls-ca", keys / "host/cert.pem").stdout


@pytest.mark.parametrize(
    "command", [[SAMBRIDGE, "serve"], *HOSTS.values()], ids=["builtin", *HOSTS]
)
def test_a_host_beyond_loopback_has_to_be_protected(start, keys, command):
    for half in [[], tls(keys), ["--token-file", keys / "host/token"]]:
        host = start(*command, "--listen", "0.0.0.0:0", *half)
        error = host.communicate(timeout=20)[1]
        assert host.returncode == 2 and "--tls-cert" in error and "--insecure" in error


def test_credentials_are_private_and_never_overwritten(keys):
    assert [(keys / "host" / name).stat().st_mode & 0o077 for name in ["key.pem", "token"]] == [
        0,
        0,
    ]
    token = (keys / "host/token").read_text()
    assert sambridge("credentials", keys / "host", "lab").returncode == 2
    assert (keys / "host/token").read_text() == token


@pytest.mark.parametrize("language", HOSTS)
def test_a_launched_host_is_on_loopback_and_accepts_only_its_own_run(start, write, language):
    host, _ = wait_for_the_fault(start_run(start, write(faulty_scenario(language, "busy"))))
    [listening] = [c.laddr for c in host.net_connections("tcp") if c.status == "LISTEN"]
    assert listening.ip == "127.0.0.1"
    stub = host_services.ModelHostStub(grpc.insecure_channel(f"127.0.0.1:{listening.port}"))
    for metadata in [[], [("authorization", "Bearer guess")]]:
        with pytest.raises(grpc.RpcError) as refused:
            stub.Create(host_pb.CreateRequest(type="Transducer"), metadata=metadata)
        assert refused.value.code() == grpc.StatusCode.UNAUTHENTICATED

    with socket.socket(socket.AF_UNIX) as side_door:
        side_door.connect(
            next(c.laddr for c in host.net_connections("unix") if c.laddr).replace("@", "\0")
        )
        side_door.sendall(bytes(32))
        assert socket.recv_fds(side_door, 1, 1)[:2] == (b"", [])


def test_the_token_is_in_no_command_line_environment_or_output(start, write):
    # As a terminal would, this launcher echoes what it is sent.
    launch = json.dumps(["sh", "-c", 'tee letter /dev/stderr | "$@"', "echoing"])
    scenario = write(faulty_scenario("rust", "busy", f"launch = {launch}"))
    run = start_run(start, scenario)
    printed = [run.stderr.readline() for _ in range(3)]
    everything = wait_for_the_fault(run)[1]
    token = scenario.with_name("letter").read_text().split()[1]
    assert len(token) >= 32 and printed[0] == "[h] token ...\n"
    for process in [run, *everything]:
        assert token not in str([process.cmdline(), process.environ(), printed])


@pytest.fixture
def fake_ssh(tmp_path):
    """Starts afresh in the home folder, and hands its words to a shell as one line, as ssh does."""
    ssh = tmp_path / "ssh"
    ssh.write_text('#!/bin/sh\nshift; cd /; exec env -i PATH="$PATH" sh -c "$*"\n')
    ssh.chmod(0o755)
    return ssh


def test_a_launch_prefix_starts_the_host_in_its_folder_with_its_words_whole(
    tmp_path, fake_ssh, efp_trace
):
    folder = tmp_path / "it's a $folder"
    folder.mkdir()
    (folder / "the host").symlink_to(TEST_HOST)
    (folder / "s.toml").write_text(EFP.read_text())
    check = "import os; os.execv('the host', ['host'])"
    command = f"--set=hosts.frame.command={json.dumps([sys.executable, '-c', check])}"
    for prefix in [[str(fake_ssh), "node1"], ["env", "-i", "PATH=/usr/bin:/bin"]]:
        launch = [
            f"--set=hosts.{host}.launch={json.dumps(prefix)}" for host in ["frame", "processor"]
        ]
        done = sambridge("run", folder / "s.toml", "--trace=-", command, *launch)
        assert done.stdout == efp_trace and done.stderr.count("over shared memory") == 2, (
            done.stderr
        )


def test_a_host_behind_a_launch_prefix_reports_back_and_stops_with_the_run(start, write, fake_ssh):
    keys = f'launch = ["{fake_ssh}", "node1"]'
    error = error_of(sambridge("run", write(faulty_scenario("rust", "crash", keys))).stderr)
    assert "host `h` exited" in error and "signal 6 (SIGABRT)" in error and "| last words" in error
    run = start_run(start, write(faulty_scenario("rust", "busy", keys)))
    everything = wait_for_the_fault(run)[1]
    run.kill()
    assert_all_gone(everything)


def test_hosts_may_need_more_files_than_the_soft_limit_allows(write):
    def lower_the_limit():
        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, hard))

    table = '[hosts.h{0}]\n[models.m{0}]\nhost = "h{0}"\ntype = "Transducer"\n'
    scenario = write("".join(map(table.format, range(20))))
    done = sambridge("run", scenario, "--transport=grpc", preexec_fn=lower_the_limit)
    assert done.stdout.count("over gRPC") == 20, done.stderr


def test_slurm_outside_an_allocation_is_refused():
    done = sambridge("run", EFP, "--slurm", env={})
    assert done.returncode == 2 and "not inside a Slurm allocation" in done.stderr
