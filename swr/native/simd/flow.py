"""Control flow for generators. Conditions are scalars; lanes that disagree need `select` or a mask."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from swr.native.simd.builder import PTR, current, first_block, intrinsic
from swr.native.simd.value import Operand, Value, boolean, i64, splat


class Variable:
    """A value that changes inside a loop or a branch. It keeps the type and lanes that it starts with."""

    def __init__(self, initial: Value) -> None:
        self._like = initial
        with first_block():
            self._slot = current.builder.alloca(initial.handle.type)
            self._slot.type = PTR
        self.value = initial

    @property
    def value(self) -> Value:
        return self._like.like(current.builder.load(self._slot, typ=self._like.handle.type))

    @value.setter
    def value(self, new: Operand) -> None:
        current.builder.store(splat(self._like.type(new), self._like.lanes).handle, self._slot)


class Variables:
    """A list of `Variable`s that are read and written together."""

    def __init__(self, initial: Iterable[Value]) -> None:
        self._each = list(map(Variable, initial))

    @property
    def values(self) -> list[Value]:
        return [each.value for each in self._each]

    @values.setter
    def values(self, new: Iterable[Operand]) -> None:
        for each, value in zip(self._each, new):
            each.value = value


@contextmanager
def when(condition: Value, likely: bool | None = None) -> Iterator[None]:
    with current.builder.if_then(condition.handle, likely):
        yield


@contextmanager
def either(condition: Value) -> Iterator[tuple[Any, Any]]:
    """`with either(test) as (then, otherwise):`, followed by `with then:` and `with otherwise:`."""
    with current.builder.if_else(condition.handle) as branches:
        yield branches


@contextmanager
def loop() -> Iterator[Callable[[Value], None]]:
    """Repeat the block. It receives a function that leaves the loop if its condition holds."""
    builder = current.builder
    top, after = builder.append_basic_block("loop"), builder.append_basic_block("loop.after")

    def leave_if(condition: Value) -> None:
        stay = builder.append_basic_block("loop.stay")
        builder.cbranch(condition.handle, after, stay)
        builder.position_at_end(stay)

    builder.branch(top)
    builder.position_at_end(top)
    yield leave_if
    builder.branch(top)
    builder.position_at_end(after)


@contextmanager
def counting(start: Value | int, stop: Value | int, step: Value | int = 1) -> Iterator[Value]:
    """`for index in range(start, stop, step)` in generated code, with a positive step."""
    counter = Variable(i64(start))
    with loop() as leave_if:
        index = counter.value
        leave_if(index >= i64(stop))
        yield index
        counter.value = index + step


def likely(condition: Value) -> Any:
    """Hint in a kernel that a condition seldom fails, so that the other branch pays for any spills."""
    handle = condition.handle
    return condition.like(intrinsic("expect", handle.type, [handle, boolean(True).handle], [handle.type]))
