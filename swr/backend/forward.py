"""Forward draws: rasterize each shape within a tile, and queue its quads for shading in API order."""

from functools import reduce
from operator import or_
from typing import Any

from swr.backend.blocks import sample_position
from swr.backend.edge_setup import area_in_tile, covers, edges_at, move_shape, plane_of
from swr.backend.hot_tiles import prepare_to_write
from swr.native.raster.depth import DepthPlane, depth_at, depth_key, unclamped_depth
from swr.native.records.back import COVERAGE_SHIFT, LANE_ROW, SHADED_LANES, SLOTS, Back
from swr.native.records.bins import SHAPES, Run, Shape
from swr.native.records.cancellation import should_stop
from swr.native.records.pipeline import HALF_PIXEL, SUBPIXELS, Box
from swr.native.records.rdtsc import enter, leave, tally
from swr.native.records.targets import BLOCK, BLOCK_PIXELS, DEPTH_STENCIL, IN_CLEAR_VALUE, pixel_index
from swr.native.simd.arith import minimum, popcount, select, trailing_zeros
from swr.native.simd.lanes import (
    bits_mask,
    lane_index,
    mask_bits,
    packing,
    permute,
    swap_neighbours,
)
from swr.native.simd.memory import call, heap_offset, in_heap, load, prefetch
from swr.native.simd.value import Value, broadcast, i32, splat
from swr.native.toolchain.kernel import LANES, entry_point, kernel, out_of_line
from swr.state.buckets import Bucket
from swr.state.enums import Func


@kernel
def shade_lanes(back: Back) -> None:
    """Run the generated attribute setup and fragment shader on the fragments in `back.shading`."""
    shading, recorder = back.shading, back.recorder
    if should_stop(back.watch):
        return
    code = shading.job.pipeline.code
    enter(recorder, Bucket.BESetup)
    call(code.setup, shading)
    leave(recorder)
    enter(recorder, Bucket.BEPixelShader)
    call(code.shade, shading)
    leave(recorder)
    tally(recorder, Bucket.BEShadedPixels, shading.lane_count)


@out_of_line
def shade_forward(back: Back) -> None:
    """Shade the quads that a forward draw has queued."""
    shading = back.shading
    if shading.lane_count and shading.job.pipeline.code.shade:
        prepare_to_write(back, shading.job.pipeline.attachments)
        enter(back.recorder, Bucket.BEPixelBackend)
        shading.words = back.forward_words
        shade_lanes(back)
        leave(back.recorder)
    shading.lane_count = shading.slot_count = 0


def _classify_blocks(back: Back, box: Box, x: int, y: int, x_end: int) -> tuple[Any, Any]:
    """Bit masks of the blocks of a row, from (x, y) on, that may be partly covered and that are wholly."""
    left, shape = lane_index() * BLOCK + x, back.shapes
    best, worst = reduce(or_, edges_at(shape, left, y, shape.block_greatest, 3)), broadcast(i32, 0)
    for k, value in enumerate(edges_at(shape, left, y, shape.edge_values, 3)):
        steps = shape.edge_x[k], shape.edge_y[k]  # to the worst corner, and a pixel further for samples
        worst |= value + sum(minimum(step, 0) * (BLOCK - 1) - abs(step) for step in steps)
    for first, low, high in (
        (left + back.shading.x, box.x0, box.x1),
        (i32(y) + back.shading.y, box.y0, box.y1),
    ):
        start = first * SUBPIXELS - HALF_PIXEL
        worst |= (start - low) | (high - BLOCK * SUBPIXELS - start)
    exists = left < x_end
    return mask_bits((best >= 0) & (worst < 0) & exists), mask_bits((worst >= 0) & exists)


@kernel
def make_room(back: Back, draw: Any, number: int, part: int, lanes: int, has_slot: bool) -> int:
    """Give a primitive a slot, and room to shade `lanes` more fragments. Returns the first's index."""
    shading = back.shading
    if shading.lane_count + lanes > SHADED_LANES:
        shade_forward(back)
    if not (has_slot and shading.slot_count):
        if shading.slot_count == SLOTS or heap_offset(shading.draw) != heap_offset(draw):
            shade_forward(back)
        slot = shading.slot_count
        shading.draw, shading.slot_count, shading.ids[slot], shading.parts[slot] = (
            draw,
            slot + 1,
            number,
            part,
        )
    return shading.lane_count


