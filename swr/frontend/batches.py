"""What the front end's entry points share: cutting a claim into batches, and keeping claims in order."""

from typing import Any, NamedTuple

from swr.frontend.coverage import Point
from swr.native.records.bins import Run
from swr.native.records.cancellation import should_stop
from swr.native.records.front import BATCH, Batch, Front, Vertex
from swr.native.records.jobs import Job, first_items
from swr.native.records.pipeline import TOSS_SETUP_TRIS
from swr.native.records.rdtsc import enter, leave, tally
from swr.native.simd.arith import minimum, trailing_zeros
from swr.native.simd.atomics import fetch_add, load_acquire, pause, yield_core
from swr.native.simd.lanes import load_transposed
from swr.native.simd.layout import size_of
from swr.native.simd.memory import byte_offset, call, in_heap, is_set, load, load_once
from swr.native.simd.value import Value, bitcast, f32, i64, u32
from swr.native.toolchain.kernel import LANES, kernel
from swr.state.buckets import Bucket

VERTEX_BYTES = size_of(Vertex)
CLIP_BUCKETS = (int(Bucket.FEClipPoints), int(Bucket.FEClipLines), int(Bucket.FEClipTriangles))


class ProjectedCorner(NamedTuple):
    """One corner of each primitive in a vector: its window position and its outcode."""

    point: Point
    outcode: Any


def vertex_of(front: Front, corner: Any, primitive: Any) -> Any:
    batch = front.batch
    return front.vertex_cache + (i64(batch.slots[corner * BATCH + primitive]) - batch.first_slot)


def load_corner(front: Front, corner: int, first: int) -> ProjectedCorner:
    """Load one corner of a vector of the primitives that `front.vertex_offsets` lists."""
    offsets = front.vertex_offsets + (corner * BATCH + first)
    x, y, z, outcode = load_transposed(
        lambda lane: byte_offset(front.vertex_cache, load_once(offsets + lane), f32), f32
    )
    return ProjectedCorner(Point(x, y, z), bitcast(outcode, u32))


def vertex_offset(batch: Batch, slots: Value) -> Value:
    return (slots - u32(batch.first_slot)) * VERTEX_BYTES


@kernel
def find_vertex_offsets(front: Front, count: int) -> None:
    batch = front.batch
    for row in range(0, batch.pipeline.corners * BATCH, BATCH):
        for at in range(row, row + count, LANES):
            front.vertex_offsets[at] = vertex_offset(batch, load(batch.slots + at))


def load_ids(batch: Batch, first: int) -> Any:
    return load(batch.numbers + first) + u32(batch.first_id)


def first_lanes(count: Any) -> Any:
    """A bit mask of the first `count` lanes."""
    return (1 << minimum(count, LANES)) - 1


def take_lane(lanes: Any) -> tuple[Any, Any]:
    """Split a bit mask of lanes into the number of its first lane and the mask of the others."""
    return trailing_zeros(lanes), lanes & (lanes - 1)


def begin_segment(front: Front) -> None:
    front.segment.run_count = front.entries_used = front.shape_bytes = 0


@kernel
def end_segment(front: Front) -> None:
    segment = front.segment
    for rank in range(segment.run_count):
        front.open_runs[4 * segment.runs[rank].tile + segment.runs[rank].kind] = in_heap(0, Run)
    if front.job.pipeline.toss_point == TOSS_SETUP_TRIS:
        segment.run_count = 0


@kernel
def begin_claim(front: Front) -> None:
    job, batch = front.job, front.batch
    begin_segment(front)
    front.small.count = front.assembled = 0
    batch.pipeline, batch.stored = job.pipeline, front.stored
    batch.viewport, batch.viewport_index = job.pipeline.viewports, 0


@kernel
def draw_with(job: Job, item: int, likely: int) -> int:
    """The number of the draw that has an item. It is quickest if that is the `likely` one."""
    low, high = 0, job.draw_count
    if likely < high - 1 and first_items(job)[likely] <= item < first_items(job)[likely + 1]:
        return likely
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if first_items(job)[middle] <= item else (low, middle)
    return low


@kernel
def begin_batch(front: Front, item: int) -> tuple[int, int]:
    """Point the batch at an item's draw and instance. Returns its number there, and how many are left."""
    job, batch = front.job, front.batch
    front.draw_number = draw_with(job, item, front.draw_number + 1)
    draw = job.draws + front.draw_number
    instance, primitive = divmod(item - draw.first_item, draw.primitives)
    if is_set(draw.instances):
        instance = draw.instances[instance]
    batch.draw, batch.instance, batch.first_in_draw = draw, instance, instance * draw.primitives + primitive
    batch.first_id = job.first_id + draw.first_item + batch.first_in_draw
    batch.numbers, batch.listed = front.counting, in_heap(0, u32)
    return primitive, draw.primitives - primitive


def shade_vertices(front: Front, indices: Any, first: Any, count: Any, slot: Any) -> None:
    """Shade positions into the vertex cache from `slot` on: those of `indices`, or if 0 from `first`."""
    enter(front.recorder, Bucket.FEVertexShader)
    call(front.batch.pipeline.code.positions, front, indices, first, count, slot)
    leave(front.recorder)
    tally(front.recorder, Bucket.FEVertices, count)


@kernel
def shade_each_corner(front: Front, count: int) -> None:
    """Shade the position of every corner in the batch, with no vertex reuse."""
    batch = front.batch
    for row in range(0, batch.pipeline.corners * BATCH, BATCH):
        shade_vertices(front, batch.indices + row, 0, count, row)
    batch.slots, batch.first_slot = front.counting, 0
    front.cached_to = front.cached_from


@kernel
def rasterize_batch(front: Front, count: int) -> None:
    """Hand the batch to the point, line or triangle stage. A count of zero ends the claim."""
    pipeline, counters = front.batch.pipeline, front.job.counters
    if not pipeline.code.primitives:
        return
    enter(front.recorder, CLIP_BUCKETS[pipeline.corners - 1])
    passed = call(pipeline.code.primitives, front, count)
    tally(front.recorder, Bucket.FEInsidePlanes, passed)
    leave(front.recorder)
    if is_set(counters):
        fetch_add(counters.c_primitives, passed)


@kernel
def await_turn(front: Front, item: int) -> None:
    """Wait for all items before this one. Earlier claims never wait for later ones, so this ends."""
    enter(front.recorder, Bucket.FEWaitForTurn)
    while load_acquire(front.job.turn) != item and not should_stop(front.watch):
        pause()
        yield_core()
    leave(front.recorder)
