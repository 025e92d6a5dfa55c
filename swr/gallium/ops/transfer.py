"""The methods of `Context` that move data in and out. They wait only for the jobs that use the resource."""

import math

import numpy as np

from swr.errors import InputError
from swr.gallium.ops.snapshot import queue_snapshot
from swr.gallium.parts import Parts, catch_up
from swr.gallium.resource.descriptions import Data
from swr.gallium.resource.resources import Destroyable, Resource, alive
from swr.state.checked import U32, checked
from swr.state.enums import ResourceFlag, TransferUsage
from swr.state.formats import layout
from swr.state.limits import SPARSE_PAGE_BYTES
from swr.state.resources import Box

_READ, _WRITE, _SNAPSHOT = TransferUsage.READ, TransferUsage.WRITE, TransferUsage.SNAPSHOT
_REPLACE = _WRITE | TransferUsage.DISCARD_RANGE
_DISCARD = TransferUsage.DISCARD_RANGE | TransferUsage.DISCARD_WHOLE_RESOURCE
_NOT_WITH_READ = _DISCARD | TransferUsage.UNSYNCHRONIZED | TransferUsage.FLUSH_EXPLICIT
_MOST_KEPT_BYTES = 4 << 20  # every job in flight may come to hold a copy of its own
_NEEDS_FLAG = {
    TransferUsage.PERSISTENT: ResourceFlag.MAP_PERSISTENT,
    TransferUsage.COHERENT: ResourceFlag.MAP_COHERENT,
}


class Transfer(Destroyable):
    """A map. `data` is the resource's own memory: a buffer's bytes, or a texture's (z, y, x, channel)."""

    def __init__(
        self, resource: Resource, level: int, usage: TransferUsage, box: Box, texels: np.ndarray
    ) -> None:
        self.resource, self.level, self.usage, self.box = resource, level, usage, box
        _, self.stride, self.layer_stride = resource.levels[level]
        dtype, _ = layout(resource.format).array_type
        self.data = texels.reshape(-1) if resource.is_buffer else texels[:, 0].view(dtype)
        self.data.flags.writeable = bool(usage & (_WRITE | _SNAPSHOT))


def _check_usage(resource: Resource, usage: TransferUsage) -> None:
    if not usage & (_READ | _WRITE):
        raise InputError("usage must have READ or WRITE")
    if _READ in usage and usage & _NOT_WITH_READ:
        raise InputError(f"usage cannot have READ with {(usage & _NOT_WITH_READ).name}")
    if _SNAPSHOT in usage and usage != _READ | _SNAPSHOT:
        raise InputError("usage SNAPSHOT goes with READ alone")
    for flag, needed in _NEEDS_FLAG.items():
        if flag in usage and needed not in resource.flags:
            raise InputError(f"usage {flag.name} needs a resource with flags {needed.name}")


def _as_bytes(name: str, data: np.ndarray | bytes, size: int | None = None) -> np.ndarray:
    given = checked(name, data, Data)
    if size not in (None, given.nbytes):
        raise InputError(f"{name} must have {size:,} bytes, not {given.nbytes:,}")
    return np.ascontiguousarray(given).reshape(-1).view(np.uint8)


def _rename(context: Parts, resource: Resource, box: Box, discards_all: bool) -> bool:
    """Give a busy resource new storage, with what lies outside the box. Returns whether that could be."""
    kept = 0 if discards_all else resource.size - resource.bytes_in(box)
    if not resource.can_move or resource.open_maps or kept > _MOST_KEPT_BYTES:
        return False
    if kept and context.queue.last_use(resource.storage, counting_reads=False):
        return False
    resource.move(keep_contents=kept > 0)
    return True


