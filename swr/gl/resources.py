"""A client's resources: each is Gallium's own, and the staging memory that the client sees."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from swr.gallium import (
    Bind,
    Box,
    Context,
    Format,
    Resource,
    ResourceTemplate,
    Screen,
    TextureTarget,
    TransferUsage,
)
from swr.gl.formats import format_of
from swr.gl.layout import ProtocolError
from swr.state.formats import layout

_DRAWN_TO = (Bind.RENDER_TARGET, Bind.DEPTH_STENCIL)


@lru_cache(1024)
def _buffer_template(size: int) -> ResourceTemplate:
    return ResourceTemplate(format=Format.R8_UINT, width0=max(size, 1))


def template_of(
    screen: Screen,
    target: TextureTarget,
    format: int,
    width: int,
    height: int,
    depth: int,
    layers: int,
    last_level: int,
    samples: int,
) -> ResourceTemplate:
    """The template of a client's resource. Its bind flags are hints, so it gets all that its format can."""
    if target == TextureTarget.BUFFER:
        return _buffer_template(width)
    own = format_of(format)
    bind = Bind(sum(each for each in _DRAWN_TO if screen.is_format_supported(own, bindings=each)))
    sizes = max(width, 1), max(height, 1), max(depth, 1), max(layers, 1)
    return ResourceTemplate(target, own, *sizes, last_level, samples, bind=bind)


class StagedResource(NamedTuple):
    """A resource and its staging memory, which has level after level, in rows with no padding."""

    resource: Resource
    staging: np.ndarray

    def bytes_at(self, offset: int, shape: Sequence[int], strides: Sequence[int] = (1,)) -> np.ndarray:
        end = offset + sum((length - 1) * stride for length, stride in zip(shape, strides)) + 1
        if end > self.staging.size:
            raise ProtocolError(f"it reaches byte {end:,} of staging memory that has {self.staging.size:,}")
        return np.ndarray(shape, np.uint8, self.staging.data, offset, strides)

    def pitches(self, level: int) -> tuple[int, int]:
        """The bytes of a row and of a slice of a level, in staging memory."""
        row = layout(self.resource.format)
        columns = -(-max(self.resource.width0 >> level, 1) // row.block_width)
        rows = -(-max(self.resource.height0 >> level, 1) // row.block_height)
        return columns * row.block_bytes, rows * columns * row.block_bytes


class StagedBox(NamedTuple):
    """Where the bytes of a box lie, from its first texel on."""

    memory: StagedResource
    offset: int
    pitches: Sequence[int]

    def like(self, mapped: np.ndarray) -> np.ndarray:
        strides = (1,) if mapped.ndim == 1 else (self.pitches[1], self.pitches[0], mapped.shape[-1], 1)
        return self.memory.bytes_at(self.offset, mapped.shape, strides)


def copy_box(
    context: Context, resource: Resource, level: int, box: Sequence[int], staged: StagedBox, uploads: bool
) -> None:
    """Copy a box out of staging, or into it."""
    if not all(box[3:]):
        return
    if uploads and resource.target is TextureTarget.BUFFER:
        data = staged.memory.bytes_at(staged.offset, box[3:4])
        context.buffer_subdata(resource, TransferUsage.WRITE, box[0], data)
        return
    usage = TransferUsage.WRITE if uploads else TransferUsage.READ
    transfer = context.transfer_map(resource, level, usage, Box(*box))
    assert transfer is not None
    try:
        mapped = transfer.data.view(np.uint8)
        np.copyto(*((mapped, staged.like(mapped)) if uploads else (staged.like(mapped), mapped)))
    finally:
        context.transfer_unmap(transfer)


class Resources(dict[int, StagedResource]):
    """A client's resources by handle. One that is still in use stays alive after its handle is released."""

    def __missing__(self, handle: int) -> StagedResource:
        raise ProtocolError(f"there is no resource {handle}")

    def optional(self, handle: int) -> Resource | None:
        return self[handle].resource if handle else None
