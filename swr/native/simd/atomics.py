"""Atomics and waiting, on the `atomic` fields of records. The orderings hold on weakly ordered CPUs too."""

from typing import Any

from llvmlite import ir

from swr.native.simd.builder import current, intrinsic
from swr.native.simd.flow import when
from swr.native.simd.memory import Pointer, call_address, stack, this_process
from swr.native.simd.value import Operand, Value, i32, i64, ir_type

_FUTEX_WAIT, _FUTEX_WAKE = 0, 1  # not the private variants: the word is shared between processes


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


def _syscall(number: Value, *args: Any) -> None:
    entry = this_process().syscall
    with when(entry != 0):
        call_address(entry, number, *args)


def sleep_while(word: Pointer, value: Operand, nanoseconds: Operand) -> None:
    """Sleep while a 32-bit word holds `value`, for less than a second. It may return early."""
    timeout = stack(i64, 2)
    timeout[0], timeout[1] = 0, nanoseconds
    _syscall(this_process().futex_number, word, _FUTEX_WAIT, value, timeout)


def wake(word: Pointer, sleepers: Operand) -> None:
    _syscall(this_process().futex_number, word, _FUTEX_WAKE, sleepers)


def yield_core() -> None:
    _syscall(this_process().yield_number)
