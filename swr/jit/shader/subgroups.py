"""Subgroup opcodes and system values. An invocation's subgroup is its SIMD vector.

A row is like one of `formulas`, but first takes the mask of the lanes that are active.
"""

from collections.abc import Callable

from swr.jit.shader.formulas import Row, Vec4, all_ones
from swr.native.records.rdtsc import cycle_count
from swr.native.simd.arith import trailing_zeros
from swr.native.simd.builder import current
from swr.native.simd.lanes import any_lane, lane_index, mask_bits, permute
from swr.native.simd.value import Value, i32, lane_count, u32, u64


def _first(active: Value, value: Value) -> Value:
    return value[trailing_zeros(mask_bits(active)) & lane_count() - 1]


def _vote(outcome: Callable[[Value, Value], Value]) -> Row:
    return lambda active, channels, a: [all_ones(outcome(active, a.x))] * len(channels)


def _halves(number: Value, channels: tuple[int, ...]) -> list[Value]:
    return [u32(u64(number) >> 32 * (channel % 2)) for channel in channels]


def _read_invocation(active: Value, channels: tuple[int, ...], a: Vec4, invocation: Vec4) -> list[Value]:
    return [permute(a[channel], i32(invocation.x)) for channel in channels]


SUBGROUP_FORMULAS: dict[str, Row] = {
    "VOTE_ANY": _vote(lambda active, x: any_lane(active & (x != 0))),
    "VOTE_ALL": _vote(lambda active, x: ~any_lane(active & (x == 0))),
    "VOTE_EQ": _vote(lambda active, x: ~any_lane(active & (x != _first(active, x)))),
    "BALLOT": lambda active, channels, a: _halves(mask_bits(active & (a.x != 0)), channels),
    "READ_FIRST": lambda active, channels, a: [_first(active, a[channel]) for channel in channels],
    "READ_INVOC": _read_invocation,
    "CLOCK": lambda active, channels: _halves(cycle_count(), channels),
}


def subgroup_value(semantic: str, channel: int) -> Value:
    """One channel of a SUBGROUP system value. A mask has 64 bits, in x and y."""
    own, everyone = 1 << lane_index(), (1 << lane_count()) - 1
    values = {
        "SUBGROUP_SIZE": i32(current.target.register_lanes),
        "SUBGROUP_INVOCATION": lane_index(),
        "SUBGROUP_EQ_MASK": own,
        "SUBGROUP_GE_MASK": -own & everyone,
        "SUBGROUP_GT_MASK": -2 * own & everyone,
        "SUBGROUP_LE_MASK": 2 * own - 1,
        "SUBGROUP_LT_MASK": own - 1,
    }
    return i32(0) if channel else values[semantic]
