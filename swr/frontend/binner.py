"""The binner: it opens each tile's runs in the worker's own segment, and appends shapes to them."""

from typing import Any

from swr.frontend.batches import begin_segment, end_segment
from swr.native.records.bins import (
    ENTRIES_IN_LINE,
    FIRST_RUN,
    FRAGMENTS,
    LONGEST_RUN,
    OPERATION,
    SEGMENT_ENTRIES,
    SEGMENT_SHAPE_BYTES,
    SHAPES,
    Run,
    Shape,
)
from swr.native.records.front import BATCH, Front
from swr.native.records.pipeline import HALF_PIXEL, SUBPIXEL_BITS, SUBPIXELS, Box
from swr.native.records.targets import TILE_BITS, TILE_SIZE
from swr.native.simd.arith import maximum
from swr.native.simd.flow import likely
from swr.native.simd.layout import size_of
from swr.native.simd.memory import address, call, cast, copy_bytes, heap_offset, prefetch
from swr.native.simd.value import Value, i64
from swr.native.toolchain.kernel import entry_point, kernel, out_of_line

SHAPE_BYTES = size_of(Shape)
TILE_SUBPIXELS = TILE_SIZE * SUBPIXELS
PREFETCHED_ENTRIES = 256


@kernel
def continue_in_next_segment(front: Front) -> None:
    end_segment(front)
    call(front.next_segment, front)
    begin_segment(front)


@out_of_line
def open_run(front: Front, tile: int, kind: int) -> Run:
    capacity = min(max(2 * front.open_runs[4 * tile + kind].capacity, FIRST_RUN), LONGEST_RUN)
    room = capacity + (capacity // 4 if kind == FRAGMENTS else 0)
    if front.entries_used + room > SEGMENT_ENTRIES:
        continue_in_next_segment(front)
    segment = front.segment
    run = segment.runs + segment.run_count
    run.entries, run.count, run.capacity = segment.entries + front.entries_used, 0, capacity
    run.job, run.tile, run.kind = front.job, tile, kind
    front.open_runs[4 * tile + kind] = run
    for at in range(0, room, ENTRIES_IN_LINE):  # the window is larger than any cache
        prefetch(run.entries + (at + PREFETCHED_ENTRIES))
    segment.run_count += 1
    front.entries_used += room
    return run


@kernel
def run_with_room(front: Front, tile: int, kind: int, entries: int) -> Run:
    run = front.open_runs[4 * tile + kind]
    return run if likely(run.count + entries <= run.capacity) else open_run(front, tile, kind)


def _stored_bytes(front: Front) -> Any:
    pipeline = front.batch.pipeline
    return pipeline.corners * pipeline.vertex_words * 4 + SHAPE_BYTES


@kernel
def store_shape(front: Front) -> Any:
    """Copy `front.shape` into the segment, with its vertices if they are stored. Returns its heap offset."""
    batch = front.batch
    pipeline = batch.pipeline
    vertex_bytes = 4 * pipeline.vertex_words
    place = front.segment.shapes + front.shape_bytes
    front.shape_bytes += _stored_bytes(front)
    copy_bytes(place, front.shape, SHAPE_BYTES)
    if vertex_bytes:
        cast(place, Shape).id = (address(place) + SHAPE_BYTES - address(front.window)) >> 4
        for corner in range(pipeline.corners):
            vertex = batch.stored + 4 * batch.indices[corner * BATCH + front.primitive]
            copy_bytes(place + (SHAPE_BYTES + corner * vertex_bytes), vertex, vertex_bytes)
    return heap_offset(place)


def _misses_tile(shape: Shape, column: int, row: int) -> Value:
    """Whether the whole tile lies outside one of the shape's edges."""
    x, y = column * TILE_SUBPIXELS - HALF_PIXEL, row * TILE_SUBPIXELS - HALF_PIXEL
    edges = [(i64(shape.a[k]), i64(shape.b[k]), shape.c[k]) for k in range(3)]
    best = [a * x + b * y + c + (maximum(a, 0) + maximum(b, 0)) * TILE_SUBPIXELS for a, b, c in edges]
    return (best[0] | best[1] | best[2]) < 0


def _in_subpixels(pixels: Box) -> tuple[Any, ...]:
    return tuple(side * SUBPIXELS - HALF_PIXEL for side in (pixels.x0, pixels.y0, pixels.x1, pixels.y1))


@kernel
def layer_of(front: Front) -> int:
    batch = front.batch
    pipeline = batch.pipeline
    if pipeline.layer_word < 0:
        return 0
    provoking = batch.indices[pipeline.provoking * BATCH + front.primitive]
    layer = batch.stored[4 * provoking + pipeline.layer_word]
    return layer if layer < front.job.framebuffer.layers else 0


@kernel
def bin_shape(front: Front, limit: Box, part: int) -> None:
    """Bin `front.shape` on every tile that it may touch within `limit`."""
    shape, batch, framebuffer = front.shape, front.batch, front.job.framebuffer
    box = shape.box
    x0, y0, x1, y1 = _in_subpixels(limit)
    shape.is_cut |= (box.x0 < x0) | (box.y0 < y0) | (box.x1 > x1) | (box.y1 > y1)
    box.x0, box.y0, box.x1, box.y1 = max(box.x0, x0), max(box.y0, y0), min(box.x1, x1), min(box.y1, y1)
    if box.x0 >= box.x1 or box.y0 >= box.y1:
        return
    number = batch.numbers[front.primitive]
    shape.draw, shape.id, shape.part = batch.draw, batch.first_in_draw + number, part
    shape.viewport = batch.viewport_index

    shift = TILE_BITS + SUBPIXEL_BITS
    left, right = (box.x0 + HALF_PIXEL) >> shift, (box.x1 + HALF_PIXEL - 1) >> shift
    top, bottom = (box.y0 + HALF_PIXEL) >> shift, (box.y1 + HALF_PIXEL - 1) >> shift
    first_row = layer_of(front) * framebuffer.tiles_y
    if front.shape_bytes + _stored_bytes(front) > SEGMENT_SHAPE_BYTES:
        continue_in_next_segment(front)
    kept = 0
    for row in range(top, bottom + 1):
        for column in range(left, right + 1):
            if (left != right or top != bottom) and _misses_tile(shape, column, row):
                continue
            run = run_with_room(front, (first_row + row) * framebuffer.tiles_x + column, SHAPES, 1)
            if kept == 0 or front.shape_bytes == 0:  # each segment needs a copy of its own
                kept = store_shape(front)
            run.entries[run.count] = kept
            run.count += 1


@entry_point
def bin_operation(front: Front, first: int, count: int) -> int:
    """The front end of a tile operation, whose items are tiles: bin an empty run on each."""
    segment = front.segment
    for rank in range(count):
        run = segment.runs + rank
        run.job, run.tile, run.kind, run.count = front.job, first + rank, OPERATION, 0
    segment.run_count = count
    return 0
