"""Machines made of namespaces, on a bridge that has no link to any real network. It needs root."""

import os
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Word = str | Path | int

# The first process of the namespaces. When its input ends, however that comes about, the kernel
# ends every other one, and the mounts and links go with them.
FIRST_PROCESS = """
set -e
mount -t tmpfs none /run
mount -t tmpfs none /dev/shm
mount --bind "$1/hosts" /etc/hosts
mount --bind "$1/nsswitch.conf" /etc/nsswitch.conf
mkdir /run/uts
ip link add lan up type bridge
echo ready
cat
"""


def eventually(condition: Callable[[], object], seconds: float = 30) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("it did not happen in time")
        time.sleep(0.05)


@dataclass(frozen=True)
class Machine:
    """A network namespace with a host name. All machines see the same files."""

    name: str
    address: str
    # The words that run a command there, from outside or from any of the machines.
    from_outside: Sequence[str]
    launch: Sequence[str]

    def command(self, *words: Word, cwd: Path | None = None) -> list[str]:
        return [*self.from_outside, "env", f"--chdir={cwd or Path.cwd()}", *map(str, words)]

    def run(
        self, *words: Word, cwd: Path | None = None, **options: Any
    ) -> subprocess.CompletedProcess[str]:
        command = self.command(*words, cwd=cwd)
        return subprocess.run(command, capture_output=True, text=True, timeout=100, **options)

    def output(self, *words: Word, cwd: Path | None = None, **options: Any) -> str:
        """Runs a command that has to succeed."""
        done = self.run(*words, cwd=cwd, **options)
        if done.returncode != 0:
            raise RuntimeError(f"{words} has failed on {self.name}:\n{done.stdout}{done.stderr}")
        return done.stdout


class Network:
    """The named machines, each with one link to the bridge."""

    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        self.folder = folder
        # From the range that is set aside for benchmarks.
        addresses = {name: f"198.18.0.{number}" for number, name in enumerate(names, 1)}
        lines = [f"{address} {name}\n" for name, address in addresses.items()]
        (folder / "hosts").write_text("127.0.0.1 localhost\n" + "".join(lines))
        (folder / "nsswitch.conf").write_text("passwd: files\ngroup: files\nhosts: files\n")
        unshare = ["unshare", "--net", "--pid", "--ipc", "--fork", "--mount-proc", "--kill-child"]
        self._holder = subprocess.Popen(
            [*unshare, "sh", "-c", FIRST_PROCESS, "sh", folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._started: list[subprocess.Popen[str]] = []
        if not (self._holder.stdout and self._holder.stdout.readline()):
            raise RuntimeError("namespaces cannot be made: this needs root")
        self._inside = Path(f"/proc/{self._holder.pid}")
        spaces = {"mount": "mnt", "pid": "pid_for_children", "ipc": "ipc", "net": "net"}
        enter = ["nsenter", *(f"--{kind}={self._inside}/ns/{ns}" for kind, ns in spaces.items())]
        self._switch = Machine("the switch", "", enter, [])
        self.machines = {name: self._add(name, address) for name, address in addresses.items()}

    def __getitem__(self, name: str) -> Machine:
        return self.machines[name]

    def _add(self, name: str, address: str) -> Machine:
        self._configure(f"""
            ip netns add {name}
            touch /run/uts/{name}
            unshare --uts=/run/uts/{name} hostname {name}
            ip link add {name} up master lan type veth peer name eth0 netns {name}
            ip -n {name} address add {address}/24 dev eth0
            ip -n {name} link set eth0 up
            ip -n {name} link set lo up
        """)
        launch = ["nsenter", f"--net=/run/netns/{name}", f"--uts=/run/uts/{name}"]
        return Machine(name, address, [*self._switch.from_outside, *launch], launch)

    def _configure(self, script: str) -> None:
        self._switch.output("sh", "-ec", script)

    def start(self, name: str, *words: Word, **options: Any) -> subprocess.Popen[str]:
        """Starts a command on a machine. The process that is returned is the command's parent."""
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        command = self[name].command(*words)
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, text=True, **options)
        self._started.append(process)
        return process

    def serve(self, name: str, *words: Word) -> str:
        """Starts a standing host on a machine, and returns its address."""
        host = self.start(name, *words, "--listen=0.0.0.0:0")
        line = host.stdout.readline() if host.stdout else ""
        if not line.startswith("listening on "):
            raise RuntimeError(f"{words} does not serve:\n{host.communicate()[1]}")
        return f"{name}:{line.rsplit(':', 1)[1].strip()}"

    def processes(self, *names: str) -> dict[int, str]:
        """The command lines of the live processes on these machines, or on all, by process id."""
        files = [self._inside / "root/run/netns" / name for name in names or self.machines]
        spaces = {file.stat().st_ino for file in files}
        found = {}
        for entry in filter(str.isdigit, os.listdir("/proc")):
            try:
                if os.stat(f"/proc/{entry}/ns/net").st_ino in spaces:
                    found[int(entry)] = Path(f"/proc/{entry}/cmdline").read_text(errors="replace")
            except OSError:
                continue
        return {pid: line.replace("\0", " ") for pid, line in found.items()}

    def cut(self, name: str) -> None:
        """Drops all that is sent to or from a machine. Neither end sees its link go down."""
        self._configure(f"ip link set {name} nomaster")

    def delay(self, name: str, milliseconds: int) -> None:
        """Delays each direction of a machine's link, in user space: not every kernel has netem."""
        self._configure(f"""
            ip link add slow-{name} up type bridge
            ip link set {name} master slow-{name}
            ip tuntap add near-{name} mode tap
            ip tuntap add far-{name} mode tap
            ip link set near-{name} up master slow-{name}
            ip link set far-{name} up master lan
            exec </dev/null >/run/delay-{name}.log 2>&1
            vde_switch --daemon --hub --tap near-{name} --sock /run/hub-{name}
            until test -S /run/hub-{name}/ctl; do sleep 0.01; done
            sleep infinity | wirefilter -v /run/hub-{name}:tap://far-{name} -d {milliseconds} &
        """)

    def close(self) -> None:
        """Ends every process on every machine."""
        self._holder.communicate()
        for process in self._started:
            process.communicate()
