"""A tile's turn in a sweep: take its runs in API order."""

from swr.backend.deferred import settle
from swr.backend.hot_tiles import operate, prepare_to_write
from swr.backend.raster import rasterize, shade_forward
from swr.backend.visibility import begin_deferring, test_fragments
from swr.native.kernel import kernel
from swr.native.memory import in_heap, prefetch
from swr.native.records.back import Back
from swr.native.records.bins import FRAGMENTS, OPERATION, Run, Shape
from swr.native.records.targets import ATTACHMENTS, PLANE_WORDS, TILE_SIZE


@kernel
def enter_tile(back: Back, index: int) -> None:
    framebuffer, shading = back.framebuffer, back.shading
    rows, column = divmod(index, framebuffer.tiles_x)
    layer, row = divmod(rows, framebuffer.tiles_y)
    shading.x, shading.y, shading.layer = column * TILE_SIZE, row * TILE_SIZE, layer
    first_plane = index * framebuffer.samples * PLANE_WORDS
    back.tile, back.tile_index, back.ids = framebuffer.tiles + index, index, framebuffer.ids + first_plane
    for rank in range(ATTACHMENTS):
        attachment = framebuffer.attachments + rank
        shading.planes[rank] = attachment.planes + first_plane * attachment.plane_count


@kernel
def draw_run(back: Back, run: Run) -> None:
    pipeline = run.job.pipeline
    if pipeline.is_deferred:
        begin_deferring(back, run.job)
    else:
        prepare_to_write(back, pipeline.attachments)
    if run.kind == FRAGMENTS:
        test_fragments(back, run)
        return
    back.shading.job = run.job
    for rank in range(run.count):
        prefetch(in_heap(run.entries[rank + 2], Shape))
        rasterize(back, in_heap(run.entries[rank], Shape))
    shade_forward(back)


@kernel
def process_tile(back: Back, index: int) -> int:
    enter_tile(back, index)
    following, back.tile.first_run = back.tile.first_run, 0
    while following:
        run = in_heap(following, Run)
        following = run.next
        prefetch(in_heap(following, Run).entries)
        if run.kind == OPERATION or not run.job.pipeline.is_deferred:
            settle(back)
        if run.kind == OPERATION:
            operate(back, run.job.operation)
        else:
            draw_run(back, run)
    return 0
