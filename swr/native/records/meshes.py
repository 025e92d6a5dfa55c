"""What is worked out for a large list of primitives that is drawn again and again."""

from swr.native.simd.layout import Record, array, atomic, ref
from swr.native.simd.value import f32, i64, u16, u32

MESHLET = 1024  # primitives in each but the last. It must fit a batch
GROUP = 128  # the same for a group, unless the list has clusters: then those are its groups
AXES = 4
HIZ_BITS = 4  # a coarse depth stands for 16x16 pixels

# What becomes of a group in one pass
NOT_NOW, DRAWN, CULLED = range(3)


class Meshlets(Record):
    """Each cluster lists its vertices once, so each is shaded once however scattered their indices are."""

    numbers = ref(u32)  # of the primitives in their draw, which still decide every tie
    slots = ref(u16)  # for each cluster, a row for each corner: places in its list
    starts = ref(u32)  # of each cluster's list, and then the end of the last
    vertices = ref(u32)  # the lists


class Spans(Record):
    """A group's vertices lie in these two ranges, as they do if it is a strip of a grid."""

    firsts = array(u32, 2)
    lasts = array(u32, 2)


class CullGroups(Record):
    """Consecutive primitives, in the order that the front end takes them, with a box around them."""

    size = u32
    pitch = u32  # of the rows
    boxes = ref(f32)  # a row for the least of each axis, then one for the greatest
    spans = ref(Spans)  # unless they take in far more vertices than are used
    middle = array(f32, AXES)  # of all of them
    farthest = array(f32, AXES)  # from zero


class Culling(Record):
    """For one draw. With two passes it has each item twice: near groups are drawn first, to hide far ones."""

    groups = ref(CullGroups)
    cull_test = u32  # code id
    passes = u32
    items = u32  # in each pass
    by_instance = u32  # the mesh is a single group, so each instance is one
    # For each 16x16 pixels, the `depth.nearness` of the farthest sample as the back end last saw it, or zero.
    # The front end reads it without waiting: an old value only culls less.
    hiz = ref(u32)
    hiz_pitch = i64
    hidden = atomic(i64)  # how many groups those have culled
