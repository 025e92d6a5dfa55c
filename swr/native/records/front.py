"""A worker's own memory for the front end, shared with the generated code that it calls."""

from swr.native.records.bins import MAX_CLAIM, PackedShape, Run, Segment, Shape
from swr.native.records.cancellation import Watch
from swr.native.records.jobs import Draw, Job
from swr.native.records.pipeline import Pipeline, Viewport
from swr.native.records.rdtsc import Recorder
from swr.native.records.targets import MAX_TILES
from swr.native.simd.layout import Record, array, inline, ref
from swr.native.simd.target import MAX_LANES
from swr.native.simd.value import f32, f64, i32, i64, u8, u32
from swr.state.limits import MAX_CLIP_PLANES

# Primitives that go through the stages together. Their indices stay in the L1 cache, in rows that do not
# lie a whole page apart.
BATCH = 1040
VERTEX_CACHE, CACHE_BLOCK = 1 << 16, 16
STORED_WORDS = 1 << 22  # few draws touch more than the first of these pages
# A stored vertex ends with these four words.
IN_STRIP, STREAM, PRIMITIVE_ID, FLAGS = range(4)

# A vertex's outcode has a bit for each plane that it is outside of: four of the guard band, then these.
NEAR_PLANE, FAR_PLANE, FIRST_USER_PLANE = 4, 5, 6
PLANES = FIRST_USER_PLANE + MAX_CLIP_PLANES
OUTSIDE = (1 << PLANES) - 1
HIDDEN_EDGE = 1 << PLANES  # its edge flag is off
SIZE_SHIFT = 16  # above these bits: its point size, in subpixels

# A primitive's flags have a bit for each edge that lies inside a quad or polygon, then this.
CONTINUES_STIPPLE = 1 << 3  # it is not the first of its strip, quad or polygon


class Vertex(Record):
    """A window-space position and its outcode. The position means nothing if it is outside a plane."""

    x = f32
    y = f32
    z = f32
    outcode = u32


class PolygonVertex(Record):
    """A corner of a primitive on the scalar path, which may be one that clipping made."""

    x = f64
    y = f64
    z = f64
    edge = i64  # the `Shape.part` of the edge that starts here, or -1 if it is not to be drawn
    corner = i64  # which of the primitive's own, or -1
    values = array(f64, 4 + PLANES)  # homogeneous window position, then the distance to each plane


MAX_POLYGON = 3 + 2 * PLANES


class Batch(Record):
    """Primitives of one instance of one draw: consecutive ones, or some of a meshlet."""

    draw = ref(Draw)
    pipeline = ref(Pipeline)
    viewport = ref(Viewport)
    viewport_index = u32
    instance = u32
    numbers = ref(u32)  # of its primitives, to be added to one of these:
    first_in_draw = u32  # counting through all instances
    first_id = u32
    listed = ref(u32)  # if set, `indices` index this list of the true ones: a meshlet's vertices
    copies = ref(u32)  # if set, the positions of the vertices being shaded; see `CullGroups.copies`
    copy_pitch = i64
    stored = ref(u32)  # the vertices that indices refer to, if they are stored and not shaded again
    indices = array(u32, 3 * BATCH)  # a row for each corner
    slots = ref(u32)  # the same rows, as indices into `Front.vertex_cache`...
    first_slot = i64  # ...once this is taken from each
    bulge = array(f32, 2)  # the BULGE output of its vertices, if they are those of spheres or tubes
    flags = array(u32, BATCH)
    unprojected = array(f32, (4 + MAX_CLIP_PLANES) * MAX_LANES)  # rows of clip position and user distances


SMALL_PIXELS = 20  # lines and triangles narrower and lower than this are rasterized one to a lane
QUEUED_TRIANGLES = 96  # so many are rasterized together, or up to twice as many
QUEUE_ROW = 2 * QUEUED_TRIANGLES + 3 * MAX_LANES
QUEUED_FRAGMENTS = 512  # lines and points bin their fragments at this many, plus one vector's worth
FRAGMENT_ROW = SMALL_PIXELS**2 * QUEUE_ROW + 2 * MAX_LANES


