"""The front end of a draw with a geometry shader, stream output, or a shader that must not run twice.

Its vertices cannot be made again from an index, so they are *stored*: generated code writes every output
of each one, and a primitive that reaches a bin takes copies along. An index then counts 16-byte units.
An input primitive has room for `vertices_per_input` vertices. Each ends with four words for strip assembly.
"""

from swr.frontend.batches import (
    await_turn,
    begin_batch,
    begin_claim,
    end_segment,
    rasterize_batch,
    shade_each_corner,
)
from swr.native.records.cancellation import should_stop
from swr.native.records.front import BATCH, CONTINUES_STIPPLE, FLAGS, IN_STRIP, STORED_WORDS, STREAM, Front
from swr.native.records.rdtsc import enter, leave
from swr.native.simd.atomics import fetch_add, store_release
from swr.native.simd.memory import call, is_set
from swr.native.toolchain.kernel import LANES, entry_point, kernel
from swr.state.buckets import Bucket
from swr.state.limits import MAX_STREAM_OUTPUT_BUFFERS, MAX_VERTEX_STREAMS, MAX_VIEWPORTS


@kernel
def write_stream_output(front: Front, count: int, stream: int) -> None:
    """Append to the stream output targets as many whole primitives as fit in all of them."""
    job, batch = front.job, front.batch
    output, corners = job.stream_output, batch.pipeline.corners
    fitting = count
    for index in range(MAX_STREAM_OUTPUT_BUFFERS):
        target = output.targets + index
        if target.stride and target.stream == stream:
            fitting = min(fitting, max(target.words - target.filled[0] // 4, 0) // (target.stride * corners))
    for rank in range(output.copy_count):
        copy = output.copies + rank
        target = output.targets + copy.target
        place = target.data + (target.filled[0] // 4 + copy.destination)
        for primitive in range(fitting if target.stream == stream else 0):
            for corner in range(corners):
                place[0] = batch.stored[4 * batch.indices[corner * BATCH + primitive] + copy.source]
                place += target.stride
    for index in range(MAX_STREAM_OUTPUT_BUFFERS):
        target = output.targets + index
        if target.stride and target.stream == stream:
            target.filled[0] += 4 * target.stride * corners * fitting
    if is_set(job.counters) and output.streams >> stream & 1:
        fetch_add(job.counters.primitives_written + stream, fitting)
        fetch_add(job.counters.primitives_storage_needed + stream, count)


@kernel
def finish_batch(front: Front, count: int, stream: int) -> None:
    job, batch = front.job, front.batch
    if count == 0:
        return
    if is_set(job.counters) and batch.pipeline.has_geometry_shader:
        fetch_add(job.counters.gs_primitives + stream, count)
    if is_set(job.stream_output):
        enter(front.recorder, Bucket.FEStreamout)
        write_stream_output(front, count, stream)
        leave(front.recorder)
    if batch.pipeline.code.positions and stream == 0:
        for row in range(0, batch.pipeline.corners * BATCH, BATCH):
            for lane in range(count, count + -count % LANES):  # the last vector reads whole
                batch.indices[row + lane] = batch.indices[row]
        shade_each_corner(front, count)
        rasterize_batch(front, count)


@kernel
def assemble_strips(front: Front, inputs: int, stream: int) -> None:
    """Turn what the inputs emitted to a stream into batches, each of which keeps to one viewport."""
    batch = front.batch
    pipeline = batch.pipeline
    corners, step, count = pipeline.corners, pipeline.vertex_words // 4, 0
    for rank in range(inputs):
        for emitted in range(front.emitted[rank]):
            last = (rank * pipeline.vertices_per_input + emitted) * step
            ending = batch.stored + 4 * (last + step - 1)
            in_strip = ending[IN_STRIP] - (corners - 1)
            if in_strip < 0 or ending[STREAM] != stream:
                continue
            first = last - (corners - 1) * step
            if pipeline.viewport_word >= 0:
                viewport = batch.stored[4 * (last if pipeline.provoking else first) + pipeline.viewport_word]
                viewport = viewport if viewport < MAX_VIEWPORTS else 0
                if viewport != batch.viewport_index:
                    finish_batch(front, count, stream)
                    batch.viewport, batch.viewport_index, count = pipeline.viewports + viewport, viewport, 0
            order = (first, first + step, last)
            if corners == 3 and in_strip & 1:  # keep the winding, and the provoking vertex in its corner
                order = (first + step, first, last) if pipeline.provoking else (first, last, first + step)
            batch.indices[count], batch.indices[BATCH + count], batch.indices[2 * BATCH + count] = order
            batch.flags[count] = CONTINUES_STIPPLE if corners == 2 and in_strip else ending[FLAGS]
            count += 1
            if count == BATCH:
                finish_batch(front, count, stream)
                count = 0
    finish_batch(front, count, stream)


@entry_point
def process_geometry(front: Front, first: int, count: int) -> int:
    begin_claim(front)
    job = front.job
    pipeline = job.pipeline
    if not pipeline.code.geometry:
        return 0
    takes_turns = is_set(job.stream_output) or pipeline.lines.stipple_repeat != 0
    capacity = min(STORED_WORDS // (pipeline.vertices_per_input * pipeline.vertex_words), BATCH) & -LANES
    item = first
    while item < first + count:
        primitive, following = begin_batch(front, item)
        size = min(following, first + count - item, capacity)
        enter(front.recorder, Bucket.FEGeometryShader)
        call(pipeline.code.geometry, front, primitive, size)
        leave(front.recorder)
        if takes_turns:
            await_turn(front, item)
        if should_stop(front.watch):  # it may be out of turn now, and must not touch the stream output
            break
        for stream in range(MAX_VERTEX_STREAMS):
            if pipeline.streams >> stream & 1:
                assemble_strips(front, size, stream)
        item += size
        if takes_turns:
            store_release(job.turn, item)
    end_segment(front)
    return 0
