"""Objects in a saved state: each comes back as it was, or else is refused.

It extends the forms of `_objects`, and so is no pickle either. Stored checkpoints depend on them.
"""

import ast
import datetime
import importlib
import itertools
import random
import sys
import zoneinfo
from typing import Any

from . import _objects
from ._errors import Error

_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")
# numpy's kinds of element that hold no pointer.
_PLAIN_KINDS = "biufcmMSU"


def is_leaf(item: Any) -> bool:
    """An array is none here, since two attributes may hold the same one."""
    return _objects.is_leaf(item) and not hasattr(item, "dtype")


def take_apart(state: Any, home: Any) -> list[Any]:
    """`home` is the module of the model."""
    # By the id of the array that owns the memory, those that have been met.
    arrays: dict[int, list[Any]] = {}

    def parts_of(item: Any) -> _objects.Parts:
        if own := _library_parts(item) or _numpy_parts(item, arrays):
            return own[0], {}, own[1:]
        parts = _objects.parts_of(item)
        if not _objects.is_exact(item, parts[0], home):
            raise Error(f"a `{type(item).__qualname__}` cannot be saved")
        return parts

    try:
        return _objects.take_apart(state, parts_of, is_leaf)
    except RecursionError:
        raise Error("objects that hold each other cannot be saved") from None


def _library_parts(item: Any) -> list[Any] | None:
    if type(item) is random.Random:
        return ["Random", item.getstate()]
    if type(item) is itertools.count:
        return ["count", *ast.literal_eval(f"[{repr(item)[6:-1]}]")]
    if type(item) is datetime.datetime and isinstance(zone := item.tzinfo, zoneinfo.ZoneInfo):
        return ["zoned", item.replace(tzinfo=None), zone.key, item.fold] if zone.key else None
    return None


def _numpy_parts(item: Any, arrays: dict[int, list[Any]]) -> list[Any] | None:
    numpy, generators = sys.modules.get("numpy"), sys.modules.get("numpy.random")
    if generators and type(item) is generators.RandomState:
        return ["RandomState", item.get_state(legacy=False)]
    if generators and type(item) is generators.Generator:
        seeds = getattr(item.bit_generator, "seed_seq", None)
        return ["Generator", item.bit_generator.state, getattr(seeds, "state", None)]
    if not numpy or type(item) is not numpy.ndarray:
        return None
    if item.dtype.kind not in _PLAIN_KINDS:
        raise Error(f"an array of `{item.dtype}` cannot be saved")
    others = arrays.setdefault(id(item if item.base is None else item.base), [])
    if any(numpy.may_share_memory(item, other) for other in others):
        raise Error("an array and a view of it cannot both be saved")
    others.append(item)
    order = "F" if item.flags.f_contiguous and not item.flags.c_contiguous else "C"
    return ["ndarray", item.dtype.str, item.shape, order, item.tobytes(order)]


def put_together(form: Any, home: Any) -> Any:
    return _objects.put_together(form, None, home, _make)


def _make(kind: str, name: str, cls: Any, attributes: dict[str, Any], items: list[Any]) -> Any:
    if kind == "Random":
        generator = random.Random()
        generator.setstate(items[0])
        return generator
    if kind == "count":
        return itertools.count(*items)
    if kind == "zoned":
        return items[0].replace(tzinfo=zoneinfo.ZoneInfo(items[1]), fold=items[2])
    if kind in ("ndarray", "RandomState", "Generator"):
        return _make_numpy(kind, items)
    if kind.startswith("numpy"):
        importlib.import_module("numpy")
    elif (
        kind not in ("record", "other")
        and name.partition(":")[0].partition(".")[0] not in sys.stdlib_module_names
        and cls is None
    ):
        raise Error(f"the saved state has a `{name}`, and no such class is loaded")
    return _objects.make(kind, name, cls, attributes, items)


def _make_numpy(kind: str, items: list[Any]) -> Any:
    import numpy.random

    if kind == "ndarray":
        dtype, shape, order, data = items
        return numpy.frombuffer(data, dtype).reshape(shape, order=order).copy(order)
    state = checked(items[0])
    seeds = numpy.random.SeedSequence(**items[1]) if kind == "Generator" and items[1] else None
    bits = getattr(numpy.random, state["bit_generator"])(seeds)
    if kind == "Generator":
        bits.state = state
        return numpy.random.Generator(bits)
    legacy = numpy.random.RandomState(bits)
    legacy.set_state(state)
    return legacy


def checked(state: Any) -> Any:
    """The state of one of numpy's generators, which would itself read beyond its words."""
    is_within = 0 <= state["state"].get("pos", 0) <= 624 and 0 <= state.get("buffer_pos", 0) <= 4
    if state["bit_generator"] not in _BIT_GENERATORS or not is_within:
        raise Error("the saved state has a random generator that numpy does not have")
    return state
