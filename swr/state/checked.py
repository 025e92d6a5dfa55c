"""Frozen descriptions that check their own fields, so that bad state raises where it is written."""

import dataclasses
import functools
import inspect
import math
import numbers
import operator
import types
import typing
from collections.abc import Callable, Mapping, Set
from enum import Enum, Flag
from typing import Annotated, Any, TypeVar, dataclass_transform

from swr.errors import InputError

T = TypeVar("T")
Check = Callable[
    [Any], Any
]  # returns the value in its canonical type, or raises ValueError("what it must be")

U8 = Annotated[int, range(1 << 8)]
U16 = Annotated[int, range(1 << 16)]
U32 = Annotated[int, range(1 << 32)]
I32 = Annotated[int, range(-(1 << 31), 1 << 31)]


def _integer(allowed: range) -> Check:
    low, high = allowed[0], allowed[-1]

    def check(value: Any) -> int:
        if type(value) is int and low <= value <= high:
            return value
        if isinstance(value, numbers.Integral) and low <= int(value) <= high:
            return int(value)
        raise ValueError(f"an integer from {low} to {high}")

    return check


def _boolean(value: Any) -> bool:
    if type(value) is bool or (getattr(value, "ndim", 0) == 0 and value in (0, 1)):
        return bool(value)
    raise ValueError("True or False")


def _real_or_nan(value: Any) -> float:
    if not isinstance(value, float | int | numbers.Real):
        raise ValueError("a number")
    try:
        return float(value)
    except OverflowError:
        raise ValueError("a number that fits a float") from None


def _real(value: Any) -> float:
    if math.isnan(number := _real_or_nan(value)):
        raise ValueError("a number")
    return number


def _exact(value: Any) -> float:
    number = _real_or_nan(value)
    return int(value) if isinstance(value, numbers.Integral) else number


Exact = Annotated[float, _exact]  # an integer stays one, and NaN is allowed


def _member(kind: type[Enum]) -> Check:
    """Make the check for an enum. An integer enum accepts a plain integer, but no member of another enum."""
    values = {member.value for member in kind.__members__.values()}
    all_flags = functools.reduce(operator.or_, values) if issubclass(kind, Flag) else None

    def is_known(number: int) -> bool:
        return number in values if all_flags is None else not number & ~all_flags

    def check(value: Any) -> Enum:
        if type(value) is kind and (all_flags is None or is_known(value._value_)):
            return value
        is_plain = isinstance(value, numbers.Integral) and not isinstance(value, Enum)
        if is_plain and issubclass(kind, int) and is_known(int(value)):
            return kind(int(value))
        raise ValueError(f"a {kind.__name__}")

    return check


def _items(value: Any) -> tuple[Any, ...] | None:
    if isinstance(value, tuple | list):
        return tuple(value)
    try:
        return None if isinstance(value, str | Set | Mapping) else tuple(value[k] for k in range(len(value)))
    except TypeError:
        return None


def _sequence(annotations: tuple[Any, ...]) -> Check:
    is_open = annotations[-1] is ...
    checks = [checker(each) for each in annotations if each is not ...]

    def check(value: Any) -> tuple[Any, ...]:
        items = _items(value)
        if items is None or not (is_open or len(items) == len(checks)):
            raise ValueError("a sequence" if is_open else f"a sequence of {len(checks)}")
        try:
            return tuple(map(checks[0], items) if is_open else map(operator.call, checks, items))
        except ValueError as error:
            raise ValueError(f"a sequence in which each item is {error}") from None

    return check


def _instance(kind: type) -> Check:
    def check(value: Any) -> Any:
        if not isinstance(value, kind):
            raise ValueError(f"a {kind.__name__}")
        return value

    return check


@functools.cache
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


def _refusal(name: str, value: Any, expected: ValueError) -> InputError:
    return InputError(f"{name} must be {expected}, not {' '.join(repr(value).split()):.80}")


def checked(name: str, value: Any, annotation: Any) -> Any:
    """Return an argument in its canonical type, or raise `InputError` if it does not fit the annotation."""
    try:
        return checker(annotation)(value)
    except ValueError as error:
        raise _refusal(name, value, error) from None


def _signature(cls: type) -> inspect.Signature:
    kind, required = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.empty
    fields = cls.__annotations__.items()
    return inspect.Signature(
        [
            inspect.Parameter(name, kind, default=getattr(cls, name, required), annotation=hint)
            for name, hint in fields
        ]
    )


@dataclass_transform(frozen_default=True)
def description(cls: type[T]) -> type[T]:
    """A frozen dataclass whose fields are checked against their annotations, then by its `validate`.

    Some are made for every draw, so only the fields that are given cost anything: the rest read as the
    defaults of the class.
    """
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would work out a signature
    cls = dataclasses.dataclass(frozen=True, init=False, repr=False, eq=False)(cls)
    signature, validate = _signature(cls), getattr(cls, "validate", None)
    checks = {name: checker(annotation) for name, annotation in cls.__annotations__.items()}
    required, values = {name for name in checks if not hasattr(cls, name)}, operator.attrgetter(*checks)

    def initialize(self: Any, *positional: Any, **named: Any) -> None:
        fields = self.__dict__
        try:
            for name, value in zip(checks, positional):
                fields[name] = checks[name](value)
            for name, value in named.items():
                fields[name] = checks[name](value)
        except ValueError as error:
            raise _refusal(f"{cls.__name__}.{name}", value, error) from None
        except KeyError:
            raise TypeError(f"{cls.__name__} has no field {name!r}") from None
        if len(fields) != len(positional) + len(named) or (required and not fields.keys() >= required):
            signature.bind(*positional, **named)  # raises as any call with the wrong arguments does
        if validate:
            validate(self)

    members = {  # `dataclass` would compile each of these, for each class, in every process
        "__init__": initialize,
        "__signature__": signature,
        "__eq__": lambda self, other: values(self) == values(other) if type(other) is cls else NotImplemented,
        "__hash__": lambda self: hash(values(self)),
        "__repr__": lambda self: (
            f"{cls.__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in checks)})"
        ),
    }
    for name, member in members.items():
        if name not in vars(cls):
            setattr(cls, name, member)
    return cls
