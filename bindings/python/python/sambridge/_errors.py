"""The package's exception, and how a model's exceptions are reported."""

import contextlib
import os
import sys
import traceback
from typing import NoReturn

_PACKAGE = os.path.dirname(__file__) + os.sep
_DEBUGGING = (
    "a host that a run starts has no terminal for the debugger. Run `sambridge serve FILE` in a "
    "terminal of its own, and add `--set hosts.NAME.address=127.0.0.1:7400` to the run"
)
# The optional packages, and the extra that has each.
_EXTRAS = {"fmpy": "fmi", "mosaik_api_v3": "mosaik", "simpy": "simpy", "xdevs": "xdevs"}


class Error(Exception):
    """Why something could not be built or run.

    `kind` is `invalid`, `model`, `order`, `limit`, `host`, `io` or `interrupted`. `model`, `host`,
    `operation` and `time` are None where they do not apply. If a model in this process raised an
    exception, that is the `__cause__`.
    """

    __module__ = "sambridge"

    def __init__(
        self,
        message: str,
        *,
        kind: str = "invalid",
        model: str | None = None,
        host: str | None = None,
        operation: str | None = None,
        time: float | None = None,
    ) -> None:
        super().__init__(message)
        self.kind, self.model, self.host = kind, model, host
        self.operation, self.time = operation, time


def refusal(message: str, advice: str) -> Error:
    """An error in the form that the Rust side gives them."""
    return Error(f"{message}\n  help: {advice}")


def describe(exception: BaseException) -> tuple[str, str]:
    """A message and its help: the exception and where it was raised, then its traceback."""
    start = exception.__traceback__
    while start and start.tb_frame.f_code.co_filename.startswith((_PACKAGE, "<frozen importlib")):
        start = start.tb_next
    if isinstance(exception, Error) and start is None:
        message, _, advice = str(exception).partition("\n  help: ")
        return message, advice
    if isinstance(exception, ModuleNotFoundError) and (extra := _EXTRAS.get(exception.name or "")):
        advice = f"install `sambridge[{extra}]` for `{sys.executable}`"
        return f"the package `{exception.name}` is missing", advice

    name, detail = type(exception).__name__, str(exception)
    text = f"{name}: {detail}" if detail else name
    if frames := traceback.extract_tb(start):
        place = f"{os.path.basename(frames[-1].filename)}:{frames[-1].lineno}"
        text = f"{text.splitlines()[0]} ({place})"
    if frames or exception.__cause__ or isinstance(exception, SyntaxError):
        text += "\n" + "".join(traceback.format_exception(type(exception), exception, start))
    # A file name that is not UTF-8 holds surrogates, which Rust would refuse.
    text = text.rstrip().encode(errors="backslashreplace").decode()
    if name == "BdbQuit":
        return text, _DEBUGGING
    exits = isinstance(exception, SystemExit)
    return text, "a model cannot end the run: let it become passive instead" if exits else ""


def end_child(exception: BaseException | None) -> NoReturn:
    """Ends a process that a model has forked, with the status that Python would give it."""
    if exception is None or isinstance(exception, SystemExit):
        code = exception.code if exception else None
        exit_at_once(code if isinstance(code, int) else int(code is not None))
    traceback.print_exception(exception)
    exit_at_once(1)


def exit_at_once(status: int) -> NoReturn:
    """Ends the process without finalizing the interpreter, but with its output flushed."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()
    os._exit(status)
