"""Scenario files, for a driver."""

import os
from collections.abc import Iterable
from typing import Any

from . import _native
from ._catalogue import offer
from ._dates import as_text


class Scenario:
    """Says which models exist, how they are coupled and on which host each lives.

    `types` are model classes for the models that have no `host`, beside the built-in types.
    A scenario can be run any number of times.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        types: Iterable[type] = (),
        _source: str | None = None,
    ) -> None:
        """As `load`."""
        self._scenario = _native.Scenario(os.fspath(path), _source)
        self._types = [offer(cls.__name__, cls) for cls in types]
        # For a sweep's processes to repeat.
        self._changes: list[tuple[str, _native.Copied]] = []

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, types: Iterable[type] = ()) -> "Scenario":
        """Reads a scenario file."""
        return cls(path, types=types)

    @classmethod
    def parse(
        cls,
        source: str,
        path: str | os.PathLike[str] = "scenario.toml",
        *,
        types: Iterable[type] = (),
    ) -> "Scenario":
        """Reads a scenario as if it were the file at `path`, which need not exist."""
        return cls(path, types=types, _source=source)

    def set(self, path: str, value: Any) -> "Scenario":
        """Sets a key, as `--set` does: `proc.time` is `models.proc.params.time`."""
        self._scenario.set(path, as_text(value))
        self._changes.append((path, _native.Copied(path, as_text(value))))
        return self

    def _to_component(self) -> _native.Component:
        return self._scenario.wrap(self._types)
