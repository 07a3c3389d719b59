"""Large things pass, and what is beyond a limit is refused at once, under a memory cap."""

import socket
import struct

import grpc
import pytest
from conftest import TEST_HOST, host_pb, host_services, pb, sambridge

MIB = 1 << 20


CAPPED = ["prlimit", f"--data={1536 * MIB}"]


def bulk(write, params, host='host = "a",'):
    return write(f"""
        couplings = ["sender.out -> receiver.in"]
        hosts = {{ a.command = ["{TEST_HOST}"], b.command = ["{TEST_HOST}"] }}
        models.sender = {{ {host} type = "Bulk", params = {{ {params} }} }}
        models.receiver = {{ host = "b", type = "Bulk" }}
    """)


@pytest.mark.parametrize(("size", "depth"), [(100_000_000, 1), (5, 32)])
def test_a_huge_or_deep_message_arrives_whole(write, transport, size, depth):
    done = sambridge("run", bulk(write, f"size = {size}, depth = {depth}"), transport, under=CAPPED)
    assert f"receiver: {size}\n" in done.stdout, done.stderr


@pytest.mark.parametrize("host", ["a", "b"])
@pytest.mark.parametrize(
    ("params", "refusal"),
    [
        (f"size = {513 * MIB}", "larger than the limit of 512 MiB"),
        ("size = 5, depth = 33", "limit of 32"),
    ],
)
def test_a_message_beyond_a_limit_is_refused_whether_or_not_it_would_travel(
    write, host, params, refusal
):
    done = sambridge("run", bulk(write, params, f'host = "{host}",'), under=CAPPED)
    assert done.returncode == 1 and "model `sender`" in done.stderr and refusal in done.stderr


def doubling(levels):
    text, table = 'couplings = ["g.out -> c.a", "g.out -> c.b"]\n', "models.c"
    text += 'models.g = { type = "Generator", params = { period = 1 } }\n'
    for _ in range(levels):
        text += f'[{table}]\ninputs = ["a", "b"]\n'
        text += 'couplings = ["a -> c.a", "a -> c.b", "b -> c.a", "b -> c.b"]\n'
        table += ".models.c"
    text += f'[{table}]\ninputs = ["a", "b"]\ncouplings = ["a -> t.arrived"]\n'
    return text + 'models.t.type = "Transducer"'


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        (lambda: "#" * (33 * MIB), "larger than the limit of 32 MiB"),
        (lambda: "x = " + "[" * 100_000, "limit"),
        (lambda: "[" + "models.m." * 100_000 + "x]", "limit"),
        (lambda: f"models.m = {{ type = 'T', params.x = {'[' * 40}{']' * 40} }}", "limit of 32"),
        (lambda: doubling(30), "more routes than the limit"),
    ],
    ids=["size", "brackets", "tables", "parameter", "routes"],
)
def test_a_scenario_beyond_a_limit_is_refused(write, text, refusal):
    done = sambridge("check", write(text()), under=CAPPED)
    assert done.returncode == 2 and refusal in done.stderr, done.stderr[:500]


def test_a_host_at_its_limit_of_unary_instances_refuses_the_next_and_recovers(serve):
    host = host_services.ModelHostStub(grpc.insecure_channel(serve(TEST_HOST).address))
    request = host_pb.CreateRequest(type="Transducer")
    instances = [host.Create(request).instance for _ in range(1024)]
    with pytest.raises(grpc.RpcError, match="at its limit of 1024 instances"):
        host.Create(request)
    for instance in instances[:10]:
        host.Release(host_pb.ReleaseRequest(instance=instance))
    assert host.Create(request).instance not in instances


@pytest.mark.slow
def test_frames_that_claim_or_unfold_to_too_much_leave_a_capped_host_serving(serve, write):
    host = serve(*CAPPED, TEST_HOST)

    def h2(kind, flags, stream, body):
        return struct.pack(">I", len(body))[1:] + struct.pack(">BBI", kind, flags, stream) + body

    def header(name, value):
        return b"\0" + bytes([len(name)]) + name + bytes([len(value)]) + value

    headers = header(b":method", b"POST") + header(b":scheme", b"http")
    headers += header(b":path", b"/sambridge.v1.ModelHost/Exchange")
    headers += header(b"content-type", b"application/grpc")
    with socket.create_connection(("127.0.0.1", int(host.address.split(":")[1])), 10) as line:
        line.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + h2(4, 0, 0, b""))
        line.sendall(h2(1, 4, 1, headers) + h2(0, 0, 1, b"\0\xff\xff\xff\xff"))
        received = b""
        while b"\x01\x05\0\0\0\x01" not in received:  # the headers that end the stream
            received += line.recv(4096) or pytest.fail("the host has hung up")

    def field(number, body):
        size, length = len(body), b""
        while size >= 128:
            size, length = size >> 7, length + bytes([size & 127 | 128])
        return bytes([number << 3 | 2]) + length + bytes([size]) + body

    # Two bytes each, and 24 once they are values: 1.9 GB in all.
    nulls = field(4, field(1, b"in") + field(2, field(6, b"\x0a\0" * 80_000_000)))
    create = host_pb.Operation(create=host_pb.CreateRequest(type="Bulk"))
    start = host_pb.Operation(initialize=pb.Call(instance=1))
    frame = host_pb.Operations(operations=[create, start]).SerializeToString()
    frame += field(1, field(3, b"\x08\x01" + nulls))
    exchange = grpc.insecure_channel(host.address).stream_stream("/sambridge.v1.ModelHost/Exchange")
    failure = host_pb.Outcomes.FromString(next(exchange(iter([frame])))).outcomes[2].failure
    assert failure.kind == host_pb.Failure.LIMIT
    assert sambridge("describe", host.address).returncode == 0
