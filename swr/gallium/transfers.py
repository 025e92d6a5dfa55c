"""The part of `Context` that moves data in and out. It waits only for the jobs that touch the resource."""

import numpy as np

from swr.errors import InputError
from swr.gallium.descriptions import Data
from swr.gallium.resources import Destroyable, Resource
from swr.gallium.synchronizing import Synchronizing
from swr.state.checked import U32, checked
from swr.state.enums import ResourceFlag, TransferUsage
from swr.state.formats import layout
from swr.state.resources import Box

_DISCARD = TransferUsage.DISCARD_RANGE | TransferUsage.DISCARD_WHOLE_RESOURCE
_NOT_WITH_READ = _DISCARD | TransferUsage.UNSYNCHRONIZED | TransferUsage.FLUSH_EXPLICIT
_NEEDS_FLAG = {
    TransferUsage.PERSISTENT: ResourceFlag.MAP_PERSISTENT,
    TransferUsage.COHERENT: ResourceFlag.MAP_COHERENT,
}


class Transfer(Destroyable):
    """`data` is the resource's own memory: a buffer's bytes, or a texture's (z, y, x, channel)."""

    def __init__(
        self, resource: Resource, level: int, usage: TransferUsage, box: Box, texels: np.ndarray
    ) -> None:
        self.resource, self.level, self.usage, self.box = resource, level, usage, box
        _, self.stride, self.layer_stride = resource.levels[level]
        self.data = (
            texels.reshape(-1)
            if resource.is_buffer
            else texels[:, 0].view(layout(resource.format).array_type[0])
        )
        self.data.flags.writeable = TransferUsage.WRITE in usage


def _check_usage(resource: Resource, usage: TransferUsage) -> None:
    if not usage & (TransferUsage.READ | TransferUsage.WRITE):
        raise InputError("usage must have READ or WRITE")
    if TransferUsage.READ in usage and usage & _NOT_WITH_READ:
        raise InputError(f"usage cannot have READ with {(usage & _NOT_WITH_READ).name}")
    for flag, needed in _NEEDS_FLAG.items():
        if flag in usage and needed not in resource.flags:
            raise InputError(f"usage {flag.name} needs a resource with flags {needed.name}")


def _as_bytes(name: str, data: np.ndarray, size: int) -> np.ndarray:
    given = checked(name, data, Data)
    if given.nbytes != size:
        raise InputError(f"{name} must have {size:,} bytes, not {given.nbytes:,}")
    return np.ascontiguousarray(given).reshape(-1).view(np.uint8)


