"""Splits a view and a sampler state into a key that selects the code, and a record that the code reads."""

from collections.abc import Sequence
from dataclasses import dataclass

from swr.native.records.textures import Sampler
from swr.state.enums import Func, Swizzle, TexCompare, TexFilter, TexMipFilter, TexWrap
from swr.state.formats import Format, layout
from swr.state.pipeline import SamplerState

_BEYOND_ANY_CHANNEL = 1 << 32


@dataclass(frozen=True)
class TextureKey:
    format: Format
    swizzle: tuple[Swizzle, ...]
    has_mipmaps: bool
    wrap: tuple[TexWrap, ...]
    min_filter: TexFilter
    mag_filter: TexFilter
    mip_filter: TexMipFilter
    compare: Func | None
    is_normalized: bool
    is_seamless: bool
    is_anisotropic: bool
    is_image: bool = False
    is_writable: bool = False


def texture_key(
    format: Format, swizzle: Sequence[Swizzle], levels: int, state: SamplerState | None = None
) -> TextureKey:
    """The key of a view with this many levels. Integers cannot be mixed, so they get the nearest texel."""
    state = state or SamplerState()
    can_filter = not layout(format).is_pure_integer
    mip_filter = state.min_mip_filter if levels > 1 else TexMipFilter.NONE
    if mip_filter is TexMipFilter.LINEAR and not can_filter:
        mip_filter = TexMipFilter.NEAREST
    return TextureKey(
        format=format,
        swizzle=tuple(map(Swizzle, swizzle)),
        has_mipmaps=levels > 1,
        wrap=(state.wrap_s, state.wrap_t, state.wrap_r),
        min_filter=state.min_img_filter if can_filter else TexFilter.NEAREST,
        mag_filter=state.mag_img_filter if can_filter else TexFilter.NEAREST,
        mip_filter=mip_filter,
        compare=state.compare_func if can_filter and state.compare_mode is TexCompare.R_TO_TEXTURE else None,
        is_normalized=state.normalized_coords,
        is_seamless=state.seamless_cube_map,
        is_anisotropic=can_filter and state.max_anisotropy > 1,
    )


def needs_lod(key: TextureKey | None) -> bool:
    """Whether a filtered lookup can depend on derivatives. LODQ always does."""
    if key is None:
        return False
    return key.mip_filter is not TexMipFilter.NONE or key.min_filter != key.mag_filter or key.is_anisotropic


def sampler_record(state: SamplerState | None = None) -> Sampler:
    state = state or SamplerState()
    record = Sampler(state.lod_bias, state.min_lod, state.max_lod, state.max_anisotropy)
    for component, number in enumerate(state.border_color):
        record.border_float[component] = number
        # In this order, NaN ends as a bound.
        record.border_integer[component] = int(min(_BEYOND_ANY_CHANNEL, max(-_BEYOND_ANY_CHANNEL, number)))
    return record
