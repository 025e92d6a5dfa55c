"""What a shader knows of a sampler view and of a sampler. The API thread writes them once.

Texture memory is linear: levels, then layers or slices (cube faces are layers), then the images of a
layer's samples, then rows of blocks. A texture is under 4 GiB, so offsets into it have 32 bits.
"""

from collections.abc import Sequence
from typing import NamedTuple

from swr.native.simd.layout import Record, array, ref
from swr.native.simd.value import f32, i32, i64, u8, u32
from swr.state.limits import MAX_LEVELS

MAX_BUFFER_TEXELS = 1 << 27


class TextureView(Record):
    """Levels and layers count from the view's first. Only a 3D texture has depth, and it has one layer."""

    texels = ref(u8)
    width = i32
    height = i32
    depth = i32
    layers = i32
    levels = i32
    samples = i32
    sample_pitch = u32
    level_offset = array(u32, MAX_LEVELS)
    row_pitch = array(u32, MAX_LEVELS)
    layer_pitch = array(u32, MAX_LEVELS)


class Sampler(Record):
    """The members of a sampler state that do not shape code."""

    lod_bias = f32
    min_lod = f32
    max_lod = f32
    max_anisotropy = f32
    border_float = array(f32, 4)
    border_integer = array(i64, 4)  # the same colour, for views of pure integer formats


class LevelLayout(NamedTuple):
    """Where a mip level lies in its texture, in bytes."""

    offset: int
    row_pitch: int  # between rows of blocks
    layer_pitch: int  # between layers or slices; a layer's samples share it equally


def texture_view(
    texels: int,
    size: tuple[int, int, int],
    levels: Sequence[LevelLayout],
    level_range: range,
    layer_range: range = range(1),
    samples: int = 1,
) -> TextureView:
    """A view of some levels and layers of the texture at heap offset `texels`.

    `size` and `levels` describe the whole texture. A 3D texture takes the default `layer_range`.
    """
    width, height, depth = (max(extent >> level_range.start, 1) for extent in size)
    view = TextureView(texels, width, height, depth, len(layer_range), len(level_range), max(samples, 1))
    for index, level in enumerate(level_range):
        offset, view.row_pitch[index], view.layer_pitch[index] = levels[level]
        view.level_offset[index] = offset + layer_range.start * view.layer_pitch[index]
    view.sample_pitch = view.layer_pitch[0] // view.samples
    return view


def buffer_view(texels: int, count: int) -> TextureView:
    """A view of `count` elements, the first of them at heap offset `texels`."""
    return TextureView(
        texels, min(count, MAX_BUFFER_TEXELS), height=1, depth=1, layers=1, levels=1, samples=1
    )
