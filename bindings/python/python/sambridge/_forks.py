"""A host for each of a sweep's runs, as a fork of a process that has the libraries loaded.

That process loads only libraries whose import is known to draw, open and patch nothing. Each fork
runs all other modules, so runs share no state, file or thread. A fork ends by telling which of
those libraries it has imported, and they are loaded for the next. If they then differ from what the
user's code would have got, the process exits, and the sweep starts its hosts anew. The other side
is `launch/forks.rs`.

Most of a small run's time goes into copying the pages that it touches, be it only to count a
reference. So nothing here goes through all modules or all objects.
"""

import atexit
import contextlib
import ctypes
import gc
import importlib
import io
import itertools
import marshal
import os
import socket
import sys
import threading
from typing import Any, NoReturn, cast

from ._sources import library_folders

_SHARED = {"fmpy", "matplotlib", "networkx", "numpy", "pandas", "sambridge", "scipy", "simpy"}


class Server:
    def __init__(self, target: str) -> None:
        self.libraries = library_folders()
        self.package = target.partition(".")[0]
        self.loaded, self.tried = set(sys.modules), set[str]()
        self.exit = ctypes.PyDLL(None).exit

    def serve(self) -> None:
        """Returns in each fork, with its standard streams in place."""
        requests = socket.socket(fileno=os.dup(0))
        while True:
            gc.freeze()
            message, files, *_ = socket.recv_fds(requests, 4, 3)
            if not message:
                os._exit(0)
            (given, output, news), group = files, int.from_bytes(message, "little")
            self.findings = os.memfd_create("findings")
            if not (child := os.fork()):
                os.setpgid(0, group)
                for stream, file in enumerate([given, output, output]):
                    os.dup2(file, stream)
                for file in [*files, requests.detach()]:
                    os.close(file)
                if generators := sys.modules.get("numpy.random"):
                    generators.seed()
                return
            with contextlib.suppress(OSError):
                os.setpgid(child, group)
            os.close(given)
            os.close(output)
            os.write(news, b"\0")
            os.write(news, os.waitpid(child, 0)[1].to_bytes(4, "little"))
            os.close(news)
            told = os.pread(self.findings, os.fstat(self.findings).st_size, 0)
            os.close(self.findings)
            if told and not self._load(*marshal.loads(told)):
                os._exit(0)

    def _load(self, wanted: list[str], own: list[str], environment: dict[str, str]) -> bool:
        """Returns whether a fork still gets what a new interpreter would."""
        self.tried.update(wanted)
        for name in wanted:
            with contextlib.suppress(Exception):
                importlib.import_module(name)
        before, self.loaded = self.loaded, set(sys.modules)
        is_shadowed = not (self.loaded - before).isdisjoint(own)
        return not is_shadowed and dict(os.environ) == environment and threading.active_count() == 1

    def _imported(self) -> tuple[list[str], list[str]]:
        """In a fork, the libraries that the server may yet load, and the user's own modules."""
        wanted, own = [], []
        # A module takes its place at the end, and one of the user's may have a loaded one's name.
        for name in [*itertools.takewhile(self._is_new, reversed(sys.modules))][::-1]:
            file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
            if not isinstance(file, str):
                continue
            package = name.partition(".")[0]
            if not file.startswith(self.libraries) or package == self.package:
                own.append(name)
            elif name not in self.tried and (
                package in _SHARED or package in sys.stdlib_module_names
            ):
                wanted.append(name)
        return wanted, own

    def _is_new(self, name: str) -> bool:
        file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
        return name not in self.loaded or not str(file).startswith(self.libraries)

    def leave(self, status: int) -> NoReturn:
        """Ends a fork as the interpreter would, but for taking the libraries apart."""
        cast(Any, threading)._shutdown()
        atexit._run_exitfuncs()
        wanted, own = self._imported()
        if wanted:
            with contextlib.suppress(OSError):
                os.write(self.findings, marshal.dumps((wanted, own, dict(os.environ))))
        # The collector could close a file before what buffers for it.
        for item in gc.get_objects():
            if type(item) in (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom):
                with contextlib.suppress(OSError, ValueError):
                    item.flush()
        for name in reversed(own):
            names = vars(sys.modules[name])
            for key in [key for key in reversed(names) if not key.startswith("__")]:
                names[key] = None
        gc.collect()
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(AttributeError, OSError, ValueError):
                stream.flush()
        # C's own, which flushes what libraries have printed.
        self.exit(status)
        os._exit(status)