def _synchronize(context: Parts, resource: Resource, box: Box, usage: TransferUsage) -> bool:
    """See that no job stands in the way of an access. Returns False if that would block and must not."""
    catch_up(context)
    queue = context.queue
    queue.check()
    if TransferUsage.UNSYNCHRONIZED in usage:
        return True
    queue.store_resource(resource)
    if not (jobs := queue.last_use(resource.storage, counting_reads=_WRITE in usage)):
        return True
    if usage & _DISCARD and _rename(context, resource, box, TransferUsage.DISCARD_WHOLE_RESOURCE in usage):
        return True
    if TransferUsage.DONTBLOCK in usage:
        return queue.wait_for_fence(queue.fence(jobs), timeout=0)
    queue.wait(jobs)
    return True


def _is_idle(context: Parts, buffer: Resource) -> bool:
    """Whether no job stands in the way of writing a buffer."""
    catch_up(context)
    context.queue.check()
    return not context.queue.last_use(buffer.storage, counting_reads=True)


def _write(
    context: Parts, resource: Resource, level: int, box: Box, data: np.ndarray, usage: TransferUsage
) -> None:
    """Write a box. `data` is broadcast to the shape of `Resource.texels`."""
    # To copy the rest of a texture would cost more than the wait that it spares.
    replacing = _REPLACE if resource.is_buffer or resource.bytes_in(box) == resource.size else _WRITE
    _synchronize(context, resource, box, usage & ~TransferUsage.DONTBLOCK | replacing)
    resource.texels(level, box)[...] = data
    resource.mark_written()


def _snapshot(context: Parts, resource: Resource, level: int, box: Box) -> np.ndarray:
    """A copy of a box. If it is all in hot tiles, every thread stores them straight into the copy."""
    catch_up(context)
    queue, shape = context.queue, resource.texel_shape(box)
    attachment = queue.attached.mirroring(resource, level, box) & queue.dirty
    if attachment.bit_count() != 1:
        _synchronize(context, resource, box, _READ)
        return resource.texels(level, box).copy()
    (hot,) = queue.attached.chosen(attachment)
    taken = queue_snapshot(queue, hot.surface)
    queue.wait_for_fence(taken)
    return taken.data.view(np.uint8).reshape(shape)


def transfer_map(
    context: Parts, resource: Resource, level: int = 0, usage: TransferUsage = _READ, box: Box | None = None
) -> Transfer | None:
    """Map a box, or the whole level. It returns None only under DONTBLOCK."""
    box = alive("resource", resource, Resource).region(level, box)
    _check_usage(resource, usage := checked("usage", usage, TransferUsage))
    if resource.samples > 1:
        raise InputError("resource has several samples: blit it to one with a single sample, and map that")
    if _SNAPSHOT in usage:
        texels = _snapshot(context, resource, level, box)
    elif _synchronize(context, resource, box, usage):
        texels = resource.texels(level, box)
    else:
        return None
    if _WRITE in usage:
        resource.mark_written()
    resource.open_maps += 1
    return Transfer(resource, level, usage, box, texels)


def transfer_flush_region(context: Parts, transfer: Transfer, box: Box) -> None:
    """Note that the resource has changed. A map is the memory itself, so nothing has to be copied."""
    if TransferUsage.FLUSH_EXPLICIT not in alive("transfer", transfer, Transfer).usage:
        raise InputError("transfer was not mapped with usage FLUSH_EXPLICIT")
    spans = zip(checked("box", box, Box).start, box.size, transfer.box.size)
    if not all(0 <= start <= start + length <= mapped for start, length, mapped in spans):
        raise InputError(f"box counts from the start of the map, and must lie within {transfer.box.size}")
    transfer.resource.mark_written()


def transfer_unmap(context: Parts, transfer: Transfer) -> None:
    alive("transfer", transfer, Transfer).is_destroyed = True
    transfer.resource.open_maps -= 1
    if _WRITE in transfer.usage:
        transfer.resource.mark_written()
    transfer.data.flags.writeable = _SNAPSHOT in transfer.usage


def texture_subdata(
    context: Parts, resource: Resource, level: int, usage: TransferUsage, box: Box | None, data: np.ndarray
) -> None:
    """Write a box, or the whole level. `data` has its bytes, already in the resource's format."""
    box = alive("resource", resource, Resource).region(level, box)
    _check_usage(resource, usage := checked("usage", usage, TransferUsage) | _WRITE)
    shape = resource.texel_shape(box)
    _write(context, resource, level, box, _as_bytes("data", data, math.prod(shape)).reshape(shape), usage)


