"""Atomics and waiting, on the `atomic` fields of records. The orderings hold on weakly ordered CPUs too."""

from typing import Any

from llvmlite import ir

from swr.native.simd.builder import current, intrinsic
from swr.native.simd.memory import Pointer
from swr.native.simd.system_calls import target_system
from swr.native.simd.value import Operand, Value, i32, ir_type


def _load(word: Pointer, ordering: str) -> Value:
    element = word._target
    handle = current.builder.load_atomic(word._handle, ordering, element.size, typ=ir_type(element))
    return Value(handle, element)


def load_acquire(word: Pointer) -> Any:
    return _load(word, "acquire")


def load_ordered(word: Pointer) -> Any:
    """A load that no earlier `fetch_add` of this thread can pass, even one on another word."""
    return _load(word, "seq_cst")


class _StoreRelease(ir.Instruction):
    """An atomic store with release ordering. llvmlite's own class does not take an opaque pointer."""

    def descr(self, buffer: list[str]) -> None:
        value, place = self.operands
        operands = f"{value.type} {value.get_reference()}, ptr {place.get_reference()}"
        buffer.append(f"store atomic {operands} release, align {value.type.width // 8}\n")


def store_release(word: Pointer, value: Operand) -> None:
    builder = current.builder
    builder._insert(
        _StoreRelease(builder.block, ir.VoidType(), "store", [word._target(value).handle, word._handle])
    )


def _modify(operation: str, word: Pointer, operand: Operand) -> Value:
    value = word._target(operand)
    return value.like(current.builder.atomic_rmw(operation, word._handle, value.handle, "seq_cst"))


def fetch_add(word: Pointer, amount: Operand) -> Any:
    """Add, and return what the word held before."""
    return _modify("add", word, amount)


def exchange(word: Pointer, value: Operand) -> Any:
    return _modify("xchg", word, value)


def compare_exchange(word: Pointer, expected: Value, new: Value) -> Value:
    """Write `new` if the word holds `expected`. Either way, return what it held."""
    builder = current.builder
    return new.like(
        builder.extract_value(builder.cmpxchg(word._handle, expected.handle, new.handle, "seq_cst"), 0)
    )


def fence() -> None:
    """A full memory barrier: no load or store passes it, in either direction."""
    current.builder.fence("seq_cst")


def pause() -> None:
    """Tell the CPU that this is a spin loop."""
    if current.target.is_x86:
        intrinsic("x86.sse2.pause", ir.VoidType(), [])
    elif current.target.triple.startswith(("aarch64", "arm64")):
        intrinsic("aarch64.hint", ir.VoidType(), [i32(1).handle])


def sleep_while(word: Pointer, value: Operand, nanoseconds: Operand) -> None:
    """Sleep while a 32-bit word holds `value`, for less than a second. It may return early."""
    target_system().sleep_while(word, value, nanoseconds)


def wake(word: Pointer, sleepers: Operand) -> None:
    """Wake at least that many of the threads that sleep on a word, if there are as many."""
    target_system().wake(word, sleepers)


def yield_core() -> None:
    target_system().yield_core()
