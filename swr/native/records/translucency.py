"""The A-buffer of translucent draws: each tile's list of fragments, in pages from a bounded pool.

A tile's list and its pages belong to the thread that has claimed the tile.
"""

from swr.native.records.targets import PLANE_WORDS
from swr.native.simd.layout import Record, array, atomic, inline, new_line, ref
from swr.native.simd.value import f32, i32, i64, u16, u32, u64
from swr.state.limits import MAX_SAMPLES

PAGE_BITS = 12
PAGE = 1 << PAGE_BITS  # fragments
MAX_PAGES = 1 << 32 - PAGE_BITS
MAX_LISTED = 1 << 20  # fragments that a tile sorts at once; a quarter as many if each may need a whole quad
MAX_LAYERED = 4 * MAX_LISTED  # places in its layers, which are as wide as a vector
COLOR_BITS = 21  # of the number of a shaded fragment
LAST_COLOR = (1 << COLOR_BITS) - 1
RADIX_BITS = 11
CHUNK = 512
ALL_SAMPLES = MAX_SAMPLES * PLANE_WORDS  # plus a pixel's index: the word of a fragment that covers all of it
HIDDEN = 2.0**-10  # what lies behind so little transmittance could change a byte by less than rounding does
ACCUMULATOR_PLANES = 4  # for each sample: premultiplied red, green and blue, and the transmittance


class Page(Record):
    next = u64  # heap offset of the page that was filled before it, or of the next free one; or zero
    count = i64
    depths = array(u32, PAGE)  # of 31 bits, and the least is the nearest
    ids = array(u32, PAGE)
    words = array(u16, PAGE)  # the sample's plane and the pixel's index, as in the bins


class Rank(Record):
    """Where a fragment comes in the order of depth, then id, then word. No two of a tile are equal."""

    depth_and_id = i64
    word = i64


class TileList(Record):
    """A tile that overflows keeps its nearest fragments, and takes the others in later rounds."""

    page = u64  # heap offset of the one that is being filled, or zero
    count = i64
    needs_quads = u32
    is_resumed = u32  # earlier rounds have blended all that comes before `first`
    is_cut = u32  # all from `end` on waits for a later round
    first = inline(Rank)
    end = inline(Rank)
    apart_from_others = new_line()


class ABuffer(Record):
    lists = ref(TileList)
    pages = ref(Page)
    page_count = i64
    accumulators = ref(f32)  # for each tile; only those that take several rounds touch theirs
    serial = i64  # of this round, among all of the process
    is_repeat = u32  # whether it is not the first round
    jobs = u64  # heap offset of copies of the jobs that the ids belong to, since those leave the ring
    job_count = i64
    begin_compositing = u32  # code ids
    composite_rows = u32
    end_compositing = u32
    merge = u32
    apart_from_settings = new_line()
    pages_taken = atomic(i64)
    unfinished = atomic(i64)  # tiles that need another round


class Chunk(Record):
    """Rows for some fragments of one draw, in order of id, that are shaded together."""

    ids = array(u32, CHUNK)
    depths = array(u32, CHUNK)
    words = array(u32, CHUNK)
    units = array(u32, CHUNK)  # the pixel or the quad that is shaded for each
    leaders = array(i64, CHUNK)  # id << 31 | rank in the list, of the first with its id and unit
    colors = array(u32, CHUNK)  # the number of a leader's colour
    layers = array(i64, CHUNK)
    samples = array(u32, CHUNK)  # whose cursor each takes
    places = array(u32, CHUNK)


class Sorting(Record):
    """A thread's own memory for shading fragments. Few touch more than the start of its arrays."""

    free_page = u64  # heap offset of the first of those that it has emptied...
    free_serial = i64  # ...in this round
    by_id = array(u64, 2 * (MAX_LISTED + PAGE))  # id << 32 | place in the pool, and as much room again
    radix_counts = array(u32, 2 << RADIX_BITS)
    digits = array(u32, MAX_LISTED + PAGE)
    ranks = array(u32, MAX_LISTED + PAGE)  # among the fragments with that digit
    leaders = array(i64, PLANE_WORDS)  # for each pixel or quad, the first fragment of its latest primitive
    chunk = inline(Chunk)
    colors = array(f32, 4 << COLOR_BITS)


class Layers(Record):
    """A tile's shaded fragments by sample, in the memory of the thread that has claimed it."""

    counts = array(i32, ALL_SAMPLES + PLANE_WORDS)  # how many layers each sample has
    cursors = array(i32, ALL_SAMPLES)  # where its next one goes
    entries = array(i64, MAX_LAYERED + 1)  # the last takes what is written for no fragment
    accumulators = array(f32, ACCUMULATOR_PLANES * ALL_SAMPLES)
