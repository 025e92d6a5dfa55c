"""The function that is being generated on this thread, so that no generator has to pass a builder."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from llvmlite import ir

from swr.native.simd.target import Target

PTR = ir.PointerType()


class Literal(ir.Value):
    """An operand that is already spelled out, such as "poison" or "splat (i32 1)"."""

    def __init__(self, ir_type: Any, text: str) -> None:
        self.type, self.text = ir_type, text

    def get_reference(self) -> str:
        return self.text


class _Current(threading.local):
    builder: Any = None
    target: Any = None
    arguments: Sequence[Any] = ()  # of a generated function
    prologue: Any = None  # the block that takes the first one's place, if any
    tracks_origins = True  # of pointers, for bounds checks. Numba does not carry them along


current = _Current()


@contextmanager
def emitting(builder: ir.IRBuilder, target: Target) -> Iterator[None]:
    outer = current.builder, current.target
    current.builder, current.target = builder, target
    try:
        yield
    finally:
        current.builder, current.target = outer


@contextmanager
def _at_end_of(block: ir.Block) -> Iterator[None]:
    if current.builder.block is block:
        yield
        return
    builder = ir.IRBuilder(block)
    if block.is_terminated:
        builder.position_before(block.terminator)
    with emitting(builder, current.target):
        yield


def first_block() -> AbstractContextManager[None]:
    return _at_end_of(current.builder.function.entry_basic_block)


def prologue() -> AbstractContextManager[None]:
    """Emit at the end of the function's first block, which runs once and comes before everything else.

    Only the function's arguments and other prologue values may be used inside.
    """
    return _at_end_of(current.prologue) if current.prologue else first_block()


@contextmanager
def own_prologue() -> Iterator[None]:
    """Give the `with` block a prologue of its own, at its start, which may use any earlier value."""
    builder, outer = current.builder, current.prologue
    blocks = builder.append_basic_block("prologue"), builder.append_basic_block("start")
    for block in blocks:
        builder.branch(block)
        builder.position_at_end(block)
    current.prologue = blocks[0]
    try:
        yield
    finally:
        current.prologue = outer


def _suffix(ir_type: Any) -> str:
    if isinstance(ir_type, ir.VectorType):
        return f"v{ir_type.count}{ir_type.element.intrinsic_name}"
    return ir_type.intrinsic_name


def intrinsic(name: str, result: Any, args: Sequence[Any], overloads: Sequence[Any] = ()) -> Any:
    """Call `llvm.<name>`. `overloads` are the IR types that complete an overloaded intrinsic's name."""
    builder = current.builder
    full_name = ".".join(["llvm", name, *map(_suffix, overloads)])
    function = builder.module.globals.get(full_name)
    if function is None:
        function = ir.Function(builder.module, ir.FunctionType(result, [a.type for a in args]), full_name)
    return builder.call(function, args)


class _Freeze(ir.Instruction):
    def descr(self, buffer: list[str]) -> None:
        buffer.append(f"freeze {self.type} {self.operands[0].get_reference()}\n")


def freeze(handle: Any) -> Any:
    """Pin a value that LLVM may call poison to some arbitrary bits, so that it is safe to branch on."""
    instruction = _Freeze(current.builder.block, handle.type, "freeze", [handle])
    current.builder._insert(instruction)
    return instruction
