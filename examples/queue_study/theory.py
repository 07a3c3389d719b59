"""Sweeps the queue, and holds each interval against the closed form of M/M/1/K."""

import csv
import sys
from pathlib import Path

import sambridge


def closed_form(load: float, room: int) -> dict[str, float]:
    """In the steady state, the chance of n jobs is proportional to load ** n."""
    weights = [load**n for n in range(room + 1)]
    length = sum(n * weight for n, weight in enumerate(weights)) / sum(weights)
    return {"queue.length": length, "queue.loss": weights[-1] / sum(weights)}


out = Path(sys.argv[1] if len(sys.argv) > 1 else "study")
cases = {"queue.service": [0.5, 0.8, 1.2], "queue.room": [2, 5]}
sambridge.sweep(Path(__file__).with_name("scenario.toml"), cases, replications=20, out=out)

with open(out / "summary.csv", newline="") as summary:
    for row in csv.DictReader(summary):
        load, room, name = float(row["queue.service"]), int(row["queue.room"]), row["result"]
        exact, low, high = closed_form(load, room)[name], float(row["low"]), float(row["high"])
        verdict = f"{'within' if low <= exact <= high else 'outside'} {low:.4f} to {high:.4f}"
        print(f"load {load}, room {room}: {name} {exact:.4f} is {verdict}")
