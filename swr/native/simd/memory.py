"""Pointers in generated code and kernels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from llvmlite import ir

from swr.native.simd.builder import PTR, Literal, current, first_block, intrinsic
from swr.native.simd.layout import LINE_BYTES, Array, Atomic, Record, Ref, array, inline, size_of
from swr.native.simd.value import (
    Operand,
    Scalar,
    Value,
    boolean,
    constant,
    i32,
    i64,
    ir_type,
    lane_count,
    splat,
    u8,
    u64,
)

MAX_CODE_IDS = 1 << 18
WAIT_QUEUES = 251  # a prime, so that words at any stride spread over them
# Where speculative store bypass is off, as on most cloud hosts, a load waits for the address of every earlier
# store. So a loop that loads addresses to store to loads this many ahead: more would spill registers.
AHEAD = 4
_STREAM_AHEAD_BYTES = 4096
_FIELD, _VECTOR = "field", "vector"  # no function may store a vector over a field that it also names
PROCESS_SYMBOL = "swr_process"


class SystemFunctions(Record):
    """The addresses of the functions that `system_calls` uses. Those that this system lacks are zero."""

    syscall = u64
    clock_gettime = u64
    sched_yield = u64
    pthread_mutex_lock = u64
    pthread_mutex_unlock = u64
    pthread_cond_timedwait = u64
    pthread_cond_broadcast = u64
    WaitOnAddress = u64
    WakeByAddressSingle = u64
    WakeByAddressAll = u64
    SwitchToThread = u64
    GetThreadTimes = u64


class WaitQueue(Record):
    """Room for any system's `pthread_mutex_t` and `pthread_cond_t`."""

    mutex = array(u64, 8)
    condition = array(u64, 8)


class Process(Record):
    """What differs between processes. Compiled code finds it through one linker symbol."""

    heap = u64  # where the shared heap is mapped
    check_access = u64  # in the bounds-checked build; see `core.bounds_check`
    system = inline(SystemFunctions)
    code = array(u64, MAX_CODE_IDS)  # code id to entry point
    wait_queues = array(WaitQueue, WAIT_QUEUES)  # where threads cannot sleep on an address


class Pointer:
    """The address of a number or a record, or of the first of many.

    `p[i]` reads or writes an element, `p + i` steps by elements, and `p.field` reads or writes a record's
    field. A vector of indices gathers. Storing a vector writes consecutive elements; `load` reads them.
    """

    __slots__ = ("_handle", "_origin", "_target")

    def __init__(self, handle: Any, target: Any, origin: Any = None) -> None:
        object.__setattr__(self, "_origin", origin)  # for bounds checks: what this was derived from
        object.__setattr__(self, "_handle", handle)
        object.__setattr__(self, "_target", target)

    def __add__(self, index: Value | int) -> Pointer:
        return byte_offset(self, _scaled(index, size_of(self._target)), self._target)

    def __getitem__(self, index: Value | int) -> Any:
        if isinstance(index, Value) and index.lanes > 1:
            return gather(self, index)
        return _read(self + index)

    def __setitem__(self, index: Value | int, value: Any) -> None:
        _write(self + index, value)

    def __getattr__(self, name: str) -> Any:
        return _read(_field(self, name), _FIELD)

    def __setattr__(self, name: str, value: Any) -> None:
        _write(_field(self, name), value, _FIELD)

    __iter__ = None  # `__getitem__` would otherwise iterate for ever


def _scaled(index: Value | int, size: int) -> Value | int:
    return i64(index) * size if isinstance(index, Value) else index * size


def byte_offset(pointer: Pointer, offset: Value | int, target: Any) -> Pointer:
    """A pointer to the `target` that lies `offset` bytes further on."""
    if isinstance(offset, int) and offset == 0:
        return cast(pointer, target)
    handle = current.builder.gep(pointer._handle, [i64(offset).handle], source_etype=ir_type(u8))
    return Pointer(handle, target, pointer._origin)


def cast(pointer: Pointer, target: Any) -> Any:
    return Pointer(pointer._handle, target, pointer._origin)


def _access(pointer: Pointer, size: Operand) -> Any:
    """The address through which to touch `size` bytes."""
    if not current.target.checks_bounds:
        return pointer._handle
    entry = current.builder.load(_field(this_process(), "check_access")._handle, typ=ir_type(i64))
    origin = Pointer(pointer._origin, u8) if pointer._origin and current.tracks_origins else 0
    return at_address(call_address(Value(entry, i64), pointer, size, origin), u8)._handle


