"""Operations across the lanes of a vector. Each x86 intrinsic here has a generic twin."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

from swr.native.simd import flow
from swr.native.simd.arith import popcount, trailing_zeros
from swr.native.simd.builder import Literal, current, intrinsic
from swr.native.simd.memory import Pointer, cast, load, table
from swr.native.simd.value import (
    Scalar,
    Value,
    bitcast,
    boolean,
    constant,
    i32,
    i64,
    ir_type,
    lane_count,
    shuffle_handles,
    u32,
)


def lane_index() -> Value:
    """Each lane's own number, as `i32`."""
    return constant(range(lane_count()), i32)


def shuffle(first: Value, indices: Sequence[int], second: Value | None = None) -> Value:
    """Lanes picked at generation time from `first` followed by `second`."""
    other = Literal(first.handle.type, "poison") if second is None else second.handle
    return Value(
        shuffle_handles(first.handle, other, constant(indices, i32).handle), first.type, len(indices)
    )


def concatenate(vectors: Sequence[Value]) -> Value:
    """Join a power-of-two number of equally long vectors end to end."""
    if len(vectors) == 1:
        return vectors[0]
    half = len(vectors) // 2
    low, high = concatenate(vectors[:half]), concatenate(vectors[half:])
    return shuffle(low, range(2 * low.lanes), high)


def from_lanes(scalars: Sequence[Value]) -> Value:
    element = scalars[0].type
    handle = Literal(ir_type(element, len(scalars)), "poison")
    for lane, scalar in enumerate(scalars):
        handle = current.builder.insert_element(handle, scalar.handle, i32(lane).handle)
    return Value(handle, element, len(scalars))


def mask_bits(mask: Value) -> Value:
    """A vector mask as an integer, whose bit i is lane i."""
    return u32(bitcast(mask, Scalar("u", mask.lanes)))


def bits_mask(bits: Value) -> Value:
    return bitcast(Scalar("u", lane_count())(bits), boolean)


def load_scattered(source: Callable[[int], Pointer]) -> Value:
    """Load one element from each lane's own address."""
    scalars = [source(lane)[0] for lane in range(lane_count())]
    return concatenate([from_lanes(scalars[first : first + 4]) for first in range(0, len(scalars), 4)])


def any_lane(mask: Value) -> Any:
    return mask_bits(mask) != 0


def all_lanes(mask: Value) -> Any:
    return mask_bits(mask) == (1 << mask.lanes) - 1


def count_lanes(mask: Value) -> Any:
    return i64(popcount(mask_bits(mask)))


@contextmanager
def each_lane(mask: Value) -> Iterator[Value]:
    """Repeat the block for each lane of a mask, in order, with its number."""
    waiting = flow.Variable(mask_bits(mask))
    with flow.loop() as leave_if:
        leave_if((bits := waiting.value) == 0)
        waiting.value = bits & bits - 1
        yield i64(trailing_zeros(bits))


@contextmanager
def each_distinct(values: Value, mask: Value) -> Iterator[tuple[Value, Value]]:
    """Repeat the block for each value that the lanes of a mask hold, with those that hold it."""
    waiting = flow.Variable(mask)
    with flow.loop() as leave_if:
        leave_if(~any_lane(lanes := waiting.value))
        value = values[trailing_zeros(mask_bits(lanes))]
        waiting.value = lanes & (values != value)
        yield value, lanes & (values == value)


def _reduce(name: str, vector: Value) -> Any:
    handle = vector.handle
    return Value(
        intrinsic(f"vector.reduce.{name}", handle.type.element, [handle], [handle.type]), vector.type
    )


def lowest(vector: Value) -> Any:
    """The least of an integer vector's lanes."""
    return _reduce("smin" if vector.type.kind == "i" else "umin", vector)


def highest(vector: Value) -> Any:
    return _reduce("smax" if vector.type.kind == "i" else "umax", vector)


def total(vector: Value) -> Any:
    return _reduce("add", vector)


_PERMUTES = {16: ("avx512f", "x86.avx512.permvar.si.512"), 8: ("avx2", "x86.avx2.permd")}


def permute(vector: Value, order: Value) -> Value:
    """Lane i becomes `vector[order[i] % lanes]`. Elements are 32 bits wide."""
    feature, name = _PERMUTES.get(vector.lanes, ("", ""))
    if current.target.has(feature):
        words = bitcast(vector, i32)
        return bitcast(
            words.like(intrinsic(name, words.handle.type, [words.handle, order.handle])), vector.type
        )
    order = order & (vector.lanes - 1)
    return from_lanes([vector[order[lane]] for lane in range(vector.lanes)])


