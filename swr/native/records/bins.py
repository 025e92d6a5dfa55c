"""Bins: all that the front end tells the back end.

A thread fills a segment alone, chains its runs by bin, and hands each chain to its bin. From there on it is
read-only, but for the links of a chain, which the thread that has the bin writes.
"""

from typing import Any

from swr.native.records.jobs import Draw, Job
from swr.native.records.pipeline import Box
from swr.native.simd.arith import minimum
from swr.native.simd.layout import LINE_BYTES, Record, array, inline, new_line, ref
from swr.native.simd.memory import cast
from swr.native.simd.value import Value, bitcast, f32, f64, i32, i64, splat, u8, u16, u32, u64

# The kinds of run, and what an entry of each is.
FRAGMENTS = 0  # a result of `depth.pack_visibility`; see also `fragment_words`
SHAPES = 1  # the heap offset of a `Shape`
PACKED = 2  # an eighth of a `PackedShape` or of a `Capsule`
OPERATION = 3  # nothing: the job says what to do

BINS = 1 << 12  # a tile's bin is its number modulo this
MAX_CLAIM = 1 << 16  # items
CLAIMS_A_THREAD = 8  # in a job, at least, if it has the chunks
SEGMENT_ENTRIES = 1 << 16
ENTRIES_IN_LINE = 8
SEGMENT_SHAPE_BYTES = (408 << 10) - LINE_BYTES  # what the rest leaves of 1 MiB
# Each run of a tile has twice the room of the one before, so neither scattered nor dense meshes waste much.
FIRST_RUN, LONGEST_RUN = 64, 1024
SEGMENT_RUNS = SEGMENT_ENTRIES // FIRST_RUN

# Which part of a primitive a shape draws, when polygons are not filled.
WHOLE, FIRST_EDGE, FIRST_CORNER = 0, 1, 4


Y_SHIFT = 16  # a packed pixel is x + (y << 16). One that is left of the target wraps to far right of it


def pack_pixel(x: Any, y: Any) -> Any:
    return x + (y << Y_SHIFT)


def unpack_pixel(pixel: Any) -> tuple[Any, Any]:
    return pixel & (1 << Y_SHIFT) - 1, pixel >> Y_SHIFT


def is_between(pixels: Value, first: Value, last: Value) -> Value:
    """Whether packed pixels lie in the box from `first` to `last`. It tests x and y at once."""
    offsets = bitcast(pixels - first, u16)
    return bitcast(minimum(offsets, bitcast(splat(last - first, pixels.lanes), u16)), i32) == pixels - first


class Shape(Record):
    """A set-up primitive: it covers the samples in `box` where all `a x + b y + c >= 0`, in subpixels."""

    a = array(i32, 3)
    b = array(i32, 3)
    c = array(i64, 3)
    box = inline(Box)  # in subpixels too
    # Depth is a plane through (x, y, z), clamped.
    x = f64
    y = f64
    z = f64
    dzdx = f64
    dzdy = f64
    z_low = f32
    z_high = f32
    draw = ref(Draw)
    id = u32  # if vertices are stored, where its own lie in the bin window, in units of 16 bytes
    part = u8
    is_small = u8  # whether its plane is used as it is, like a fragment's; else it is moved to the tile
    viewport = u8
    is_cut = u8  # by its box, which may otherwise be ignored: its edges alone leave out all beyond it


class PackedShape(Record):
    """A small convex quad or triangle of an opaque deferred draw, in one cache line."""

    first_pixel = i32  # packed, as is the last of its bounds
    last_pixel = i32
    x = i32  # of its first corner, in subpixels
    y = i32
    other_corners = array(i32, 3)  # clockwise: two signed halves each, from the first
    plane = array(f32, 7)  # a `depth.DepthPlane`
    id = u32
    is_cut = u32  # like a `Shape`


class Capsule(Record):
    """A sphere or tube, which starts like a `PackedShape`. Lengths are in subpixels; see `raster.capsule`."""

    first_pixel = i32
    last_pixel = i32
    id = u32
    nearest = i32  # no greater than the high word of any of its samples in a visibility buffer
    x = f32  # where its axis starts
    y = f32
    z = f32
    axis_x = f32
    axis_y = f32
    length = f32
    radius = f32
    dzds = f32  # along the axis
    tilt = f32
    bulge_z = f32
    bulge_w = f32
    unused = u32


class Run(Record):
    """Consecutive entries of one segment for one tile."""

    next = u64  # heap offset of the bin's next run, or zero
    entries = ref(u64)
    job = ref(Job)
    tile = u32
    count = u32
    capacity = u16
    kind = u16


def fragment_words(run: Run) -> Any:
    """Each fragment's sample index in the tile's planes. They are stored after the run's entries."""
    return cast(run.entries + run.capacity, u16)


class Chain(Record):
    """A segment's runs for one bin."""

    next = u64  # heap offset of the next chain in the bin, or zero
    first_run = u64
    last_run = u64
    order = i64  # of its segment
    cost = i64
    segment = i32
    bin = i32
    apart_from_others = new_line()


class Segment(Record):
    """What one thread bins into. Two make a huge page."""

    shapes = array(u8, SEGMENT_SHAPE_BYTES)
    entries = array(u64, SEGMENT_ENTRIES)
    chains = array(Chain, SEGMENT_RUNS)
    runs = array(Run, SEGMENT_RUNS)
    run_count = i64
