"""Turns a run of hot commands into a Gallium `DrawTable`, which draws what they would one by one."""

from functools import lru_cache

import numpy as np

from swr import gallium as g
from swr.gl.binding import Indices
from swr.gl.hot_commands import DRAW, FS_CONSTANTS, INDICES, VERTEX_BUFFERS, VS_CONSTANTS, HotRun
from swr.gl.layout import ProtocolError
from swr.gl.resources import Resources

_MOST_COLUMNS = 512
_DRAW_FIELDS = "mode is_indexed start count instance_count index_bias start_instance restarts restart"


class Tabulator:
    """Remembers its columns, since the same buffers come frame after frame."""

    def __init__(self, screen: g.Screen, resources: Resources) -> None:
        self._screen, self._resources = screen, resources
        self._column = lru_cache(_MOST_COLUMNS)(self._new_column)

    def forget(self) -> None:
        """Let go of all resources, since a handle has been released."""
        self._column.cache_clear()

    def _new_column(self, handles: bytes, offsets: bytes, stride: int) -> g.BufferColumn:
        """Each range goes from its offset to the end of its buffer."""
        distinct, choices = np.unique(np.frombuffer(handles, np.int64), return_inverse=True)
        buffers = tuple([self._resources[handle].resource for handle in distinct.tolist()])
        ends = np.array([each.width0 for each in buffers])[choices]
        starts = np.minimum(np.frombuffer(offsets, np.int64), ends)
        return g.BufferColumn(buffers, choices, starts, ends - starts, stride)

    def _vertex_buffers(self, run: HotRun) -> tuple[g.BufferColumn, ...]:
        fields = (run.field(VERTEX_BUFFERS, name) for name in ("resource", "offset", "stride"))
        return tuple(self._column(a.tobytes(), b.tobytes(), int(c[0])) for a, b, c in zip(*fields))

    def _indices(self, run: HotRun, bound: Indices | None) -> tuple[g.BufferColumn, np.ndarray]:
        """Return the whole index buffer of each row, and the offset of its first index."""
        zeros = np.zeros(run.count, np.int64)
        if bound is None:
            raise ProtocolError("no index buffer is bound")
        if not run.has(INDICES):
            return g.BufferColumn(
                (bound.buffer,), zeros, zeros, zeros + bound.buffer.width0
            ), zeros + bound.offset
        column = self._column(run.field(INDICES, "resource").tobytes(), zeros.tobytes(), 0)
        return column, run.field(INDICES, "offset")[0]

    def _constants(self, run: HotRun, context: g.Context) -> list[tuple[g.BufferColumn, ...]]:
        """The commands themselves become a buffer, so each row's constants are a range of it."""
        if not (run.has(VS_CONSTANTS) or run.has(FS_CONSTANTS)):
            return [(), ()]
        commands, zeros = run.words[run.start : run.end].view(np.uint8), np.zeros(run.count, np.int64)
        buffer = self._screen.resource_create(g.ResourceTemplate(width0=len(commands)))
        context.buffer_subdata(buffer, g.TransferUsage.WRITE, 0, commands)
        return [
            (g.BufferColumn((buffer,), zeros, *run.data(kind)),) if run.has(kind) else ()
            for kind in (VS_CONSTANTS, FS_CONSTANTS)
        ]

    def table(self, run: HotRun, context: g.Context, indices: Indices | None) -> g.DrawTable:
        """`indices` are those that the run leaves bound."""
        draws = {name: run.field(DRAW, name)[0] for name in _DRAW_FIELDS.split()}
        index, size, starts, counts = None, 4, draws["start"], draws["count"]
        if (is_indexed := draws["is_indexed"][0]) or run.has(INDICES):
            column, offsets = self._indices(run, indices)
        if is_indexed and indices:
            index, size, present = column, indices.size, column.sizes // indices.size
            starts = np.minimum(offsets // size, present)  # the offset includes the draw's start
            counts = np.minimum(counts, present - starts)
        vs_constants, fs_constants = self._constants(run, context)
        return g.DrawTable(
            draws["mode"][0],
            counts,
            starts=starts,
            instance_counts=draws["instance_count"],
            start_instances=draws["start_instance"],
            index=index,
            index_size=size,
            index_biases=draws["index_bias"].astype(np.int32),
            restart_index=draws["restart"][0] if draws["restarts"][0] else None,
            vertex_buffers=self._vertex_buffers(run) if run.has(VERTEX_BUFFERS) else (),
            vs_constants=vs_constants,
            fs_constants=fs_constants,
        )
