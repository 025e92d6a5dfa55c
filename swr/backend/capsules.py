"""Rasterizing a sphere or a tube within a tile, in 4x4 blocks, with the true depth of its surface."""

from typing import Any

from swr.backend.a_buffer import collect
from swr.backend.blocks import (
    PATCH_HEIGHT,
    PATCH_WIDTH,
    Pixels,
    centres_of,
    list_blocks,
    listed_block,
    packed_area,
    patch_at,
    pixels_at,
)
from swr.backend.deferred_shading import find_draw
from swr.backend.forward import queue_quads, shade_forward
from swr.backend.visibility_buffer import Sampler, test_blocks
from swr.native.raster.capsule import contact, raised
from swr.native.raster.depth import depth_key
from swr.native.records.back import COVERAGE_SHIFT, LISTED_BLOCKS, Back
from swr.native.records.bins import ENTRIES_IN_LINE, Capsule, Run, is_between, pack_pixel
from swr.native.records.pipeline import SUBPIXEL_BITS, SUBPIXELS, Pipeline
from swr.native.records.targets import BLOCK, BLOCK_PIXELS, PLANE_WORDS
from swr.native.simd.arith import clamp, mad, maximum, select, sqrt
from swr.native.simd.lanes import lane_index
from swr.native.simd.memory import Pointer, cast
from swr.native.simd.value import Value, broadcast, f32, u32
from swr.native.toolchain.kernel import LANES, entry_point, out_of_line

_BLOCK_REACH = 0.71 * BLOCK * SUBPIXELS  # from a block's centre to beyond its corners


def _from_axis(capsule: Capsule, x: Value, y: Value) -> tuple[Value, Value]:
    """How far positions in the window lie along a capsule's axis, and across it."""
    dx, dy = f32(x) - capsule.x, f32(y) - capsule.y
    return mad(dx, capsule.axis_x, dy * capsule.axis_y), mad(dy, capsule.axis_x, -dx * capsule.axis_y)


def _touches(back: Back, capsule: Capsule, x: int, y: int) -> Value:
    middles = (
        (first + origin) * SUBPIXELS + (BLOCK - 1) * SUBPIXELS // 2
        for first, origin in zip(patch_at(x, y), (back.shading.x, back.shading.y))
    )
    along, across = _from_axis(capsule, *middles)
    beyond, reach = along - clamp(along, 0.0, capsule.length), capsule.radius + _BLOCK_REACH
    return mad(beyond, beyond, across * across) <= reach * reach


def _sampler(back: Back, capsule: Capsule, pipeline: Pipeline, pixels: Pixels) -> Sampler:
    (x, y), rules, viewport = centres_of(back, pixels), pipeline.coverage, pipeline.viewports
    packed = pack_pixel(x >> SUBPIXEL_BITS, y >> SUBPIXEL_BITS)
    is_inside = is_between(packed, capsule.first_pixel, capsule.last_pixel)

    def surface(sample: Any) -> tuple[Value, Value]:
        along, across = _from_axis(capsule, x + rules.sample_x[sample], y + rules.sample_y[sample])
        centre, square = contact(along, across, capsule.radius, capsule.tilt, 0.0, capsule.length)
        height = sqrt(maximum(square, 0.0))
        depth = raised(mad(centre, capsule.dzds, capsule.z), height, capsule.bulge_z, capsule.bulge_w)
        return is_inside & (square >= 0.0), clamp(depth, viewport.z_low, viewport.z_high)

    return surface


def _surface(back: Back, capsule: Capsule, pipeline: Pipeline, at: Any, sample: Any) -> tuple[Value, Value]:
    return _sampler(back, capsule, pipeline, pixels_at(at))(sample)


@out_of_line
def _test_blocks(back: Back, capsules: Pointer) -> None:
    test_blocks(back, capsules, _sampler)


@out_of_line
def _queue_blocks(back: Back, capsules: Pointer) -> None:
    """Hand the listed blocks' samples to the A-buffer, or else their quads to forward shading."""
    shading, with_slot = back.shading, -1
    job, pipeline = shading.job, shading.job.pipeline
    for rank in range(back.block_count):
        number, first = listed_block(back, rank)
        capsule = capsules[number]
        for at in range(first, first + BLOCK_PIXELS, LANES):
            pixels = words = lane_index() + at
            for sample in range(
                pipeline.coverage.positions if pipeline.is_sorted else pipeline.coverage.samples
            ):
                mask, depth = _surface(back, capsule, pipeline, at, sample)
                if pipeline.is_sorted:
                    keys = depth_key(depth, pipeline.depth_scale)
                    collect(back, mask, pixels + sample * PLANE_WORDS, broadcast(u32, capsule.id), keys)
                back.staged_depths[sample * LANES] = depth
                words = select(mask, words | 1 << COVERAGE_SHIFT + sample, words)
            if not pipeline.is_sorted:
                queued, primitive = shading.draw, capsule.id - find_draw(back, job, 1, 0, 1, capsule.id)
                draw, shading.draw = shading.draw, queued
                if queue_quads(back, draw, primitive, 0, words, with_slot == number):
                    with_slot = number


@entry_point
def rasterize_capsules(back: Back, run: Run) -> int:
    pipeline, capsules, number = run.job.pipeline, cast(run.entries, Capsule), 0
    is_opaque, count = pipeline.is_deferred and not pipeline.is_sorted, run.count // ENTRIES_IN_LINE
    while number < count:
        back.block_count = 0
        while number < count and back.block_count < LISTED_BLOCKS:
            capsule = capsules[number]
            area, nearest = packed_area(back, capsule), capsule.nearest if is_opaque else -1 << 31
            for y in range(area[1] & -BLOCK, area[3], PATCH_HEIGHT):
                for x in range(area[0] & -BLOCK, area[2], PATCH_WIDTH):
                    list_blocks(back, x, y, area, _touches(back, capsule, x, y), nearest, number)
            number += 1
        if is_opaque:
            _test_blocks(back, capsules)
        else:
            _queue_blocks(back, capsules)
    shade_forward(back)
    return 0
