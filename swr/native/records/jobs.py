"""The slots of a context's ring, and what they point at. The API thread writes them before it publishes."""

from typing import Any

from swr.native.records.meshes import Culling, Meshlets
from swr.native.records.patches import Patches
from swr.native.records.pipeline import Pipeline
from swr.native.records.targets import Framebuffer, TileOperation
from swr.native.records.textures import Sampler, TextureView
from swr.native.records.translucency import ABuffer
from swr.native.simd.layout import Record, array, atomic, inline, new_line, ref
from swr.native.simd.memory import cast
from swr.native.simd.value import i32, i64, u8, u32, u64
from swr.state.enums import ShaderStage
from swr.state.limits import MAX_STREAM_OUTPUT_BUFFERS, MAX_STREAM_OUTPUTS, MAX_VERTEX_STREAMS

MAX_IDS = (1 << 32) - 1  # primitives between two jobs that shade deferred pixels; id zero means none


class BufferBinding(Record):
    data = ref(u8)  # if unbound this is the start of the heap, which is readable
    size = u32
    stride = u32


class TextureBinding(Record):
    view = ref(TextureView)
    sampler = ref(Sampler)
    kind = u64  # in the table of handles: one more than the rank of its key. In the first entry, their count


class IndexRun(Record):
    """Indices between two restarts."""

    first_primitive = u32
    start = u32
    count = u32
    unused = u32  # pads the record to one 16-byte load


class RunSearch(Record):
    """The arguments and result of a search for the `IndexRun`s of a draw with primitive restart."""

    index_size = i64
    restart_index = i64
    start = i64
    end = i64
    # Of the `Topology`
    least = i64
    overlap = i64
    stride = i64
    pieces = i64
    primitives = i64  # the result


class Draw(Record):
    """One range of vertices or indices, with all its instances."""

    vertex_buffers = ref(BufferBinding)
    constants = array(ref(BufferBinding), len(ShaderStage))
    textures = array(ref(TextureBinding), len(ShaderStage))
    handles = ref(TextureBinding)
    indices = ref(u8)
    runs = ref(IndexRun)
    patches = ref(Patches)
    run_count = u32
    first_item = u32  # in its job
    primitives = u32  # in each instance
    start = u32
    count = u32
    index_bias = i32
    start_instance = u32
    draw_id = u32
    meshlets = ref(Meshlets)  # if set, the front end takes the primitives in their order
    instances = ref(u32)  # if set, their numbers in the order that the front end takes them


class Launch(Record):
    """What a compute job has in place of a `Pipeline`. Its items are its workgroups."""

    grid = array(u32, 3)
    block = array(u32, 3)
    work_dim = u32


class Counters(Record):
    """What queries count. Workers add to them."""

    c_primitives = atomic(i64)
    ps_invocations = atomic(i64)
    samples_passed = atomic(i64)
    # By vertex stream
    gs_primitives = array(i64, MAX_VERTEX_STREAMS)
    primitives_written = array(i64, MAX_VERTEX_STREAMS)
    primitives_storage_needed = array(i64, MAX_VERTEX_STREAMS)


class StreamTarget(Record):
    data = ref(u32)
    words = i64
    filled = ref(i64)  # bytes; it belongs to whoever has the job's turn
    stride = i64  # words; zero if the shader writes nothing here
    stream = i64


class StreamCopy(Record):
    source = u32  # word of the stored vertex
    target = u32
    destination = u32  # word of the captured vertex


class StreamOutput(Record):
    targets = array(StreamTarget, MAX_STREAM_OUTPUT_BUFFERS)
    streams = u32  # a bit for each that some target takes
    copy_count = u32
    copies = array(StreamCopy, 4 * MAX_STREAM_OUTPUTS)


class Job(Record):
    """A slot of the ring: draws that share a pipeline, or one operation on every tile.

    Its *items* are the primitives of all its draws and instances in API order, or else the tiles.
    """

    number = i64
    after = i64  # it may not start until this many jobs have retired
    front_end = u32  # code id
    shades_deferred = u32  # if so, no pixel stays deferred, and it and all before it can retire
    items = i64
    chunk = u32  # items are claimed in multiples of this...
    most_chunks = u32  # ...and at most this many at once
    first_id = u32
    draw_count = u32
    draws = ref(Draw)
    framebuffer = ref(Framebuffer)
    pipeline = ref(Pipeline)
    operation = ref(TileOperation)
    a_buffer = ref(ABuffer)  # that a translucent draw fills, or an operation composites
    culling = ref(Culling)
    counters = ref(Counters)
    stream_output = ref(StreamOutput)
    draw = inline(Draw)  # `draws` points here if there is just one
    apart_from_settings = new_line()
    # Stream output and line stipple carry a running total from each item to the next.
    turn = atomic(i64)  # the item whose turn it is
    stipple_count = i64


def first_items(job: Job) -> Any:
    """Each draw's `first_item`, copied behind a job's several draws so that a search reads few lines."""
    return cast(job.draws + job.draw_count, u32)
