"""The other direction: a plain gRPC client is the simulator, and the frame is a sambridge model.

sambridge serve ../efp/frame.toml
python drive_frame.py [ADDRESS]
"""

import math
import sys
from pathlib import Path

import grpc

sys.path.append(str(Path(__file__).resolve().parents[2] / "proto"))
pb, services = grpc.protos_and_services("abstract_model.proto")

PROCESSING_TIME = 10
UNTIL = 100


def main(address: str = "127.0.0.1:7400") -> None:
    # By default, grpcio refuses messages over 4 MB.
    channel = grpc.insecure_channel(address, options=[("grpc.max_receive_message_length", -1)])
    frame = services.AbstractModelStub(channel)
    last, due = 0.0, frame.DoInitialize(pb.SetupRequest(), wait_for_ready=True).time_advance
    # The processor is these two variables.
    job, done = None, math.inf
    while (now := min(due, done)) <= UNTIL:
        arriving = frame.OutputFunction(pb.Call()).outputs if now == due else []
        solved = []
        if now == done:
            print(f"t = {now:g}: job {job.record_value.fields[0].value.int_value} is done")
            solved, job, done = [pb.Message(port="in", value=job)], None, math.inf
        if arriving and job is None:
            job, done = arriving[0].value, now + PROCESSING_TIME

        if now != due:
            advance = frame.ExternalTransition(pb.Call(elapsed=now - last, inputs=solved))
        elif solved:
            advance = frame.ConfluentTransition(pb.Call(inputs=solved))
        else:
            advance = frame.InternalTransition(pb.Call())
        last, due = now, now + advance.time_advance


if __name__ == "__main__":
    main(*sys.argv[1:])
