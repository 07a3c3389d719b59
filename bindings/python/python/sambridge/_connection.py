"""Hosts, for a driver."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from . import _native

_Path = str | os.PathLike[str]


class HostKeys(NamedTuple):
    """A host as the extension takes it."""

    address: str | None
    command: list[str] | None
    python: str | None
    interpreter: str | None
    wait: float | None
    deadline: float | None
    silence: float | None


class Connection:
    """A connection to a host, whose models can then be added to a `Coupled`.

    The arguments are the keys of a scenario's host: with none, another process with the built-in
    types is started. A host that was started stops once the connection is closed and its models
    have been released. `name` is what messages call it.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        command: Sequence[_Path] | None = None,
        python: _Path | None = None,
        interpreter: _Path | None = None,
        name: str | None = None,
        wait: float | None = None,
        deadline: float | None = None,
        silence: float | None = None,
    ) -> None:
        if isinstance(command, str | os.PathLike):
            command = [command]
        words = None if command is None else [os.fspath(word) for word in command]
        target, program = (None if p is None else os.fspath(p) for p in (python, interpreter))
        name = name or address or os.path.basename(target or (words[0] if words else "sambridge"))
        keys = HostKeys(address, words, target, program, wait, deadline, silence)
        self._connection = _native.Connection(name, keys)

    @property
    def types(self) -> list[str]:
        """The names of the host's types."""
        return self._connection.types()

    def create(self, type_name: str, /, **params: Any) -> _native.Component:
        """Creates an instance on the host, and returns its proxy."""
        return self._connection.create(type_name, params)

    def close(self) -> None:
        """Gives up the connection. Models that were created through it keep working."""
        self._connection.close()

    def __enter__(self) -> "Connection":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
