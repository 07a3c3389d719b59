"""The results of some whole runs. All that follows from a figure that was not measured is NaN."""

import json
import math
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .figure import Figure, combined

SIZES = (2, 4, 8, 16, 32, 64)


class Results:
    """The medians and readings of the cases, by their `group/subject/side`."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.runs: list[dict[str, dict[str, Any] | None]] = [
            json.loads(path.read_text()) for path in paths
        ]
        self.finished = max(path.stat().st_mtime for path in paths)

    def reading(self, case: str, name: str) -> Figure:
        return Figure(tuple(float((run[case] or {}).get(name, math.nan)) for run in self.runs))

    def time(self, case: str) -> Figure:
        """The seconds of one iteration, or of one round where an iteration has several."""
        rounds = (1 if math.isnan(count) else count for count in self.reading(case, "rounds").runs)
        return self.reading(case, "seconds") / Figure(tuple(rounds))

    def per_event(self, case: str) -> Figure:
        return self.time(case) / self.reading(case, "events")

    def ratio(self, subject: str, side: str, other: str) -> Figure:
        return self.time(f"{subject}/{side}") / self.time(f"{subject}/{other}")

    def under(self, prefix: str) -> list[str]:
        return [case for case in self.runs[0] if case.startswith(f"{prefix}/")]

    def subjects(self, group: str) -> list[str]:
        """Each `group/subject`, the shorter names first."""
        subjects = {case.rpartition("/")[0] for case in self.under(group)}
        return sorted(subjects, key=lambda subject: (len(subject), subject))

    def fastest(self, cases: Iterable[str]) -> Figure:
        return combined(min, map(self.time, cases))

    def missing(self) -> dict[str, str]:
        """Why each case that could not be measured could not."""
        found = self.runs[0].items()
        return {case: got["missing"] for case, got in found if got and "missing" in got}

    def stolen(self) -> float:
        """The share of time that the machine lost, as the mean over the measured cases."""
        cases = (got for run in self.runs for got in run.values())
        return statistics.fmean([got["stolen"] for got in cases if got and "stolen" in got] or [0])

    def is_filtered(self) -> bool:
        return None in self.runs[0].values()

    def speed_up(self, stone: str) -> Figure:
        """How many times faster a DEVStone model runs than on the faster peer."""
        return self.fastest([f"{stone}/xdevs", f"{stone}/adevs"]) / self.time(f"{stone}/sambridge")

    def whole_speed_up(self, stone: str) -> Figure:
        """The same with the time to build it."""

        def whole(engine: str) -> Figure:
            case = f"{stone}/{engine}"
            return combined(sum, [self.time(case), self.reading(case, "build_seconds")])

        return combined(min, [whole("xdevs"), whole("adevs")]) / whole("sambridge")

    def tenfold(self, subject: str) -> Figure:
        """The time per event at ten times the size, over that at the first."""
        return self.per_event(f"{subject}/x10") / self.per_event(f"{subject}/x1")

    def memory(self, subject: str) -> dict[str, tuple[Figure, Figure]]:
        """Each process's bytes after a tenth of the long run, and at its end."""
        case = f"{subject}/x10"
        processes = ["root"] if subject.endswith("baseline") else ["root", "host0", "host1"]
        return {
            name: (self.reading(case, f"early_{name}_bytes"), self.reading(case, f"{name}_bytes"))
            for name in processes
        }
