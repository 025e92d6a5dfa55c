"""Descriptions of resources, and of the parts and views of them."""

from functools import cached_property, lru_cache
from typing import Annotated

from swr.errors import InputError
from swr.state import limits
from swr.state.checked import I32, U16, U32, description
from swr.state.enums import Bind, ResourceFlag, Swizzle, TextureTarget, Usage
from swr.state.formats import Format, layout

_Size = Annotated[int, range(1, 1 << 63)]
_Level = Annotated[int, range(limits.MAX_LEVELS)]

_WIDE, _DEEP, _LAYERS = limits.MAX_TARGET_SIZE, limits.MAX_3D_SIZE, limits.MAX_LAYERS
# The most that width0, height0, depth0 and array_size may be.
_EXTENTS = {
    TextureTarget.BUFFER: (limits.MAX_BUFFER_BYTES, 1, 1, 1),
    TextureTarget.TEXTURE_1D: (_WIDE, 1, 1, 1),
    TextureTarget.TEXTURE_2D: (_WIDE, _WIDE, 1, 1),
    TextureTarget.TEXTURE_3D: (_DEEP, _DEEP, _DEEP, 1),
    TextureTarget.TEXTURE_CUBE: (_WIDE, _WIDE, 1, 6),
    TextureTarget.TEXTURE_RECT: (_WIDE, _WIDE, 1, 1),
    TextureTarget.TEXTURE_1D_ARRAY: (_WIDE, 1, 1, _LAYERS),
    TextureTarget.TEXTURE_2D_ARRAY: (_WIDE, _WIDE, 1, _LAYERS),
    TextureTarget.TEXTURE_CUBE_ARRAY: (_WIDE, _WIDE, 1, _LAYERS),
}
_VOLUME_EXTENTS = (limits.MAX_VOLUME_SIZE + 3,) * 3 + (1,)  # with a border, and to an odd size
_CUBES = (TextureTarget.TEXTURE_CUBE, TextureTarget.TEXTURE_CUBE_ARRAY)
_WITHOUT_MIPMAPS = (TextureTarget.BUFFER, TextureTarget.TEXTURE_RECT)
_MULTISAMPLED = (TextureTarget.TEXTURE_2D, TextureTarget.TEXTURE_2D_ARRAY)

_PLANAR = (TextureTarget.TEXTURE_2D, TextureTarget.TEXTURE_2D_ARRAY, *_CUBES)
_LINEAR = (TextureTarget.TEXTURE_1D, TextureTarget.TEXTURE_1D_ARRAY)

# The formats through which the stencil of a combined format is sampled.
STENCIL_VIEWS = {
    Format.Z24_UNORM_S8_UINT: Format.X24S8_UINT,
    Format.S8_UINT_Z24_UNORM: Format.S8X24_UINT,
    Format.Z32_FLOAT_S8X24_UINT: Format.X32_S8X24_UINT,
}


@lru_cache(maxsize=4096)
def unsupported_use(format: Format, target: TextureTarget, samples: int, bind: Bind) -> str:
    """Why a format cannot be used this way, or an empty string if it can."""
    row, is_buffer = layout(format), target is TextureTarget.BUFFER
    can_bind = {
        Bind.DEPTH_STENCIL: row.is_depth_stencil and not is_buffer and format not in STENCIL_VIEWS.values(),
        Bind.RENDER_TARGET | Bind.DISPLAY_TARGET: row.can_render and not is_buffer,
        Bind.BLENDABLE: row.can_blend,
        Bind.SAMPLER_VIEW: row.can_sample and (row.can_fetch or not is_buffer),
        Bind.SHADER_IMAGE: row.can_render,
        Bind.VERTEX_BUFFER: row.can_fetch and is_buffer,
        Bind.INDEX_BUFFER | Bind.CONSTANT_BUFFER | Bind.STREAM_OUTPUT | Bind.SHADER_BUFFER: is_buffer,
        Bind.GLOBAL | Bind.COMMAND_ARGS_BUFFER | Bind.QUERY_BUFFER: is_buffer,
        Bind.VOLUME: target is TextureTarget.TEXTURE_3D and bind == Bind.VOLUME,
    }
    for flags, is_possible in can_bind.items():
        if bind & flags and not is_possible:
            return f"a {target.name} of format {format.name} cannot have bind {Bind(bind & flags).name}"
    if samples > 1 and samples not in limits.SAMPLE_COUNTS:
        return f"nr_samples must be one of {limits.SAMPLE_COUNTS}, not {samples}"
    if samples > 1 and not (target in _MULTISAMPLED and (row.can_render or row.is_depth_stencil)):
        return f"a {target.name} of format {format.name} cannot have nr_samples {samples}"
    return ""


