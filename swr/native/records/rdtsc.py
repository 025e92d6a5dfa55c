"""Nested cycle counters for compiled code. While a thread is not recording, each costs one untaken branch."""

from typing import Any

from swr.native.simd.builder import current, intrinsic
from swr.native.simd.flow import when
from swr.native.simd.layout import Record, array
from swr.native.simd.memory import call
from swr.native.simd.value import Value, i64, ir_type, u16, u32

MAX_NODES = 1 << 14
MAX_BUCKETS = 128
MAX_SPANS = 1 << 17
TILE_COLUMNS = 512


class BucketNode(Record):
    """A bucket under one chain of parents. Node zero is the root."""

    started = i64
    cpu_started_ns = i64  # on its thread's clock, if it was entered as a span
    cycles = i64
    events = i64
    bucket = u16
    parent = u16
    children = array(u16, MAX_BUCKETS)  # by bucket; zero until it is first entered


class SpanRecord(Record):
    start = i64
    end = i64
    bucket = u32
    ring = u32
    a = i64
    b = u32
    c = u32
    cpu_start_ns = i64
    cpu_end_ns = i64
    links = array(i64, 4)  # what it had to wait for: see `swr.profile.model.LINKS`


class Recorder(Record):
    """One thread's profile. Only that thread writes it."""

    is_on = u32
    should_record = u32  # but for this, which the API thread sets
    enter = u32  # code ids, of the kernels in `core.rdtsc_kernels`
    leave = u32
    node = u32
    node_count = u32
    first_cycle = i64
    last_cycle = i64
    tile_rows = i64  # of `tile_cycles` that are in use
    span_count = i64
    span_limit = i64
    nodes = array(BucketNode, MAX_NODES)
    tile_cycles = array(i64, TILE_COLUMNS * TILE_COLUMNS)
    spans = array(SpanRecord, MAX_SPANS)


def cycle_count() -> Any:
    """A counter that runs at a steady rate, the same on every core."""
    word = ir_type(i64)
    if current.target.is_x86:
        return Value(intrinsic("readcyclecounter", word, []), i64)
    register = current.builder.module.add_metadata(["cntvct_el0"])  # inline assembly would need LLVM's parser
    return Value(intrinsic("read_volatile_register", word, [register], [word]), i64)


def enter(recorder: Recorder, bucket: int) -> None:
    with when(recorder.is_on != 0, likely=False):
        call(recorder.enter, recorder, bucket, 0)


def leave(recorder: Recorder) -> None:
    with when(recorder.is_on != 0, likely=False):
        call(recorder.leave, recorder)


def tally(recorder: Recorder, counter: int, amount: Any) -> None:
    with when(recorder.is_on != 0, likely=False), when(i64(amount) != 0):
        call(recorder.enter, recorder, counter, amount)
