"""Hosts, for a driver."""

import os
from collections.abc import Sequence
from typing import Any

from . import _native

_Path = str | os.PathLike[str]


def _plain(value: object) -> object:
    if isinstance(value, list | tuple):
        return [_plain(word) for word in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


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
        launch: Sequence[_Path] | None = None,
        wait: float | None = None,
        deadline: float | None = None,
        silence: float | None = None,
        token_file: _Path | None = None,
        tls_ca: _Path | None = None,
        tls_cert: _Path | None = None,
        tls_key: _Path | None = None,
        tls_name: str | None = None,
        name: str | None = None,
    ) -> None:
        keys: dict[str, object] = dict(address=address, command=command, python=python)
        keys.update(interpreter=interpreter, launch=launch)
        keys.update(wait=wait, deadline=deadline, silence=silence)
        keys.update(token_file=token_file, tls_ca=tls_ca, tls_name=tls_name)
        keys.update(tls_cert=tls_cert, tls_key=tls_key)
        given = {key: _plain(value) for key, value in keys.items() if value is not None}
        name = name or address or os.path.basename(python or (command or ["sambridge"])[0])
        self._connection = _native.Connection(name, given)

    @property
    def type_names(self) -> list[str]:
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
