"""Binning: stage a claim's fragments and shapes, then sort them by tile into the worker's segment."""

from typing import Any

from swr.native.arith import maximum
from swr.native.depth import depth_key
from swr.native.flow import when
from swr.native.kernel import LANES, kernel
from swr.native.lanes import all_lanes, count_lanes, packing, permute, store_interleaved
from swr.native.layout import size_of
from swr.native.memory import address, call, cast, copy_bytes, heap_offset, load
from swr.native.records.bins import FRAGMENTS, OPERATION, SEGMENT_ENTRIES, SEGMENT_SHAPE_BYTES, SHAPES, Shape
from swr.native.records.front import BATCH, Front, Staged
from swr.native.records.pipeline import HALF_PIXEL, SUBPIXEL_BITS, SUBPIXELS, Box
from swr.native.records.targets import PLANE_WORDS, TILE_BITS, TILE_SIZE, pixel_index
from swr.native.value import Value, i64, u32

SHAPE_BYTES = size_of(Shape)
TILE_SUBPIXELS = TILE_SIZE * SUBPIXELS


def _continue_in_next_segment(front: Front) -> None:
    call(front.seal, front)
    call(front.next_segment, front)


def _room(front: Front) -> Any:
    return SEGMENT_ENTRIES - front.fragments.count - front.shapes.count


def stage_fragments(
    front: Front, mask: Value, pixel: tuple[Value, Value], sample: Any, depth: Value, id: Value
) -> None:
    """Stage the lanes of `mask`, which lie inside the framebuffer. Ids count from the claim's first."""
    with when(_room(front) < LANES):
        _continue_in_next_segment(front)
    x, y = pixel
    staged, order = front.fragments, packing(mask)
    at = staged.count
    staged.tiles[at] = permute((y >> TILE_BITS) * front.job.framebuffer.tiles_x + (x >> TILE_BITS), order)
    staged.low[at] = permute(id << 16 | pixel_index(x, y) + sample * PLANE_WORDS, order)
    staged.high[at] = permute(depth_key(depth, front.batch.pipeline.depth_scale), order)
    staged.count = at + count_lanes(mask)


def is_inside(box: Box, x: Value, y: Value) -> Value:
    return (u32(x - box.x0) < box.x1 - box.x0) & (u32(y - box.y0) < box.y1 - box.y0)


@kernel
def keep_shape(front: Front) -> Any:
    """Copy `front.shape` into the segment, with its vertices if they are stored. Returns its heap offset."""
    batch = front.batch
    pipeline = batch.pipeline
    vertex_bytes = 4 * pipeline.vertex_words
    size = SHAPE_BYTES + pipeline.corners * vertex_bytes
    if front.shape_bytes + size > SEGMENT_SHAPE_BYTES:
        _continue_in_next_segment(front)
    place = front.segment.shapes + front.shape_bytes
    front.shape_bytes += size
    copy_bytes(place, front.shape, SHAPE_BYTES)
    if vertex_bytes:
        cast(place, Shape).id = (address(place) + SHAPE_BYTES - address(front.window)) >> 4
        for corner in range(pipeline.corners):
            vertex = batch.stored + 4 * batch.indices[corner * BATCH + front.primitive]
            copy_bytes(place + (SHAPE_BYTES + corner * vertex_bytes), vertex, vertex_bytes)
    return heap_offset(place)


def _misses_tile(shape: Shape, column: int, row: int) -> Value:
    """Whether an edge has the whole tile on its wrong side."""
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
    """Stage `front.shape` on every tile that it may touch within `limit`."""
    shape, batch, framebuffer = front.shape, front.batch, front.job.framebuffer
    box = shape.box
    x0, y0, x1, y1 = _in_subpixels(limit)
    box.x0, box.y0, box.x1, box.y1 = max(box.x0, x0), max(box.y0, y0), min(box.x1, x1), min(box.y1, y1)
    if box.x0 >= box.x1 or box.y0 >= box.y1:
        return
    shape.draw, shape.id, shape.part = batch.draw, batch.first_in_draw + front.primitive, part
    shape.viewport = batch.viewport_index

    shift = TILE_BITS + SUBPIXEL_BITS
    left, right = (box.x0 + HALF_PIXEL) >> shift, (box.x1 + HALF_PIXEL - 1) >> shift
    top, bottom = (box.y0 + HALF_PIXEL) >> shift, (box.y1 + HALF_PIXEL - 1) >> shift
    first_row = layer_of(front) * framebuffer.tiles_y
    staged, kept = front.shapes, 0
    for row in range(top, bottom + 1):
        for column in range(left, right + 1):
            if (left != right or top != bottom) and _misses_tile(shape, column, row):
                continue
            if _room(front) == 0:
                _continue_in_next_segment(front)
                kept = 0
            if kept == 0:
                kept = keep_shape(front)
            at = staged.count
            staged.tiles[at] = (first_row + row) * framebuffer.tiles_x + column
            staged.low[at], staged.high[at], staged.count = kept, kept >> 32, at + 1


@kernel
def count_by_tile(front: Front, staged: Staged) -> int:
    """Fill `tile_counts`, and list the tiles that have any in `touched`. Returns how many do."""
    counts, touched, count = front.tile_counts, 0, staged.count
    for first in range(0, count, LANES):
        is_uniform = first + LANES <= count and all_lanes(load(staged.tiles + first) == staged.tiles[first])
        step = LANES if is_uniform else 1
        at, end = first, min(first + LANES, count)
        while at < end:
            tile = staged.tiles[at]
            if counts[tile] == 0:
                front.touched[touched] = tile
                touched += 1
            counts[tile] += step
            at += step
    return touched


@kernel
def sort_into_runs(front: Front, staged: Staged, kind: int, position: int) -> None:
    """A counting sort, which keeps API order within each tile. The entries go from `position` on."""
    segment, cursors, count = front.segment, front.tile_counts, staged.count
    touched = count_by_tile(front, staged)
    for rank in range(touched):
        tile = front.touched[rank]
        run = segment.runs + (segment.run_count + rank)
        run.entries, run.count, run.tile = segment.entries + position, cursors[tile], tile
        run.job, run.first_id, run.kind = front.job, front.first_id, kind
        cursors[tile] = position
        position += run.count
    segment.run_count += touched

    entries = segment.entries
    for first in range(0, count, LANES):
        tile = staged.tiles[first]
        if first + LANES <= count and all_lanes(load(staged.tiles + first) == tile):
            store_interleaved(entries + cursors[tile], (load(staged.low + first), load(staged.high + first)))
            cursors[tile] += LANES
            continue
        for at in range(first, min(first + LANES, count)):
            tile = staged.tiles[at]
            cursor = cursors[tile]
            cursors[tile] = cursor + 1
            entries[cursor] = staged.high[at] << 32 | staged.low[at]
    for rank in range(touched):
        cursors[front.touched[rank]] = 0


@kernel
def seal(front: Front) -> int:
    """Write all that is staged into the segment. A deferred draw's fragments and shapes commute."""
    front.segment.run_count = 0
    sort_into_runs(front, front.fragments, FRAGMENTS, 0)
    sort_into_runs(front, front.shapes, SHAPES, front.fragments.count)
    front.fragments.count = front.shapes.count = front.shape_bytes = 0
    return 0


@kernel
def bin_operation(front: Front, first: int, count: int) -> int:
    """The front end of a tile operation, whose items are the tiles: an empty run for each."""
    segment = front.segment
    for rank in range(count):
        run = segment.runs + rank
        run.job, run.tile, run.kind = front.job, first + rank, OPERATION
    segment.run_count = count
    return 0
