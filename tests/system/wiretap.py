"""Records the packets on this machine's `eth0` in a file, while a command runs."""

import socket
import subprocess
import sys

ALL_PROTOCOLS = 3


def record(path: str, command: list[str]) -> int:
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as tap, open(path, "wb") as file:
        tap.bind(("eth0", ALL_PROTOCOLS))
        tap.settimeout(0.1)
        process = subprocess.Popen(command)
        while True:
            try:
                file.write(tap.recv(1 << 17))
            except TimeoutError:
                if process.poll() is not None:
                    return process.returncode


if __name__ == "__main__":
    sys.exit(record(sys.argv[1], sys.argv[2:]))
