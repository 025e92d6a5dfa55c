"""The list of 4x4 blocks that a tile's shapes touch, less those that its Hi-Z shows to be hidden.

Listing blocks and drawing them are separate loops: neither then branches on how large a shape is.
"""

from collections.abc import Sequence
from typing import Any

from swr.native.records.back import BLOCK_BITS, Back
from swr.native.records.bins import PackedShape, unpack_pixel
from swr.native.records.pipeline import SUBPIXELS, Coverage
from swr.native.records.targets import (
    BLOCK,
    BLOCK_PIXELS,
    BLOCKS_ACROSS,
    PLANE_WORDS,
    TILE_SIZE,
    pixel_x,
    pixel_y,
)
from swr.native.simd.arith import maximum, minimum
from swr.native.simd.lanes import compress, concatenate, count_lanes, lane_index
from swr.native.simd.memory import load
from swr.native.simd.value import Value, constant, i32, u32
from swr.native.toolchain.kernel import LANES

Area = tuple[int, int, int, int]  # pixels of the tile, like a `Box`
Pixels = tuple[Value, Value]  # the x and y of a vector of them, within the tile

_ACROSS = 4  # a vector of blocks is a *patch* of the tile, with so many in each row
PATCH_WIDTH, PATCH_HEIGHT = BLOCK * _ACROSS, BLOCK * LANES // _ACROSS
BAND_HEIGHT = PATCH_HEIGHT * LANES // _ACROSS  # likewise a vector of patches is a *band*, as wide as the tile


def pixels_at(at: Any, offsets: Sequence[int] = range(LANES)) -> Pixels:
    """The x and y, within the tile, of the pixels at some offsets from an index that is aligned to them."""
    x, y = (constant(list(map(of, offsets)), i32) + of(i32(at)) for of in (pixel_x, pixel_y))
    return x, y


def centres_of(back: Back, pixels: Pixels) -> tuple[Value, Value]:
    """Where the centres of some pixels of the tile lie in the window, in subpixels."""
    x, y = pixels
    return (x + back.shading.x) * SUBPIXELS, (y + back.shading.y) * SUBPIXELS


def sample_position(back: Back, rules: Coverage, at: Any, sample: Any) -> tuple[Value, Value]:
    x, y = centres_of(back, pixels_at(at))
    return x + rules.sample_x[sample], y + rules.sample_y[sample]


def is_in_rows(back: Back, words: Value) -> Value:
    """Whether samples, given by their indices in the tile's planes, lie in this thread's rows."""
    return words % PLANE_WORDS - u32(back.top * TILE_SIZE) < u32((back.bottom - back.top) * TILE_SIZE)


def within_rows(back: Back, x0: Any, y0: Any, x1: Any, y1: Any) -> tuple[Any, ...]:
    """The part of a box of the window's pixels that is this thread's, as an `Area`."""
    x, y = back.shading.x, back.shading.y
    return (
        maximum(x0 - x, 0),
        maximum(y0 - y, back.top),
        minimum(x1 - x, TILE_SIZE),
        minimum(y1 - y, back.bottom),
    )


def packed_area(back: Back, shape: PackedShape) -> tuple[Any, ...]:
    return within_rows(
        back, *unpack_pixel(shape.first_pixel), *(each + 1 for each in unpack_pixel(shape.last_pixel))
    )


def patch_at(x: Any, y: Any) -> tuple[Value, Value]:
    """The first pixel of each block of the patch that starts at pixel (x, y) of the tile."""
    return (lane_index() & _ACROSS - 1) * BLOCK + i32(x), lane_index() // _ACROSS * BLOCK + i32(y)


def patch_in_band(x: Any, y: Any, rank: Any) -> tuple[Any, Any]:
    """The first pixel of a patch of the band that starts at pixel (x, y) of the tile."""
    return (rank & _ACROSS - 1) * PATCH_WIDTH + x, rank // _ACROSS * PATCH_HEIGHT + y


def patches_at(x: Any, y: Any) -> tuple[Value, Value]:
    return patch_in_band(i32(x), i32(y), lane_index())


def list_blocks(back: Back, x: Any, y: Any, area: Area, touches: Value, nearest: Any, shape: Any) -> None:
    """List those of a patch's blocks that a shape touches, unless its `nearest` depth is hidden there."""
    (left, top), first = patch_at(x, y), i32((y >> 2) * BLOCKS_ACROSS + (x >> 2))
    rows = range(0, LANES // _ACROSS * BLOCKS_ACROSS, BLOCKS_ACROSS)
    farthest = concatenate([load(back.tile.hiz + (first + row), _ACROSS) for row in rows])
    shows = touches & (left < i32(area[2])) & (top < i32(area[3])) & (nearest <= farthest)
    numbers = (lane_index() & _ACROSS - 1) + lane_index() // _ACROSS * BLOCKS_ACROSS
    back.blocks[back.block_count] = compress(numbers + (first + i32(shape << BLOCK_BITS)), shows)
    back.block_count += count_lanes(shows)


def listed_block(back: Back, rank: Any) -> tuple[Any, Any]:
    """The number of a listed block's shape, and the index of the block's first pixel."""
    entry = back.blocks[rank]
    return entry >> BLOCK_BITS, (entry & (1 << BLOCK_BITS) - 1) * BLOCK_PIXELS
