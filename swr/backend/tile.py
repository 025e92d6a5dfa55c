"""The back end's entry point: process one tile's runs of a sweep, in API order."""

from swr.backend.a_buffer import begin_collecting, collect_run, enter_a_buffer
from swr.backend.capsules import rasterize_capsules
from swr.backend.compositing import composite
from swr.backend.deferred_shading import shade_deferred
from swr.backend.forward import rasterize_forward, shade_forward
from swr.backend.hot_tiles import run_operation
from swr.backend.raster import rasterize_deferred
from swr.backend.visibility_buffer import begin_deferring, test_fragments, update_hiz
from swr.native.records.back import Back
from swr.native.records.bins import (
    ENTRIES_IN_LINE,
    FRAGMENTS,
    OPERATION,
    PACKED,
    SHAPES,
    Run,
    Shape,
    fragment_words,
)
from swr.native.records.cancellation import is_stopped, should_stop
from swr.native.records.pipeline import TOSS_BIN_TRIS
from swr.native.records.rdtsc import enter, leave, tally
from swr.native.records.targets import ATTACHMENTS, PLANE_WORDS, TILE_SIZE
from swr.native.simd.memory import in_heap, is_set, prefetch
from swr.native.toolchain.kernel import kernel
from swr.state.buckets import Bucket


@kernel
def enter_tile(back: Back, index: int) -> None:
    framebuffer, shading = back.framebuffer, back.shading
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
def draw_run(back: Back, run: Run) -> None:
    pipeline, back.shading.job = run.job.pipeline, run.job
    if pipeline.is_sorted:
        if not enter_a_buffer(back, run.job):
            return
        begin_collecting(back, run.job)
    elif pipeline.is_deferred:
        begin_deferring(back, run.job)
    count = run.count // ENTRIES_IN_LINE if run.kind == PACKED else run.count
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
        if pipeline.is_round:
            rasterize_capsules(back, run)
        elif pipeline.is_deferred and not pipeline.toss_point:
            rasterize_deferred(back, run)
        elif run.kind == SHAPES:
            for rank in range(run.count):
                prefetch(in_heap(run.entries[rank + 2], Shape))
                rasterize_forward(back, in_heap(run.entries[rank], Shape))
        shade_forward(back)
        leave(back.recorder)


@kernel
def prefetch_run(run: Run) -> None:
    """Prefetch a run's entries, which another core wrote, and the record of the run after it."""
    prefetch(in_heap(run.next, Run))
    for at in range(0, run.count, ENTRIES_IN_LINE):
        prefetch(run.entries + at)
    for at in range(0, run.count if run.kind == FRAGMENTS else 0, 4 * ENTRIES_IN_LINE):
        prefetch(fragment_words(run) + at)


@kernel
def process_tile(back: Back, index: int) -> int:
    enter_tile(back, index)
    enter(back.recorder, Bucket.WorkerFoundWork)
    following, back.tile.first_run = back.tile.first_run, 0
    while following and not is_stopped(back.watch):
        run = in_heap(following, Run)
        following = run.next
        prefetch_run(in_heap(following, Run))
        if run.kind == OPERATION or not run.job.pipeline.is_deferred:
            shade_deferred(back)
        if run.kind != OPERATION:
            draw_run(back, run)
        elif not is_set(run.job.a_buffer):
            run_operation(back, run.job.operation)
        elif enter_a_buffer(back, run.job):
            composite(back)
    if back.tile.deferred_from != back.tile.deferred_to:
        culling = back.jobs[(back.tile.deferred_to - 1) % back.ring_size].draws.culling
        if is_set(culling) and culling.passes > 1:
            update_hiz(back, culling)
    leave(back.recorder)
    return 0
