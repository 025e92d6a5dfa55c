"""Runs of neighbouring draw items that differ only in their arrays, colours and matrices, as columns.

Of neighbours that are plain and alike, only the first becomes a `DrawItem`. The rest are read off directly.
"""

import math
from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swr.gallium import BufferColumn
from swr.scene.common.shared_arrays import column_of, column_of_parts
from swr.scene.objects.base import SceneObject
from swr.scene.objects.fields import INSTANCE
from swr.scene.objects.scalar_range import Scale
from swr.scene.render.draw_items import DrawItem, Stream, draw_items

_PLAIN_ARRAYS: Mapping[Hashable, attrgetter] = {
    "position": attrgetter("_vertices.positions"),
    "normal": attrgetter("normals"),
    "color": attrgetter("_colors.rgba"),
}
_Numbered = list[tuple[int, DrawItem]]  # with the numbers of their owners
_OBJECT_ID = Stream("object_id", INSTANCE, np.dtype(np.int32), ())


def _column(stream: Stream, arrays: Sequence[np.ndarray]) -> BufferColumn:
    return column_of(arrays, stream.dtype.itemsize * math.prod(stream.row_shape))


def _index(arrays: Sequence[Any]) -> BufferColumn:
    return column_of(arrays, 4 * arrays[0].shape[1])


class DrawRun(NamedTuple):
    """Some objects of a section, which one table draws."""

    items: list[DrawItem]  # one for each row, or if they are plain only the first's
    given_ids: dict[int, int | np.ndarray]  # by row, of the objects that have an `object_id`
    numbers: np.ndarray  # of its owners in the section
    copies: np.ndarray
    indices: BufferColumn | None
    columns: list[BufferColumn]  # one for each stream
    paints: BufferColumn

    @property
    def counts(self) -> np.ndarray:
        """For each row, the number of indices that are drawn, or of vertices if it has no indices."""
        return self.indices.sizes // 4 if self.indices else self.columns[0].sizes // self.columns[0].stride

    def id_columns(self, outputs: Sequence[str], first_number: int) -> dict[Stream, BufferColumn]:
        """Return the further streams that these outputs need. `first_number` is the section's in the list."""
        columns = {}
        if "object_id" in outputs:
            ids, starts = (
                (self.numbers + first_number).repeat(self.copies),
                self.copies.cumsum() - self.copies,
            )
            for row, given in self.given_ids.items():
                ids[starts[row] : starts[row] + self.copies[row]] = given
            columns[_OBJECT_ID] = column_of_parts(ids.astype(np.int32), starts, self.copies)
        each_item = [item.id_arrays(outputs) for item in self.items]
        for stream in each_item[0]:
            indices = self.indices if stream.name == "indices" else None
            columns[stream] = indices or _column(stream, [each[stream] for each in each_item])
        return columns


def _given_ids(owners: list[SceneObject]) -> dict[int, int | np.ndarray]:
    return {row: each.object_id for row, each in enumerate(owners) if each.object_id is not None}


@np.errstate(over="ignore")
def _paints(rows: ArrayLike, choices: Sequence[int]) -> BufferColumn:
    return column_of_parts(np.array(rows, np.float32), np.asarray(choices))


def _run_of_items(numbers: Sequence[int], items: Sequence[DrawItem]) -> DrawRun:
    owners, first = [item.owner for item in items], items[0]
    paints = {paint: rank for rank, paint in enumerate(dict.fromkeys(item.paint for item in items))}
    return DrawRun(
        list(items),
        _given_ids(owners),
        np.array(numbers),
        np.array([each._copies for each in owners]),
        None if first.indices is None else _index([item.indices for item in items]),
        list(map(_column, first.streams, zip(*(item.arrays for item in items)))),
        _paints(list(paints), [paints[item.paint] for item in items]),
    )


def _plain_run(first: DrawItem, number: int, owners: list[SceneObject]) -> DrawRun:
    colors = [each.material.rgba for each in owners]
    ranks = {color: rank for rank, color in enumerate(dict.fromkeys(colors))}
    paints = np.tile(first.paint, (len(ranks), 1))
    if colors[0]:
        paints[:, :3] = np.array(list(ranks))[:, :3]
    return DrawRun(
        [first],
        _given_ids(owners),
        number + np.arange(len(owners)),
        np.ones(len(owners), np.int64),
        None if first.indices is None else _index([each._indices for each in owners]),
        [_column(stream, list(map(_PLAIN_ARRAYS[stream.name], owners))) for stream in first.streams],
        _paints(paints, list(map(ranks.__getitem__, colors))),
    )


def _plain_kind(each: SceneObject) -> tuple[Any, ...] | None:
    """All that shapes the item of an object whose own arrays are drawn as they are. For any other, None."""
    look, indices, colors = each.material._plain_look, each._indices, each._colors
    is_bare = (
        each.instances is each._cell_ids is each._vertex_ids is each._cell_colors is each._patches is None
    )
    if not (look and is_bare and each.__dict__.get("faces", indices) is indices):
        return None
    return (
        look,
        type(each),
        indices is None,
        each.normals is None,
        colors and (colors.rgba.dtype, colors.is_opaque),
    )


def _runs_of_items(items: _Numbered) -> Iterator[DrawRun]:
    return (_run_of_items(*zip(*run)) for _, run in groupby(items, lambda each: each[1].style))


def draw_runs(
    objects: list[SceneObject],
    scales: Mapping[SceneObject, Scale],
    instances: Mapping[int, np.ndarray],
    doubles: Container[SceneObject],
) -> list[DrawRun]:
    """List the runs of some objects in their order, and then those of their outlines."""
    kinds = [None if each in doubles else _plain_kind(each) for each in objects]
    runs, waiting, outlines, number = list[DrawRun](), _Numbered(), _Numbered(), 0
    for kind, members in groupby(zip(kinds, objects), itemgetter(0)):
        owners = list(map(itemgetter(1), members))
        if kind and len(owners) > 1:
            runs += _runs_of_items(waiting)
            runs += [_plain_run(item, number, owners) for item in draw_items(owners[0], None, None, False)]
            waiting = []
        else:
            for own, each in enumerate(owners, number):
                for item in draw_items(each, scales.get(each), instances.get(own), each in doubles):
                    (outlines if item.is_outline else waiting).append((own, item))
        number += len(owners)
    return [*runs, *_runs_of_items(waiting), *_runs_of_items(outlines)]