class SmallPrimitives(Record):
    """Rows with a lane for each triangle or rectangle that waits to be rasterized."""

    count = i64
    corners = array(f32, 9 * QUEUE_ROW)  # x, y and z of each, for triangles
    ids = array(u32, QUEUE_ROW)
    planes = array(f32, 7 * QUEUE_ROW)
    edges = array(i32, 12 * QUEUE_ROW)
    boxes = array(i32, 4 * QUEUE_ROW)
    # Written again for each sample position
    starts = array(i32, 5 * QUEUE_ROW)  # the first pixel, and each edge's value there
    extents = array(u32, QUEUE_ROW)  # these two have one number for each vector, in its first lane
    hits_before = array(i32, QUEUE_ROW)
    hits = array(i32, FRAGMENT_ROW)


class FragmentQueue(Record):
    pixels = array(i32, FRAGMENT_ROW)
    depths = array(f32, FRAGMENT_ROW)
    ids = array(u32, FRAGMENT_ROW)
    # The binner derives these
    tiles = array(i32, FRAGMENT_ROW)
    words = array(i32, FRAGMENT_ROW)
    keys = array(u32, FRAGMENT_ROW)


class Front(Record):
    # Set by the scheduler for each claim
    job = ref(Job)
    segment = ref(Segment)
    window = ref(u8)
    next_segment = u32  # code id of the function that seals `segment` and puts an empty one in its place
    recorder = ref(Recorder)
    watch = ref(Watch)
    # Vertices
    batch = inline(Batch)
    assembled = i64  # the offset of a draw that is all in the batch, and can stay for its next instance
    extent = i64  # the batch's least and greatest index
    cached_from = i64  # `vertex_cache` holds the vertices with these indices
    cached_to = i64
    vertex_cache = array(Vertex, VERTEX_CACHE + MAX_LANES)
    cells = array(u32, VERTEX_CACHE + MAX_LANES)  # of the same vertices, for triangles
    is_cached = array(u8, VERTEX_CACHE // CACHE_BLOCK + 1)  # with cull groups, the cache has holes
    cull_results = array(u8, MAX_CLAIM + 2 * MAX_LANES)  # of the claim's cull groups...
    first_group = i64  # ...from this one on
    draw_number = i64  # of the batch's draw, in its job
    counting = array(u32, 3 * BATCH)  # 0, 1, 2...
    emitted = array(u32, BATCH)  # how many vertices each input primitive stored
    stored = array(u32, STORED_WORDS)  # also the memory of a compute or control shader's workgroup
    # The vector path
    vertex_offsets = array(u32, 3 * BATCH)  # a row a corner, in bytes into `vertex_cache`; safe if stale
    survivors = array(u32, BATCH)  # the batch's triangles that the early cull left
    survivor_ids = array(u32, BATCH)
    small = inline(SmallPrimitives)
    fragments = inline(FragmentQueue)
    packed_lanes = array(u32, BATCH)  # at each vector's first index, a bit mask of its primitives
    packed = array(PackedShape, MAX_LANES)  # or capsules
    # The scalar path
    scalar_lanes = array(u32, BATCH)  # at each vector's first index, a bit mask of its primitives
    primitive = i64  # in the batch
    clipped_indices = array(u32, MAX_LANES)
    polygon = array(PolygonVertex, MAX_POLYGON)
    spare_polygon = array(PolygonVertex, MAX_POLYGON)
    depth_offset = f32  # of the polygon whose edges or corners are being drawn
    shape = inline(Shape)
    # Binning
    shape_bytes = i64  # used, in the segment
    entries_used = i64
    open_runs = array(ref(Run), 4 * MAX_TILES)  # by tile and kind. Where there is none, zeros are read
