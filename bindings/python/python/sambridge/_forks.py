"""A host for each of a sweep's runs, as a fork of a process that has the libraries loaded.

That process never runs the user's own modules. Each fork does, so runs share no state, file or
thread. A fork ends by telling which libraries it has imported, and those are loaded for the next.
If they then differ from what the user's code would have got, the process exits, and the sweep
starts its hosts anew. The other side is `launch/forks.rs`.
"""

import atexit
import contextlib
import gc
import importlib
import marshal
import os
import site
import socket
import sys
import sysconfig
import threading


def serve(target: str) -> None:
    """Returns in each fork, with its standard streams in place."""
    requests = socket.socket(fileno=os.dup(0))
    standard = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib")]
    folders = [*standard, *site.getsitepackages(), site.getusersitepackages()]
    libraries = tuple(os.path.join(it, "") for it in [*folders, os.path.dirname(__file__)])
    tried: set[str] = set()
    while True:
        tried.update(sys.modules)
        # Or each fork's collector would touch, and so copy, all of the memory.
        gc.freeze()
        message, files, *_ = socket.recv_fds(requests, 4, 3)
        if not message:
            os._exit(0)
        (given, output, news), group = files, int.from_bytes(message, "little")
        findings = os.memfd_create("findings")
        if not (child := os.fork()):
            os.setpgid(0, group)
            for stream, file in enumerate([given, output, output]):
                os.dup2(file, stream)
            for file in [*files, requests.detach()]:
                os.close(file)
            if generators := sys.modules.get("numpy.random"):
                generators.seed()
            atexit.register(_tell, findings, os.getpid(), tried, libraries, target)
            return
        with contextlib.suppress(OSError):
            os.setpgid(child, group)
        os.close(given)
        os.close(output)
        os.write(news, b"\0")
        os.write(news, os.waitpid(child, 0)[1].to_bytes(4, "little"))
        os.close(news)
        told = os.pread(findings, os.fstat(findings).st_size, 0)
        os.close(findings)
        if told and not _load(tried, *marshal.loads(told)):
            os._exit(0)


def _tell(file: int, host: int, tried: set[str], libraries: tuple[str, ...], target: str) -> None:
    wanted, own = [], []
    for name in [name for name in list(sys.modules) if name not in tried]:
        spec = getattr(sys.modules.get(name), "__spec__", None)
        if spec and spec.has_location and spec.name == name:
            is_target = name.partition(".")[0] == target.partition(".")[0]
            (wanted if spec.origin.startswith(libraries) and not is_target else own).append(name)
    if wanted and os.getpid() == host:
        with contextlib.suppress(OSError):
            os.write(file, marshal.dumps((wanted, own, dict(os.environ))))


def _load(tried: set[str], wanted: list[str], own: list[str], environment: dict[str, str]) -> bool:
    """Returns whether a fork still gets what a new interpreter would."""
    before = set(sys.modules)
    tried.update(wanted)
    for name in wanted:
        with contextlib.suppress(Exception):
            importlib.import_module(name)
    is_shadowed = any(name in sys.modules and name not in before for name in own)
    return not is_shadowed and dict(os.environ) == environment and threading.active_count() == 1
