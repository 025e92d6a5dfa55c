"""Resources, and the views through which they are drawn to and sampled."""

import itertools
from typing import Any, ClassVar

import numpy as np

from swr.core.heap import Block, process_heap
from swr.errors import InputError
from swr.native.records.targets import Image
from swr.native.textures import LevelLayout, TextureView, buffer_view, texture_view
from swr.state import limits
from swr.state.enums import Bind, TextureTarget
from swr.state.formats import Format, layout
from swr.state.resources import Box, ResourceTemplate, SamplerViewTemplate, SurfaceTemplate, unsupported_use

_serials = itertools.count(1)
PADDING = 256  # vector loads run past a resource's last element by less than this


class Destroyable:
    """Destroying only ends its use in new calls. Its memory lasts while anything is bound or in flight."""

    is_destroyed = False

    def live(self, name: str) -> Any:
        if self.is_destroyed:
            raise InputError(f"{name} is a {type(self).__name__} that has been destroyed")
        return self


def level_size(template: ResourceTemplate, level: int) -> tuple[int, int, int]:
    """Width, height, and slices or layers."""
    width, height, depth = (
        max(size >> level, 1) for size in (template.width0, template.height0, template.depth0)
    )
    return width, height, depth * template.array_size


def lay_out(template: ResourceTemplate) -> tuple[list[LevelLayout], int]:
    """Where each level lies, and the size of them all. Rows have no padding."""
    if template.target is TextureTarget.BUFFER:
        return [LevelLayout(0, template.width0, template.width0)], template.width0
    row, levels, offset = layout(template.format), [], 0
    for level in range(template.last_level + 1):
        width, height, layers = level_size(template, level)
        row_pitch = -(-width // row.block_width) * row.block_bytes
        layer_pitch = -(-height // row.block_height) * row_pitch * max(template.nr_samples, 1)
        levels.append(LevelLayout(offset, row_pitch, layer_pitch))
        offset += layer_pitch * layers
    return levels, offset


class Resource(Destroyable):
    """A buffer or a texture, full of zeros at first. The fields of its template read as its own."""

    # Changes whenever any resource's storage is replaced, or a render target is written from outside its hot
    # tiles. A context that sees a new value looks again at everything that it has bound.
    epoch: ClassVar[int] = 0

    @staticmethod
    def next_epoch() -> None:
        Resource.epoch = next(_serials)  # never the same twice, however threads race

    def __init__(self, template: ResourceTemplate) -> None:
        self.template = template
        self.levels, self.size = lay_out(template)
        if self.size > limits.MAX_BUFFER_BYTES:
            raise InputError(f"a resource must be smaller than 4 GiB, and this one takes {self.size:,} bytes")
        self.storage = process_heap().allocate(self.size + PADDING, zeroed=True)
        self.serial, self.version = next(_serials), 0  # the version rises with every write
        self.can_move = True  # unless something holds its address for good

    def __getattr__(self, name: str) -> Any:
        if name not in ResourceTemplate.__annotations__:
            raise AttributeError(f"a Resource has no attribute {name!r}")
        return getattr(self.template, name)

    def __repr__(self) -> str:
        return f"<Resource: {self.target.name} {self.format.name} {'x'.join(map(str, level_size(self.template, 0)))}>"

    @property
    def is_buffer(self) -> bool:
        return self.template.target is TextureTarget.BUFFER

    @property
    def samples(self) -> int:
        return max(self.template.nr_samples, 1)

    def as_buffer(self, name: str) -> "Resource":
        if not self.is_buffer:
            raise InputError(f"{name} must be a buffer, not a {self.template.target.name}")
        return self.live(name)

    def mark_written(self) -> None:
        self.version += 1
        if not self.is_buffer:
            Resource.next_epoch()

    def move(self, keep_contents: bool) -> None:
        """Take new storage, and leave the old to the jobs that still read it."""
        old, self.storage = self.storage, process_heap().allocate(self.size + PADDING)
        if keep_contents:
            np.asarray(self.storage)[:] = np.asarray(old)
        Resource.next_epoch()

    def check_level(self, name: str, level: int) -> None:
        if not (isinstance(level, int | np.integer) and 0 <= level < len(self.levels)):
            raise InputError(f"{name} must be from 0 to {len(self.levels) - 1}, not {level!r}")

    def whole(self, level: int) -> Box:
        self.check_level("level", level)
        return Box(0, 0, 0, *level_size(self.template, level))

    def texels(self, level: int, box: Box, storage: Block | None = None) -> np.ndarray:
        """The bytes of a box, as (layer, sample, row of blocks, block, byte). The array holds the memory."""
        self.check_level("level", level)
        row, sizes = layout(self.template.format), level_size(self.template, level)
        spans, steps = (
            ((box.x, box.width), (box.y, box.height), (box.z, box.depth)),
            (row.block_width, row.block_height, 1),
        )
        for axis, (start, length), size, step in zip("xyz", spans, sizes, steps):
            if start < 0 or length < 0 or start + length > size + -size % step:
                raise InputError(
                    f"box.{axis} runs from {start} to {start + length}, and level {level} has {size}"
                )
            if start % step or (length % step and start + length != size):
                raise InputError(f"box.{axis} must take whole blocks of {step} texels")
        x, y, z = (
            slice(start // step, -(-(start + length) // step)) for (start, length), step in zip(spans, steps)
        )
        offset, row_pitch, layer_pitch = self.levels[level]
        memory = np.asarray(storage or self.storage)[offset : offset + layer_pitch * sizes[2]]
        return memory.reshape(sizes[2], self.samples, -1, row_pitch // row.block_bytes, row.block_bytes)[
            z, :, y, x
        ]


def _view_format(resource: Resource, format: Format | None, bind: Bind) -> Format:
    own, format = layout(resource.format), format or resource.format
    row = layout(format)
    if not resource.is_buffer and (row.block_bytes, row.block_width) != (own.block_bytes, own.block_width):
        raise InputError(f"format {format.name} has another size than the resource's {resource.format.name}")
    if problem := unsupported_use(format, resource.target, resource.samples, bind):
        raise InputError(f"format: {problem}")
    return format


def _span(name: str, first: int, last: int | None, count: int) -> range:
    last = count - 1 if last is None else last
    if not first <= last < count:
        raise InputError(f"first_{name} {first} to last_{name} {last} must lie from 0 to {count - 1}")
    return range(first, last + 1)


class Surface(Destroyable):
    """Some layers of one level of a texture, to draw to."""

    def __init__(self, texture: Resource, template: SurfaceTemplate) -> None:
        is_depth_stencil = layout(template.format or texture.format).is_depth_stencil
        self.texture, self.level = texture, template.level
        self.format = _view_format(
            texture, template.format, Bind.DEPTH_STENCIL if is_depth_stencil else Bind.RENDER_TARGET
        )
        texture.check_level("level", self.level)
        self.width, self.height, layers = level_size(texture.template, self.level)
        last = template.first_layer if template.last_layer is None else template.last_layer
        self.layers = _span("layer", template.first_layer, last, layers)
        self.identity = (
            texture,
            self.format,
            self.level,
            self.layers,
        )  # equal for surfaces of the same pixels

    def image(self) -> Image:
        offset, row_pitch, layer_pitch = self.texture.levels[self.level]
        pixels = self.texture.storage.offset + offset + self.layers.start * layer_pitch
        return Image(
            pixels, self.width, self.height, row_pitch, layer_pitch // self.texture.samples, layer_pitch
        )


class SamplerView(Destroyable):
    """Some levels and layers of a texture, or some bytes of a buffer, to sample."""

    def __init__(self, texture: Resource, template: SamplerViewTemplate) -> None:
        self.texture, self.format = texture, _view_format(texture, template.format, Bind.SAMPLER_VIEW)
        self.swizzle = (template.swizzle_r, template.swizzle_g, template.swizzle_b, template.swizzle_a)
        self.levels = _span("level", template.first_level, template.last_level, len(texture.levels))
        self.layers = _span("layer", template.first_layer, template.last_layer, texture.array_size)
        end = texture.size if template.size is None else min(template.offset + template.size, texture.size)
        self._bytes = range(min(template.offset, end), end)

    def record(self) -> TextureView:
        texture, offset = self.texture, self.texture.storage.offset
        if texture.is_buffer:
            return buffer_view(
                offset + self._bytes.start, len(self._bytes) // layout(self.format).block_bytes
            )
        size = (texture.width0, texture.height0, texture.depth0)
        return texture_view(offset, size, texture.levels, self.levels, self.layers, texture.samples)


class StreamOutputTarget(Destroyable):
    """A range of a buffer that stream output appends to."""

    def __init__(self, buffer: Resource, buffer_offset: int, buffer_size: int) -> None:
        if buffer_offset % 4 or buffer_offset + buffer_size > buffer.size:
            raise InputError(
                f"buffer_offset {buffer_offset} must be a multiple of 4, and leave buffer_size {buffer_size} "
                f"within the buffer's {buffer.size} bytes"
            )
        self.buffer, self.buffer_offset, self.buffer_size = buffer, buffer_offset, buffer_size
        self.filled = process_heap().allocate(8, zeroed=True)  # bytes; the workers count them
        self.stride = 0  # bytes of each vertex that was last captured
