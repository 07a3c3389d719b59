"""One side of the exchange, on sambridge."""

import sambridge


class Partner(sambridge.Stepped):
    """Puts out one more than it last got."""

    inputs = ("in",)
    outputs = ("out",)
    dt = 1

    def step(self, t: float, dt: float, inputs: sambridge.Held) -> dict[str, float]:
        return {"out": inputs.get("in", 0.0) + 1.0}