@kernel
def gather_whole(back: Back, shape: Shape, plane: DepthPlane, first: int, end: int, has_slot: bool) -> None:
    """Queue wholly covered blocks for forward shading."""
    shading, pipeline = back.shading, back.shading.job.pipeline
    rules, shift = (
        pipeline.coverage,
        make_room(back, shape.draw, shape.id, shape.viewport << 8 | shape.part, end - first, has_slot)
        - first,
    )
    covered, slots = (1 << rules.samples) - 1 << COVERAGE_SHIFT, broadcast(i32, shading.slot_count - 1)
    for at in range(first, end, LANES):
        back.forward_words[at + shift], shading.slots[at + shift] = lane_index() + (covered | at), slots
    for sample in range(rules.samples if pipeline.needs_depths else 0):
        for at in range(first, end, LANES):
            x, y = sample_position(back, rules, at, sample)
            shading.depths[sample * LANE_ROW + at + shift] = depth_at(plane, x, y)
    shading.lane_count = end + shift


@kernel
def queue_quads(back: Back, draw: Any, number: int, part: int, words: Value, has_slot: bool) -> bool:
    """Queue a vector's covered quads, with `back.staged_depths`. Returns whether it has a slot."""
    shading, pipeline = back.shading, back.shading.job.pipeline
    in_pair = words | swap_neighbours(words, 1)
    in_quad = mask_bits((in_pair | swap_neighbours(in_pair, 2)) >> COVERAGE_SHIFT != 0)
    if not in_quad:
        return has_slot
    lane, order = make_room(back, draw, number, part, LANES, has_slot), packing(bits_mask(in_quad))
    back.forward_words[lane] = permute(words, order)
    shading.slots[lane] = broadcast(i32, shading.slot_count - 1)
    for sample in range(pipeline.coverage.samples if pipeline.needs_depths else 0):
        shading.depths[sample * LANE_ROW + lane] = permute(load(back.staged_depths + sample * LANES), order)
    shading.lane_count = lane + popcount(in_quad)
    return True


@kernel
def gather_quads(back: Back, shape: Shape, plane: DepthPlane, at: int, has_slot: bool) -> bool:
    """Queue what a shape covers of a vector of pixels for forward shading. Returns whether it has a slot."""
    pipeline, words = back.shading.job.pipeline, lane_index() + at
    rules = pipeline.coverage
    for sample in range(rules.samples):
        words = select(
            covers(back, back.shapes, rules, at, sample), words | 1 << COVERAGE_SHIFT + sample, words
        )
    is_helper = words >> COVERAGE_SHIFT == 0  # its depth serves derivatives, which clamping would bend
    for sample in range(rules.samples if pipeline.needs_depths else 0):
        x, y = sample_position(back, rules, at, sample)
        back.staged_depths[sample * LANES] = select(
            is_helper, unclamped_depth(plane, x, y), depth_at(plane, x, y)
        )
    return queue_quads(back, shape.draw, shape.id, shape.viewport << 8 | shape.part, words, has_slot)


def _fails_everywhere(back: Back, shape: Shape) -> Any:
    """Whether the tile's depths are only a clear value, against which the whole shape fails."""
    pipeline, hot = (
        back.shading.job.pipeline,
        back.framebuffer.attachments[DEPTH_STENCIL].hot_tiles + back.tile_index,
    )
    low, high = (depth_key(splat(each), pipeline.depth_scale)[0] for each in (shape.z_low, shape.z_high))
    level = hot.clear_value[0]
    outcomes = {
        Func.LESS: low < level,
        Func.EQUAL: (low <= level) & (level <= high),
        Func.GREATER: high > level,
    }
    possible = reduce(or_, (select(is_possible, int(func), 0) for func, is_possible in outcomes.items()))
    return (hot.state == IN_CLEAR_VALUE) & (possible & ~pipeline.futile_outcomes == 0)


@out_of_line
def rasterize_forward(back: Back, shape: Shape) -> None:
    x0, y0, x1, y1 = area = area_in_tile(back, shape.box)
    pipeline = back.shading.job.pipeline
    if (pipeline.futile_outcomes and _fails_everywhere(back, shape)) or not move_shape(
        back, shape, area, back.shapes
    ):
        return
    plane, has_slot = plane_of(back.shapes), False
    for y in range(y0 & -BLOCK, y1, BLOCK):
        for x in range(x0 & -BLOCK, x1, BLOCK * LANES):
            partial, whole = _classify_blocks(back, shape.box, x, y, x1)
            blocks = partial | whole & -whole  # a shape is convex, so its whole ones follow one another
            while blocks:
                block = trailing_zeros(blocks)
                first, blocks = pixel_index(x + BLOCK * block, y), blocks & blocks - 1
                if whole >> block & 1:
                    gather_whole(back, shape, plane, first, first + BLOCK_PIXELS * popcount(whole), has_slot)
                    has_slot = True
                else:
                    for at in range(first, first + BLOCK_PIXELS, LANES):
                        has_slot = gather_quads(back, shape, plane, at, has_slot)


@entry_point
def draw_forward(back: Back, run: Run) -> int:
    for rank in range(run.count if run.kind == SHAPES else 0):
        prefetch(in_heap(run.entries[rank + 2], Shape))
        rasterize_forward(back, in_heap(run.entries[rank], Shape))
    shade_forward(back)
    return 0
