"""Rasterizing a shape within a tile, in 4x4 blocks. It serves deferred and forward draws."""

from typing import Any

from swr.backend.a_buffer import collect
from swr.backend.visibility_buffer import test_block
from swr.native.raster.depth import DepthPlane, depth_at, depth_key, unclamped_depth
from swr.native.records.back import COVERAGE_SHIFT, LANE_ROW, SHADED_LANES, SLOTS, Back
from swr.native.records.bins import Shape
from swr.native.records.cancellation import should_stop
from swr.native.records.jobs import Draw
from swr.native.records.pipeline import HALF_PIXEL, SUBPIXEL_BITS, SUBPIXELS, Box, Coverage
from swr.native.records.rdtsc import enter, leave, tally
from swr.native.records.targets import BLOCK, PLANE_WORDS, TILE_SIZE, pixel_index, pixel_x, pixel_y
from swr.native.simd.arith import clamp, maximum, minimum, popcount, rint, select, trailing_zeros
from swr.native.simd.lanes import (
    bits_mask,
    lane_index,
    mask_bits,
    packing,
    permute,
    swap_neighbours,
)
from swr.native.simd.memory import call, heap_offset, load
from swr.native.simd.value import Value, broadcast, f32, f64, i32, i64, u32
from swr.native.toolchain.kernel import LANES, kernel, out_of_line
from swr.state.buckets import Bucket

Area = tuple[int, int, int, int]  # pixels of the tile, like a `Box`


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
        enter(back.recorder, Bucket.BEPixelBackend)
        shading.words = back.forward_words
        shade_lanes(back)
        leave(back.recorder)
    shading.lane_count = shading.slot_count = 0


def _tile_plane(back: Back, shape: Shape) -> DepthPlane:
    """A large shape's plane is moved into the tile in float64, so that float32 loses nothing.

    Its origin stays as near to where it was as it can. The box is ignored, or a scissor would change depth.
    """
    x, y = (
        clamp(rint(own), f64(first * SUBPIXELS), f64((first + TILE_SIZE) * SUBPIXELS))
        for own, first in ((shape.x, back.shading.x), (shape.y, back.shading.y))
    )
    moved = (x, y, shape.z + shape.dzdx * (x - shape.x) + shape.dzdy * (y - shape.y))
    is_small = shape.is_small != 0
    x, y, z = (f32(select(is_small, own, new)) for own, new in zip((shape.x, shape.y, shape.z), moved))
    return DepthPlane(x, y, z, f32(shape.dzdx), f32(shape.dzdy), shape.z_low, shape.z_high)


def pixels_at(at: Any) -> tuple[Value, Value]:
    """The x and y, within the tile, of the vector of pixels at index `at`."""
    return pixel_x(lane_index()) + pixel_x(i32(at)), pixel_y(lane_index()) + pixel_y(i32(at))


def _sample_position(back: Back, rules: Coverage, at: Any, sample: Any) -> tuple[Value, Value]:
    (x, y), shading = pixels_at(at), back.shading
    return (
        x * SUBPIXELS + (shading.x * SUBPIXELS + rules.sample_x[sample]),
        y * SUBPIXELS + (shading.y * SUBPIXELS + rules.sample_y[sample]),
    )


def _edge_extremes(back: Back, shape: Shape, edge: int, area: Area) -> tuple[Any, Any, Any]:
    """An edge function at the tile's first pixel, and its least and greatest value over some pixels."""
    a, b = i64(shape.a[edge]), i64(shape.b[edge])
    origin = (a * back.shading.x + b * back.shading.y) * SUBPIXELS + shape.c[edge]
    x0, y0, x1, y1 = (side * SUBPIXELS - HALF_PIXEL for side in area)
    least = origin + minimum(a * x0, a * x1) + minimum(b * y0, b * y1)
    return origin, least, origin + maximum(a * x0, a * x1) + maximum(b * y0, b * y1)


@kernel
def prepare_edges(back: Back, shape: Shape, area: Area) -> bool:
    """Find each edge's steps, and its value at every sample of the tile's first pixel, in whole pixels.

    An edge that crosses the area fits 32 bits there. One that does not either rejects it or is left out.
    """
    rules = back.shading.job.pipeline.coverage
    for edge in range(3):
        origin, least, greatest = _edge_extremes(back, shape, edge, area)
        if greatest < 0:
            return False
        a, b, origin = (shape.a[edge], shape.b[edge], origin) if least < 0 else (0, 0, 0)
        back.edge_x[edge], back.edge_y[edge] = a, b
        for sample in range(rules.samples):
            value = origin + a * rules.sample_x[sample] + b * rules.sample_y[sample]
            back.edge_values[3 * sample + edge] = value >> SUBPIXEL_BITS
    return True


def _edges_at(back: Back, x: Value, y: Any, sample: Any) -> list[Value]:
    return [x * back.edge_x[k] + i32(y) * back.edge_y[k] + back.edge_values[3 * sample + k] for k in range(3)]


