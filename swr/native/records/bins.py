"""Bins: all that the front end tells the back end.

A worker fills a segment alone and then seals it. From there on it is read-only, but for the links between
runs, which the worker that opens a sweep writes.
"""

from typing import Any

from swr.native.records.jobs import Draw, Job
from swr.native.records.pipeline import Box
from swr.native.simd.layout import Record, array, inline, ref
from swr.native.simd.memory import cast
from swr.native.simd.value import f32, f64, i32, i64, u8, u16, u32, u64

# The kinds of run, and what an entry of each is.
FRAGMENTS = 0  # a result of `depth.pack_visibility`; see also `fragment_words`
SHAPES = 1  # the heap offset of a `Shape`
OPERATION = 2  # nothing: the job says what to do

MAX_CLAIM = 1 << 16  # items
SEGMENT_ENTRIES = 1 << 16
ENTRIES_IN_LINE = 8
SEGMENT_SHAPE_BYTES = 1 << 19

# Which part of a primitive a shape draws, when polygons are not filled.
WHOLE, FIRST_EDGE, FIRST_CORNER = 0, 1, 4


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


class Capsule(Record):
    """A set-up sphere or tube, in place of a `Shape`. Lengths are in subpixels; see `raster.capsule`."""

    id = u32
    nearest = i32  # no greater than the high word of any of its samples in a visibility buffer
    first_pixel = i32  # packed, as is the last of its bounds
    last_pixel = i32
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
    unused = u32  # pads it to a cache line


class Run(Record):
    """Consecutive entries of one segment for one tile."""

    next = u64  # heap offset of the tile's next run, or zero
    entries = ref(u64)
    job = ref(Job)
    tile = u32
    count = u32
    capacity = u16
    kind = u16


def fragment_words(run: Run) -> Any:
    """Each fragment's sample index in the tile's planes. They are stored after the run's entries."""
    return cast(run.entries + run.capacity, u16)


class Segment(Record):
    shapes = array(u8, SEGMENT_SHAPE_BYTES)
    entries = array(u64, SEGMENT_ENTRIES)
    run_count = i64
    runs = array(Run, SEGMENT_ENTRIES)  # most of these pages are never touched
