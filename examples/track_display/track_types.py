"""Written by `sambridge types`. Change the types there, and run it again."""

import dataclasses


@dataclasses.dataclass
class TrackData:
    id: int
    xposition: float
    yposition: float
    heading: float