def unsupported_view(texture: "ResourceTemplate", target: TextureTarget, layers: int) -> str:
    """Why that many layers of a texture cannot be seen as this target, or an empty string if they can."""
    own = texture.target
    if not (target is own or any(target in kin and own in kin for kin in (_PLANAR, _LINEAR))):
        return f"a {own.name} cannot be seen as a {target.name}"
    if layers > _EXTENTS[target][3] or (
        target in _CUBES and (layers % 6 or texture.width0 != texture.height0)
    ):
        return f"{layers} layers of {texture.width0}x{texture.height0} cannot be seen as a {target.name}"
    return ""


@description
class ResourceTemplate:
    """Describes a buffer or a texture to create. A buffer's `width0` is its size in bytes."""

    target: TextureTarget = TextureTarget.BUFFER
    format: Format = Format.R8_UINT
    width0: _Size = 1
    height0: _Size = 1
    depth0: _Size = 1
    array_size: _Size = 1
    last_level: _Level = 0
    nr_samples: U16 = 0
    nr_storage_samples: U16 = 0  # zero, or the same as nr_samples
    usage: Usage = Usage.DEFAULT
    bind: Bind = Bind(0)
    flags: ResourceFlag = ResourceFlag(0)

    @property
    def most_bytes(self) -> int:
        is_volume = self.bind == Bind.VOLUME
        return (
            limits.MAX_VOLUME_TEXELS * layout(self.format).block_bytes
            if is_volume
            else limits.MAX_BUFFER_BYTES
        )

    @cached_property
    def problem(self) -> str:
        """Why no such resource can be made, or an empty string if one can."""
        target, sizes = self.target, (self.width0, self.height0, self.depth0, self.array_size)
        extents = _VOLUME_EXTENTS if self.bind == Bind.VOLUME else _EXTENTS[target]
        for name, size, most in zip(("width0", "height0", "depth0", "array_size"), sizes, extents):
            if size > most:
                return f"{name} of a {target.name} must be at most {most:,}, not {size:,}"
        if target in _CUBES and (self.width0 != self.height0 or self.array_size % 6):
            return "a cube needs width0 equal to height0, and an array_size of 6 for each cube"
        deepest = 0 if target in _WITHOUT_MIPMAPS or self.nr_samples > 1 else max(sizes[:3]).bit_length() - 1
        if self.last_level > deepest:
            return f"last_level must be at most {deepest}, not {self.last_level}"
        if self.nr_storage_samples not in (0, self.nr_samples or 1):
            return "nr_storage_samples must be zero or equal to nr_samples"
        if target is TextureTarget.BUFFER and layout(self.format).block_bytes != 1:
            return f"a buffer's format must be one of single bytes, such as R8_UINT, not {self.format.name}"
        if ResourceFlag.SPARSE in self.flags and target is not TextureTarget.BUFFER:
            return f"only a buffer can have flags SPARSE, not a {target.name}"
        return unsupported_use(self.format, target, self.nr_samples, self.bind)


@description
class Box:
    """A region of texels, or of bytes. `z` counts layers, faces or slices. A blit flips a negative size."""

    x: Annotated[int, range(-(1 << 31), 1 << 32)] = 0
    y: I32 = 0
    z: I32 = 0
    width: Annotated[int, range(-(1 << 31), 1 << 32)] = 1
    height: I32 = 1
    depth: I32 = 1

    @property
    def start(self) -> tuple[int, int, int]:
        return self.x, self.y, self.z

    @property
    def size(self) -> tuple[int, int, int]:
        return self.width, self.height, self.depth


@description
class SurfaceTemplate:
    format: Format | None = None  # the resource's own, unless it is given
    level: _Level = 0
    first_layer: U16 = 0
    last_layer: U16 | None = None  # the first, unless it is given

    def validate(self) -> None:
        if self.last_layer is not None and self.last_layer < self.first_layer:
            raise InputError("SurfaceTemplate.last_layer comes before first_layer")


@description
class SamplerViewTemplate:
    """Describes a sampler view. By default it has the resource's format, and all levels, layers or bytes."""

    format: Format | None = None
    swizzle_r: Swizzle = Swizzle.X
    swizzle_g: Swizzle = Swizzle.Y
    swizzle_b: Swizzle = Swizzle.Z
    swizzle_a: Swizzle = Swizzle.W
    first_level: _Level = 0
    last_level: _Level | None = None
    first_layer: U16 = 0
    last_layer: U16 | None = None
    offset: U32 = 0  # bytes of a buffer
    size: U32 | None = None
    target: TextureTarget | None = None
