"""Render targets and their hot tiles. A tile's records and pixels belong to the worker that has claimed it.

A hot tile is the working copy of 64x64 pixels of one attachment. It is a stack of *planes* of 32-bit
words: the words of the colour in the target's own format, or a depth key and a stencil value. Each
plane is repeated for every sample.
"""

from typing import Any

from swr.native.records.pipeline import Box
from swr.native.records.volumes import Rays
from swr.native.simd.layout import Record, array, inline, new_line, ref
from swr.native.simd.value import i32, i64, u8, u32, u64
from swr.state.limits import MAX_COLOR_BUFFERS

TILE_BITS = 6
TILE_SIZE = 1 << TILE_BITS
TILE_PIXELS = TILE_SIZE * TILE_SIZE
# A spare cache line takes the writes of masked-off lanes, and keeps planes out of each other's cache sets.
PLANE_WORDS: int = TILE_PIXELS + 16
SPARE_PIXEL = TILE_PIXELS  # the index of that line's first word
STRIPS = 4  # of rows, into which a tile with too much work is split among threads
STRIP_ROWS = TILE_SIZE // STRIPS
MAX_TILES = 1 << 22
BLOCK = 4  # pixels along the side of a block, which is one cache line of a plane
BLOCKS_ACROSS = TILE_SIZE // BLOCK
BLOCK_PIXELS, TILE_BLOCKS = BLOCK * BLOCK, BLOCKS_ACROSS * BLOCKS_ACROSS

DEPTH_STENCIL = MAX_COLOR_BUFFERS  # the attachment after the colour buffers
ATTACHMENTS = DEPTH_STENCIL + 1
COLORS = (1 << DEPTH_STENCIL) - 1  # a bit for each colour buffer
MAX_PLANES = 4


def pixel_index(x: Any, y: Any) -> Any:
    """Where a pixel lies in its tile's planes: 2x2 quads, in 4x4 blocks of one cache line, in rows."""
    return (x & 1) | ((y & 1) << 1) | ((x & 2) << 1) | ((y & 2) << 2) | ((x & 60) << 2) | ((y & 60) << 6)


def pixel_x(index: Any) -> Any:
    return (index & 1) | ((index >> 1) & 2) | ((index >> 2) & 60)


def pixel_y(index: Any) -> Any:
    return ((index >> 1) & 1) | ((index >> 2) & 2) | ((index >> 6) & 60)


class Image(Record):
    """Layers of one mip level, in linear memory."""

    pixels = ref(u8)
    width = u32
    height = u32
    row_pitch = u64
    sample_pitch = u64
    layer_pitch = u64


# The states of a hot tile: where its current pixels are.
IN_SURFACE = 0  # the planes hold nothing yet
IN_BOTH = 1
IN_PLANES = 2
IN_CLEAR_VALUE = 3  # a fast clear: the pixels are written when they are first needed
IN_VISIBILITY = 4  # depths, which are unpacked from the tile's visibility buffer when they are first needed


class HotTile(Record):
    state = u32
    clear_value = array(u32, MAX_PLANES)
    apart_from_others = new_line()


class Attachment(Record):
    image = inline(Image)
    hot_tiles = ref(HotTile)
    planes = ref(u32)
    plane_count = u32
    load = u32  # code ids
    store = u32


class Tile(Record):
    # The jobs whose primitives may own pixels that are not shaded yet. None if the two are equal.
    deferred_from = i64
    deferred_to = i64
    depth_flip = i64  # what its visibility buffer is XORed with
    needs_quads = u32
    # For each block, no less than the greatest high word in its visibility buffer. Vectors read past the end.
    hiz = array(i32, BLOCKS_ACROSS * (BLOCKS_ACROSS + BLOCK))


class Framebuffer(Record):
    width = u32
    height = u32
    layers = u32
    samples = u32
    tiles_x = u32
    tiles_y = u32
    tiles = ref(Tile)
    visibility = ref(i64)  # a plane for each tile and sample; see `backend.visibility_buffer`
    attachments = array(Attachment, ATTACHMENTS)


# Every tile operation first shades the tile's deferred pixels.
SHADE_DEFERRED, CLEAR, FAST_CLEAR, STORE, RESOLVE, CAST_RAYS = range(6)


class TileOperation(Record):
    action = u32
    attachments = u32  # a bit for each
    # To clear
    box = inline(Box)
    depth_stencil_planes = u32  # a bit for each
    values = array(u32, ATTACHMENTS * MAX_PLANES)
    # To resolve samples into another surface
    destination = inline(Image)
    resolve = u32  # code id
    # To draw volumes
    rays = ref(Rays)
