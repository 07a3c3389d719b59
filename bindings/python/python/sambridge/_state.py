"""A Python model's state in a checkpoint: what its `save` returns, or its attributes."""

import contextlib
import inspect
import sys
import warnings
import weakref
import zlib
from typing import Any

from . import _exact
from ._errors import Error, refusal
from ._values import Record, attributes_of

# These are fixed when the model is made, and may hold classes.
_DECLARATIONS = ("inputs", "outputs", "save_attributes")
# By the id of a model, its plain attributes just after its initialization.
_FIRST: dict[int, dict[str, Any]] = {}


def _has_pair(model: Any) -> bool:
    """A class may have methods of these names for other ends, such as `save(path)`."""
    if not all(callable(getattr(type(model), name, None)) for name in ("save", "restore")):
        return False
    try:
        inspect.signature(model.save).bind()
        inspect.signature(model.restore).bind(None)
    except (TypeError, ValueError):
        return False
    return True


def _attributes(model: Any) -> dict[str, Any]:
    """Those that it saves, as far as they are set."""
    wanted, own = model.save_attributes, attributes_of(model)
    if wanted is True:
        return {name: value for name, value in own.items() if name not in _DECLARATIONS}
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    if unknown := [name for name in names if not hasattr(model, name)]:
        advice = "set it in `__init__` or `initialize`"
        raise refusal(f"`save_attributes` names `{unknown[0]}`, which it does not have", advice)
    return {name: own[name] for name in names if name in own}


def home_of(model: Any) -> Any:
    return sys.modules.get(type(model).__module__)


def save(model: Any) -> Any:
    """None if it saves nothing."""
    home = home_of(model)
    if _has_pair(model):
        state = model.save()
        return None if state is None else _exact.take_apart(state, home)
    if model.save_attributes is False:
        return None
    attributes = _attributes(model)
    try:
        return _exact.take_apart((attributes, _unchanged(model, attributes)), home)
    except Error as error:
        why = str(error)
    for name, value in attributes.items():
        try:
            _exact.take_apart(value, home)
        except Error as error:
            why = f"in its attribute `{name}`, {error}"
            break
    listed = 'list the attributes that change, as in `save_attributes = ["level"]`'
    raise refusal(why, f"{listed}; or define `save` and `restore`; or leave that line out")


def _unchanged(model: Any, attributes: dict[str, Any]) -> list[str]:
    """The plain ones that are still as at its first save, and so may well be its settings."""
    if is_first := id(model) not in _FIRST:
        _FIRST[id(model)] = {name: it for name, it in attributes.items() if _exact.is_leaf(it)}
        weakref.finalize(model, _FIRST.pop, id(model))
    first = {} if is_first else _FIRST[id(model)]
    return [name for name, value in first.items() if attributes.get(name, ...) is value]


def restore(model: Any, form: Any) -> None:
    if _has_pair(model):
        model.restore(_exact.put_together(form, home_of(model)))
        return
    if model.save_attributes is False:
        raise Error("it has saved its state, and now has neither `restore` nor `save_attributes`")
    saved, unchanged = _exact.put_together(form, home_of(model))
    wanted = model.save_attributes
    wanted = [wanted] if isinstance(wanted, str) else wanted
    for name in saved:
        is_wanted = name not in _DECLARATIONS if wanted is True else name in wanted
        if not is_wanted or name.startswith("__"):
            raise Error(
                f"the saved state has the attribute `{name}`, which the model does not save"
            )
    own = _attributes(model)
    for name in unchanged:
        if name in own and (was := repr(saved[name])) != (now := repr(own[name])):
            setting = f"`{type(model).__name__}.{name}`"
            message = f"{setting} is {now:.80} in this run, and is set back to the saved {was:.80}"
            warnings.warn(message, RuntimeWarning, stacklevel=1)
    for name in own.keys() - saved.keys():
        object.__delattr__(model, name)
    for name, value in saved.items():
        object.__setattr__(model, name, value)


def recipe(model: Any) -> Record:
    """Its class, and the attributes that are named as the parameters of that."""
    own, fields = attributes_of(model), {}
    for name in inspect.signature(type(model)).parameters:
        if (value := own.get(name, own.get(f"_{name}", ...))) is not ...:
            with contextlib.suppress(Error):
                fields[name] = _comparable(value, home_of(model))
    return Record(type(model).__name__, **fields)


def _comparable(value: Any, home: Any) -> Any:
    if _exact.is_leaf(value):
        return value
    if inspect.isroutine(value) or inspect.isclass(value):
        return value.__qualname__
    if type(value).__module__.startswith("pandas") and hasattr(value, "to_csv"):
        return zlib.crc32(value.to_csv().encode()).to_bytes(4, "little")
    # Without the names of modules, which differ between a script and its import.
    return [[kind, *rest] for kind, _, *rest in _exact.take_apart(value, home)]
