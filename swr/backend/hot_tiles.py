"""Hot tiles: bringing an attachment's pixels into its planes, clearing them, and storing them back."""

from typing import Any

from swr.native.raster.depth import unpack_visibility
from swr.native.records.back import Back
from swr.native.records.rdtsc import enter, leave
from swr.native.records.targets import (
    ATTACHMENTS,
    DEPTH_STENCIL,
    FAST_CLEAR,
    IN_BOTH,
    IN_CLEAR_VALUE,
    IN_PLANES,
    IN_SURFACE,
    IN_VISIBILITY,
    MAX_PLANES,
    PLANE_WORDS,
    RESOLVE,
    STORE,
    TILE_PIXELS,
    TILE_SIZE,
    Image,
    TileOperation,
    pixel_x,
    pixel_y,
)
from swr.native.simd.arith import select
from swr.native.simd.lanes import lane_index
from swr.native.simd.memory import Pointer, call, load
from swr.native.simd.value import broadcast, u32
from swr.native.toolchain.kernel import LANES, kernel, out_of_line
from swr.state.buckets import Bucket


@kernel
def fill_planes(planes: Pointer, count: int, value: int) -> None:
    for at in range(0, count * PLANE_WORDS, LANES):
        planes[at] = broadcast(u32, value)


def _convert(
    code_id: Any, back: Back, image: Image, planes: Pointer, sample_step: Any, plane_step: Any
) -> None:
    shading = back.shading
    call(code_id, image, planes, shading.x, shading.y, shading.layer, sample_step, plane_step)


@out_of_line
def load_hot_tile(back: Back, index: int) -> None:
    """Load an attachment's pixels into its hot tile, from wherever they are."""
    attachment, samples = back.framebuffer.attachments + index, back.framebuffer.samples
    hot, planes = attachment.hot_tiles + back.tile_index, back.shading.planes[index]
    if hot.state in (IN_BOTH, IN_PLANES):
        return
    enter(back.recorder, Bucket.BELoadTiles)
    if hot.state == IN_SURFACE:
        _convert(attachment.load, back, attachment.image, planes, PLANE_WORDS, samples * PLANE_WORDS)
        hot.state = IN_BOTH
    elif hot.state == IN_VISIBILITY:
        for at in range(0, samples * PLANE_WORDS, LANES):
            planes[at] = unpack_visibility(load(back.visibility + at), back.tile.depth_flip)[1]
        hot.state = IN_PLANES
    else:
        for plane in range(attachment.plane_count):
            fill_planes(planes + plane * samples * PLANE_WORDS, samples, hot.clear_value[plane])
        hot.state = IN_PLANES
    leave(back.recorder)


@kernel
def prepare_to_write(back: Back, attachments: int) -> None:
    for index in range(ATTACHMENTS):
        if attachments >> index & 1:
            load_hot_tile(back, index)
            back.framebuffer.attachments[index].hot_tiles[back.tile_index].state = IN_PLANES


@kernel
def write_out(back: Back, index: int, code_id: int, image: Image) -> None:
    attachment, samples = back.framebuffer.attachments + index, back.framebuffer.samples
    hot = attachment.hot_tiles + back.tile_index
    if hot.state != IN_CLEAR_VALUE:
        load_hot_tile(back, index)
        _convert(code_id, back, image, back.shading.planes[index], PLANE_WORDS, samples * PLANE_WORDS)
        return
    # Nothing was drawn here, so its own planes are never touched.
    for plane in range(attachment.plane_count):
        if back.cleared[plane * PLANE_WORDS] != hot.clear_value[plane]:
            fill_planes(back.cleared + plane * PLANE_WORDS, 1, hot.clear_value[plane])
    _convert(code_id, back, image, back.cleared, 0, PLANE_WORDS)


@kernel
def clear(back: Back, index: int, operation: TileOperation) -> None:
    attachment, samples = back.framebuffer.attachments + index, back.framebuffer.samples
    hot, values = attachment.hot_tiles + back.tile_index, operation.values + index * MAX_PLANES
    every_plane = (1 << attachment.plane_count) - 1
    cleared_planes = operation.depth_stencil_planes if index == DEPTH_STENCIL else every_plane
    x, y, box = back.shading.x, back.shading.y, operation.box
    x_end, y_end = min(x + TILE_SIZE, attachment.image.width), min(y + TILE_SIZE, attachment.image.height)
    if box.x0 >= x_end or box.y0 >= y_end or box.x1 <= x or box.y1 <= y:
        return

    is_whole = box.x0 <= x and box.y0 <= y and box.x1 >= x_end and box.y1 >= y_end
    if is_whole and (cleared_planes == every_plane or hot.state == IN_CLEAR_VALUE):
        for plane in range(attachment.plane_count):
            if cleared_planes >> plane & 1:
                hot.clear_value[plane] = values[plane]
        hot.state = IN_CLEAR_VALUE
        if operation.action != FAST_CLEAR:
            load_hot_tile(back, index)
        return

    prepare_to_write(back, 1 << index)
    for plane in range(attachment.plane_count * samples):
        if cleared_planes >> plane // samples & 1:
            words = back.shading.planes[index] + plane * PLANE_WORDS
            for at in range(0, TILE_PIXELS, LANES):
                column, row = pixel_x(lane_index() + at) + x, pixel_y(lane_index() + at) + y
                is_inside = (column >= box.x0) & (column < box.x1) & (row >= box.y0) & (row < box.y1)
                words[at] = select(is_inside, values[plane // samples], load(words + at))


@kernel
def run_operation(back: Back, operation: TileOperation) -> None:
    for index in range(ATTACHMENTS):
        if not operation.attachments >> index & 1:
            continue
        attachment = back.framebuffer.attachments + index
        hot = attachment.hot_tiles + back.tile_index
        enter(back.recorder, Bucket.BEStoreTiles if operation.action in (STORE, RESOLVE) else Bucket.BEClear)
        if operation.action == RESOLVE:
            write_out(back, index, operation.resolve, operation.destination)
        elif operation.action != STORE:
            clear(back, index, operation)
        elif hot.state not in (IN_SURFACE, IN_BOTH):
            write_out(back, index, attachment.store, attachment.image)
            hot.state = IN_BOTH if hot.state == IN_PLANES else IN_SURFACE
        leave(back.recorder)