def buffer_subdata(
    context: Parts, resource: Resource, usage: TransferUsage, offset: int, data: np.ndarray | bytes
) -> None:
    buffer = alive("resource", resource, Resource).as_buffer("resource")
    given = data if type(data) is bytes else _as_bytes("data", data).data
    is_plain = usage is _WRITE and type(offset) is int and 0 <= offset <= buffer.size - len(given)
    if not (is_plain and _is_idle(context, buffer)):  # as a frame's constants are
        box = buffer.byte_range(offset := checked("offset", offset, U32), len(given))
        _check_usage(buffer, usage := checked("usage", usage, TransferUsage) | _WRITE)
        _synchronize(context, buffer, box, usage & ~TransferUsage.DONTBLOCK | _REPLACE)
    buffer.storage.write(offset, given)
    buffer.mark_written()


def clear_buffer(context: Parts, resource: Resource, offset: int, size: int, clear_value: np.ndarray) -> None:
    """Fill a range with copies of some bytes."""
    buffer = alive("resource", resource, Resource).as_buffer("resource")
    box = buffer.byte_range(checked("offset", offset, U32), checked("size", size, U32))
    value = _as_bytes("clear_value", clear_value).copy()
    if not value.size or box.width % value.size:
        raise InputError(f"size {size} must be a multiple of the {value.size} bytes of clear_value")
    _synchronize(context, buffer, box, _REPLACE)
    buffer.texels(0, box).reshape(-1, value.size)[:] = value
    buffer.mark_written()


def clear_texture(context: Parts, resource: Resource, level: int, box: Box | None, data: np.ndarray) -> None:
    """Fill a box, or the whole level, with one texel in the resource's own format."""
    texture = alive("resource", resource, Resource).as_texture("resource")
    texel = _as_bytes("data", data, layout(texture.format).block_bytes)
    _write(context, texture, level, texture.region(level, box), texel, _WRITE)


def resource_copy_region(
    context: Parts,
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
    row = layout(alive("dst", dst, Resource).format)
    source_row = layout(alive("src", src, Resource).format)
    if row.block_bytes != source_row.block_bytes or dst.samples != src.samples:
        raise InputError(f"dst ({dst!r}) and src ({src!r}) differ in block size or nr_samples")
    src_box = src.region(src_level, src_box, "src_level", "src_box")
    layers, _, rows, columns, _ = src.texel_shape(src_box)
    x, y, z = checked("dstx, dsty and dstz", (dstx, dsty, dstz), tuple[U32, U32, U32])
    box = Box(x, y, z, columns * row.block_width, rows * row.block_height, layers)
    dst.region(dst_level, box, "dst_level", "the copy at dstx, dsty and dstz")
    _synchronize(context, src, src_box, _READ)
    _write(context, dst, dst_level, box, src.texels(src_level, src_box), _WRITE)


def resource_commit(context: Parts, resource: Resource, level: int, box: Box | None, commit: bool) -> bool:
    """Give pages of a sparse buffer back. To commit costs nothing: a page takes memory once it is used."""
    box, page = alive("resource", resource, Resource).region(level, box), SPARSE_PAGE_BYTES
    if not resource.is_sparse:
        raise InputError("resource.flags must have SPARSE for its pages to be committed")
    if box.x % page or (box.width % page and box.x + box.width != resource.size):
        raise InputError(f"box must be whole pages of {page} bytes, or end where the buffer does")
    if not checked("commit", commit, bool) and box.width:
        _synchronize(context, resource, box, _WRITE)
        resource.storage.release(box.x, box.width + -box.width % page)
        resource.mark_written()
    return True


def is_resource_referenced(context: Parts, resource: Resource) -> bool:
    """Whether a map for writing would have to wait."""
    queue, storage = context.queue, alive("resource", resource, Resource).storage
    return bool(queue.is_drawn_to(resource) or queue.last_use(storage, True))