def look_up_rising(indices: Pointer) -> Callable[[Pointer], Value]:
    """Make a gather from rows of floats, for indices that rise by at most one from lane to lane.

    With AVX2 each half of a register has its own load, since a permutation across them is slow on AMD.
    """
    lanes = current.target.register_lanes
    size = 4 if lanes == 8 and current.target.has("avx2") else lanes
    orders = {}
    for start in range(0, lane_count(), lanes):
        order = load(indices + start, lanes)
        orders[start] = order - shuffle(order, [lane & -size for lane in range(lanes)])
    firsts = {start: indices[start] for start in range(0, lane_count(), size)}

    def register(row: Pointer, start: int) -> Value:
        near = concatenate([load(row + firsts[at], size) for at in range(start, start + lanes, size)])
        if size == lanes:
            return permute(near, orders[start])
        args = [near.handle, orders[start].handle]
        return near.like(intrinsic("x86.avx.vpermilvar.ps.256", near.handle.type, args))

    return lambda row: concatenate([register(row, start) for start in orders])


@cache
def _packing_orders(lanes: int) -> tuple[int, ...]:
    """For each mask, a row of the numbers of its lanes and then of the others."""
    return tuple(
        lane
        for bits in range(1 << lanes)
        for lane in sorted(range(lanes), key=lambda lane: ~bits >> lane & 1)
    )


def compress(vector: Value, mask: Value) -> Value:
    """The lanes of `mask` moved to the front, in order. What follows them is arbitrary."""
    if mask.lanes <= 8:
        return permute(vector, packing(mask))
    handle = vector.handle
    # Keeping the vector's own lanes behind the packed ones avoids a false dependency on AMD.
    return vector.like(
        intrinsic("experimental.vector.compress", handle.type, [handle, mask.handle, handle], [handle.type])
    )


def packing(mask: Value) -> Value:
    """The order for `permute` that compresses by `mask`."""
    lanes = mask.lanes
    if lanes > 8:
        return compress(constant(range(lanes), i32), mask)
    return load(table(i32, _packing_orders(lanes)) + i64(mask_bits(mask)) * lanes, lanes)


def swap_neighbours(vector: Value, distance: int) -> Value:
    """Lane i becomes lane `i ^ distance`."""
    return shuffle(vector, [lane ^ distance for lane in range(vector.lanes)])


def across_lanes(combine: Callable[[Value, Value], Value], vector: Value, least: int = 1) -> Value:
    """Each lane becomes the combination of all those that lie a multiple of `least` from it."""
    distance = vector.lanes // 2
    while distance >= least:
        vector, distance = combine(vector, swap_neighbours(vector, distance)), distance // 2
    return vector


def running_total(vector: Value) -> Value:
    """Lane i becomes the sum of lanes 0 to i."""
    lanes = vector.lanes
    zeros = constant(0, vector.type, lanes)
    for step in (1 << power for power in range(lanes.bit_length() - 1)):
        vector = vector + shuffle(zeros, range(lanes - step, 2 * lanes - step), vector)
    return vector


def transpose_quads(rows: Sequence[Value]) -> tuple[Value, ...]:
    """A 4x4 transpose within each group of four lanes."""
    lanes = rows[0].lanes

    def pick(a: Value, b: Value, pattern: tuple[int, ...]) -> Value:
        order = [base + k % 4 + lanes * (k // 4) for base in range(0, lanes, 4) for k in pattern]
        return shuffle(a, order, b)

    low = [pick(a, b, (0, 4, 1, 5)) for a, b in (rows[:2], rows[2:])]
    high = [pick(a, b, (2, 6, 3, 7)) for a, b in (rows[:2], rows[2:])]
    return tuple(pick(a, b, half) for a, b in (low, high) for half in ((0, 1, 4, 5), (2, 3, 6, 7)))


def load_transposed(source: Callable[[int], Pointer], element: Scalar) -> tuple[Value, ...]:
    """Load four consecutive 32-bit words from each lane's own address, as four vectors.

    16-byte loads and a transpose beat even two hardware gathers, which are microcoded on AMD.
    """
    rows = [range(row, lane_count(), 4) for row in range(4)]
    return transpose_quads([concatenate([load(cast(source(k), element), 4) for k in row]) for row in rows])


def store_transposed(target: Callable[[int], Pointer], columns: Sequence[Value]) -> None:
    """Store four vectors as four words at each lane's address, by quarters: shuffles across are slow."""
    for row, quads in enumerate(transpose_quads([bitcast(column, u32) for column in columns])):
        for first in range(0, quads.lanes, 4):
            cast(target(first + row), u32)[0] = shuffle(quads, range(first, first + 4))


def interleaved(columns: Sequence[Value]) -> Value:
    """Interleave two or four vectors of 32-bit words: `columns[0][0], columns[1][0], ...`."""
    words = concatenate([bitcast(column, u32) for column in columns])
    lanes = columns[0].lanes
    order = [column * lanes + lane for lane in range(lanes) for column in range(len(columns))]
    return shuffle(words, order)


def store_interleaved(pointer: Pointer, columns: Sequence[Value]) -> None:
    if len(columns) == 4:
        store_transposed(lambda lane: cast(pointer, u32) + 4 * lane, columns)
    else:
        cast(pointer, u32)[0] = interleaved(columns)
