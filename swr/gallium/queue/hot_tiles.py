"""Keeps surfaces and their hot tiles in agreement.

Draws and clears change only hot tiles. Whatever else reads or writes a surface first has them stored.
"""

from collections.abc import Iterable

from swr.gallium.queue.framebuffer import HotTileSet
from swr.gallium.queue.jobs import Queue
from swr.gallium.resource.descriptions import FramebufferState
from swr.gallium.resource.resources import Resource

_EVERYTHING = -1


def attach(queue: Queue, framebuffer: FramebufferState) -> HotTileSet:
    """Make later jobs work on this framebuffer, which need not be the bound one."""
    old = queue.attached
    if not (framebuffer is old.framebuffer or framebuffer == old.framebuffer):
        store(queue, ~old.shared_with(framebuffer))
        queue.attach(framebuffer)
    return queue.attached


def store(queue: Queue, attachments: int = _EVERYTHING) -> None:
    """Bring the surfaces of some attachments up to date with their hot tiles."""
    if attachments & queue.dirty:
        queue.store(attachments & queue.dirty)


def store_resource(queue: Queue, resource: Resource) -> None:
    store(queue, queue.attached.holding(resource))


def show_to_samplers(queue: Queue, textures: Iterable[Resource]) -> bool:
    """Let later jobs sample what has been drawn to these textures. Returns whether any is attached."""
    if attachments := sum(map(queue.attached.holding, set(textures))):
        store(queue, attachments)
        queue.barrier()
    return bool(attachments)


def drop_stale(queue: Queue) -> None:
    """Forget the hot tiles of surfaces that something else has written."""
    for index, hot in queue.attached.hot.items():
        if hot.is_stale:
            store(queue, 1 << index)
            queue.finish()
            hot.forget()
