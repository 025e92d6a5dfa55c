"""Keeps hot tiles and their surfaces in step. Draws and clears change only the tiles, so any other use of a
surface first has them stored."""

from collections.abc import Iterable

from swr.core.heap import Block
from swr.gallium.queue.framebuffer import HotTileSet, framebuffer_of, grid_of
from swr.gallium.queue.jobs import Queue
from swr.gallium.resource.descriptions import FramebufferState
from swr.gallium.resource.resources import Resource, Surface
from swr.jit.tiles import StoreTile
from swr.native.records.targets import RESOLVE, STORE, Image, TileOperation


class HotTileQueue(Queue):
    """A queue that attaches framebuffers, and stores their hot tiles when something needs the surfaces."""

    def _start(self) -> None:
        super()._start()
        self._parked: tuple[HotTileSet, int] | None = None  # `attached` and `dirty`, of another framebuffer

    def attach(self, framebuffer: FramebufferState) -> HotTileSet:
        """Make later jobs work on this framebuffer, which need not be the bound one.

        Multisampled hot tiles are *parked* while a picture of their size is drawn with one sample, as effects
        and ids are. They take long to store, and are mostly cleared before anything else would read them.
        """
        if framebuffer is self.attached.framebuffer or framebuffer == self.attached.framebuffer:
            return self.attached
        grid = grid_of(framebuffer)
        if self._parked and not self._parked[0].grid.resolves_to(grid):
            self.store()
            self._swap_parked()
            self._parked = None
            return self.attach(framebuffer)
        old = self.attached
        if old.grid.resolves_to(grid):
            self._parked = HotTileSet(self.heap, framebuffer, None, self.code_id, self.knobs), 0
            self._swap_parked()
            return self.attached
        self.store(~old.shared_with(framebuffer))
        new = HotTileSet(self.heap, framebuffer, old, self.code_id, self.knobs)
        self.barrier()
        dirty = old.chosen(self.dirty)
        self.attached, self.dirty = new, sum(1 << index for index, hot in new.hot.items() if hot in dirty)
        return new

    def attachment_for(self, surface: Surface) -> int:
        """The bit of an attachment that has hot tiles for all of a surface. It is attached if need be."""
        return self.attached.covering(surface) or self.attach(framebuffer_of(surface)).covering(surface)

    def _swap_parked(self) -> None:
        assert self._parked
        self.barrier()
        self._parked, (self.attached, self.dirty) = (self.attached, self.dirty), self._parked

    def _is_parked(self, resource: Resource) -> bool:
        return bool(self._parked and self._parked[0].holding(resource))

    def _store_parked(self) -> None:
        """Store the parked hot tiles, and let go of them."""
        if self._parked:
            self._swap_parked()
            self.store()
            self._swap_parked()
            self._parked = None

    def has_hot_tiles(self, resource: Resource) -> bool:
        return bool(self.attached.holding(resource)) or self._is_parked(resource)

    def is_drawn_to(self, resource: Resource) -> bool:
        """Whether some of its hot tiles are ahead of it."""
        sets = filter(None, ((self.attached, self.dirty), self._parked))
        return any(each.holding(resource) & dirty for each, dirty in sets)

    def store_all(self) -> None:
        self._store_parked()
        self.store()

    def store(self, attachments: int = -1) -> None:
        """Bring the surfaces of some attachments, or of all, up to date with their hot tiles."""
        if attachments := attachments & self.dirty:
            written = [hot.surface.texture.storage for hot in self.attached.chosen(attachments)]
            if any(map(self.is_read, written)):
                self.barrier()  # or one tile could be stored while the draws of another still sample it
            self.operate(self.heap.upload(TileOperation(STORE, attachments)), writes=written)
            self.attached.mark_stored(attachments)
            self.dirty &= ~attachments

    def store_resource(self, resource: Resource) -> None:
        if self._is_parked(resource):
            self._store_parked()
        self.store(self.attached.holding(resource))

    def resolve(self, attachment: int, image: Image, written: Block, straight_alpha: bool) -> None:
        """Write the hot tiles of an attachment, given by its bit, to another image that has one sample."""
        hot = self.attached.hot[attachment.bit_length() - 1]
        code_id, texture = hot.store, hot.surface.texture
        if self.attached.grid.samples > 1:
            is_generic = self.knobs.USE_GENERIC_STORETILE
            code_id = self.code_id(
                StoreTile(hot.surface.format, texture.samples, True, is_generic, straight_alpha)
            )
        operation = TileOperation(RESOLVE, attachment, destination=image, resolve=code_id)
        self.operate(self.heap.upload(operation), [texture.storage], [written])

    def show_to_samplers(self, textures: Iterable[Resource]) -> bool:
        """Let later jobs sample what has been drawn to these textures. Returns whether any is attached."""
        textures = set(textures)
        if any(map(self._is_parked, textures)):
            self._store_parked()
        if attachments := sum(map(self.attached.holding, textures)):
            self.store(attachments)
            self.barrier()
        return bool(attachments)

    def catch_up(self) -> None:
        """Wait for other contexts' flushes, and drop the hot tiles of surfaces that others have written."""
        self.check()
        self.flushes.finish_others(self)
        if self._parked and any(hot.is_stale for hot in self._parked[0].hot.values()):
            self._store_parked()
        for index, hot in self.attached.hot.items():
            if hot.is_stale:
                self.store(1 << index)
                self.finish()
                hot.forget()
