"""Draws that share a pipeline become one job, whose chunks run across them."""

from array import array
from collections.abc import Iterable

from swr.core.heap import Block, Heap
from swr.native.records.jobs import Draw
from swr.native.simd.layout import packer

DRAW = packer(Draw)
_FIRST_ITEMS = slice(Draw.first_item.offset // 4, None, DRAW.size // 4)


class Merged:
    def __init__(self) -> None:
        self.items, self.reads = 0, set[Block]()
        self._records, self._starts = bytearray(), array("I")

    def __len__(self) -> int:
        return len(self._starts)

    def add(self, items: int, fields: tuple[int, ...], reads: Iterable[Block]) -> None:
        self._records += DRAW.pack(*fields)
        self._starts.append(self.items)
        self.reads.update(reads)
        self.items += items

    def upload(self, heap: Heap) -> Block:
        """Their `Draw` records, and then their `first_items`."""
        memoryview(self._records).cast("I")[_FIRST_ITEMS] = self._starts
        return heap.upload(self._records + self._starts)