def _field(record: Pointer, name: str) -> Pointer:
    kinds = getattr(record._target, "field_kinds", {})
    if name not in kinds:
        raise AttributeError(f"{record._target} has no field {name!r}")
    return byte_offset(record, getattr(record._target, name).offset, kinds[name])


def _tagged(instruction: Any, kind: str) -> Any:
    """Tag an access for alias analysis, so that a loop that stores vectors need not read fields again."""
    if kind:
        add, zero = current.builder.module.add_metadata, ir.Constant(ir_type(i64), 0)
        node = add([kind, add(["swr"]), zero])
        instruction.set_metadata("tbaa", add([node, node, zero]))
    return instruction


def _read(place: Pointer, access: str = "") -> Any:
    kind = place._target
    if isinstance(kind, Scalar | Ref):
        value = load(place if isinstance(kind, Scalar) else cast(place, u64), 1)
        _tagged(value.handle, access)
        return value if isinstance(kind, Scalar) else in_heap(value, kind.target)
    if isinstance(kind, Array | Atomic):
        return cast(place, kind.element)
    return place


def _write(place: Pointer, value: Any, access: str = "") -> None:
    if isinstance(place._target, Ref):
        place, value = cast(place, u64), heap_offset(value)
    value = place._target(value)
    store = current.builder.store(value.handle, _access(place, value.type.size * value.lanes), align=1)
    _tagged(store, _VECTOR if value.lanes > 1 else access)


def load(pointer: Pointer, lanes: int = 0) -> Value:
    """Load consecutive elements as a vector. No alignment is needed."""
    element, lanes = pointer._target, lanes or lane_count()
    place = _access(pointer, element.size * lanes)
    return Value(current.builder.load(place, typ=ir_type(element, lanes), align=1), element, lanes)


def store_masked(pointer: Pointer, vector: Value, mask: Value) -> None:
    """Write the lanes of `mask` to consecutive elements, and touch no other memory."""
    args = [vector.handle, _access(pointer, vector.type.size), i32(1).handle, mask.handle]
    intrinsic("masked.store", ir.VoidType(), args, [vector.handle.type, PTR])


def spill(vector: Value) -> Callable[[int], Value]:
    """Store a vector on the stack, and return a reader of its lanes: a load is cheaper than an extract."""
    slots = stack(vector.type, vector.lanes)
    slots[0] = vector
    return lambda lane: load_once(slots + lane)


class _VolatileLoad(ir.Instruction):
    def descr(self, buffer: list[str]) -> None:
        buffer.append(f"load volatile {self.type}, ptr {self.operands[0].get_reference()}, align 1\n")


def load_once(pointer: Pointer, lanes: int = 1) -> Value:
    """A volatile load, which LLVM leaves as it is.

    It would load a vector and take it apart in place of several scalars. And it would make a masked store,
    which is microcoded on AMD, of a vector that is loaded, blended and stored again.
    """
    builder, place = current.builder, _access(pointer, pointer._target.size * lanes)
    instruction = _VolatileLoad(builder.block, ir_type(pointer._target, lanes), "load", [place])
    builder._insert(instruction)
    return Value(instruction, pointer._target, lanes)


def gather(pointer: Pointer, indices: Value) -> Value:
    """Load an element for each lane. Every index must be in bounds, also in lanes that are masked off."""
    builder, element, lanes = current.builder, pointer._target, indices.lanes
    if current.target.checks_bounds:
        checked = stack(element, lanes)
        for lane in range(lanes):
            checked[lane] = pointer[indices[lane]]
        return load(checked, lanes)
    addresses = builder.gep(pointer._handle, [i64(indices).handle], source_etype=ir_type(element))
    addresses.type = ir.VectorType(PTR, lanes)
    result = ir_type(element, lanes)
    everywhere = constant(True, boolean, lanes).handle
    args = [addresses, i32(1).handle, everywhere, Literal(result, "poison")]
    return Value(intrinsic("masked.gather", result, args, [result, addresses.type]), element, lanes)


def scatter(pointer: Pointer, indices: Value, values: Value) -> None:
    """Write each lane to its own element, in lane order. Aim lanes that are masked off at a spare one."""
    index, value = spill(indices), spill(splat(values, indices.lanes))
    for first in range(0, indices.lanes, AHEAD):
        lanes = range(first, min(first + AHEAD, indices.lanes))
        for lane, place in [(lane, pointer + index(lane)) for lane in lanes]:
            place[0] = value(lane)


