"""A gRPC server with none of our code, which breaks the contract in the way that it is told to."""

import random
import sys
from concurrent.futures import ThreadPoolExecutor

import grpc
from conftest import model_services, pb

flaw = sys.argv[1]


class Counter:
    def Describe(self, request, context):
        return pb.Description(
            inputs=[pb.Port(name="in")], outputs=[pb.Port(name="out")], pure_output=True
        )

    def DoInitialize(self, request, context):
        self.count = 0
        return pb.Advance(time_advance=1)

    def TimeAdvance(self, request, context):
        return pb.Advance(time_advance=2 if flaw == "drifting" and self.count > 2 else 1)

    def OutputFunction(self, request, context):
        self.count += flaw == "impure"
        value = pb.Value(int_value=random.getrandbits(60) if flaw == "random" else self.count)
        return pb.Output(
            outputs=[pb.Message(port="oot" if flaw == "undeclared" else "out", value=value)]
        )

    def InternalTransition(self, request, context):
        self.count += len(request.inputs)
        return pb.Advance(time_advance=float("nan") if flaw == "nan" else 1)

    ExternalTransition = ConfluentTransition = InternalTransition


server = grpc.server(ThreadPoolExecutor(max_workers=1))
model_services.add_AbstractModelServicer_to_server(Counter(), server)
port = server.add_insecure_port("127.0.0.1:0")
server.start()
print(f"listening on 127.0.0.1:{port}", flush=True)
server.wait_for_termination()
