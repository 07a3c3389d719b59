"""A standing host outlasts careless callers, and reaches its limits."""

import contextlib
import queue
import resource
import socket

import grpc
import pytest
from conftest import SAMBRIDGE, eventually, host_pb, host_services, sambridge

RUNS = 1024
CREATE = host_pb.CreateRequest(type="Transducer")


@pytest.fixture
def stack():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 3 * RUNS), hard))
    with contextlib.ExitStack() as stack:
        yield stack


def connect(stack, host):
    """A connection of its own."""
    channel = grpc.insecure_channel(host.address, [("grpc.use_local_subchannel_pool", 1)])
    return host_services.ModelHostStub(stack.enter_context(channel))


def run_on(host, write, transport, keys=""):
    text = f"until = 2\nhosts.h = {{ address = '{host.address}', wait = 5 {keys} }}\n"
    text += "models.g = { host = 'h', type = 'Generator', params.period = 1 }"
    done = sambridge("run", write(text), transport)
    assert done.returncode == 0 and "3 messages" in done.stdout, done.stderr


@pytest.mark.parametrize("tls", [False, True])
def test_idle_connections_do_not_keep_a_run_out(serve, write, transport, stack, tmp_path, tls):
    assert sambridge("credentials", tmp_path / "keys", "127.0.0.1").returncode == 0
    options, keys = [f"--token-file={tmp_path}/keys/token"], ", token_file = 'keys/token'"
    if tls:
        options += [f"--tls-cert={tmp_path}/keys/cert.pem", f"--tls-key={tmp_path}/keys/key.pem"]
        keys += ", tls_ca = 'keys/cert.pem'"
    host = serve("prlimit", "--nofile=128", SAMBRIDGE, "serve", *options)
    for _ in range(200):
        stack.enter_context(socket.create_connection(host.address.split(":"), timeout=20))
    run_on(host, write, transport, keys)


def test_abandoned_instances_keep_out_neither_a_run_nor_a_later_caller(serve, write, stack):
    host = serve(SAMBRIDGE, "serve")
    careful = connect(stack, host)
    kept = careful.Create(CREATE).instance
    with contextlib.ExitStack() as brief:
        careless = connect(brief, host)
        first, *_ = [careless.Create(CREATE).instance for _ in range(RUNS - 1)]
        with pytest.raises(grpc.RpcError, match=f"limit of {RUNS} instances"):
            careful.Create(CREATE)
        run_on(host, write, "--transport=auto")

    def create():
        with contextlib.suppress(grpc.RpcError):
            return careful.Create(CREATE)

    eventually(create)
    careful.Release(host_pb.ReleaseRequest(instance=kept))
    with pytest.raises(grpc.RpcError, match="there is no instance"):
        careful.Release(host_pb.ReleaseRequest(instance=first))


def test_a_host_reaches_its_limit_of_runs_under_the_usual_descriptor_limit(serve, stack):
    host = serve("prlimit", "--nofile=1024:", SAMBRIDGE, "serve")
    frame = host_pb.Operations(operations=[host_pb.Operation(create=CREATE)])

    def begin_run():
        frames = queue.SimpleQueue()
        frames.put(frame)
        stream = connect(stack, host).Exchange(iter(frames.get, None), timeout=100)
        stack.callback(frames.put, None)
        stack.callback(stream.cancel)
        return next(stream).outcomes[0]

    assert all(begin_run().HasField("created") for _ in range(RUNS))
    with pytest.raises(grpc.RpcError, match=f"limit of {RUNS} runs"):
        begin_run()


def test_a_host_that_is_out_of_descriptors_names_ulimit(serve, stack):
    host = serve("prlimit", "--nofile=32", SAMBRIDGE, "serve")
    with pytest.raises(grpc.RpcError):
        for _ in range(32):
            connect(stack, host).ListTypes(host_pb.ListTypesRequest(), timeout=2)
    assert "`ulimit -n`" in host.stderr.readline()
