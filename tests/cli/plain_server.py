"""A gRPC server with none of our code. Its model counts, or does what its parameters say.

The arguments are its address and, in JSON, grpcio's options. A line on stdin stops it gracefully.
"""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
from conftest import model_services, pb


def nested(depth):
    value = pb.Value(array_value=pb.Array(element="f64", shape=[1], data=bytes(8)))
    for _ in range(depth):
        outer = pb.Value()
        outer.map_value.entries["in"].CopyFrom(value)
        value = outer
    return value


class Model:
    count = 0

    def __init__(self):
        self.params = {}

    def enter(self, operation, context):
        if self.params.get("busy_in") == operation:
            print("busy", flush=True)
            time.sleep(self.params.get("seconds", 60))
        if self.params.get("fails_in") == operation:
            text = "no convergence" + "." * self.params.get("padding", 0) + "!"
            context.abort(grpc.StatusCode.INTERNAL, text)
        if compression := self.params.get("compression"):
            context.set_compression(grpc.Compression[compression])

    def Describe(self, request, context):
        self.params = {k: getattr(v, v.WhichOneof("kind")) for k, v in request.params.items()}
        self.enter("create", context)
        return pb.Description(inputs=[pb.Port(name="in")], outputs=[pb.Port(name="out")])

    def DoInitialize(self, request, context):
        self.enter("initialize", context)
        self.count = 0
        return pb.Advance(time_advance=1)

    def OutputFunction(self, request, context):
        self.enter("output", context)
        value = pb.Value(int_value=self.count + 1)
        if size := self.params.get("size"):
            value = pb.Value(string_value="x" * size)
        if depth := self.params.get("depth"):
            value = nested(depth)
        return pb.Output(outputs=[pb.Message(port="out", value=value)])

    def InternalTransition(self, request, context):
        self.enter("transition", context)
        self.count += 1
        return pb.Advance(time_advance=1)

    def TimeAdvance(self, request, context):
        return pb.Advance(time_advance=1)

    ExternalTransition = ConfluentTransition = InternalTransition


server = grpc.server(ThreadPoolExecutor(1), options=list(json.loads(sys.argv[2]).items()))
model_services.add_AbstractModelServicer_to_server(Model(), server)
port = server.add_insecure_port(sys.argv[1])
server.start()
print(f"listening on 127.0.0.1:{port}", flush=True)
sys.stdin.readline()
server.stop(grace=5).wait()
