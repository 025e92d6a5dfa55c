"""`draw_table`: thousands of draws that differ in their buffers, with no Python for each.

The bound state gives one draw and its binding tables. Each row gets a copy of those that a column changes.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import cast

import numpy as np

from swr.core.heap import Block, Heap
from swr.errors import InputError
from swr.gallium.binding.tables import Table
from swr.gallium.binding.tracker import CONSTANT_TABLES, TEXTURE_TABLES, VERTEX_TABLE, StateTracker
from swr.gallium.culling.large_draws import LEAST_PRIMITIVES, LargeDraw
from swr.gallium.draw.draw_list import jobs_of, queue_jobs
from swr.gallium.draw.draw_rows import DRAW, DrawRows, chosen_records
from swr.gallium.draw.draw_vbo import check_recordable
from swr.gallium.draw.primitive_restart import check_no_restarts
from swr.gallium.draw.uniform_values import UniformValues
from swr.gallium.draw.validate import ResolvedDraw, resolve
from swr.gallium.parts import Parts, catch_up
from swr.gallium.resource.descriptions import BoundBuffer, BufferColumn, DrawInfo, DrawTable
from swr.native.records.jobs import MAX_IDS, BufferBinding, Draw, TextureBinding
from swr.native.records.textures import MAX_BUFFER_TEXELS, TextureView
from swr.state.checked import checked
from swr.state.enums import ShaderStage
from swr.state.formats import layout
from swr.state.topology import TOPOLOGIES

_BUFFER, _TEXTURE, _VIEW = map(np.dtype, (BufferBinding, TextureBinding, TextureView))
_VERTEX, _FRAGMENT = ShaderStage.VERTEX, ShaderStage.FRAGMENT
_Columns = tuple[BufferColumn | None, ...]


class _Copies:
    """Makes each row's own binding tables, and gathers the blocks that they lead to."""

    def __init__(self, heap: Heap, rows: int) -> None:
        self._heap, self._rows, self.reads = heap, rows, set[Block]()

    def places(self, column: BufferColumn) -> np.ndarray:
        """The heap offset of each row's range."""
        places, blocks = column.placed()
        self.reads |= blocks
        return places

    def _repeated(self, original: np.ndarray, dtype: np.dtype, rows: int) -> tuple[np.ndarray, np.ndarray]:
        """Copy some bytes for each row. Returns the copies as records, and their heap offsets."""
        self.reads.add(block := self._heap.allocate(rows * len(original)))
        (copies := np.asarray(block).reshape(rows, -1))[:] = original
        return copies.view(dtype), block.offset + len(original) * np.arange(rows)

    def buffers(self, table: Table, columns: _Columns) -> np.ndarray | int:
        """The heap offset of each row's table of buffers. If all are alike, they share one."""
        slots = table.blocks[0].size // _BUFFER.itemsize if table.blocks else 0
        if not (
            used := [(slot, each, self.places(each)) for slot, each in enumerate(columns[:slots]) if each]
        ):
            return table.offset
        rows = self._rows if any(np.ptp(places) or np.ptp(each.sizes) for _, each, places in used) else 1
        entries, offsets = self._repeated(np.asarray(table.blocks[0]), _BUFFER, rows)
        for slot, column, places in used:
            own = entries[:, slot]
            own["data"], own["size"], own["stride"] = places[:rows], column.sizes[:rows], column.stride
        return offsets

    def texels(self, context: Parts, table: Table, columns: _Columns) -> np.ndarray | int:
        """The heap offset of each row's table of textures."""
        views = context.state.views[_FRAGMENT]
        if not (used := {unit: each for unit, each in enumerate(columns[: len(table.keys)]) if each}):
            return table.offset
        entries, offsets = self._repeated(np.asarray(table.blocks[0]), _TEXTURE, self._rows)
        for unit, column in used.items():
            if unit not in views or not views[unit].texture.is_buffer:
                raise InputError(
                    f"DrawTable.fs_texels[{unit}] takes its format from a bound view of a buffer"
                )
            records, entries["view"][:, unit] = self._repeated(
                np.frombuffer(bytes(views[unit].record()), "u1"), _VIEW, self._rows
            )
            widths = np.minimum(column.sizes // layout(views[unit].format).block_bytes, MAX_BUFFER_TEXELS)
            records["texels"][:, 0], records["width"][:, 0] = self.places(column), widths
        return offsets


def _records(context: Parts, table: DrawTable, common: ResolvedDraw) -> tuple[np.ndarray, set[Block]]:
    """Each row's `Draw` record, and the blocks that they read."""
    copies, bound = _Copies(context.queue.heap, len(table.counts)), context.state.tables
    records = np.frombuffer(bytearray(common.record) * len(table.counts), DRAW)
    records["vertex_buffers"] = copies.buffers(bound[VERTEX_TABLE], table.vertex_buffers)
    for stage, columns in (
        (_VERTEX, table.vs_constants),
        (_FRAGMENT, table.fs_constants),
    ):
        records["constants"][:, stage] = copies.buffers(bound[CONSTANT_TABLES + stage], columns)
    textures = bound[TEXTURE_TABLES + _FRAGMENT]
    records["textures"][:, _FRAGMENT] = copies.texels(context, textures, table.fs_texels)
    records["start"], records["count"] = table.column("starts"), table.counts
    records["index_bias"], records["start_instance"] = (
        table.column("index_biases"),
        table.column("start_instances"),
    )
    if table.index:
        records["start"] += (table.index.offsets // table.index_size).astype(np.uint32)
        records["indices"] = copies.places(table.index) - table.index.offsets
    shape = TOPOLOGIES[table.mode]
    records["primitives"] = (
        (table.counts - shape.overlap) // shape.stride * shape.pieces * (table.counts >= shape.least)
    )
    return records, copies.reads.union(common.reads)


class _Row:
    """One draw of a table, as the `DrawInfo` and the bound state that it stands for."""

    def __init__(self, state: StateTracker, table: DrawTable, row: int) -> None:
        def number(column: np.ndarray | None, default: int = 0) -> int:
            return default if column is None else int(column[row])

        def bound(columns: _Columns) -> dict[int, BoundBuffer]:
            return {slot: each.row(row) for slot, each in enumerate(columns) if each}

        index, offset, *_ = table.index.row(row) if table.index else (None, 0)
        self.info = DrawInfo(
            table.mode,
            number(table.starts) + offset // table.index_size,
            number(table.counts),
            table.index_size if index else 0,
            index,
            number(table.index_biases),
            number(table.start_instances),
            number(table.instance_counts, 1),
        )
        self.objects, self.samplers, self.views = state.objects, state.samplers, list(state.views)
        self.vertex_buffers, self.constants = (
            state.vertex_buffers | bound(table.vertex_buffers),
            list(state.constants),
        )
        self.constants[_VERTEX] = state.constants[_VERTEX] | bound(table.vs_constants)
        self.constants[_FRAGMENT] = state.constants[_FRAGMENT] | bound(table.fs_constants)
        if any(table.fs_texels):
            self.views[_FRAGMENT] = {}  # so nothing is known of any texture


def _parts(context: Parts, table: DrawTable) -> Iterator[DrawRows | ResolvedDraw]:
    """Yield the table's draws in order. A large one comes by itself, so that it can be prepared."""
    rows = (_Row(context.state, table, row) for row in range(len(table.counts)))
    values = (UniformValues(cast(StateTracker, row), context.queue, row.info) for row in rows)
    common = resolve(context, info := _Row(context.state, table, 0).info, values)
    check_recordable(common, info)
    pipeline, (records, reads) = common.pipeline, _records(context, table, common)
    instances = table.column("instance_counts", 1)
    items, vertices = records["primitives"] * instances, table.counts * instances
    if (too_many := items.astype(np.uint64) >= MAX_IDS).any():
        raise InputError(f"row {too_many.argmax()} of the DrawTable makes too many primitives")
    boxes = None if table.boxes is None else np.where((instances == 1)[:, None, None], table.boxes, np.nan)

    is_large, job_numbers = items >= LEAST_PRIMITIVES, items.cumsum() // (MAX_IDS // 2)
    starts = is_large | np.diff(is_large, prepend=True) | (np.diff(job_numbers, prepend=-1) > 0)
    for row, end in pairwise([*np.flatnonzero(starts).tolist(), len(items)]):
        if not is_large[row]:
            drawn = slice(row, end) if items[row:end].all() else row + np.flatnonzero(items[row:end])
            own = chosen_records(records, drawn), items[drawn], reads, int(vertices[row:end].sum())
            yield DrawRows(pipeline, *own, None if boxes is None else boxes[drawn])
            continue
        record = Draw.from_buffer_copy(records[row].tobytes())
        draw = ResolvedDraw(pipeline, record, tuple(reads), int(vertices[row]), int(items[row]))
        if pipeline.code.positions:
            large = _Row(context.state, table, row)
            draw.large = LargeDraw(large.info, record.primitives, pipeline.code.corners, large.vertex_buffers)
        yield draw


def draw_table(context: Parts, table: DrawTable) -> None:
    """Draw each row of a table, or record it. This is swr's own addition."""
    checked("table", table, DrawTable)
    if context.state.stream_targets and not context.recorder:
        raise InputError("a table cannot be drawn into stream output")
    catch_up(context)
    if not len(table.counts):
        return
    check_no_restarts(context.queue, table)
    parts = list(_parts(context, table))
    if context.recorder:
        buffers = (each for column in table.buffer_columns for each in column.buffers)
        context.recorder.add(parts, context.state.tables, buffers)
    elif not context.queries.skips(context.queue):
        jobs = jobs_of(context.queue.heap, parts)
        queue_jobs(context, jobs, [job.pipeline for job in jobs])
