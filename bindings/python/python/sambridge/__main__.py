"""The `sambridge` command, also as `python -m sambridge`."""

import atexit
import os
import signal
import sys
from typing import NoReturn

from . import _native, _sources
from ._errors import exit_at_once
from ._loading import load

# How long the runs of a standing host get to release their models once it is told to stop.
GRACE_SECONDS = 1.0


def main() -> NoReturn:
    """Runs the command with `sys.argv`, and ends the process."""
    server = None
    if sys.argv[1:2] == ["serve"] and sys.argv[3:] == ["--forks"]:
        from ._forks import Server

        sys.argv.pop()
        server = Server(sys.argv[2])
        server.serve()
    # The command has handlers of its own, which would call Python's as well.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.register_at_fork(after_in_child=_restore_signals)
    if hasattr(sys.stdout, "reconfigure"):
        # What a standing host's models print should show while they run.
        sys.stdout.reconfigure(line_buffering=True)
    status = _native.run_command(["sambridge", *sys.argv[1:]], load)
    if listing := os.environ.get("SAMBRIDGE_LIST_SOURCES"):
        _sources.append_to(listing)
    if not _native.stop_threads(GRACE_SECONDS):
        # Finalizing the interpreter under a model that is still running would crash.
        atexit._run_exitfuncs()
        exit_at_once(status)
    if server:
        server.leave(status)
    sys.exit(status)


def _restore_signals() -> None:
    """A model's forked workers must end on a signal, as `multiprocessing` expects."""
    for number in (signal.SIGINT, signal.SIGTERM):
        # A handler that the model itself has set stays.
        if not callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)


if __name__ == "__main__":
    main()
