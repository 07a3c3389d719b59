"""Many runs of one scenario, on this machine's cores or on an executor."""

import contextlib
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _native
from ._dates import as_text
from ._errors import refusal
from ._scenario import Scenario

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Path = str | os.PathLike[str]
Cases = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]] | Path | None
Factor = tuple[list[str], list[list[Any]]] | str


class Request(NamedTuple):
    """What the extension is to sweep."""

    changes: list[tuple[str, Any]]
    factors: list[Factor]
    replications: int
    inputs: str | None
    keep: list[str]
    watch: list[str]
    timeout: float | None
    fresh: bool
    retry: bool
    out: str


def sweep(
    scenario: Scenario | Path,
    cases: Cases = None,
    *,
    replications: int = 1,
    executor: "Executor | None" = None,
    jobs: int | None = None,
    out: Path | None = None,
    timeout: float | None = None,
    inputs: Path | None = None,
    keep: str | Iterable[str] = (),
    watch: str | Iterable[str] = (),
    retry: bool = False,
    fresh: bool = False,
) -> list[dict[str, Any]]:
    """Runs each case `replications` times, and returns a row for each run, for `pandas.DataFrame`.

    `cases` is a dict from paths to their values, whose product is taken. Or it has a case in each
    row: a list of dicts, a `DataFrame`, or the name of a CSV file. A run that fails is a row with
    its `error`, and gives a warning. With a folder `out`, the tables and the page are written, and
    a second call goes on where the first has stopped. The runs go to any `concurrent.futures`
    `executor`, or else to `jobs` processes here. The others are options of `sambridge sweep`.
    """
    scenario = scenario if isinstance(scenario, Scenario) else Scenario.load(_path(scenario))
    if scenario._types:
        advice = 'put them in a file, and name that as a host: `hosts.py.python = "models.py"`'
        raise refusal("the runs of a sweep are other processes, which lack the `types`", advice)
    for name, number in [("replications", replications), ("jobs", 1 if jobs is None else jobs)]:
        if not hasattr(number, "__index__") or number < 1:
            message = f"`{name}` must be a whole number above zero, not {number!r}"
            raise refusal(message, f"as in `{name}=4`")
    if executor is not None and jobs is not None:
        raise refusal("an executor has its own number of workers", "leave out `jobs`")
    if (executor is not None and not hasattr(executor, "shutdown")) or hasattr(executor, "gather"):
        advice = "pass a `concurrent.futures.Executor`, such as Dask's `client.get_executor()`"
        raise refusal(f"a `{type(executor).__name__}` is not an executor", advice)
    keep, watch = ([it] if isinstance(it, str) else list(it) for it in (keep, watch))
    if (keep and out is None) or (watch and not keep):
        raise refusal("`watch` needs `keep`, and that needs a folder", 'as in `out="study"`')

    with contextlib.ExitStack() as stack:
        if out is None:
            import tempfile

            out = stack.enter_context(tempfile.TemporaryDirectory(prefix="sambridge-"))
        played = None if inputs is None else os.fspath(inputs)
        options = (played, keep, watch, timeout, bool(fresh), bool(retry), os.fspath(out))
        request = Request(scenario._changes, _factors(cases), replications, *options)
        study = stack.enter_context(contextlib.closing(_native.Sweep(scenario._scenario, request)))
        try:
            if executor is None:
                study.run(jobs)
            else:
                _hand_out(study, executor)
        finally:
            remarks = study.finish()
        rows = study.rows()
    if remarks:
        warnings.warn("\n".join(remarks), RuntimeWarning, stacklevel=2)
    return rows


def _path(scenario: object) -> Path:
    if not isinstance(scenario, str | os.PathLike):
        advice = "pass a `Scenario`, or the name of its file"
        raise refusal(f"a `{type(scenario).__name__}` cannot be swept", advice)
    return scenario


def _factors(cases: Any) -> list[Factor]:
    if cases is None:
        return []
    if isinstance(cases, str | os.PathLike):
        return [os.fspath(cases)]
    if isinstance(cases, Mapping):
        return [_table([{path: it} for it in _listed(path, cases[path])]) for path in cases]
    if hasattr(cases, "columns") and hasattr(cases, "isna"):
        cases = _rows_of(cases)
    return [_table(_listed("cases", cases))]


def _rows_of(frame: Any) -> Any:
    # An index with another name only labels the rows.
    if paths := [name for name in frame.index.names if name == "until" or "." in str(name)]:
        frame = frame.reset_index(paths)
    # A gap has made floats of a column of integers.
    frame = frame.apply(lambda column: column.convert_dtypes() if column.hasnans else column)
    # It leaves the scenario's value, as in a file.
    return frame.astype(object).mask(frame.isna(), None).to_dict("records")


def _listed(name: str, values: Any) -> list[Any]:
    # The order of a set can differ from one start to the next.
    if isinstance(values, str | bytes | Mapping | set) or not isinstance(values, Iterable):
        raise refusal(f"`{name}` takes a list, not {values!r}", "a single value is a list of one")
    if not (listed := list(values)):
        raise refusal(f"`{name}` is empty, so there are no runs", "give it a value")
    return listed


def _table(rows: list[Any]) -> Factor:
    if not all(isinstance(row, Mapping) and all(isinstance(it, str) for it in row) for row in rows):
        advice = 'as in `{"proc.time": 3}`; for an array, `DataFrame(array, columns=paths)`'
        raise refusal("a case is a dict from paths to values", advice)
    if not (paths := [*dict.fromkeys(path for row in rows for path in row)]) and len(rows) > 1:
        raise refusal("the cases set nothing", "ask for `replications`")
    return paths, [[as_text(row.get(path)) for path in paths] for row in rows]


def run_batch(task: bytes) -> bytes:
    """What an executor is asked to call."""
    return _native.run_batch(task)


def _hand_out(study: _native.Sweep, executor: "Executor") -> None:
    from concurrent.futures import FIRST_COMPLETED, wait

    running: set[Future[bytes]] = set()
    try:
        while True:
            for task in iter(study.next_batch, None):
                running.add(executor.submit(run_batch, task))
            if not running:
                return
            for done in wait(running, 0.2, FIRST_COMPLETED).done:
                running.remove(done)
                study.add_batch(done.result())
    finally:
        for future in running:
            if not future.cancel() and future.done() and not future.exception():
                study.add_batch(future.result())
