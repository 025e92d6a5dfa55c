"""Draws that share a pipeline become one job, whose chunks run across them."""

from array import array
from collections.abc import Iterable

from swr.core.heap import Block, Heap
from swr.native.records.jobs import Draw


class MultiDraw:
    def __init__(self) -> None:
        self.count, self.items, self.reads = 0, 0, set[Block]()
        self._records, self._first_items = bytearray(), array("I")

    def add(self, items: int, record: Draw, reads: Iterable[Block]) -> None:
        record.first_item = self.items
        self._records += record
        self._first_items.append(self.items)
        self.reads.update(reads)
        self.count += 1
        self.items += items

    def upload(self, heap: Heap) -> Block:
        """A block with the `Draw` records, followed by their `first_items`."""
        return heap.upload(self._records + self._first_items)
