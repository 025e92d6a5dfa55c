"""Rasterizing a deferred draw's shapes within a tile, in 4x4 blocks."""

from functools import reduce
from operator import or_
from typing import Any

from swr.backend.a_buffer import collect
from swr.backend.blocks import (
    BAND_HEIGHT,
    PATCH_HEIGHT,
    PATCH_WIDTH,
    Area,
    Pixels,
    centres_of,
    list_blocks,
    listed_block,
    packed_area,
    patch_at,
    patch_in_band,
    patches_at,
    pixels_at,
)
from swr.backend.edge_setup import area_in_tile, coverage_of, edges_at, move_packed, move_shape, plane_of
from swr.backend.visibility_buffer import Sampler, test_blocks
from swr.native.raster.depth import depth_at, depth_key
from swr.native.records.back import EDGES, LISTED_BLOCKS, MOVED_SHAPES, Back, TileShape
from swr.native.records.bins import ENTRIES_IN_LINE, PACKED, PackedShape, Run, Shape
from swr.native.records.pipeline import HALF_PIXEL, SUBPIXELS, Pipeline
from swr.native.records.targets import BLOCK, BLOCK_PIXELS, PLANE_WORDS
from swr.native.simd.arith import maximum, select, trailing_zeros
from swr.native.simd.lanes import lane_index, mask_bits
from swr.native.simd.memory import cast, in_heap, load, prefetch
from swr.native.simd.value import Value, broadcast, i32, u32
from swr.native.toolchain.kernel import LANES, kernel, out_of_line

_PREFETCHED_SHAPES = 4


def _nearest(back: Back, shape: TileShape, pipeline: Pipeline, x: Any, y: Any) -> Value:
    """Bound a shape's high words in each block of a patch. Rounding keeps the least at a block's corner."""
    plane, greater_wins = plane_of(shape), pipeline.depth_flip < 0
    corner = (
        (first + origin) * SUBPIXELS
        + select((slope > 0.0) == greater_wins, BLOCK * SUBPIXELS, 0)
        - HALF_PIXEL
        for first, origin, slope in zip(patch_at(x, y), (back.shading.x, back.shading.y), plane[3:5])
    )
    keys = i32(depth_key(depth_at(plane, *corner), pipeline.depth_scale))
    return select(pipeline.is_sorted != 0, -1 << 31, keys ^ i32(pipeline.depth_flip >> 32))


def _touches(shape: TileShape, x: Any, y: Any) -> Value:
    return reduce(or_, edges_at(shape, *patch_at(x, y), shape.block_greatest)) >= 0


def _touched_patches(shape: TileShape, area: Area, x: Any, y: Any) -> Any:
    """A bit for each patch of a band that a shape may touch. A sliver touches few of those in its box."""
    (left, top), (a, b) = patches_at(x, y), (load(row, EDGES) for row in (shape.edge_x, shape.edge_y))
    beyond = maximum(a, 0) * (PATCH_WIDTH - BLOCK) + maximum(b, 0) * (PATCH_HEIGHT - BLOCK)
    touches = reduce(or_, edges_at(shape, left, top, load(shape.block_greatest, EDGES) + beyond)) >= 0
    return mask_bits(touches & (left < i32(area[2])) & (top < i32(area[3])))


def _list_patch(back: Back, number: Any, area: Area, x: Any, y: Any) -> None:
    shape, pipeline = back.shapes + number, back.shading.job.pipeline
    list_blocks(back, x, y, area, _touches(shape, x, y), _nearest(back, shape, pipeline, x, y), number)


@kernel
def _list_small(back: Back, number: int, area: Area) -> None:
    for y in range(area[1] & -BLOCK, area[3], PATCH_HEIGHT):
        for x in range(area[0] & -BLOCK, area[2], PATCH_WIDTH):
            _list_patch(back, number, area, x, y)


@kernel
def _list_large(back: Back, number: int, area: Area) -> None:
    left = area[0] & -BLOCK
    for top in range(area[1] & -BLOCK, area[3], BAND_HEIGHT):
        patches = _touched_patches(back.shapes + number, area, left, top)
        while patches:
            (x, y), patches = patch_in_band(left, top, trailing_zeros(patches)), patches & patches - 1
            _list_patch(back, number, area, x, y)


def _sampler(back: Back, shape: TileShape, pipeline: Pipeline, pixels: Pixels) -> Sampler:
    rules, (x, y) = pipeline.coverage, centres_of(back, pixels)
    covers = coverage_of(back, shape, rules, pixels)
    return lambda sample: (
        covers(sample),
        depth_at(plane_of(shape), x + rules.sample_x[sample], y + rules.sample_y[sample]),
    )


def _samples(back: Back, shape: TileShape, pipeline: Pipeline, at: Any, sample: Any) -> tuple[Value, Value]:
    return _sampler(back, shape, pipeline, pixels_at(at))(sample)


@out_of_line
def _test_blocks(back: Back) -> None:
    test_blocks(back, back.shapes, _sampler)


@out_of_line
def _collect_blocks(back: Back) -> None:
    pipeline = back.shading.job.pipeline
    for rank in range(back.block_count):
        number, first = listed_block(back, rank)
        shape = back.shapes + number
        for sample in range(pipeline.coverage.positions):
            for at in range(first, first + BLOCK_PIXELS, LANES):
                mask, depth = _samples(back, shape, pipeline, at, sample)
                keys = depth_key(depth, pipeline.depth_scale)
                collect(
                    back, mask, lane_index() + (sample * PLANE_WORDS + at), broadcast(u32, shape.id), keys
                )


@out_of_line
def rasterize_deferred(back: Back, run: Run) -> None:
    """Draw a run of shapes or of packed shapes, a few at a time."""
    at, is_packed = 0, run.kind == PACKED
    while at < run.count:
        back.block_count = number = 0
        while at < run.count and number < MOVED_SHAPES and back.block_count < LISTED_BLOCKS:
            if is_packed:
                packed, at = cast(run.entries + at, PackedShape), at + ENTRIES_IN_LINE
                area = packed_area(back, packed)
                if area[1] >= area[3]:
                    continue
                move_packed(back, packed, back.shapes + number)
                _list_small(back, number, area)
            else:
                shape, at = in_heap(run.entries[at], Shape), at + 1
                ahead = in_heap(run.entries[at + _PREFETCHED_SHAPES], Shape)
                prefetch(ahead)
                prefetch(ahead.box)
                area = area_in_tile(back, shape.box)
                if area[1] >= area[3] or not move_shape(back, shape, area, back.shapes + number):
                    continue
                _list_large(back, number, area)
            number += 1
        if run.job.pipeline.is_sorted:
            _collect_blocks(back)
        else:
            _test_blocks(back)
