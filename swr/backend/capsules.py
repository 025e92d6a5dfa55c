"""Rasterizing a sphere or a tube within a tile, in 4x4 blocks, with the true depth of its surface."""

from typing import Any

from swr.backend.a_buffer import collect
from swr.backend.deferred_shading import find_draw
from swr.backend.raster import pixels_at, queue_quads
from swr.backend.visibility_buffer import test_block, update_block_hiz
from swr.native.raster.capsule import contact, raised
from swr.native.raster.depth import depth_key
from swr.native.records.back import COVERAGE_SHIFT, Back
from swr.native.records.bins import Capsule
from swr.native.records.front import Y_SHIFT
from swr.native.records.pipeline import SUBPIXELS, Pipeline
from swr.native.records.targets import BLOCK, BLOCKS_ACROSS, PLANE_WORDS, TILE_SIZE, pixel_index
from swr.native.simd.arith import clamp, mad, maximum, minimum, select, sqrt, trailing_zeros
from swr.native.simd.lanes import concatenate, lane_index, mask_bits
from swr.native.simd.memory import load
from swr.native.simd.value import Value, broadcast, f32, i32, lane_count, u32
from swr.native.toolchain.kernel import LANES, kernel, out_of_line

_ACROSS = 4  # blocks in each row of a vector of them
_BLOCK_REACH = 0.71 * BLOCK * SUBPIXELS  # from a block's centre to beyond its corners
Area = tuple[int, int, int, int]  # the first and the last pixel, within the tile


def _area_in_tile(back: Back, capsule: Capsule) -> tuple[Any, ...]:
    origin, first, last = (back.shading.x, back.shading.y), capsule.first_pixel, capsule.last_pixel
    lows, highs = ((each & (1 << Y_SHIFT) - 1, each >> Y_SHIFT) for each in (first, last))
    return (
        *(maximum(low - start, 0) for low, start in zip(lows, origin)),
        *(minimum(high - start, TILE_SIZE - 1) for high, start in zip(highs, origin)),
    )


def _from_axis(back: Back, capsule: Capsule, x: Value, y: Value) -> tuple[Value, Value]:
    """Along and across the axis, for positions in subpixels from the tile's first pixel."""
    dx = f32(x + back.shading.x * SUBPIXELS) - capsule.x
    dy = f32(y + back.shading.y * SUBPIXELS) - capsule.y
    return mad(dx, capsule.axis_x, dy * capsule.axis_y), mad(dy, capsule.axis_x, -dx * capsule.axis_y)


def _blocks_to_draw(back: Back, capsule: Capsule, x: int, y: int, area: Area, uses_hiz: Value) -> Any:
    """A bit for each block of a vector of them, from pixel (x, y) on, that is touched and not hidden."""
    left, top = (lane_index() & _ACROSS - 1) * BLOCK + i32(x), lane_index() // _ACROSS * BLOCK + i32(y)
    middle = (BLOCK - 1) * SUBPIXELS // 2
    along, across = _from_axis(back, capsule, left * SUBPIXELS + middle, top * SUBPIXELS + middle)
    beyond, reach = along - clamp(along, 0.0, capsule.length), capsule.radius + _BLOCK_REACH
    is_touched = (
        (mad(beyond, beyond, across * across) <= reach * reach)
        & (left <= i32(area[2]))
        & (top <= i32(area[3]))
    )
    first = back.tile.hiz + ((y >> 2) * BLOCKS_ACROSS + (x >> 2))
    farthest = concatenate(
        [load(first + row * BLOCKS_ACROSS, _ACROSS) for row in range(lane_count() // _ACROSS)]
    )
    return mask_bits(is_touched & (farthest >= select(uses_hiz, capsule.nearest, -1 << 31)))


def _is_inside(at: Any, area: Area) -> Value:
    x, y = pixels_at(at)
    return (x >= i32(area[0])) & (y >= i32(area[1])) & (x <= i32(area[2])) & (y <= i32(area[3]))


def _surface(back: Back, capsule: Capsule, pipeline: Pipeline, at: Any, sample: Any) -> tuple[Value, Value]:
    """Which of a vector of samples the capsule covers, and its depth there."""
    (x, y), rules, viewport = pixels_at(at), pipeline.coverage, pipeline.viewports
    x, y = x * SUBPIXELS + rules.sample_x[sample], y * SUBPIXELS + rules.sample_y[sample]
    centre, square = contact(
        *_from_axis(back, capsule, x, y), capsule.radius, capsule.tilt, 0.0, capsule.length
    )
    depth = raised(
        mad(centre, capsule.dzds, capsule.z), sqrt(maximum(square, 0.0)), capsule.bulge_z, capsule.bulge_w
    )
    return square >= 0.0, clamp(depth, viewport.z_low, viewport.z_high)


@kernel
def _queue_forward(back: Back, capsule: Capsule, at: int, area: Area, has_slot: bool) -> bool:
    job, words, queued = back.shading.job, lane_index() + at, back.shading.draw
    for sample in range(job.pipeline.coverage.samples):
        is_covered, back.staged_depths[sample * LANES] = _surface(back, capsule, job.pipeline, at, sample)
        words = select(is_covered & _is_inside(at, area), words | 1 << COVERAGE_SHIFT + sample, words)
    number = capsule.id - find_draw(back, job, 1, 0, 1, capsule.id)
    draw, back.shading.draw = back.shading.draw, queued
    return queue_quads(back, draw, number, 0, words, has_slot)


@out_of_line
def rasterize_capsule(back: Back, capsule: Capsule) -> None:
    x0, y0, x1, y1 = area = _area_in_tile(back, capsule)
    pipeline, has_slot = back.shading.job.pipeline, False
    rules, is_opaque = pipeline.coverage, pipeline.is_deferred != 0 and not pipeline.is_sorted
    for y in range(y0 & -BLOCK, y1 + 1, BLOCK * LANES // _ACROSS):
        for x in range(x0 & -BLOCK, x1 + 1, BLOCK * _ACROSS):
            blocks = _blocks_to_draw(back, capsule, x, y, area, is_opaque)
            while blocks:
                row, column = divmod(trailing_zeros(blocks), _ACROSS)
                first, blocks = pixel_index(x + BLOCK * column, y + BLOCK * row), blocks & blocks - 1
                for at in range(first, first + BLOCK**2, LANES):
                    if not pipeline.is_deferred:
                        has_slot = _queue_forward(back, capsule, at, area, has_slot)
                        continue
                    is_inside = _is_inside(at, area)
                    for sample in range(rules.samples if is_opaque else rules.positions):
                        is_covered, depth = _surface(back, capsule, pipeline, at, sample)
                        mask, keys = is_covered & is_inside, depth_key(depth, pipeline.depth_scale)
                        word = sample * PLANE_WORDS + at
                        if is_opaque:
                            test_block(back, word, mask, keys, capsule.id, pipeline.depth_flip)
                        else:
                            collect(back, mask, lane_index() + word, broadcast(u32, capsule.id), keys)
                if is_opaque:
                    update_block_hiz(back, first)
