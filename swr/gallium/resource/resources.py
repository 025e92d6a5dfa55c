"""Resources, and the views through which they are drawn to and sampled."""

import itertools
import math
from collections.abc import Callable, Hashable
from operator import attrgetter
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np

from swr.core.heap import Block, Heap, process_heap
from swr.errors import InputError
from swr.native.records.targets import Image
from swr.native.records.textures import LevelLayout, TextureView, buffer_view, texture_view
from swr.state import limits
from swr.state.checked import checked
from swr.state.enums import Bind, ResourceFlag, TextureTarget, Usage
from swr.state.formats import Format, layout
from swr.state.resources import (
    Box,
    ResourceTemplate,
    SamplerViewTemplate,
    SurfaceTemplate,
    unsupported_use,
    unsupported_view,
)

T = TypeVar("T")
_serials = itertools.count(1)
_MOST_FINDINGS = 1 << 16
PADDING = 256  # vector loads run past a resource's last element by less than this


class Destroyable:
    """An object that new calls refuse once it is destroyed. It lasts while it is bound or in flight."""

    is_destroyed = False

    def live(self, name: str) -> Self:
        if self.is_destroyed:
            raise InputError(f"{name} is a {type(self).__name__} that has been destroyed")
        return self


D = TypeVar("D", bound=Destroyable)


def alive(name: str, given: D, kind: type[D]) -> D:
    """An argument, if it is of this kind and has not been destroyed."""
    return (given if isinstance(given, kind) else checked(name, given, kind)).live(name)


def upload_array(heap: Heap, data: np.ndarray) -> Block:
    """A copy of a caller's array, which a shader can read as it would a buffer."""
    block = heap.allocate(data.nbytes + PADDING)
    heap.memory[block.offset : block.offset + data.nbytes] = data.tobytes()
    return block


def level_size(template: ResourceTemplate, level: int) -> tuple[int, int, int]:
    """The width, height, and slices or layers of a mip level."""
    depth = max(template.depth0 >> level, 1) * template.array_size
    return max(template.width0 >> level, 1), max(template.height0 >> level, 1), depth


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


def _checked_range(name: str, first: int, last: int | None, count: int) -> range:
    last = count - 1 if last is None else last
    if not first <= last < count:
        raise InputError(f"{name} must lie within 0 to {count - 1}, not be {first} to {last}")
    return range(first, last + 1)


