"""A worker's own memory for the back end, shared with the generated code that it calls."""

from swr.native.records.bins import LONGEST_RUN
from swr.native.records.cancellation import Watch
from swr.native.records.jobs import Draw, Job
from swr.native.records.rdtsc import Recorder
from swr.native.records.targets import ATTACHMENTS, MAX_PLANES, PLANE_WORDS, TILE_PIXELS, Framebuffer, Tile
from swr.native.records.translucency import ABuffer, Layers, Sorting, TileList
from swr.native.records.volumes import Fog
from swr.native.simd.layout import Record, array, inline, ref
from swr.native.simd.target import MAX_LANES
from swr.native.simd.value import f32, i32, i64, u16, u32, u64
from swr.state.limits import MAX_SAMPLES, MAX_VARYINGS, MAX_VERTEX_ELEMENTS

COVERAGE_SHIFT = 16  # a fragment's word is its sample mask << 16 | its pixel's index in the tile

EDGES = 4
MOVED_SHAPES, LISTED_BLOCKS = 32, 128  # a tile draws its shapes when it has so many of either
BLOCK_BITS = 8  # of a block's number in its tile
SLOTS = 256  # primitives that are set up together
SLOT_ROW = SLOTS + MAX_LANES
SETUP_ROWS = 32 + 3 * 4 * MAX_VARYINGS
MAX_ELEMENT_WORDS = 8
FETCHED_WORDS = 3 * (1 + MAX_ELEMENT_WORDS * MAX_VERTEX_ELEMENTS)  # for each slot
SHADED_LANES = 1024  # fragments that are shaded together
LANE_ROW = SHADED_LANES + 2 * MAX_LANES
SUBLIST_BITS = 6
SUBLIST = 1 << SUBLIST_BITS  # visible fragments that are sorted together
SUBLIST_ROW = SUBLIST + MAX_LANES
MAX_SUBLISTS = 4 * TILE_PIXELS * MAX_SAMPLES // SUBLIST + MAX_LANES  # a quad for every sample of a tile
MAX_VISIBLE = MAX_SUBLISTS * SUBLIST


class Shading(Record):
    """Fragments of one draw in one tile, and the primitives that they came from.

    Each fragment names its primitive's *slot*. Slots rise by at most one from a lane to the next, so a
    vector's coefficients are one load and one permutation away, however many primitives it mixes.
    """

    job = ref(Job)
    draw = ref(Draw)
    stored = ref(u32)  # the bin window, where stored vertices are
    watch = ref(Watch)
    x = i32  # of the tile
    y = i32
    layer = u32
    planes = array(ref(u32), ATTACHMENTS)
    # By slot
    slot_count = i64
    ids = array(u32, SLOT_ROW)
    parts = array(u32, SLOT_ROW)  # `Shape.viewport` << 8 | `Shape.part`
    fetched = array(u32, FETCHED_WORDS * SLOT_ROW)  # only `Setup` uses it
    setup = array(f32, SETUP_ROWS * SLOT_ROW)
    # By fragment
    lane_count = i64
    words = ref(u32)
    colors = ref(f32)  # where a translucent draw puts each lane's premultiplied colour
    slots = array(i32, LANE_ROW)
    depths = array(f32, MAX_SAMPLES * LANE_ROW)  # a row for each sample; forward draws only


class TileShape(Record):
    """A shape as one tile sees it. Its edge functions step by whole pixels from the tile's first."""

    edge_x = array(i32, EDGES)
    edge_y = array(i32, EDGES)
    edge_values = array(i32, EDGES * MAX_SAMPLES)  # at each sample of that pixel
    block_greatest = array(i32, EDGES)  # over all samples of the first block
    box = array(i32, 4)  # in the window's subpixels
    plane = array(f32, 7)  # a `depth.DepthPlane`
    id = u32
    is_cut = u32  # by its box


class FragmentList(Record):
    words = array(u32, MAX_VISIBLE)
    ids = array(u32, MAX_VISIBLE)


class IdSort(Record):
    """The sorted sublists of a tile's visible fragments; see `swr.backend.id_sort`."""

    count = i64
    top = i64  # the id that keys count down from
    keys = array(i32, MAX_SUBLISTS * SUBLIST_ROW)
    taken = array(i32, MAX_SUBLISTS)  # how many keys of each sublist have been merged
    heads = array(i32, MAX_SUBLISTS)  # the next key of each sublist


# The tasks that a tile can do strip by strip
DRAW, SHADE, COMPOSITE, CAST = range(4)


class Task(Record):
    """What is to be done in each strip of a tile."""

    kind = i64
    first_run = u64  # heap offsets: of the runs of one job, or of an operation
    end_run = u64
    # To composite. Each strip has its own part of this memory.
    layers = ref(Layers)
    planes = i64  # of samples that differ
    accumulators = ref(f32)
    shows_more = u32  # any strip may set it: something behind these layers could still show


class Back(Record):
    # Set by the scheduler
    jobs = ref(Job)  # the ring
    ring_size = i64
    recorder = ref(Recorder)
    watch = ref(Watch)
    share_strips = u32  # code id of the function that has `task` done in every strip, by any threads
    worker = u64  # that function's argument, as a heap offset
    is_hot = u32  # whether the tile is worth that
    # The claimed tile
    framebuffer = ref(Framebuffer)
    tile = ref(Tile)
    tile_index = i64
    visibility = ref(i64)
    task = inline(Task)
    top = i64  # the rows that this thread is working on: all, or one strip
    bottom = i64
    shading = inline(Shading)
    # Rasterizing
    shapes = array(TileShape, MOVED_SHAPES)
    block_count = i64
    blocks = array(i32, LISTED_BLOCKS + (1 << BLOCK_BITS) + MAX_LANES)  # a shape's number, then a block's
    forward_words = array(u32, LANE_ROW)
    staged_depths = array(f32, MAX_SAMPLES * MAX_LANES)  # a vector for each sample
    strip_words = array(u16, LONGEST_RUN + MAX_LANES)
    strip_entries = array(i64, LONGEST_RUN + MAX_LANES)
    # Deferred shading
    ids = array(u32, MAX_SAMPLES * PLANE_WORDS)  # zero where nothing is deferred
    listed = inline(FragmentList)  # the visible fragments of all draws
    id_sort = inline(IdSort)
    visible = inline(FragmentList)  # those of the draw that is being shaded
    cleared = array(u32, MAX_PLANES * PLANE_WORDS)
    # Translucent draws
    a_buffer = ref(ABuffer)
    tile_list = ref(TileList)
    has_level_depth = u32  # whether the depth buffer holds only its clear value in this tile...
    level_depth = u32  # ...which is this
    colors = ref(f32)  # for the lanes of `visible`
    sorting = inline(Sorting)
    layers = inline(Layers)
    fog = inline(Fog)
