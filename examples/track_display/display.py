"""Draws the tracks that it is sent, each with an arrow for its last heading."""

from pathlib import Path
from typing import Any

import sambridge
from track_types import TrackData

COLOURS = ["#1a56a8", "#c2410c", "#15803d"]


class Display(sambridge.Function):
    inputs = {"track": TrackData}

    def __init__(self, file: str = "tracks.svg") -> None:
        self.file = Path(file)
        self.tracks: dict[int, list[TrackData]] = {}

    def call(self, port: str, value: Any, inputs: sambridge.Held) -> None:
        self.tracks.setdefault(value.id, []).append(value)

    def result(self, time: float) -> dict[str, int]:
        shapes = ""
        for number, track in self.tracks.items():
            points = [f"{it.xposition:.1f},{-it.yposition:.1f}" for it in track]
            colour, place = (
                COLOURS[number % 3],
                f"translate({points[-1]}) rotate({track[-1].heading})",
            )
            shapes += f'<polyline points="{" ".join(points)}" fill="none" stroke="{colour}"/>'
            shapes += f'<path d="M0,-5 3,3 -3,3z" fill="{colour}" transform="{place}"/>'
        frame = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="-100 -100 200 200">'
        self.file.write_text(f"{frame}{shapes}</svg>\n")
        return {f"track {number}": len(track) for number, track in self.tracks.items()}
