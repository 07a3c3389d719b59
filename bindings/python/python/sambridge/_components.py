"""Which objects and classes are models, and how they reach the extension."""

import sys
from typing import Any

from ._errors import refusal
from ._native import Component


def xdevs_bases() -> tuple[type, ...]:
    """Nobody has an xdevs model unless xdevs has been imported, so it is never imported here."""
    models = sys.modules.get("xdevs.models")
    return (models.Atomic, models.Coupled) if models else ()


def pypdevs_kind(cls: type) -> str | None:
    """The base class, if it is a model of PythonPDEVS, whose kernel goes by many package names."""
    bases = (it for it in cls.__mro__ if it.__name__ in ("AtomicDEVS", "CoupledDEVS"))
    return next((it.__name__ for it in bases if hasattr(it, "addInPort")), None)


def to_component(model: Any) -> Component:
    """Any model as one atomic model of the Rust side."""
    if isinstance(model, Component):
        return model
    if isinstance(model, type):
        name = model.__name__
        raise refusal(f"`{name}` is a class, and not a model", f"create one, as in `{name}()`")
    if isinstance(model, xdevs_bases()):
        from ._xdevs_models import wrap

        model = wrap(model)
    elif pypdevs_kind(type(model)):
        from ._pypdevs import Wrapped

        model = Wrapped(model)
    if not hasattr(model, "_to_component"):
        advice = "derive its class from `sambridge.Atomic`, `Stepped`, `Continuous` or `Function`"
        raise refusal(f"a `{type(model).__name__}` is not a model", advice)
    component: Component = model._to_component()
    return component
