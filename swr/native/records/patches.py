"""Patches between the two jobs of a tessellated draw. The first writes them, and the second draws them."""

from swr.native.simd.layout import Record, array, ref
from swr.native.simd.value import f32, u32

MOST_PATCHES = 1 << 18  # in one pair of jobs, so that all their primitives can be counted in 32 bits


class Patch(Record):
    """A patch's tessellation levels. The control shader's outputs follow: per patch, then per vertex."""

    levels = array(f32, 8)  # four outer and two inner, as the shader gave them
    factors = array(f32, 6)  # the same, clamped and perhaps rounded for the spacing
    id = u32
    unused = u32


class Patches(Record):
    records = ref(u32)
    # For each patch and then for the end: how many come before it. The first job leaves each patch's own
    # count in the next one's place, and the API thread adds them up.
    primitives = ref(u32)
    vertices = ref(u32)
    count = u32
    first = u32  # in the draw, counting through all its instances
    default_levels = array(f32, 8)
