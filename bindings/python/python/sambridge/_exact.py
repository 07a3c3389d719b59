"""Objects in a saved state: each comes back as it was, or else is refused.

It extends the forms of `_objects`, and so is no pickle either. Stored checkpoints depend on them.
"""

import ast
import datetime
import functools
import importlib
import itertools
import math
import random
import sys
import zoneinfo
from typing import Any, cast

from . import _objects
from ._errors import Error
from ._values import attributes_of

_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")
# numpy's kinds of element that hold no pointer.
_PLAIN_KINDS = "biufcmMSU"
# How many times its own size an array may take, to get its gaps back.
_MOST_SPREAD = 16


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
        kind, attributes, items = _objects.parts_of(item)
        is_odd = type(item).__module__.startswith("pandas") or getattr(item, "__dict__", 0) is item
        if (is_odd and kind != "translated") or not _objects.is_exact(item, kind, home):
            raise Error(f"a `{type(item).__qualname__}` cannot be saved")
        if kind == "object":
            items = [name] if (name := constants_of(cast(Any, type(item))).get(id(item))) else []
        return kind, attributes, items

    @functools.cache
    def constants_of(cls: type) -> dict[int, str]:
        return {id(it): name for name, it in _constants(cls, home).items()}

    try:
        return _objects.take_apart(state, parts_of, is_leaf)
    except RecursionError:
        raise Error("objects that hold each other cannot be saved") from None


def _constants(cls: type, home: Any) -> dict[str, Any]:
    """The instances that a module or the class names in capitals. A copy would not equal one."""
    owners = [home, sys.modules.get(cls.__module__), cls]
    named = (entry for owner in owners for entry in getattr(owner, "__dict__", {}).items())
    return {name: it for name, it in named if type(it) is cls and name.isupper()}


def _library_parts(item: Any) -> list[Any] | None:
    # The model's streams have the states of the global generators.
    if item is vars(random)["_inst"]:
        return ["global Random"]
    if type(item) is random.Random:
        return ["Random", item.getstate()]
    if type(item) is itertools.count:
        return ["count", *ast.literal_eval(f"[{repr(item)[6:-1]}]")]
    if type(item) is datetime.datetime and (item.tzinfo or item.fold):
        return ["zoned", item.replace(tzinfo=None, fold=0), item.tzinfo, item.fold]
    if type(item) is datetime.timezone:
        return ["timezone", *cast(Any, item).__getinitargs__()]
    if type(item) is zoneinfo.ZoneInfo and item.key:
        return ["ZoneInfo", item.key]
    return None


def _numpy_parts(item: Any, arrays: dict[int, list[Any]]) -> list[Any] | None:
    numpy, generators = sys.modules.get("numpy"), sys.modules.get("numpy.random")
    if generators and type(item) is generators.RandomState:
        is_global = item is generators.mtrand._rand
        return ["RandomState", None if is_global else item.get_state(legacy=False)]
    if generators and type(item) is generators.Generator:
        return ["Generator", item.bit_generator]
    if generators and type(item).__name__ in _BIT_GENERATORS:
        return ["BitGenerator", item.state, getattr(getattr(item, "seed_seq", None), "state", None)]
    if numpy and type(item) is numpy.datetime64:
        return ["datetime64", numpy.asarray(item)]
    if not numpy or type(item) is not numpy.ndarray:
        return None
    if item.dtype.kind not in _PLAIN_KINDS:
        raise Error(f"an array of `{item.dtype}` cannot be saved")
    others = arrays.setdefault(id(item if item.base is None else item.base), [])
    if any(numpy.may_share_memory(item, other) for other in others):
        raise Error("an array and a view of it cannot both be saved")
    others.append(item)
    return ["ndarray", item.dtype.str, item.shape, *_layout(item), item.tobytes()]


def _layout(array: Any) -> tuple[list[int], list[int]]:
    """Its axes from the slowest in memory, and for each a step: 2 if it skips, negative if it runs
    backwards. The order in which numpy adds up, and so its last digit, depends on those."""
    if array.flags.c_contiguous:
        return [], []
    axes = sorted(range(array.ndim), key=lambda axis: -abs(array.strides[axis]))
    steps, span = [1] * array.ndim, array.itemsize
    for axis in reversed(axes):
        if array.shape[axis] > 1 and (stride := array.strides[axis]):
            steps[axis] = (2 if abs(stride) > span else 1) * (1 if stride > 0 else -1)
            span = abs(stride) * array.shape[axis]
    return axes, [steps[axis] for axis in axes]


def put_together(form: Any, home: Any) -> Any:
    def make(kind: str, name: str, cls: Any, attributes: dict[str, Any], items: list[Any]) -> Any:
        made = _make(kind, name, cls, attributes, items)
        constant = _constants(cls, home).get(items[0]) if kind == "object" and items else None
        is_same = constant is not None and _content(constant, home) == _content(made, home)
        return constant if is_same else made

    return _objects.put_together(form, None, home, make)


def _content(item: Any, home: Any) -> str:
    return repr(take_apart(attributes_of(item), home))


def _make(kind: str, name: str, cls: Any, attributes: dict[str, Any], items: list[Any]) -> Any:
    if kind == "Random":
        generator = random.Random()
        generator.setstate(items[0])
        return generator
    if kind == "count":
        return itertools.count(*items)
    if kind == "zoned":
        return items[0].replace(tzinfo=items[1], fold=items[2])
    if kind == "timezone":
        return datetime.timezone(*items)
    if kind == "ZoneInfo":
        return zoneinfo.ZoneInfo(*items)
    if kind == "global Random":
        return vars(random)["_inst"]
    if kind in ("ndarray", "datetime64", "RandomState", "Generator", "BitGenerator"):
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
        dtype, shape, axes, steps, data = items
        content = numpy.frombuffer(data, dtype).reshape(shape)
        if not axes or math.prod(map(abs, steps)) > _MOST_SPREAD:
            return content.copy()
        room = [shape[axis] * abs(step) for axis, step in zip(axes, steps, strict=True)]
        array = numpy.zeros(room, dtype)[tuple(slice(None, None, step) for step in steps)]
        array = array.transpose(numpy.argsort(axes))
        array[...] = content
        return array
    if kind == "datetime64":
        return items[0][()]
    if kind == "Generator":
        return numpy.random.Generator(items[0])
    if items[0] is None:
        return vars(numpy.random.mtrand)["_rand"]
    state = checked(items[0])
    seeds = numpy.random.SeedSequence(**items[1]) if kind == "BitGenerator" and items[1] else None
    bits = getattr(numpy.random, state["bit_generator"])(seeds)
    if kind == "BitGenerator":
        bits.state = state
        return bits
    legacy = numpy.random.RandomState(bits)
    legacy.set_state(state)
    return legacy


def checked(state: Any) -> Any:
    """The state of one of numpy's generators, which would itself read beyond its words."""
    is_within = 0 <= state["state"].get("pos", 0) <= 624 and 0 <= state.get("buffer_pos", 0) <= 4
    if state["bit_generator"] not in _BIT_GENERATORS or not is_within:
        raise Error("the saved state has a random generator that numpy does not have")
    return state
