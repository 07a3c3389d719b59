"""What Python's protobuf writes, in any legal spelling, and values of an unknown kind."""

import queue
import random
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from conftest import SAMBRIDGE, host_pb, host_services, model_services, pb, sambridge
from google.protobuf import message_factory

# Field 99 as a number, a fixed number, bytes and a group.
UNKNOWN = [b"\x98\x06\x01", b"\x9d\x06abcd", b"\x9a\x06\x01\xff", b"\x9b\x06\x08\x01\x9c\x06"]
LATER_KIND = pb.Value(list_value=pb.List(items=[pb.Value.FromString(UNKNOWN[0])]))
CREATE = host_pb.CreateRequest(type="Processor", params={"time": pb.Value(float_value=1)})


def any_value(chance, depth=3):
    def several():
        return {
            key: any_value(chance, depth - 1) for key in chance.sample("abc", chance.randrange(4))
        }

    kinds = [
        lambda: {},
        lambda: {"bool_value": chance.random() < 0.5},
        lambda: {"int_value": chance.choice([0, -1, 2**63 - 1])},
        lambda: {"float_value": chance.choice([0.0, 0.1])},
        lambda: {"string_value": chance.choice(["", "größe"])},
        lambda: {"bytes_value": chance.randbytes(2)},
        lambda: {"array_value": pb.Array(element="u8", shape=[1, 2], data=b"ab")},
        lambda: {"list_value": pb.List(items=several().values())},
        lambda: {"map_value": pb.Map(entries=several())},
        lambda: {
            "record_value": pb.Record(
                name="R", fields=[pb.Field(name=k, value=v) for k, v in several().items()]
            )
        },
    ]
    return pb.Value(**chance.choice(kinds + 3 * kinds[7:] if depth else kinds[:7])())


def delimited(number, content):
    # A length is written as the one field of this message is.
    return bytes([number << 3 | 2]) + pb.Value(bytes_value=content).SerializeToString()[1:]


def spell(message, chance):
    """The message's fields, each as Python writes it: shuffled, split, overwritten and padded."""
    queues = []
    for field, content in message.ListFields():
        own = []
        if field.message_type is None:
            items = [[item] for item in content] if field.is_repeated else [content]
            own = [type(message)(**{field.name: item}).SerializeToString() for item in items]
        elif field.is_repeated:
            if field.message_type.GetOptions().map_entry:
                entry = message_factory.GetMessageClass(field.message_type)
                stale = [entry(key=key) for key in content if chance.random() < 0.3]
                content = stale + [entry(key=key, value=item) for key, item in content.items()]
            own = [delimited(field.number, b"".join(spell(item, chance))) for item in content]
        else:
            inner = spell(content, chance)
            cut = chance.randint(0, len(inner))
            parts = chance.choice([[inner], [inner[:cut], inner[cut:]]])
            own = [delimited(field.number, b"".join(part)) for part in parts]
        if isinstance(message, pb.Value) and field.number != 6 and chance.random() < 0.3:
            own.insert(0, pb.Value(list_value=pb.List(items=[pb.Value()])).SerializeToString())
        queues.append(own)
    if queues and chance.random() < 0.3:
        queues.append([chance.choice(UNKNOWN)])
    order = [own for own in queues for _ in own]
    chance.shuffle(order)
    return [own.pop(0) for own in order]


def test_our_reader_agrees_with_prost_on_what_python_writes_in_any_spelling(serve):
    chance = random.Random(2007)
    channel = grpc.insecure_channel(serve(SAMBRIDGE, "serve").address)
    model, frames = model_services.AbstractModelStub(channel), queue.SimpleQueue()
    read = {"response_deserializer": host_pb.Outcomes.FromString}
    stream = channel.stream_stream("/sambridge.v1.ModelHost/Exchange", **read)(
        iter(frames.get, None)
    )

    def perform(**operation):
        frame = host_pb.Operations(operations=[host_pb.Operation(**operation)])
        frames.put(b"".join(spell(frame, chance)))
        return next(stream).outcomes[0]

    # The stream is read by our own code, and a unary call by prost.
    own = perform(create=CREATE).created.instance
    perform(initialize=pb.Call(instance=own))
    unary = host_services.ModelHostStub(channel).Create(CREATE).instance
    model.DoInitialize(pb.SetupRequest(instance=unary))
    external = channel.unary_unary("/sambridge.v1.AbstractModel/ExternalTransition")
    for _ in range(300):
        value = any_value(chance)
        inputs = [pb.Message(port="in", value=value)]
        outcome = perform(external_transition=pb.Call(instance=own, inputs=inputs))
        assert outcome.advance.time_advance == 1, outcome
        external(b"".join(spell(pb.Call(instance=unary, inputs=inputs), chance)))
        by_us = perform(output=pb.Call(instance=own)).output.outputs[0].value
        assert by_us == model.OutputFunction(pb.Call(instance=unary)).outputs[0].value == value
        perform(internal_transition=pb.Call(instance=own))
        model.InternalTransition(pb.Call(instance=unary))
    frames.put(None)


def test_a_host_refuses_a_value_of_an_unknown_kind_in_a_unary_call(serve):
    channel = grpc.insecure_channel(serve(SAMBRIDGE, "serve").address)
    host, model = host_services.ModelHostStub(channel), model_services.AbstractModelStub(channel)
    instance = host.Create(CREATE).instance
    model.DoInitialize(pb.SetupRequest(instance=instance))
    inputs = [pb.Message(port="in", value=LATER_KIND)]
    with pytest.raises(grpc.RpcError, match="unknown kind"):
        model.ExternalTransition(pb.Call(instance=instance, inputs=inputs))
    with pytest.raises(grpc.RpcError, match="unknown kind"):
        host.Create(host_pb.CreateRequest(type="Processor", params={"time": LATER_KIND}))


def test_a_run_refuses_a_value_of_an_unknown_kind_from_a_plain_server(write):
    class Later(model_services.AbstractModelServicer):
        def Describe(self, request, context):
            return pb.Description(outputs=[pb.Port(name="out")])

        def DoInitialize(self, request, context):
            return pb.Advance(time_advance=1)

        InternalTransition = DoInitialize

        def OutputFunction(self, request, context):
            return pb.Output(outputs=[pb.Message(port="out", value=LATER_KIND)])

    server = grpc.server(ThreadPoolExecutor(1))
    model_services.add_AbstractModelServicer_to_server(Later(), server)
    address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    text = f"until = 1\nhosts.h.address = '{address}'\nmodels.m = {{ host = 'h', type = 'Later' }}"
    done = sambridge("run", write(text), "--trace=-")
    server.stop(0)
    assert (done.returncode, done.stdout) == (1, "") and "unknown kind" in done.stderr
