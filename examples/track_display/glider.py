"""A glider that circles, and drifts east with the wind."""

import math

import sambridge
from track_types import TrackData


class Glider(sambridge.Stepped):
    outputs = {"track": TrackData}
    dt = 1

    def __init__(self, id: int) -> None:
        self.track = TrackData(id, xposition=-80, yposition=40, heading=0)

    def step(self, t: float, dt: float, inputs: sambridge.Held) -> dict[str, TrackData]:
        track = self.track
        track.heading = (track.heading + 18 * dt) % 360
        track.xposition += dt * (7 * math.sin(math.radians(track.heading)) + 2)
        track.yposition += dt * 7 * math.cos(math.radians(track.heading))
        return {"track": track}