class Transferring(Synchronizing):
    def _access(self, resource: Resource, level: int, box: Box, usage: TransferUsage) -> np.ndarray | None:
        """A box's texels, once no job stands in the way; or None if that would block and must not."""
        queue, writes = self._queue, TransferUsage.WRITE in usage
        texels = resource.texels(level, box)
        self._catch_up()
        queue.check()
        if TransferUsage.UNSYNCHRONIZED not in usage:
            attached = queue.targets.holding(resource)
            queue.store(attached)
            jobs = queue.last_use(resource.storage, counting_reads=writes)
            keeps = TransferUsage.DISCARD_WHOLE_RESOURCE not in usage and texels.nbytes < resource.size
            can_move = usage & _DISCARD and resource.can_move and not attached
            if jobs and can_move and not (keeps and queue.last_use(resource.storage, counting_reads=False)):
                resource.move(keeps)
                texels = resource.texels(level, box)
            elif (
                jobs
                and TransferUsage.DONTBLOCK in usage
                and not queue.fence()._replace(jobs=jobs).finish(timeout=0)
            ):
                return None
            else:
                queue.wait(jobs)
        if writes:
            resource.mark_written()
        return texels

    def _texels(self, resource: Resource, level: int, box: Box, usage: TransferUsage) -> np.ndarray:
        texels = self._access(resource, level, box, usage & ~TransferUsage.DONTBLOCK)
        assert texels is not None
        return texels

    def transfer_map(
        self,
        resource: Resource,
        level: int = 0,
        usage: TransferUsage = TransferUsage.READ,
        box: Box | None = None,
    ) -> Transfer | None:
        """Map a box, or the whole level. It returns None only under DONTBLOCK."""
        resource, usage = (
            checked("resource", resource, Resource).live("resource"),
            checked("usage", usage, TransferUsage),
        )
        box = checked("box", box, Box | None) or resource.whole(level)
        _check_usage(resource, usage)
        if resource.samples > 1:
            raise InputError(
                "resource has several samples: blit it to one with a single sample, and map that"
            )
        texels = self._access(resource, level, box, usage)
        if TransferUsage.PERSISTENT in usage:
            resource.can_move = False
        return None if texels is None else Transfer(resource, level, usage, box, texels)

    def transfer_flush_region(self, transfer: Transfer, box: Box) -> None:
        """A map is the memory itself, so this only notes that the resource has changed."""
        if TransferUsage.FLUSH_EXPLICIT not in checked("transfer", transfer, Transfer).live("transfer").usage:
            raise InputError("transfer was not mapped with usage FLUSH_EXPLICIT")
        checked("box", box, Box)
        transfer.resource.mark_written()

    def transfer_unmap(self, transfer: Transfer) -> None:
        checked("transfer", transfer, Transfer).live("transfer").is_destroyed = True
        if TransferUsage.WRITE in transfer.usage:
            transfer.resource.mark_written()
        transfer.data.flags.writeable = False

    def texture_subdata(
        self, resource: Resource, level: int, usage: TransferUsage, box: Box | None, data: np.ndarray
    ) -> None:
        """Write a box, or the whole level. `data` has its bytes, already in the resource's format."""
        resource = checked("resource", resource, Resource).live("resource")
        usage, box = (
            checked("usage", usage, TransferUsage) | TransferUsage.WRITE,
            checked("box", box, Box | None) or resource.whole(level),
        )
        _check_usage(resource, usage)
        shape = resource.texels(level, box).shape
        given = _as_bytes("data", data, int(np.prod(shape)))
        # Copying a large texture to spare a wait would cost more than the wait.
        is_replaced = resource.is_buffer or given.size == resource.size
        self._texels(resource, level, box, usage | TransferUsage.DISCARD_RANGE * is_replaced)[...] = (
            given.reshape(shape)
        )

    def buffer_subdata(self, resource: Resource, usage: TransferUsage, offset: int, data: np.ndarray) -> None:
        checked("resource", resource, Resource).as_buffer("resource")
        box = Box(checked("offset", offset, U32), width=checked("data", data, Data).nbytes)
        self.texture_subdata(resource, 0, usage, box, data)

    def clear_buffer(self, resource: Resource, offset: int, size: int, clear_value: np.ndarray) -> None:
        """Fill a range with copies of some bytes."""
        checked("resource", resource, Resource).as_buffer("resource")
        box, value = (
            Box(checked("offset", offset, U32), width=checked("size", size, U32)),
            checked("clear_value", clear_value, Data),
        )
        if not value.nbytes or size % value.nbytes:
            raise InputError(f"size {size} must be a multiple of the {value.nbytes} bytes of clear_value")
        memory = self._texels(resource, 0, box, TransferUsage.WRITE | TransferUsage.DISCARD_RANGE)
        memory.reshape(-1, value.nbytes)[:] = _as_bytes("clear_value", value, value.nbytes)

    def clear_texture(self, resource: Resource, level: int, box: Box | None, data: np.ndarray) -> None:
        """Fill a box, or the whole level, with one texel in the resource's own format."""
        resource = checked("resource", resource, Resource).live("resource")
        value = _as_bytes("data", data, layout(resource.format).block_bytes)
        self._texels(
            resource, level, checked("box", box, Box | None) or resource.whole(level), TransferUsage.WRITE
        )[...] = value

    def resource_copy_region(
        self,
        dst: Resource,
        dst_level: int,
        dstx: int,
        dsty: int,
        dstz: int,
        src: Resource,
        src_level: int,
        src_box: Box | None = None,
    ) -> None:
        """Copy bytes between formats whose blocks have the same size."""
        dst, src = checked("dst", dst, Resource).live("dst"), checked("src", src, Resource).live("src")
        row, source_row = layout(dst.format), layout(src.format)
        if row.block_bytes != source_row.block_bytes or dst.samples != src.samples:
            raise InputError(
                f"dst ({dst.format.name}) and src ({src.format.name}) differ in block size or nr_samples"
            )
        source = self._texels(
            src,
            src_level,
            checked("src_box", src_box, Box | None) or src.whole(src_level),
            TransferUsage.READ,
        )
        layers, _, rows, columns, _ = source.shape
        box = Box(dstx, dsty, dstz, columns * row.block_width, rows * row.block_height, layers)
        self._texels(dst, dst_level, box, TransferUsage.WRITE)[...] = source

    def is_resource_referenced(self, resource: Resource) -> bool:
        """Whether a map for writing would have to wait."""
        queue, resource = self._queue, checked("resource", resource, Resource).live("resource")
        return bool(
            queue.targets.holding(resource) & queue.targets.dirty or queue.last_use(resource.storage, True)
        )