def update_each(pointer: Pointer, indices: Pointer, update: Callable[[int, Value], Value]) -> None:
    """Replace the elements at a vector of indices, in lane order, with `update(lane, element)`."""
    for first in range(0, lane_count(), AHEAD):
        lanes = range(first, first + AHEAD)
        for lane, place in [(lane, pointer + load_once(indices + lane)) for lane in lanes]:
            place[0] = update(lane, place[0])


def stack(element: Any, length: int = 1) -> Any:
    """Uninitialised memory that lives as long as the function."""
    with first_block():
        slot = current.builder.alloca(ir.ArrayType(ir_type(u8), size_of(element) * length))
        slot.align = 64
        slot.type = PTR
    return Pointer(slot, element)


def table(element: Scalar, numbers: Sequence[float]) -> Pointer:
    """Constant data that is stored with the code."""
    module = current.builder.module
    name = f"table.{element}.{hash(tuple(numbers)) & (1 << 64) - 1:x}"
    if name not in module.globals:
        data = constant(numbers, element).handle.text
        array_type = ir.ArrayType(ir_type(element), len(numbers))
        variable = ir.GlobalVariable(module, array_type, name)
        variable.initializer = Literal(array_type, f"[{data[1:-1]}]")
        variable.global_constant, variable.linkage, variable.align = True, "private", 64
    return Pointer(Literal(PTR, module.globals[name].get_reference()), element)


def address(pointer: Pointer) -> Value:
    return Value(current.builder.ptrtoint(pointer._handle, ir_type(i64)), i64)


def at_address(number: Value, target: Any) -> Any:
    return Pointer(current.builder.inttoptr(i64(number).handle, PTR), target)


def choose(condition: Value, if_true: Pointer, if_false: Pointer) -> Any:
    pick = partial(current.builder.select, condition.handle)
    origin = if_true._origin and pick(if_true._origin, if_false._origin or if_false._handle)
    return Pointer(pick(if_true._handle, if_false._handle), if_true._target, origin)


def prefetch(pointer: Pointer) -> None:
    """Start reading a cache line. Any address is safe."""
    read, keep, data = (i32(flag).handle for flag in (0, 3, 1))
    intrinsic("prefetch", ir.VoidType(), [pointer._handle, read, keep, data], [PTR])


def prefetch_stream(pointer: Pointer, step_bytes: int) -> None:
    """Prefetch ahead of a loop that reads on from here. The CPU's own prefetcher stops at each page's end."""
    for offset in range(0, step_bytes, LINE_BYTES):
        prefetch(byte_offset(pointer, _STREAM_AHEAD_BYTES + offset, u8))


def copy_bytes(destination: Pointer, source: Pointer, size: Operand) -> None:
    args = [_access(destination, size), _access(source, size), i64(size).handle, boolean(False).handle]
    intrinsic("memcpy", ir.VoidType(), args, [PTR, PTR, ir_type(i64)])


def zero_bytes(destination: Pointer, size: Operand) -> None:
    args = [_access(destination, size), u8(0).handle, i64(size).handle, boolean(False).handle]
    intrinsic("memset", ir.VoidType(), args, [PTR, ir_type(i64)])


def this_process() -> Any:
    module = current.builder.module
    if PROCESS_SYMBOL not in module.globals:
        ir.GlobalVariable(module, ir_type(u8), PROCESS_SYMBOL)
    return Pointer(Literal(PTR, f"@{PROCESS_SYMBOL}"), Process)


def _heap() -> Pointer:
    base = current.builder.load(this_process()._handle, typ=PTR)
    base.set_metadata("invariant.load", current.builder.module.add_metadata([]))
    return Pointer(base, u8)


def in_heap(offset: Value | int, target: Any) -> Any:
    handle = byte_offset(_heap(), offset, target)._handle
    return Pointer(handle, target, origin=handle)


def heap_offset(pointer: Pointer) -> Value:
    return address(pointer) - address(_heap())


def is_set(pointer: Pointer) -> Value:
    """Whether a `ref` field refers to anything."""
    return heap_offset(pointer) != 0


def call_address(entry: Value, *args: Any) -> Any:
    """Call a C function whose arguments and result are all pointers or 64-bit integers."""
    builder = current.builder
    handles = [arg._handle if isinstance(arg, Pointer) else i64(arg).handle for arg in args]
    signature = ir.FunctionType(ir_type(i64), [handle.type for handle in handles])
    return Value(builder.call(builder.inttoptr(entry.handle, signature.as_pointer()), handles), i64)


def call(code_id: Value | int, *args: Any) -> Any:
    """Call a kernel or a generated function by its id in this process's table."""
    return call_address(this_process().code[code_id], *args)