class Resource(Destroyable):
    """A buffer or a texture, full of zeros at first. The fields of its template read as its own."""

    # It changes when a resource moves, a texture with a surface is written, or a context flushes. A context
    # that sees a new value looks for the tables and hot tiles that this has made stale, and keeps the rest.
    epoch: ClassVar[int] = 0
    generation: ClassVar[int] = 0  # changes only when one moves or is destroyed

    @staticmethod
    def next_epoch() -> None:
        Resource.epoch = next(_serials)  # never the same twice, however threads race

    def __init__(self, template: ResourceTemplate) -> None:
        self.template, self.is_buffer = template, template.target is TextureTarget.BUFFER
        self.levels, self.size = lay_out(template)
        if self.size > (most := template.most_bytes):
            raise InputError(
                f"a resource must be smaller than {(most >> 30) + 1} GiB, and this takes {self.size:,} bytes"
            )
        self.is_sparse = ResourceFlag.SPARSE in template.flags
        size = self.size + (limits.SPARSE_PAGE_BYTES if self.is_sparse else PADDING)  # so it starts on a page
        self.storage = process_heap().allocate(size, zeroed=True, sparse=self.is_sparse)
        if self.is_buffer or template.bind == Bind.VOLUME:
            self.storage.interleave()
        if template.usage is Usage.IMMUTABLE:  # so it is filled next
            self.storage.prefault()
        self.version = next(_serials)  # rises with every write, and no other resource ever has the same
        self._findings: dict[Hashable, Any] | None = None
        self.is_persistent = ResourceFlag.MAP_PERSISTENT in template.flags
        self.can_move = not (self.is_persistent or self.is_sparse)  # until something keeps its address
        self.has_surface = False  # only then can it have hot tiles
        self.open_maps = 0

    if TYPE_CHECKING:  # at run time it would slow every other attribute, so they are properties

        def __getattr__(self, name: str) -> Any: ...

    def __repr__(self) -> str:
        size = "x".join(map(str, level_size(self.template, 0)))
        return f"<Resource: {self.target.name} {self.format.name} {size}>"

    @property
    def is_volume(self) -> bool:
        return self.template.target is TextureTarget.TEXTURE_3D

    @property
    def samples(self) -> int:
        return self.template.nr_samples or 1

    def mark_written(self) -> None:
        self.version, self._findings = next(_serials), None
        if self.has_surface:
            Resource.next_epoch()

    def remembered(self, key: Hashable, find: Callable[[], T]) -> T:
        """Something that `find` works out from its contents, kept until they change. None is not kept."""
        findings = self._findings = self._findings or {}
        found = findings.pop(key, None)  # and put back as the newest
        findings[key] = found = find() if found is None else found
        if len(findings) > _MOST_FINDINGS:
            findings.pop(next(iter(findings)), None)
        return found

    def destroy(self) -> None:
        self.is_destroyed, Resource.generation = True, next(_serials)

    def move(self, keep_contents: bool) -> None:
        """Take new storage, and leave the old to the jobs that still read it."""
        old, new = self.storage, process_heap().allocate(self.size + PADDING)
        if keep_contents:
            np.asarray(new)[:] = np.asarray(old)
        self.storage, Resource.generation = new, next(_serials)
        Resource.next_epoch()

    # Checks of arguments

    def live(self, name: str) -> Self:
        if self.storage.heap.is_inherited:
            raise InputError(f"{name} was made before the process forked, and belongs to the parent")
        return Destroyable.live(self, name)

    def as_buffer(self, name: str) -> Self:
        if not self.is_buffer:
            raise InputError(f"{name} must be a buffer, not a {self.template.target.name}")
        return self.live(name)

    def as_texture(self, name: str) -> Self:
        if self.is_buffer:
            raise InputError(f"{name} must be a texture, not a buffer")
        return self.live(name)

    def whole(self, level: int, name: str = "level") -> Box:
        if not (isinstance(level, int | np.integer) and 0 <= level < len(self.levels)):
            raise InputError(f"{name} must be from 0 to {len(self.levels) - 1}, not {level!r}")
        return Box(0, 0, 0, *level_size(self.template, int(level)))

    def region(self, level: int, box: Box | None, level_name: str = "level", name: str = "box") -> Box:
        """The box if it is made of whole blocks of the level, and for None all of the level."""
        whole = self.whole(level, level_name)
        if box is not None and not self.has(level, checked(name, box, Box)):
            raise InputError(
                f"{name} must be whole blocks within {whole.size}, not {box.size} at {box.start}"
            )
        return box or whole

    def byte_range(self, offset: int, size: int) -> Box:
        if offset + size > self.size:
            raise InputError(f"offset {offset} leaves no room for {size} bytes in a buffer of {self.size}")
        return Box(offset, width=size)

    def level_range(self, first: int, last: int | None, name: str = "first_level to last_level") -> range:
        return _checked_range(name, first, last, len(self.levels))

    def layer_range(self, first: int, last: int | None, level: int = 0) -> range:
        """Some layers, or some slices of a volume's level."""
        return _checked_range("first_layer to last_layer", first, last, self.whole(level).depth)

    # Boxes

    @property
    def _block(self) -> tuple[int, int, int]:
        row = layout(self.template.format)
        return row.block_width, row.block_height, 1

    def has(self, level: int, box: Box) -> bool:
        """Whether a box is whole blocks of a level. The last block may reach past the level's edge."""
        return all(
            0 <= start <= start + length <= size + -size % step
            and start % step == 0
            and (length % step == 0 or start + length == size)
            for start, length, size, step in zip(
                box.start, box.size, level_size(self.template, level), self._block
            )
        )

    def texel_shape(self, box: Box) -> tuple[int, ...]:
        """The shape of a box's bytes: layers, samples, rows of blocks, blocks, and bytes of a block."""
        columns, rows, layers = (-(-length // step) for length, step in zip(box.size, self._block))
        return layers, self.samples, rows, columns, layout(self.template.format).block_bytes

    def bytes_in(self, box: Box) -> int:
        return math.prod(self.texel_shape(box))

    def texels(self, level: int, box: Box) -> np.ndarray:
        """The bytes of a box, in `texel_shape`. The array holds the memory."""
        shape, (offset, row_pitch, layer_pitch) = self.texel_shape(box), self.levels[level]
        strides = (layer_pitch, layer_pitch // self.samples, row_pitch, shape[-1], 1)
        x, y, z = (start // step for start, step in zip(box.start, self._block))
        offset += z * layer_pitch + y * row_pitch + x * shape[-1] if all(shape) else 0
        return np.ndarray(shape, np.uint8, np.asarray(self.storage).data, offset, strides)


for _name in ResourceTemplate.__annotations__:
    setattr(Resource, _name, property(attrgetter(f"template.{_name}")))


def view_format(
    name: str, resource: Resource, format: Format | None, bind: Bind = Bind.SAMPLER_VIEW
) -> Format:
    """The format through which a resource is seen, which is its own unless one is given."""
    if resource.bind == Bind.VOLUME:
        raise InputError("a texture with bind VOLUME can be neither sampled nor drawn to")
    own, format = layout(resource.format), format or resource.format
    row = layout(format)
    if not resource.is_buffer and (row.block_bytes, row.block_width) != (own.block_bytes, own.block_width):
        raise InputError(f"{name} {format.name} has another size than the resource's {resource.format.name}")
    if problem := unsupported_use(format, resource.target, resource.samples, bind):
        raise InputError(f"{name}: {problem}")
    return format


def drawing_bind(format: Format) -> Bind:
    return Bind.DEPTH_STENCIL if layout(format).is_depth_stencil else Bind.RENDER_TARGET


class Surface(Destroyable):
    """Some layers of one level of a texture, to draw to."""

    def __init__(self, texture: Resource, template: SurfaceTemplate) -> None:
        format = template.format or texture.format
        self.texture, self.level = texture, template.level
        self.format = view_format("format", texture, format, drawing_bind(format))
        self.texel = layout(self.format)
        self.width, self.height, _ = texture.whole(self.level).size
        last = template.first_layer if template.last_layer is None else template.last_layer
        self.layers = texture.layer_range(template.first_layer, last, self.level)
        self.extent = self.width, self.height, len(self.layers)
        self.identity = texture, self.format, self.level, self.layers  # equal for surfaces of the same pixels
        texture.can_move = False  # any context may have its address in a framebuffer
        texture.has_surface = True

    def image(self) -> Image:
        offset, row_pitch, layer_pitch = self.texture.levels[self.level]
        pixels = self.texture.storage.offset + offset + self.layers.start * layer_pitch
        sample_pitch = layer_pitch // self.texture.samples
        return Image(pixels, self.width, self.height, row_pitch, sample_pitch, layer_pitch)


class SamplerView(Destroyable):
    """Some levels and layers of a texture, or some bytes of a buffer, to sample."""

    is_image = is_writable = False

    def __init__(self, texture: Resource, template: SamplerViewTemplate) -> None:
        self.texture, self.format = texture, view_format("format", texture, template.format)
        self.swizzle = (template.swizzle_r, template.swizzle_g, template.swizzle_b, template.swizzle_a)
        self.levels = texture.level_range(template.first_level, template.last_level)
        layers = texture.layer_range(template.first_layer, template.last_layer)
        self.layers = (
            range(1) if texture.is_volume else layers
        )  # slices may be named, but it is sampled whole
        target = template.target
        if target is not None and (problem := unsupported_view(texture.template, target, len(self.layers))):
            raise InputError(f"target: {problem}")
        end = texture.size if template.size is None else min(template.offset + template.size, texture.size)
        self.bytes = range(min(template.offset, end), end)
        if not texture.is_buffer:  # all the layers of its levels
            starts = [*(level.offset for level in texture.levels), texture.size]
            self.bytes = range(starts[self.levels.start], starts[self.levels.stop])

    def record(self) -> TextureView:
        texture, offset = self.texture, self.texture.storage.offset
        if texture.is_buffer:
            return buffer_view(offset + self.bytes.start, len(self.bytes) // layout(self.format).block_bytes)
        size = (texture.width0, texture.height0, texture.depth0)
        return texture_view(offset, size, texture.levels, self.levels, self.layers, texture.samples)


class ShaderImage(SamplerView):
    """One level of a texture, to load from and store to. A volume's slices count as its layers."""

    is_image = True

    def __init__(self, texture: Resource, template: SamplerViewTemplate, is_writable: bool) -> None:
        view_format("format", texture, template.format, Bind.SHADER_IMAGE)
        super().__init__(texture, template)
        self.is_writable = is_writable
        self.layers = texture.layer_range(template.first_layer, template.last_layer, template.first_level)

    def record(self) -> TextureView:
        record = super().record()
        record.depth = record.layers if self.texture.is_volume else 1
        return record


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
