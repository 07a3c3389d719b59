"""Times a round trip of one byte over TCP: `--listen=ADDR` at one end, `ADDR` at the other."""

import socket
import sys
import time

TRIPS = 100


def answer(host: str, port: int) -> None:
    with socket.create_server((host, port)) as server:
        print(f"listening on {host}:{server.getsockname()[1]}", flush=True)
        while True:
            with server.accept()[0] as caller:
                while byte := caller.recv(1):
                    caller.sendall(byte)


def ask(host: str, port: int) -> None:
    with socket.create_connection((host, port), timeout=10) as line:
        start = time.perf_counter()
        for _ in range(TRIPS):
            line.sendall(b".")
            if not line.recv(1):
                raise ConnectionError("the other end has gone")
        print((time.perf_counter() - start) / TRIPS)


if __name__ == "__main__":
    option, _, address = sys.argv[1].rpartition("=")
    host, _, port = address.rpartition(":")
    (answer if option == "--listen" else ask)(host, int(port))
