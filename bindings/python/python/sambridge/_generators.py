"""Where the global random generators keep their states, which the extension exchanges per model.

Each place is found by looking for a known state in memory, and so is checked and not assumed.
"""

import ctypes
import functools
import importlib.util
import random
import struct
import sys
from typing import Any, NamedTuple

from . import _exact
from ._errors import refusal

_WORDS = 624


class Generator(NamedTuple):
    owners: tuple[Any, Any]
    regions: list[tuple[int, int]]
    attribute: tuple[Any, str] | None = None


@functools.cache
def of_python() -> Generator:
    generator = vars(random)["_inst"]
    *words, position = generator.getstate()[1]
    state = struct.pack(f"i{_WORDS}I", position, *words)
    region = _find("Python's `random`", state, generator, generator)
    return Generator((generator, None), [region], (generator, "gauss_next"))


@functools.cache
def of_numpy() -> Generator | None:
    if not importlib.util.find_spec("numpy"):
        return None
    import numpy.random

    name, generator = "numpy's global generator", vars(numpy.random.mtrand)["_rand"]
    twister = generator._bit_generator
    # Normal numbers come in pairs, and the second is kept beside the twister.
    sample: Any = numpy.random.RandomState(0)
    sample.standard_normal()
    _, words, position, *spare = sample.get_state()
    regions = [
        _find(name, struct.pack(f"{_WORDS}Ii", *words, position), sample._bit_generator, twister),
        _find(name, struct.pack("id", *spare), sample, generator),
    ]
    return Generator((generator, twister), regions)


def seed_all(seed: int) -> None:
    """Fails if a state has not been found."""
    of_python().owners[0].seed(seed)
    if numpy := of_numpy():
        # With the two halves alone, it would give the very numbers that `random` gives.
        numpy.owners[0].seed([seed & 0xFFFFFFFF, seed >> 32, 1])


def save_python() -> list[Any]:
    _, words, spare = random.getstate()
    return [struct.pack(f"<{_WORDS + 1}I", *words), spare]


def restore_python(state: list[Any]) -> None:
    random.setstate((3, struct.unpack(f"<{_WORDS + 1}I", state[0]), state[1]))


def save_numpy() -> Any:
    generators = sys.modules.get("numpy.random")
    return generators and _exact.take_apart(generators.get_state(legacy=False), None)


def restore_numpy(state: Any) -> None:
    import numpy.random

    numpy.random.set_state(_exact.checked(_exact.put_together(state, None)))


def _find(name: str, state: bytes, sample: object, owner: object) -> tuple[int, int]:
    """The place in `owner` at which `sample` holds `state`."""
    offset = ctypes.string_at(id(sample), type(sample).__basicsize__).find(state)
    if offset < 0 or type(owner) is not type(sample):
        advice = "leave `seed` out, and give each model a generator of its own"
        raise refusal(f"{name} is of a kind that cannot have a stream for each model", advice)
    return id(owner) + offset, len(state)
