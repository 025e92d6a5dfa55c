"""The back end's entry point: process one tile's runs in API order, as tasks that threads can share."""

from swr.backend.a_buffer import begin_collecting, collect_run, enter_a_buffer
from swr.backend.deferred_shading import shade_visible
from swr.backend.hot_tiles import prepare_to_write, run_operation
from swr.backend.raster import rasterize_deferred
from swr.backend.visibility_buffer import begin_deferring, test_fragments, update_hiz
from swr.backend.volumes import cast_rays, may_see, prepare_to_cast
from swr.native.records.back import CAST, COMPOSITE, DRAW, SHADE, Back, Task
from swr.native.records.bins import (
    ENTRIES_IN_LINE,
    FRAGMENTS,
    OPERATION,
    PACKED,
    SHAPES,
    Run,
    fragment_words,
)
from swr.native.records.cancellation import is_stopped, should_stop
from swr.native.records.jobs import Job
from swr.native.records.pipeline import TOSS_BIN_TRIS
from swr.native.records.rdtsc import enter, leave, tally
from swr.native.records.targets import ATTACHMENTS, COLORS, PLANE_WORDS, STRIP_ROWS, TILE_SIZE, Framebuffer
from swr.native.simd.memory import call, heap_offset, in_heap, is_set, prefetch
from swr.native.simd.value import u8
from swr.native.toolchain.kernel import entry_point, kernel, out_of_line
from swr.state.buckets import Bucket

_LEAST_SPLIT = 2048  # entries or fragments, for a hot tile's task to be worth sharing


@kernel
def enter_tile(back: Back, framebuffer: Framebuffer, index: int) -> None:
    shading, back.framebuffer = back.shading, framebuffer
    rows, column = divmod(index, framebuffer.tiles_x)
    layer, row = divmod(rows, framebuffer.tiles_y)
    shading.x, shading.y, shading.layer = column * TILE_SIZE, row * TILE_SIZE, layer
    first_plane = index * framebuffer.samples * PLANE_WORDS
    back.tile, back.tile_index = framebuffer.tiles + index, index
    back.visibility = framebuffer.visibility + first_plane
    for rank in range(ATTACHMENTS):
        attachment = framebuffer.attachments + rank
        shading.planes[rank] = attachment.planes + first_plane * attachment.plane_count


@kernel
def prefetch_run(run: Run) -> None:
    """Prefetch a run's entries, which another core wrote."""
    for at in range(0, run.count, ENTRIES_IN_LINE):
        prefetch(run.entries + at)
    for at in range(0, run.count if run.kind == FRAGMENTS else 0, 4 * ENTRIES_IN_LINE):
        prefetch(fragment_words(run) + at)


@kernel
def draw_run(back: Back, run: Run) -> None:
    pipeline, back.shading.job = run.job.pipeline, run.job
    count = 0 if back.top else run.count // ENTRIES_IN_LINE if run.kind == PACKED else run.count
    tally(back.recorder, Bucket.BEFragments if run.kind == FRAGMENTS else Bucket.BEShapes, count)
    if run.kind == FRAGMENTS and not pipeline.toss_point:
        enter(back.recorder, Bucket.BEEarlyDepthTest)
        if pipeline.is_sorted:
            collect_run(back, run)
        else:
            test_fragments(back, run)
        leave(back.recorder)
    elif run.kind != FRAGMENTS and pipeline.toss_point != TOSS_BIN_TRIS and not should_stop(back.watch):
        enter(back.recorder, Bucket.BERasterizeTriangle)
        if pipeline.code.rasterize:
            call(pipeline.code.rasterize, back, run)
        else:
            rasterize_deferred(back, run)
        leave(back.recorder)


@out_of_line
def do_task(back: Back, task: Task, top: int, bottom: int) -> None:
    """Do a task, which may be another thread's, in some rows of its tile."""
    back.top, back.bottom, following = top, bottom, task.first_run
    if task.kind == SHADE:
        shade_visible(back)
    elif task.kind == COMPOSITE:
        call(in_heap(following, Run).job.a_buffer.composite_rows, back, task)
    elif task.kind == CAST:
        cast_rays(back, in_heap(following, Run).job.operation.rays, top * TILE_SIZE, bottom * TILE_SIZE, 1)
    while task.kind == DRAW and following != task.end_run and not is_stopped(back.watch):
        run = in_heap(following, Run)
        following = run.next
        prefetch_run(in_heap(following, Run))
        draw_run(back, run)


