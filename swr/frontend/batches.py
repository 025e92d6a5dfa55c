"""What the drivers of the front end share: cutting a claim into batches, and taking turns."""

from typing import Any, NamedTuple

from swr.frontend.coverage import Point
from swr.native.arith import trailing_zeros
from swr.native.atomics import fetch_add, load_acquire, pause, yield_core
from swr.native.flow import when
from swr.native.kernel import kernel
from swr.native.lanes import load_transposed
from swr.native.memory import call, is_set, load_once
from swr.native.records.front import BATCH, Batch, Front
from swr.native.value import bitcast, f32, u32


class Corner(NamedTuple):
    """The same corner of a vector of primitives."""

    point: Point
    code: Any


def load_corner(batch: Batch, corner: int, first: int) -> Corner:
    slots, vertices = batch.slots + (first + corner * BATCH), batch.vertices
    x, y, z, code = load_transposed(lambda lane: vertices + load_once(slots + lane), f32)
    return Corner(Point(x, y, z), bitcast(code, u32))


def take_lane(lanes: Any) -> tuple[Any, Any]:
    """From a bit for each of some lanes: the first of them, and the bits of the others."""
    return trailing_zeros(lanes), lanes & (lanes - 1)


@kernel
def begin_claim(front: Front, first: int) -> None:
    job, batch = front.job, front.batch
    front.first_id, front.queued = job.first_id + first, 0
    batch.pipeline, batch.stored = job.pipeline, front.stored
    batch.viewport, batch.viewport_index = job.pipeline.viewports, 0


@kernel
def begin_batch(front: Front, item: int) -> tuple[int, int]:
    """Find an item's draw and instance. Returns its number in that instance, and how many follow it there."""
    job, batch = front.job, front.batch
    low, high = 0, job.draw_count
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if job.draws[middle].first_item <= item else (low, middle)
    draw = job.draws + low
    batch.draw, batch.first_in_draw = draw, item - draw.first_item
    batch.instance, primitive = divmod(batch.first_in_draw, draw.primitives)
    return primitive, draw.primitives - primitive


@kernel
def shade_each_corner(front: Front, count: int) -> None:
    """Shade the batch's positions with no reuse."""
    batch = front.batch
    for row in range(0, batch.pipeline.corners * BATCH, BATCH):
        call(batch.pipeline.code.positions, batch, batch.indices + row, 0, count, front.vertex_cache + row)
    batch.vertices, batch.slots = front.vertex_cache, front.own_slots
    front.cached_to = front.cached_from


def rasterize_batch(front: Front, count: Any) -> None:
    """A count of zero ends the claim."""
    passed = call(front.batch.pipeline.code.primitives, front, count)
    counters = front.job.counters
    with when(is_set(counters)):
        fetch_add(counters.c_primitives, passed)


@kernel
def await_turn(front: Front, item: int) -> None:
    """Earlier claims never wait for later ones, so this ends."""
    while load_acquire(front.job.turn) != item and not load_acquire(front.lost):
        pause()
        yield_core()
