"""A simulation's options for checkpoints, and the signals on which it saves."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ._dates import Time, as_text
from ._errors import refusal
from ._native import Checkpoint

Path = str | os.PathLike[str]


class Saving(NamedTuple):
    """How the extension is to save and to resume a run."""

    folder: str | None
    every: object
    seconds: float | None
    recover: int
    resume: str | Checkpoint | None


def saving(
    folder: Path | None,
    every: Time | None,
    seconds: float | None,
    recover: int,
    resume: Path | Checkpoint | None,
) -> Saving:
    if folder is None and (every, seconds, recover) != (None, None, 0):
        message = "`checkpoint_every`, `checkpoint_seconds` and `recover` need a folder"
        raise refusal(message, 'add `checkpoint="saved"`')
    if not hasattr(recover, "__index__") or not 0 <= recover < 2**32:
        raise refusal(f"`recover` must be a whole number, not {recover!r}", "as in `recover=3`")
    return Saving(
        None if folder is None else os.path.abspath(folder),
        as_text(every),
        seconds,
        recover,
        resume if resume is None or isinstance(resume, Checkpoint) else os.path.abspath(resume),
    )


@contextlib.contextmanager
def on_signals(request: Callable[[bool], None]) -> Iterator[None]:
    """Has SIGUSR1 and SIGTERM ask for a checkpoint, unless the program handles them itself."""
    is_main = threading.current_thread() is threading.main_thread()
    free = [
        n
        for n in (signal.SIGUSR1, signal.SIGTERM)
        if is_main and signal.getsignal(n) == signal.SIG_DFL
    ]
    process = os.getpid()

    def answer(number: int, _: object) -> None:
        if os.getpid() == process:
            request(number == signal.SIGTERM)
        else:
            # A model's forked worker must end, as `multiprocessing` expects.
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    try:
        for number in free:
            signal.signal(number, answer)
        yield
    finally:
        for number in free:
            signal.signal(number, signal.SIG_DFL)
