"""Recorded draws as rows of arrays, and the one job that neighbouring rows with one pipeline become."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swr.core.heap import Block, Heap
from swr.gallium.culling.bounds import CullBounds, bounds_of_draws
from swr.gallium.culling.large_draws import LEAST_PRIMITIVES
from swr.gallium.draw.validate import ResolvedDraw
from swr.gallium.pipeline.cache import CompiledPipeline
from swr.native.records.jobs import Draw
from swr.state.enums import ShaderStage

DRAW = np.dtype(Draw)
_BYTES = np.dtype((np.void, DRAW.itemsize))  # NumPy copies these whole, and a `DRAW` field by field


class DrawRows(NamedTuple):
    """Draws with one pipeline. One with too few vertices for a primitive has no row."""

    pipeline: CompiledPipeline
    records: np.ndarray  # of `DRAW`
    items: np.ndarray
    reads: set[Block]
    vertices: int  # in all their instances, which queries count whether or not they make primitives
    boxes: np.ndarray | None = None  # (2, 3) around the positions of each; NaN if one is never to be culled


def chosen_records(records: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
    return records.view(_BYTES)[rows].view(DRAW)


def rows_of(draws: Sequence[ResolvedDraw]) -> DrawRows:
    drawn = [each for each in draws if each.items]
    return DrawRows(
        draws[0].pipeline,
        np.frombuffer(b"".join([bytes(each.record) for each in drawn]), DRAW),
        np.array([each.items for each in drawn], np.int64),
        {block for each in drawn for block in each.reads},
        sum(each.vertices for each in draws),
    )


class MergedDraws:
    """A job of many draws, whose chunks run across them. Its block is laid out as that of a `MultiDraw`."""

    def __init__(self, heap: Heap, neighbours: Sequence[DrawRows]) -> None:
        items = np.concatenate([each.items for each in neighbours])
        self.pipeline, self.items = neighbours[0].pipeline, int(items.sum())
        self.reads = set[Block]().union(*(each.reads for each in neighbours))
        self.vertices = sum(each.vertices for each in neighbours)
        self.records = heap.allocate((DRAW.itemsize + 4) * len(items))
        self.records.prefault()
        records, first_items = np.split(np.asarray(self.records), [DRAW.itemsize * len(items)])
        np.concatenate([each.records.view(np.uint8) for each in neighbours], out=records)
        records.view(DRAW)["first_item"] = first_items.view(np.uint32)[:] = items.cumsum() - items

        self.bounds: CullBounds | None = None
        if self.items >= LEAST_PRIMITIVES and any(each.boxes is not None for each in neighbours):
            boxes = [
                np.full((len(each.items), 2, 3), np.nan) if each.boxes is None else each.boxes
                for each in neighbours
            ]
            constants = records.view(DRAW)["constants"][:, ShaderStage.VERTEX]
            self.bounds = bounds_of_draws(heap, np.concatenate(boxes), constants, self.items)
