"""Volumes as rays meet them, and the fog that a vector of rays leaves for the fragments along them.

Lengths are in *steps*. A ray's samples lie at whole numbers of them, from a plane amid the volumes.
"""

from swr.native.records.pipeline import Box
from swr.native.simd.layout import Record, array, inline, ref
from swr.native.simd.target import MAX_LANES
from swr.native.simd.value import f32, i32, i64, u8, u16, u32
from swr.state.limits import MAX_CLIP_PLANES, MAX_RAY_STEPS, MAX_VOLUMES

STRIDE_BITS = 3
STRIDE = 1 << STRIDE_BITS  # steps that are taken or skipped together, and the voxels along a brick's side
MAX_STRIDES = MAX_RAY_STEPS // STRIDE + 4 * MAX_VOLUMES
FOG_CHANNELS = 4  # premultiplied red, green and blue, and the transmittance
TOP_DENSITY = 1 << 19  # what a table's greatest density counts as, so that all its rows add up in 31 bits


class Ramp(Record):
    """Three numbers for each pixel, which change evenly across the picture."""

    first = array(f32, 3)  # at the middle of the picture
    across = array(f32, 3)
    down = array(f32, 3)


class TableRow(Record):
    """Red, green and blue times the density, and then the density."""

    before = array(i32, 4)  # the sums of the earlier rows, which are exact however far apart two rows lie
    own = array(f32, 4)


class Volume(Record):
    voxels = ref(u8)  # the first. There is a border of one more on every side
    pitches = array(u32, 3)  # in voxels
    last = array(f32, 3)
    # For each brick, zero if nothing shows in it. Else one; or for a maximum, one more than its highest row.
    bricks = ref(u16)
    brick_pitches = array(u32, 3)
    table = ref(TableRow)
    last_row = f32
    low = f32  # a value, or its logarithm, lies in the table at (value - low) * gain + 1.5
    gain = f32
    density = f32  # of a table's 1, in a step
    origins = inline(Ramp)  # in voxels
    directions = inline(Ramp)
    to_normal = array(f32, 9)  # from a gradient to view space, where a length under 1 counts as flat
    plane_count = i64
    planes = array(f32, 4 * MAX_CLIP_PLANES)  # each keeps the voxels at which it is positive


class Rays(Record):
    cast = u32  # code id
    turn = u32  # what the depths of translucent fragments are XORed with
    box = inline(Box)  # of the pixels that may see a volume
    middle = array(f32, 2)
    directions = inline(Ramp)  # in view space, with a z of -1
    depth_terms = array(f32, 4)  # a depth lies (a + b depth) / (c + d depth) steps along the view axis
    nearest = f32  # along the view axis
    farthest = f32
    volumes = array(Volume, MAX_VOLUMES)


class Fog(Record):
    """What lies between the eye and each point of a thread's latest vector of rays."""

    lengths = array(f32, MAX_LANES)  # of each ray's direction
    entries = array(f32, MAX_LANES)  # where each first enters a volume, and last leaves one
    exits = array(f32, MAX_LANES)
    count = i64
    starts = array(f32, MAX_STRIDES)  # of the strides that were not skipped
    rows = array(f32, (MAX_STRIDES * STRIDE + 1) * FOG_CHANNELS * MAX_LANES)  # before and after each step
