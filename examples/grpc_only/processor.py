"""The paper's processor as a plain gRPC server, with none of sambridge's code.

pip install grpcio grpcio-tools
python processor.py [ADDRESS]
"""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import grpc

# grpcio-tools compiles the protocol when it is imported, and looks for it on the module path.
sys.path.append(str(Path(__file__).resolve().parents[2] / "proto"))
pb, services = grpc.protos_and_services("abstract_model.proto")


def processing_time(request: Any, context: grpc.ServicerContext) -> float:
    """The parameter `time`, which a scenario may write as 10 or as 10.0."""
    value = request.params.get("time", pb.Value(float_value=10))
    kind = value.WhichOneof("kind")
    if set(request.params) - {"time"} or kind not in ("int_value", "float_value"):
        context.abort(grpc.StatusCode.INVALID_ARGUMENT, "its one parameter is the number `time`")
    return float(getattr(value, kind))


class Processor:
    """Passes a job on after `time`, and drops jobs while it is busy."""

    def Describe(self, request: Any, context: grpc.ServicerContext) -> Any:
        processing_time(request, context)
        inputs, outputs = [pb.Port(name="in")], [pb.Port(name="out")]
        return pb.Description(type_name="Processor", inputs=inputs, outputs=outputs)

    def DoInitialize(self, request: Any, context: grpc.ServicerContext) -> Any:
        self.time = processing_time(request, context)
        return self.InternalTransition(request, context)

    def TimeAdvance(self, request: Any, context: grpc.ServicerContext) -> Any:
        return pb.Advance(time_advance=self.left)

    def OutputFunction(self, request: Any, context: grpc.ServicerContext) -> Any:
        return pb.Output(outputs=[pb.Message(port="out", value=self.job)])

    def InternalTransition(self, request: Any, context: grpc.ServicerContext) -> Any:
        self.job, self.left = None, math.inf
        return self.TimeAdvance(request, context)

    def ExternalTransition(self, request: Any, context: grpc.ServicerContext) -> Any:
        if self.job is None:
            self.job, self.left = request.inputs[0].value, self.time
        else:
            self.left = max(self.left - request.elapsed, 0)
        return self.TimeAdvance(request, context)

    def ConfluentTransition(self, request: Any, context: grpc.ServicerContext) -> Any:
        self.InternalTransition(request, context)
        return self.ExternalTransition(request, context)


def main(address: str = "127.0.0.1:7400") -> None:
    # By default, grpcio shares its port with other servers, and refuses messages over 4 MB.
    options = [("grpc.so_reuseport", 0), ("grpc.max_receive_message_length", -1)]
    server = grpc.server(ThreadPoolExecutor(max_workers=1), options=options)
    services.add_AbstractModelServicer_to_server(Processor(), server)
    port = server.add_insecure_port(address)
    server.start()
    print(f"listening on {address.rpartition(':')[0]}:{port}", flush=True)
    server.wait_for_termination()


if __name__ == "__main__":
    main(*sys.argv[1:])
