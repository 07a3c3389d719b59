"""The exchange on HELICS: `exchange_helics.py CORE` is the broker and the first federate, and
starts the second. `benches/src/peer.rs` says how it is driven."""

import contextlib
import fcntl
import json
import os
import socket
import struct
import subprocess
import sys
import time

import helics as h

LOOPBACK = "127.0.0.1"
# The broker listens on up to two neighbouring ports, and hands out those above to the cores.
PORTS = 12
STOP = -1.0
SIOCSIFFLAGS, SIOCSIFADDR, IFF_UP = 0x8914, 0x8916, 1


class Federate:
    """Puts out one more than it last got."""

    def __init__(self, name: str, other: str, core: str, options: str) -> None:
        info = h.helicsCreateFederateInfo()
        h.helicsFederateInfoSetCoreTypeFromString(info, core)
        h.helicsFederateInfoSetCoreInitString(info, f"--federates=1 --loglevel=none {options}")
        h.helicsFederateInfoSetTimeProperty(info, h.HELICS_PROPERTY_TIME_PERIOD, 1.0)
        h.helicsFederateInfoSetFlagOption(info, h.HELICS_FLAG_UNINTERRUPTIBLE, True)
        self.federate = h.helicsCreateValueFederate(name, info)
        self.output = h.helicsFederateRegisterGlobalPublication(
            self.federate, name, h.HELICS_DATA_TYPE_DOUBLE, ""
        )
        self.input = h.helicsFederateRegisterSubscription(self.federate, other, "")
        h.helicsFederateEnterExecutingMode(self.federate)
        self.time = self.value = 0.0

    def step(self, value: float) -> None:
        h.helicsPublicationPublishDouble(self.output, value)
        self.time = h.helicsFederateRequestTime(self.federate, self.time + 1.0)
        self.value = h.helicsInputGetDouble(self.input)

    def leave(self) -> None:
        h.helicsFederateDisconnect(self.federate)


def free_ports() -> int:
    """The first of a block of ports, so that HELICS's defaults never reach another's broker."""
    for first in range(24000, 26000, PORTS):
        with contextlib.suppress(OSError), contextlib.ExitStack() as held:
            for port in range(first, first + PORTS):
                for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                    held.enter_context(socket.socket(type=kind)).bind((LOOPBACK, port))
            return first
    raise RuntimeError("no block of loopback ports is free")


def enter_private_network() -> None:
    """Brings up the loopback of the empty network namespace that the udp core is run in."""
    if any(name != "lo" for _, name in socket.if_nameindex()):
        sys.exit("the udp core listens on every interface: run it under `unshare -r -n`")
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
        # glibc resolves no IPv4 address while 127.0.0.1 is the only one.
        second = struct.pack("16sH2x4s16x", b"lo:1", socket.AF_INET, socket.inet_aton("127.0.0.2"))
        fcntl.ioctl(any_socket, SIOCSIFADDR, second)


def addresses(core: str) -> tuple[str, str]:
    """The options of the broker, and of a core that is to reach it."""
    if core == "ipc":
        name = f"sambridge_bench_{os.getpid()}"
        return f"--local_interface={name}", f"--broker_address={name}"
    port, local = free_ports(), f"--local_interface={LOOPBACK}"
    return (
        f"{local} --port={port} --portstart={port + 2}",
        f"{local} --broker_address={LOOPBACK} --brokerport={port}",
    )


def lead(core: str) -> None:
    if core == "udp":
        enter_private_network()
    broker_options, options = addresses(core)
    broker = h.helicsCreateBroker(core, "", f"--federates=2 --loglevel=none {broker_options}")
    command = [sys.executable, __file__, core, options]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr) as follower:
        try:
            federate, steps = Federate("a", "b", core, options), 0
            print("ready", flush=True)
            for count in map(int, sys.stdin):
                start = time.perf_counter()
                for _ in range(count):
                    federate.step(federate.value + 1.0)
                seconds, steps = time.perf_counter() - start, steps + count
                if (federate.time, federate.value) != (steps, steps):
                    sys.exit(f"after {steps} steps: {federate.value} at t = {federate.time}")
                print(json.dumps({"seconds": seconds}), flush=True)
            federate.step(STOP)
            federate.leave()
        except BaseException:
            follower.kill()
            raise
    h.helicsBrokerWaitForDisconnect(broker, 5000)


def follow(core: str, options: str) -> None:
    federate = Federate("b", "a", core, options)
    # A wrong value also ends this side, which the first then notices.
    while federate.value == federate.time:
        federate.step(federate.value + 1.0)
    federate.leave()


if __name__ == "__main__":
    if len(sys.argv) == 2:
        lead(sys.argv[1])
    else:
        follow(sys.argv[1], sys.argv[2])
    h.helicsCloseLibrary()
