"""Calls a launched host as a given user, over gRPC and on its shared-memory socket.

It learns the socket's key as the run does, so that nothing but the user decides there.
"""

import os
import socket
import sys
from pathlib import Path

import grpc  # type: ignore[import-untyped]


def call(proto: str, address: str, letter: str, user: str) -> None:
    sys.path.append(proto)
    messages, services = grpc.protos_and_services("model_host.proto")
    token = [("authorization", f"Bearer {Path(letter).read_text().split()[1]}")]
    with grpc.insecure_channel(address) as channel:
        host = services.ModelHostStub(channel)
        offer = host.ListTypes(messages.ListTypesRequest(), metadata=token).shared_memory

    os.setuid(int(user))
    with grpc.insecure_channel(address) as channel:
        answer = services.ModelHostStub(channel).Create.future(
            messages.CreateRequest(type="Transducer")
        )
        print("without the token:", answer.code().name)
    with socket.socket(socket.AF_UNIX) as door:
        door.connect(b"\0" + offer.socket)
        try:
            door.sendall(offer.key)
            memory = socket.recv_fds(door, 1, 1)[1]
        except ConnectionError:
            memory = []
    print("with the key:", "shared memory" if memory else "refused")


if __name__ == "__main__":
    call(*sys.argv[1:])
