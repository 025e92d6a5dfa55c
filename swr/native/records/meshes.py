"""The meshlets, cull groups and Hi-Z buffer of a large mesh that is drawn again and again."""

from swr.native.simd.layout import Record, array, atomic, new_line, ref
from swr.native.simd.value import f32, i64, u16, u32

MESHLET = 1024  # primitives in each but the last. It must fit a batch
GROUP = 128  # primitives in a cull group, unless the mesh has meshlets: then those are its cull groups
AXES = 4
HIZ_BITS = 4  # a Hi-Z value stands for 16x16 pixels

# What is culled whole: some of a mesh's primitives, an instance, or one of a job's many draws
BY_GROUP, BY_INSTANCE, BY_DRAW = range(3)
# The cull result of a cull group in one pass
NOT_NOW, DRAWN, CULLED = range(3)


class Meshlets(Record):
    """A mesh's meshlets. Each lists its vertices, to shade them once however scattered their indices."""

    numbers = ref(u32)  # of the primitives in their draw, which still decide every tie
    slots = ref(u16)  # for each meshlet, a row for each corner: indices into its vertex list
    starts = ref(u32)  # of each meshlet's vertex list
    lengths = ref(u32)  # zero if there was no memory for it: its corners are then read from the indices
    vertices = ref(u32)  # the lists


class Spans(Record):
    """Two index ranges that hold a cull group's vertices, as they do if it is a strip of a grid."""

    firsts = array(u32, 2)
    lasts = array(u32, 2)


class CullGroups(Record):
    """A mesh's cull groups: consecutive primitives, in the front end's order, with an AABB around each."""

    size = u32
    pitch = u32  # of the rows
    boxes = ref(f32)  # a row for the least of each axis, then one for the greatest
    spans = ref(Spans)  # unless they take in far more vertices than are used
    copies = ref(u32)  # if set, a row for each word of the positions that the meshlets list
    copy_starts = ref(u32)  # where each meshlet's begin in a row
    copy_pitch = i64
    sharing = ref(u32)  # if they are draws: how many from each on have the same constants for vertices
    middle = array(f32, AXES)  # of all of them
    farthest = array(f32, AXES)  # from zero


class Culling(Record):
    """A job's culling state. With two passes each item occurs twice: near ones are drawn first."""

    groups = ref(CullGroups)
    cull_test = u32  # code id
    passes = u32
    items = u32  # in each pass
    unit = u32  # what a cull group is
    # For each 16x16 pixels, the `depth.nearness` of the farthest sample as the back end last saw it, or zero.
    # The front end reads it without waiting: an old value only culls less.
    hiz = ref(u32)
    hiz_pitch = i64
    apart_from_settings = new_line()
    hidden = atomic(i64)  # how many cull groups the Hi-Z test has culled
