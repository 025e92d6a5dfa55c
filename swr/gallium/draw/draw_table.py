"""`draw_table`: thousands of draws that differ in their buffers, recorded with no Python for each.

The bound state gives one draw and its binding tables. Each row gets a copy of those that a column changes.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from swr.core.heap import Block, Heap
from swr.errors import InputError
from swr.gallium.binding.tables import Table
from swr.gallium.binding.tracker import CONSTANT_TABLES, TEXTURE_TABLES, VERTEX_TABLE
from swr.gallium.culling.large_draws import LEAST_PRIMITIVES, LargeDraw
from swr.gallium.draw.draw_rows import DRAW, DrawRows, chosen_records
from swr.gallium.draw.draw_vbo import check_recordable
from swr.gallium.draw.validate import ResolvedDraw, resolve
from swr.gallium.parts import Parts, catch_up
from swr.gallium.resource.descriptions import BufferColumn, DrawInfo, DrawTable
from swr.native.records.jobs import MAX_IDS, BufferBinding, Draw, TextureBinding
from swr.native.records.textures import MAX_BUFFER_TEXELS, TextureView
from swr.state.checked import checked
from swr.state.enums import ShaderStage
from swr.state.formats import layout
from swr.state.topology import TOPOLOGIES

_BUFFER, _TEXTURE, _VIEW = map(np.dtype, (BufferBinding, TextureBinding, TextureView))
_Columns = tuple[BufferColumn | None, ...]


class _Copies:
    """Makes each row's own binding tables, and gathers the blocks that they lead to."""

    def __init__(self, heap: Heap, rows: int) -> None:
        self._heap, self._rows, self.reads = heap, rows, set[Block]()

    def places(self, column: BufferColumn) -> np.ndarray:
        """The heap offset of each row's range."""
        for buffer in column.buffers:
            buffer.as_buffer("each of BufferColumn.buffers").can_move = False
            self.reads.add(buffer.storage)
        return np.array([each.storage.offset for each in column.buffers])[column.choices] + column.offsets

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
        views = context.state.views[ShaderStage.FRAGMENT]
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
        (ShaderStage.VERTEX, table.vs_constants),
        (ShaderStage.FRAGMENT, table.fs_constants),
    ):
        records["constants"][:, stage] = copies.buffers(bound[CONSTANT_TABLES + stage], columns)
    textures = bound[TEXTURE_TABLES + ShaderStage.FRAGMENT]
    records["textures"][:, ShaderStage.FRAGMENT] = copies.texels(context, textures, table.fs_texels)
    if table.index:
        records["start"] = table.index.offsets // 4
        records["indices"] = copies.places(table.index) - table.index.offsets
    shape = TOPOLOGIES[table.mode]
    primitives = (table.counts - shape.overlap) // shape.stride * shape.pieces
    records["count"], records["primitives"] = (
        table.counts,
        np.where(table.counts < shape.least, 0, primitives),
    )
    return records, copies.reads.union(common.reads)


def _info(table: DrawTable, row: int, instances: int) -> DrawInfo:
    buffer, offset, *_ = table.index.row(row) if table.index else (None, 0)
    return DrawInfo(
        table.mode, offset // 4, table.counts[row], 4 * bool(buffer), buffer, instance_count=instances
    )


def _parts(context: Parts, table: DrawTable) -> Iterator[DrawRows | ResolvedDraw]:
    """Yield the table's draws in order. A large one comes by itself, so that it can be prepared."""
    instances = np.ones_like(table.counts) if table.instance_counts is None else table.instance_counts
    common = resolve(context, info := _info(table, 0, instances=0))
    check_recordable(common, info)
    pipeline, (records, reads) = common.pipeline, _records(context, table, common)
    items, vertices = records["primitives"] * instances, table.counts * instances
    if (too_many := items.astype(np.uint64) >= MAX_IDS).any():
        raise InputError(f"row {too_many.argmax()} of the DrawTable makes too many primitives")
    boxes = None if table.boxes is None else np.where((instances == 1)[:, None, None], table.boxes, np.nan)

    is_large = items >= LEAST_PRIMITIVES
    starts = (
        np.diff(is_large, prepend=True)
        | is_large
        | (np.diff(items.cumsum() // (MAX_IDS // 2), prepend=-1) > 0)
    )
    for row, end in pairwise([*np.flatnonzero(starts).tolist(), len(items)]):
        if not is_large[row]:
            drawn = slice(row, end) if items[row:end].all() else row + np.flatnonzero(items[row:end])
            own = chosen_records(records, drawn), items[drawn], reads, int(vertices[row:end].sum())
            yield DrawRows(pipeline, *own, None if boxes is None else boxes[drawn])
            continue
        record = Draw.from_buffer_copy(records[row].tobytes())
        draw = ResolvedDraw(pipeline, record, tuple(reads), int(vertices[row]), int(items[row]))
        if pipeline.code.positions:
            own_buffers = {slot: each.row(row) for slot, each in enumerate(table.vertex_buffers) if each}
            buffers, info = context.state.vertex_buffers | own_buffers, _info(table, row, instances[row])
            draw.large = LargeDraw(info, record.primitives, pipeline.code.corners, buffers)
        yield draw


def draw_table(context: Parts, table: DrawTable) -> None:
    """Record a draw for each row of a table. This is swr's own addition."""
    checked("table", table, DrawTable)
    if context.recorder is None:
        raise InputError("draw_table must be called within record_draws")
    catch_up(context)
    if len(table.counts):
        context.recorder.add([*_parts(context, table)], context.state.tables)