@kernel
def perform(back: Back, kind: int, is_split: bool) -> None:
    back.task.kind = kind
    if not (is_split and call(back.share_strips, in_heap(back.worker, u8))):
        do_task(back, back.task, 0, TILE_SIZE)


@kernel
def shade_deferred(back: Back) -> None:
    tile = back.tile
    if tile.deferred_from == tile.deferred_to:
        return
    if back.is_hot:  # the strips must not race to load it
        prepare_to_write(back, back.jobs[tile.deferred_from % back.ring_size].pipeline.attachments & COLORS)
    perform(back, SHADE, back.is_hot != 0)
    tile.deferred_from = tile.deferred_to


@kernel
def composite(back: Back, job: Job) -> None:
    """Blend the tile's translucent fragments and its volumes. Rays take long, so they are always shared."""
    is_sorted = is_set(job.a_buffer)
    if is_sorted and not enter_a_buffer(back, job):
        return
    has_rays = may_see(back, job.operation.rays) and not should_stop(back.watch)
    if has_rays:
        prepare_to_cast(back)
    if is_sorted and call(job.a_buffer.begin_compositing, back):
        perform(back, COMPOSITE, has_rays or (back.is_hot != 0 and back.tile_list.count >= _LEAST_SPLIT))
        call(job.a_buffer.end_compositing, back)
    elif has_rays:
        perform(back, CAST, True)


@kernel
def _splittable(run: Run) -> int:
    """How much of a run strips would share. Each must read every fragment, which is most of its cost."""
    return run.count >> 5 if run.kind == FRAGMENTS else run.count


@kernel
def draw_job(back: Back, run: Run) -> int:
    """Draw a run, and those of its job and tile that follow it. Returns the heap offset of the next."""
    job, end, entries = run.job, run.next, _splittable(run)
    while (
        end and heap_offset(in_heap(end, Run).job) == heap_offset(job) and in_heap(end, Run).tile == run.tile
    ):
        entries, end = entries + _splittable(in_heap(end, Run)), in_heap(end, Run).next
    pipeline, back.task.end_run = job.pipeline, end
    is_split = back.is_hot != 0 and (run.kind == SHAPES or entries >= _LEAST_SPLIT) and not pipeline.is_sorted
    if pipeline.is_sorted:
        if not enter_a_buffer(back, job):
            return end
        begin_collecting(back, job)
    elif pipeline.is_deferred:
        begin_deferring(back, job)
    elif is_split:
        prepare_to_write(back, pipeline.attachments)
    perform(back, DRAW, is_split)
    return end


@kernel
def leave_tile(back: Back) -> None:
    if back.tile.deferred_from != back.tile.deferred_to:
        culling = back.jobs[(back.tile.deferred_to - 1) % back.ring_size].culling
        if is_set(culling) and culling.passes > 1:
            update_hiz(back, culling)


@entry_point
def process_tile(back: Back, first_run: int, owner: int, strip: int) -> int:
    """Process a bin's runs; or else one strip of the task of the `Back` at the heap offset `owner`."""
    task = in_heap(owner, Back).task
    run = in_heap(task.first_run if owner else first_run, Run)
    enter_tile(back, run.job.framebuffer, run.tile)
    if owner:
        do_task(back, task, strip * STRIP_ROWS, (strip + 1) * STRIP_ROWS)
        return 0
    enter(back.recorder, Bucket.WorkerFoundWork)
    following = first_run
    while following and not is_stopped(back.watch):
        run, back.task.first_run = in_heap(following, Run), following
        if run.tile != back.tile_index:
            leave_tile(back)
            enter_tile(back, run.job.framebuffer, run.tile)
        if run.kind == OPERATION or not run.job.pipeline.is_deferred:
            shade_deferred(back)
        following = run.next if run.kind == OPERATION else draw_job(back, run)
        if run.kind == OPERATION:
            run_operation(back, run.job.operation)
            composite(back, run.job)
    if not is_stopped(back.watch):
        leave_tile(back)
    leave(back.recorder)
    return 0
