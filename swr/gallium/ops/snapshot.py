"""Snapshots: copies of a surface that the threads write in their turn, while the caller goes on."""

import numpy as np

from swr.core.heap import Block
from swr.core.ring import Ring
from swr.gallium.parts import Parts, catch_up
from swr.gallium.queue.fences import Fence
from swr.gallium.queue.hot_tiles import HotTileQueue
from swr.gallium.resource.resources import Surface, alive
from swr.native.records.targets import Image
from swr.state.checked import checked


class Snapshot(Fence):
    """The pixels that a surface had at one point in the queue. As a fence, it signals when they are in."""

    def __init__(self, ring: Ring, surface: Surface, copy: Block) -> None:
        super().__init__(ring, ring.published)
        self._copy = copy
        self._data: np.ndarray | None = None
        self._dtype, channels = surface.texel.array_type
        self._shape = *surface.extent[::-1], channels

    @property
    def data(self) -> np.ndarray:
        """The (z, y, x, channel) array, which is the caller's to keep. It waits for the fence."""
        if self._data is None:
            self.finish()
            memory = np.asarray(self._copy.heap.hand_over(self._copy))
            self._data = np.ndarray(self._shape, self._dtype, memory)
        return self._data


def queue_snapshot(queue: HotTileQueue, surface: Surface, straight_alpha: bool = False) -> Snapshot:
    """Have every tile stored straight into a new array, with its samples resolved."""
    attachment, (width, height, layers) = queue.attachment_for(surface), surface.extent
    row_pitch = width * surface.texel.block_bytes
    copy = queue.heap.allocate_for_workers(row_pitch * height * layers, zeroed=queue.knobs.TOSS_DRAW)
    image = Image(copy.offset, width, height, row_pitch, row_pitch * height, row_pitch * height)
    queue.resolve(attachment, image, copy, straight_alpha)
    return Snapshot(queue.ring, surface, copy)


def snapshot(context: Parts, surface: Surface, straight_alpha: bool = False) -> Snapshot:
    """Queue a copy of a surface, and do not wait for it. Samples are resolved as a blit would resolve them.

    This is swr's own addition.
    """
    alive("surface", surface, Surface).texture.live("surface")
    if type(straight_alpha) is not bool:
        straight_alpha = checked("straight_alpha", straight_alpha, bool)
    catch_up(context)
    return queue_snapshot(context.queue, surface, straight_alpha)