def _classify_blocks(back: Back, box: Box, x: int, y: int, x_end: int) -> tuple[Any, Any]:
    """Bit masks of the blocks of a row, from (x, y) on, that may be partly covered and that are wholly."""
    left = lane_index() * BLOCK + x
    best = worst = broadcast(i32, 0)
    for k, value in enumerate(_edges_at(back, left, y, 0)):  # at the corners, and a pixel further for samples
        steps = back.edge_x[k], back.edge_y[k]
        best |= value + sum(maximum(step, 0) * (BLOCK - 1) + abs(step) for step in steps)
        worst |= value + sum(minimum(step, 0) * (BLOCK - 1) - abs(step) for step in steps)
    for first, low, high in (
        (left + back.shading.x, box.x0, box.x1),
        (i32(y) + back.shading.y, box.y0, box.y1),
    ):
        start = first * SUBPIXELS - HALF_PIXEL
        worst |= (start - low) | (high - BLOCK * SUBPIXELS - start)
    exists = left < x_end
    return mask_bits((best >= 0) & (worst < 0) & exists), mask_bits((worst >= 0) & exists)


def _covers(back: Back, shape: Shape, rules: Coverage, at: Any, sample: Any) -> Value:
    first, second, third = _edges_at(back, *pixels_at(at), sample)
    (x, y), box = _sample_position(back, rules, at, sample), shape.box
    return (first | second | third >= 0) & (x >= box.x0) & (x < box.x1) & (y >= box.y0) & (y < box.y1)


@kernel
def defer_blocks(back: Back, shape: Shape, plane: DepthPlane, first: int, end: int, are_whole: bool) -> None:
    job = back.shading.job
    pipeline = job.pipeline
    rules, id = pipeline.coverage, job.first_id + shape.draw.first_item + shape.id
    for sample in range(rules.positions if pipeline.is_sorted else rules.samples):
        for at in range(first, end, LANES):
            x, y = _sample_position(back, rules, at, sample)
            keys, missed = depth_key(depth_at(plane, x, y), pipeline.depth_scale), broadcast(i32, 0)
            if not are_whole:
                missed = select(_covers(back, shape, rules, at, sample), 0, -1)
            if pipeline.is_sorted:
                collect(
                    back, missed >= 0, lane_index() + (sample * PLANE_WORDS + at), broadcast(u32, id), keys
                )
            else:
                test_block(back, sample * PLANE_WORDS + at, missed >= 0, keys, id, pipeline.depth_flip)


@kernel
def make_room(back: Back, draw: Draw, number: int, part: int, lanes: int, has_slot: bool) -> int:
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
            x, y = _sample_position(back, rules, at, sample)
            shading.depths[sample * LANE_ROW + at + shift] = depth_at(plane, x, y)
    shading.lane_count = end + shift


@kernel
def queue_quads(back: Back, draw: Draw, number: int, part: int, words: Value, has_slot: bool) -> bool:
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
        words = select(_covers(back, shape, rules, at, sample), words | 1 << COVERAGE_SHIFT + sample, words)
    is_helper = words >> COVERAGE_SHIFT == 0  # its depth serves derivatives, which clamping would bend
    for sample in range(rules.samples if pipeline.needs_depths else 0):
        x, y = _sample_position(back, rules, at, sample)
        back.staged_depths[sample * LANES] = select(
            is_helper, unclamped_depth(plane, x, y), depth_at(plane, x, y)
        )
    return queue_quads(back, shape.draw, shape.id, shape.viewport << 8 | shape.part, words, has_slot)


def _area_in_tile(back: Back, box: Box) -> tuple[Any, Any, Any, Any]:
    """The pixels that hold a sample of a shape's box."""
    left, top = (first * SUBPIXELS - HALF_PIXEL for first in (back.shading.x, back.shading.y))
    x0, y0 = (maximum(low >> SUBPIXEL_BITS, 0) for low in (box.x0 - left, box.y0 - top))
    ends = (box.x1 - left, box.y1 - top)
    x1, y1 = (minimum((end + (SUBPIXELS - 1)) >> SUBPIXEL_BITS, TILE_SIZE) for end in ends)
    return x0, y0, x1, y1


@out_of_line
def rasterize(back: Back, shape: Shape) -> None:
    x0, y0, x1, y1 = area = _area_in_tile(back, shape.box)
    if not prepare_edges(back, shape, area):
        return
    pipeline, plane, has_slot = back.shading.job.pipeline, _tile_plane(back, shape), False
    is_deferred = pipeline.is_deferred and not pipeline.toss_point
    for y in range(y0 & -BLOCK, y1, BLOCK):
        for x in range(x0 & -BLOCK, x1, BLOCK * LANES):
            partial, whole = _classify_blocks(back, shape.box, x, y, x1)
            blocks = partial | whole & -whole  # a shape is convex, so its whole ones follow one another
            while blocks:
                block = trailing_zeros(blocks)
                first, is_whole = pixel_index(x + BLOCK * block, y), whole >> block & 1 != 0
                end, blocks = first + BLOCK**2 * (popcount(whole) if is_whole else 1), blocks & blocks - 1
                if is_deferred:
                    defer_blocks(back, shape, plane, first, end, is_whole)
                elif is_whole:
                    gather_whole(back, shape, plane, first, end, has_slot)
                    has_slot = True
                else:
                    for at in range(first, end, LANES):
                        has_slot = gather_quads(back, shape, plane, at, has_slot)
