"""A Python model's state in a checkpoint: what its `save` returns, or its attributes."""

import contextlib
import inspect
import sys
from typing import Any

from . import _exact
from ._errors import Error, refusal
from ._values import Record, attributes_of

# These are fixed when the model is made, and may hold classes.
_DECLARATIONS = ("inputs", "outputs", "save_attributes")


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
        return _exact.take_apart(attributes, home)
    except Error:
        for name, value in attributes.items():
            try:
                _exact.take_apart(value, home)
            except Error as error:
                advice = (
                    'list the attributes that change, as in `save_attributes = ["level"]`, '
                    "or leave that line out"
                )
                raise refusal(f"in its attribute `{name}`, {error}", advice) from None
        raise


def restore(model: Any, form: Any) -> None:
    if _has_pair(model):
        model.restore(_exact.put_together(form, home_of(model)))
        return
    if model.save_attributes is False:
        raise Error("it has saved its state, and now has neither `restore` nor `save_attributes`")
    saved = _exact.put_together(form, home_of(model))
    wanted = model.save_attributes
    for name in saved:
        is_wanted = (
            name not in _DECLARATIONS if wanted is True else name == wanted or name in wanted
        )
        if not is_wanted or name.startswith("__"):
            raise Error(
                f"the saved state has the attribute `{name}`, which the model does not save"
            )
    for name in _attributes(model).keys() - saved.keys():
        object.__delattr__(model, name)
    for name, value in saved.items():
        object.__setattr__(model, name, value)


def recipe(model: Any) -> Record:
    """Its class, and the attributes that are named as the parameters of that."""
    own, fields = attributes_of(model), {}
    for name in inspect.signature(type(model)).parameters:
        value = own.get(name)
        if _exact.is_leaf(value):
            fields[name] = value
            continue
        with contextlib.suppress(Error):
            # Without the names of modules, which differ between a script and its import.
            form = _exact.take_apart(value, home_of(model))
            fields[name] = [[kind, *rest] for kind, _, *rest in form]
    return Record(type(model).__name__, **{name: fields[name] for name in fields if name in own})
