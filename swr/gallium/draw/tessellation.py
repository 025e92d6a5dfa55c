"""Turns a draw of patches into draws of the primitives that they make."""

import ctypes
from collections.abc import Iterator

import numpy as np

from swr.gallium.binding.tables import written_by
from swr.gallium.draw.validate import ResolvedDraw
from swr.gallium.parts import Parts
from swr.gallium.queue.jobs import JobTemplate
from swr.gallium.resource.resources import PADDING
from swr.native.records.jobs import Draw
from swr.native.records.patches import MOST_PATCHES, Patches

_MOST_RECORD_BYTES = 16 << 20
_CLAIM = 1024  # patches


def tessellated(context: Parts, draw: ResolvedDraw) -> Iterator[ResolvedDraw]:
    """A draw for each slice of the patches. Each waits for its control job, which counts its primitives."""
    assert draw.pipeline.code.patches
    queue, heap, (control, patch_bytes) = context.queue, context.queue.heap, draw.pipeline.code.patches
    chunk = min(queue.knobs.MAX_TESS_PRIMS_PER_DRAW, MOST_PATCHES)
    job = JobTemplate(control, draw.pipeline.job.pipeline, chunk, max(_CLAIM // chunk, 1))
    most = min(MOST_PATCHES, _MOST_RECORD_BYTES // patch_bytes)
    for first in range(0, draw.items, most):
        count = min(most, draw.items - first)
        rows = [heap.allocate(4 * (count + 1) + PADDING, zeroed=True) for _ in range(2)]
        blocks = [heap.allocate(count * patch_bytes + PADDING), *rows]
        levels = (ctypes.c_float * 8)(*draw.pipeline.parameters.default_levels)
        patches = heap.upload(Patches(*(each.offset for each in blocks), count, first, levels))
        record, reads = Draw.from_buffer_copy(draw.record), (*draw.reads, *blocks, patches)
        record.patches = patches.offset

        queue.draw_ordered(job, count, record, reads, written_by(context.state.tables))
        queue.finish()
        totals = [np.asarray(row).view(np.uint32)[: count + 1] for row in rows]
        record.primitives, record.count = (int(np.cumsum(each, out=each)[-1]) for each in totals)
        yield ResolvedDraw(draw.pipeline, record, reads, record.count, record.primitives)
