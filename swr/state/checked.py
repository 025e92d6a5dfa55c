"""Frozen descriptions that check their own fields, so that bad state raises where it is written."""

import dataclasses
import math
import numbers
import operator
import types
import typing
from collections.abc import Callable
from enum import Enum, Flag
from functools import cache
from typing import Annotated, Any, TypeVar, dataclass_transform

from swr.errors import InputError

T = TypeVar("T")
Check = Callable[[Any], Any]  # returns the value in its canonical type, or raises ValueError("must be ...")

U8 = Annotated[int, range(1 << 8)]
U16 = Annotated[int, range(1 << 16)]
U32 = Annotated[int, range(1 << 32)]
I32 = Annotated[int, range(-(1 << 31), 1 << 31)]


def _integer(allowed: range) -> Check:
    def check(value: Any) -> int:
        if not hasattr(value, "__index__") or operator.index(value) not in allowed:
            raise ValueError(f"an integer from {allowed.start} to {allowed.stop - 1}")
        return operator.index(value)

    return check


def _boolean(value: Any) -> bool:
    if isinstance(value, str) or value not in (0, 1):
        raise ValueError("True or False")
    return bool(value)


def _real(value: Any) -> float:
    if not isinstance(value, numbers.Real) or math.isnan(value):
        raise ValueError("a number")
    return float(value)


def _member(kind: type[Enum]) -> Check:
    def check(value: Any) -> Enum:
        if type(value) is kind and not issubclass(kind, Flag):
            return value
        known = sum(member.value for member in kind) if issubclass(kind, Flag) else -1
        is_plain = type(value) is kind or (
            isinstance(value, numbers.Integral) and not isinstance(value, Enum)
        )
        if is_plain and int(value) & ~known == 0 and (known >= 0 or int(value) in kind._value2member_map_):
            return kind(int(value))
        raise ValueError(f"a {kind.__name__}")

    return check


def _sequence(items: tuple[Any, ...]) -> Check:
    is_open = items[-1] is ...
    checks = [checker(item) for item in items if item is not ...]

    def check(value: Any) -> tuple[Any, ...]:
        if not hasattr(value, "__len__") or not (is_open or len(value) == len(checks)):
            raise ValueError("a sequence" if is_open else f"a sequence of {len(checks)}")
        try:
            return tuple(checks[0 if is_open else k](item) for k, item in enumerate(value))
        except ValueError as error:
            raise ValueError(f"a sequence in which each item is {error}") from None

    return check


def _instance(kind: type) -> Check:
    def check(value: Any) -> Any:
        if not isinstance(value, kind):
            raise ValueError(f"a {kind.__name__}")
        return value

    return check


@cache
def checker(annotation: Any) -> Check:
    origin, args = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _integer(args[1]) if isinstance(args[1], range) else args[1]
    if origin is tuple:
        return _sequence(args)
    if origin in (types.UnionType, typing.Union):
        check = checker(args[0])  # the only unions are `X | None`
        return lambda value: None if value is None else check(value)
    if annotation is Any:
        return lambda value: value
    if issubclass(annotation, Enum):
        return _member(annotation)
    return {bool: _boolean, float: _real}.get(annotation) or _instance(annotation)


def checked(name: str, value: Any, annotation: Any) -> Any:
    """An argument in its canonical type."""
    try:
        return checker(annotation)(value)
    except ValueError as error:
        raise InputError(f"{name} must be {error}, not {' '.join(repr(value).split()):.80}") from None


@dataclass_transform(frozen_default=True)
def description(cls: type[T]) -> type[T]:
    """A frozen dataclass whose fields are checked against their annotations, then by its `validate`."""
    annotations = cls.__annotations__
    defaults = {name: getattr(cls, name, dataclasses.MISSING) for name in annotations}
    validate = getattr(cls, "validate", None)

    def check_fields(self: Any) -> None:
        fields = self.__dict__
        for name, default in defaults.items():
            if fields[name] is not default:
                fields[name] = checked(f"{cls.__name__}.{name}", fields[name], annotations[name])
        if validate:
            validate(self)

    cls.__post_init__ = check_fields  # type: ignore[attr-defined]
    return dataclasses.dataclass(frozen=True)(cls)
