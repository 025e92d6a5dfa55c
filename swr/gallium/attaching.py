"""The part of `Context` that keeps surfaces and their hot tiles in agreement.

Draws and clears change only hot tiles. Whatever else reads or writes the surface first has them stored.
"""

from swr.gallium.binding import Binding
from swr.gallium.descriptions import FramebufferState
from swr.gallium.resources import Resource
from swr.gallium.targets import Targets
from swr.native.records.targets import STORE, TileOperation

_EVERYTHING = -1


class Attaching(Binding):
    def _attach(self, state: FramebufferState) -> Targets:
        """Make later jobs work on this framebuffer, which need not be the bound one."""
        queue, old = self._queue, self._queue.targets
        if state is old.state or state == old.state:
            return old
        self._store(~old.shared_with(state))
        new = Targets(queue.heap, state, old, queue.generate, queue.knobs.USE_GENERIC_STORETILE)
        queue.barrier()
        queue.targets, self._bound.pipelines = new, {}
        return new

    def _store(self, attachments: int = _EVERYTHING) -> None:
        """Queue a job that brings surfaces up to date with their hot tiles."""
        queue, targets = self._queue, self._queue.targets
        if not (attachments := attachments & targets.dirty):
            return
        textures = [hot.surface.texture for hot in targets.chosen(attachments)]
        if any(queue.is_read(texture.storage) for texture in textures):
            queue.barrier()  # or one tile could be stored while the draws of another still sample it
        operation = queue.heap.upload(TileOperation(STORE, attachments))
        queue.operate(operation, writes=[texture.storage for texture in textures])
        targets.mark_stored(attachments)

    def _store_resource(self, resource: Resource) -> None:
        self._store(self._queue.targets.holding(resource))

    def _drop_stale_tiles(self) -> None:
        """Forget the hot tiles of surfaces that something else has written."""
        for index, hot in self._queue.targets.hot.items():
            if hot.is_stale:
                self._store(1 << index)
                self._queue.finish()
                hot.forget()
