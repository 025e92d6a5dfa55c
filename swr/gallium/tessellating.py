"""The part of `Context` that turns a draw of patches into draws of the primitives that they make."""

import ctypes
from collections.abc import Iterator

import numpy as np

from swr.gallium.merging import DRAW
from swr.gallium.queue import Work
from swr.gallium.resolving import Call
from swr.gallium.resources import PADDING
from swr.gallium.submitting import Submitting, written_by
from swr.native.records.jobs import Draw
from swr.native.records.patches import MOST_PATCHES, Patches

_MOST_RECORD_BYTES = 16 << 20
_CLAIM = 1024  # patches


class Tessellating(Submitting):
    def _tessellated(self, call: Call) -> Iterator[Call]:
        """A slice at a time. Each waits for its control job, which says how much there is to draw."""
        assert call.pipeline.program.patches
        queue, heap, (control, patch_bytes) = self._queue, self._queue.heap, call.pipeline.program.patches
        chunk = min(queue.knobs.MAX_TESS_PRIMS_PER_DRAW, MOST_PATCHES)
        work = Work(control, call.pipeline.work.pipeline, False, 0, chunk, max(_CLAIM // chunk, 1))
        most = min(MOST_PATCHES, _MOST_RECORD_BYTES // patch_bytes)
        for first in range(0, call.items, most):
            count = min(most, call.items - first)
            rows = [heap.allocate(4 * (count + 1) + PADDING, zeroed=True) for _ in range(2)]
            blocks = [heap.allocate(count * patch_bytes + PADDING), *rows]
            levels = (ctypes.c_float * 8)(*call.pipeline.parameters.default_levels)
            record = heap.upload(Patches(*(each.offset for each in blocks), count, first, levels))
            draw, reads = Draw.from_buffer_copy(DRAW.pack(*call.fields)), (*call.reads, *blocks, record)
            draw.patches = record.offset

            self._submit_alone(work, count, DRAW.unpack(bytes(draw)), reads, written_by(self._bound.tables))
            queue.finish()
            totals = [np.asarray(row).view(np.uint32)[: count + 1] for row in rows]
            draw.primitives, draw.count = (int(np.cumsum(each, out=each)[-1]) for each in totals)
            yield Call(call.pipeline, DRAW.unpack(bytes(draw)), reads, draw.count, draw.primitives)
