"""Model classes as the types of a catalogue, with parameters read from their signatures."""

import contextlib
import dataclasses
import datetime
import dis
import enum
import inspect
import itertools
import sys
import types
import typing
from collections.abc import Callable
from typing import Any, NamedTuple

from . import _native
from ._components import pypdevs_kind, to_component, xdevs_bases
from ._coupled import Coupled
from ._errors import Error, refusal
from ._models import Model
from ._ports import read_ports, time_unit_of
from ._shapes import Shape, annotations_of, is_record_class, numpy_code, shape_of
from ._values import translator_of

# Only defaults of these classes tell the type: where 1 is the default, 1.5 may well serve.
_TELLING = (float, bool, datetime.datetime, datetime.date)


class Parameter(NamedTuple):
    name: str
    type_text: str
    required: bool
    default: object


class Offer(NamedTuple):
    """One model type, as the extension takes it."""

    name: str
    doc: str
    params: list[Parameter]
    open_params: bool
    guessed: bool
    ports: _native.Ports | None
    build: Callable[[dict[str, Any]], _native.Component]


def is_model_class(candidate: object) -> bool:
    bases = (Model, Coupled, *xdevs_bases())
    # `list[int]` passes for a class on Python 3.10.
    is_class = isinstance(candidate, type) and typing.get_origin(candidate) is None
    cls = typing.cast(type, candidate)
    return is_class and (issubclass(cls, bases) or bool(pypdevs_kind(cls)))


def promises_a_model(function: object) -> bool:
    returned = annotations_of(function).get("return") if inspect.isfunction(function) else None
    others = (_native.Component, getattr(sys.modules.get("xdevs.models"), "Component", Model))
    return is_model_class(returned) or returned in others


def may_return_a_model(function: object) -> bool:
    """Whether a function returns something, and does not say what."""
    if not inspect.isfunction(function) or inspect.isgeneratorfunction(function):
        return False
    steps = itertools.pairwise(dis.get_instructions(function))
    returns = any(
        step.opname == "RETURN_VALUE" and before.opname != "LOAD_CONST" for before, step in steps
    )
    return returns and annotations_of(function).get("return", Any) in (Any, object)


def offer(name: str, cls: Any) -> Offer:
    """`cls` may also be a function that returns a model."""
    is_class = is_model_class(cls)
    if not (is_class or inspect.isfunction(cls)):
        advice = "derive it from `sambridge.Atomic`, `Stepped`, `Continuous` or `Function`"
        raise refusal(f"{cls!r} is not a model class", advice)
    params, shapes, open_params = _read_signature(cls)
    is_pypdevs = is_class and pypdevs_kind(cls)
    if is_pypdevs or (is_class and issubclass(cls, xdevs_bases())):
        # Most of these want a name, for which a scenario has no use.
        params = [
            Parameter("name", "string", False, name) if p.name == "name" and p.required else p
            for p in params
        ]
    if adds_classic := is_pypdevs and "classic" not in shapes:
        params.append(Parameter("classic", "bool", False, None))
    if stated := getattr(cls, "_stated_parameters", None):
        params += [param for param in stated() if param.name not in shapes]
        open_params = False

    def build(given: dict[str, Any]) -> _native.Component:
        arguments = {
            key: _argument(key, shapes.get(key, Shape()), value) for key, value in given.items()
        }
        classic = arguments.pop("classic", None) if adds_classic else None
        model = cls(**arguments)
        if classic is not None:
            model.classic = classic
        return to_component(model)

    doc = inspect.cleandoc(cls.__doc__ or "")
    ports = _class_ports(cls) if is_class else None
    return Offer(name, doc, params, open_params, not is_class, ports, build)


def _read_signature(cls: Any) -> tuple[list[Parameter], dict[str, Shape], bool]:
    hints = annotations_of(cls.__init__ if isinstance(cls, type) else cls)  # type: ignore[misc]
    if dataclasses.is_dataclass(cls):
        hints = annotations_of(cls) | hints
    params, shapes, open_params = [], {}, False
    for name, param in inspect.signature(cls).parameters.items():
        open_params |= param.kind is param.VAR_KEYWORD
        if param.kind not in (param.POSITIONAL_OR_KEYWORD, param.KEYWORD_ONLY):
            continue
        kind = type(param.default)
        shapes[name] = _parameter_shape(hints.get(name, kind if kind in _TELLING else Any))
        # Any other default would not come back from a value as the very same object.
        stated = kind in (bool, int, float, str, bytes) and shapes[name].rebuild is None
        required = param.default is param.empty
        params.append(
            Parameter(name, shapes[name].text, required, param.default if stated else None)
        )
    return params, shapes, open_params


def _parameter_shape(annotation: Any) -> Shape:
    """As for a port, but for what a scenario can write: no record, array, path or callable."""
    shape, cls = shape_of(annotation), typing.get_origin(annotation) or annotation
    if cls in (typing.Union, types.UnionType):
        members = [member for member in typing.get_args(annotation) if member is not type(None)]
        if len(members) > 1:
            return shape
        present = _parameter_shape(members[0])
        return Shape("any", lambda value: None if value is None else present.apply(value))
    if "{" in shape.text:
        # A table goes to its class's constructor, which may well have defaults.
        return Shape("list" if shape.text.startswith("list<") else "any", shape.rebuild)
    if shape.text.startswith("array"):
        dtype = numpy_code(shape.text.partition("<")[2].rstrip(">"))
        return Shape("any", lambda value: sys.modules["numpy"].asarray(value, dtype))
    if shape.text != "any" or not isinstance(cls, type):
        return shape
    rebuilt = (
        translator_of(cls) or issubclass(cls, enum.Enum | datetime.date) or is_record_class(cls)
    )
    return shape if rebuilt else Shape()


def _argument(name: str, shape: Shape, value: Any) -> Any:
    try:
        return shape.apply(value)
    except (Error, TypeError, ValueError) as error:
        raise Error(f"parameter `{name}`: {error}") from None


def _class_ports(cls: type) -> _native.Ports | None:
    """For `sambridge describe`. Mistakes are reported when an instance is created."""
    if issubclass(cls, Model) and (cls.inputs or cls.outputs or time_unit_of(cls)):
        with contextlib.suppress(Error):
            pure_output = getattr(cls, "pure_output", False)
            return read_ports(cls.inputs, cls.outputs, pure_output, time_unit_of(cls))
    return None
