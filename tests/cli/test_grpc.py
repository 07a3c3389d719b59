"""The protocol, as programs that know only gRPC and the `.proto` files see it."""

import queue
import subprocess
import sys

import grpc
import pytest
from conftest import (
    ROOT,
    SAMBRIDGE,
    TEST_HOST,
    host_pb,
    host_services,
    model_services,
    pb,
    sambridge,
    trace_of,
)
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

EXAMPLE = ROOT / "examples/grpc_only"
Code = grpc.StatusCode


@pytest.fixture
def processor(serve):
    return serve(sys.executable, EXAMPLE / "processor.py", listen=["127.0.0.1:0"]).address


@pytest.fixture
def frame(serve):
    return serve(SAMBRIDGE, "serve", ROOT / "examples/efp/frame.toml").address


def refusal(call, request):
    with pytest.raises(grpc.RpcError) as caught:
        call(request)
    return caught.value.code(), caught.value.details()


def test_a_plain_grpc_processor_gives_the_same_trace_run_after_run(processor, efp_trace):
    for _ in range(2):
        address = f"--set=hosts.processor.address={processor}"
        assert trace_of(EXAMPLE / "scenario.toml", address) == efp_trace


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("proc.tme=3", "its one parameter is the number `time`"),
        ("proc.type=Server", "the host's one model is a `Processor`"),
        ('models.other={type="Processor",host="processor"}', "already in use"),
    ],
)
def test_what_a_plain_server_cannot_do_is_refused_before_the_run(processor, change, reason):
    address = f"--set=hosts.processor.address={processor}"
    done = sambridge("run", EXAMPLE / "scenario.toml", address, "--set", change)
    assert done.returncode == 2 and reason in done.stderr


def test_describe_shows_a_plain_server(processor):
    assert sambridge("describe", processor).stdout.endswith("input   in: any\n  output  out: any\n")


def test_a_plain_client_drives_the_served_frame(frame):
    printed = subprocess.check_output(
        [sys.executable, EXAMPLE / "drive_frame.py", frame], text=True
    )
    assert printed.splitlines() == [f"t = {10 * n}: job {2 * n - 1} is done" for n in range(1, 11)]


def test_the_six_calls_work_and_an_illegal_order_says_why(frame):
    model = model_services.AbstractModelStub(grpc.insecure_channel(frame))

    def illegal(call, why, **fields):
        code, details = refusal(call, pb.Call(**fields))
        assert code == Code.FAILED_PRECONDITION and why in details

    assert model.Describe(pb.SetupRequest()).outputs[0].type == "Job{id: int, time: float}"
    illegal(model.OutputFunction, "not been initialized")
    assert model.DoInitialize(pb.SetupRequest()).time_advance == 0
    illegal(model.InternalTransition, "output must be called first")
    illegal(model.ConfluentTransition, "output must be called first")
    job = [pb.Message(port="in", value=model.OutputFunction(pb.Call()).outputs[0].value)]
    illegal(model.OutputFunction, "already been called")
    illegal(model.ExternalTransition, "internal or confluent transition is due", inputs=job)
    assert model.InternalTransition(pb.Call()).time_advance == 5
    illegal(model.ExternalTransition, "has run out", elapsed=6, inputs=job)
    code, details = refusal(model.ExternalTransition, pb.Call(inputs=[pb.Message(port="inn")]))
    assert code == Code.INVALID_ARGUMENT and "did you mean `in`?" in details
    advance = model.ExternalTransition(pb.Call(elapsed=2, inputs=job))
    assert (advance.time_advance, advance.next_time) == (3, 5)
    assert model.TimeAdvance(pb.Call()) == advance
    model.OutputFunction(pb.Call())
    assert model.ConfluentTransition(pb.Call(inputs=job)).next_time == 10


def test_created_instances_are_separate_until_they_are_released(serve):
    channel = grpc.insecure_channel(serve(SAMBRIDGE, "serve").address)
    host, model = host_services.ModelHostStub(channel), model_services.AbstractModelStub(channel)

    def create(start):
        params = {"period": pb.Value(int_value=1), "start": pb.Value(float_value=start)}
        return host.Create(host_pb.CreateRequest(type="Generator", params=params)).instance

    a, b = create(1), create(2)
    assert [model.DoInitialize(pb.SetupRequest(instance=i)).time_advance for i in (a, b)] == [1, 2]
    host.Release(host_pb.ReleaseRequest(instance=a))
    assert refusal(model.TimeAdvance, pb.Call(instance=a))[0] == Code.NOT_FOUND
    assert model.TimeAdvance(pb.Call(instance=b)).time_advance == 2
    assert "ModelHost.Create" in refusal(model.DoInitialize, pb.SetupRequest())[1]
    assert refusal(host.Create, host_pb.CreateRequest(type="os.system"))[0] == Code.INVALID_ARGUMENT


def test_a_host_answers_health_checks_and_reflection(frame):
    channel = grpc.insecure_channel(frame)
    for service in ["", "sambridge.v1.AbstractModel"]:
        answer = health_pb2_grpc.HealthStub(channel).Check(
            health_pb2.HealthCheckRequest(service=service)
        )
        assert answer.status == health_pb2.HealthCheckResponse.SERVING
    database = ProtoReflectionDescriptorDatabase(channel)
    assert {"sambridge.v1.AbstractModel", "sambridge.v1.ModelHost"} <= set(database.get_services())
    exchange = database.FindFileContainingSymbol("sambridge.v1.ModelHost").service[0].method[-1]
    assert exchange.input_type == ".sambridge.v1.Operations"


def test_malformed_frames_end_their_own_stream_and_no_other(serve):
    channel = grpc.insecure_channel(serve(TEST_HOST).address)
    frames = queue.Queue()
    replies = host_services.ModelHostStub(channel).Exchange(iter(frames.get, None))

    def perform(**operation):
        frames.put(host_pb.Operations(operations=[host_pb.Operation(**operation)]))
        return next(replies).outcomes[0]

    params = {"period": pb.Value(int_value=2)}
    instance = perform(
        create=host_pb.CreateRequest(type="Generator", params=params)
    ).created.instance
    call = pb.Call(instance=instance)
    raw = channel.stream_stream("/sambridge.v1.ModelHost/Exchange")
    for garbage in [b"\xff" * 20, b"\x0a\xff\xff\xff\xff\x0f", b"\x0a\x00", b"\x0b"]:
        code, details = refusal(lambda frame: next(raw(iter([frame]))), garbage)
        assert code == Code.INVALID_ARGUMENT and "malformed" in details
    stranger = host_pb.Operations(operations=[host_pb.Operation(initialize=call)])
    answer = host_pb.Outcomes.FromString(next(raw(iter([stranger.SerializeToString()]))))
    assert "there is no instance" in answer.outcomes[0].failure.message

    assert perform(initialize=call, look_ahead=True).ahead.outputs[0].port == "out"
    assert perform(internal_transition=call).advance.time_advance == 2
    frames.put(None)
