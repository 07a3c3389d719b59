"""The folder from which a driver's paths count, in a process whose models may change theirs."""

import os
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Folder:
    """It follows the driver's own `chdir`, and not one that a model makes during a `call`."""

    def __init__(self) -> None:
        self._own = self._left = _here()

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        self._follow()
        try:
            return function(*arguments)
        finally:
            self._left = _here()

    def resolve(self, path: str | os.PathLike[str]) -> str:
        self._follow()
        return os.path.join(self._own, path)

    def _follow(self) -> None:
        if (here := _here()) != self._left:
            self._own = self._left = here


def _here() -> str:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return ""
