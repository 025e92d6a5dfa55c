"""A material's picture, and how it is sampled."""

import os
from collections.abc import Collection, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.image.pixels import pixels_of
from swr.scene.common import checks
from swr.state.enums import TexFilter, TexMipFilter, TexWrap
from swr.state.limits import MAX_TARGET_SIZE
from swr.state.pipeline import SamplerState

_WRAPS = {"repeat": TexWrap.REPEAT, "clamp": TexWrap.CLAMP_TO_EDGE, "mirror": TexWrap.MIRROR_REPEAT}
_FILTERS = {"linear": TexFilter.LINEAR, "nearest": TexFilter.NEAREST}
_MIP_FILTERS = {"linear": TexMipFilter.LINEAR, "nearest": TexMipFilter.NEAREST, "none": TexMipFilter.NONE}


class Texture:
    """A read-only copy of a picture. It is the `base` of `Material.texture`, so materials can share it."""

    def __init__(self, value: Any) -> None:
        if isinstance(value, str | os.PathLike):
            value = _read(value)
        given = pixels_of(value) if hasattr(value, "getbands") else checks.numbers("texture", value)
        if given.ndim == 2:
            given = np.broadcast_to(given[..., None], (*given.shape, 3))
        if given.ndim != 3 or given.shape[2] not in (3, 4) or not given.size:
            raise InputError(f"texture must have shape (h, w, 3) or (h, w, 4), not {given.shape}")
        if max(given.shape) > MAX_TARGET_SIZE:
            raise InputError(f"a texture may be {MAX_TARGET_SIZE} pixels a side, not {max(given.shape)}")
        if checks.channels("texture", given) == 1:
            given = np.rint(np.nan_to_num(given).clip(0, 1) * 255.0)
        self.pixels = np.array(given, np.uint8, order="C")
        self.pixels.flags.writeable = False
        self.__array_interface__ = self.pixels.__array_interface__

    @cached_property
    def is_opaque(self) -> bool:
        return self.pixels.shape[2] == 3 or bool(self.pixels[..., 3].min() == 255)


def texture_of(value: Any) -> Texture:
    base = getattr(value, "base", None)
    return base if isinstance(base, Texture) else Texture(value)


def _one_or_each(name: str, value: Any, choices: Sequence[Collection[str]]) -> str | tuple[str, ...]:
    """Check a setting that is either one name for all its parts, or a name for each part."""
    if not isinstance(value, list | tuple):
        return checks.choice(name, value, choices[0])
    if len(value) != len(choices):
        raise InputError(f"{name} must be one name or {len(choices)}, not {len(value)}")
    return tuple(checks.choice(name, word, known) for word, known in zip(value, choices))


def checked_filter(name: str, value: Any) -> str | tuple[str, ...]:
    return _one_or_each(name, value, (_FILTERS, _FILTERS, _MIP_FILTERS))


def checked_wrap(name: str, value: Any) -> str | tuple[str, ...]:
    return _one_or_each(name, value, (_WRAPS, _WRAPS))


@cache
def sampler_state(filters: str | tuple[str, ...], wraps: str | tuple[str, ...]) -> SamplerState:
    """Return the Gallium sampler for a material's `texture_filter` and `texture_wrap`."""
    magnify, minify, mipmap = (filters,) * 3 if isinstance(filters, str) else filters
    across, up = (wraps,) * 2 if isinstance(wraps, str) else wraps
    return SamplerState(
        wrap_s=_WRAPS[across],
        wrap_t=_WRAPS[up],
        min_img_filter=_FILTERS[minify],
        mag_img_filter=_FILTERS[magnify],
        min_mip_filter=_MIP_FILTERS[mipmap],
        max_anisotropy=4 if magnify == minify == mipmap == "linear" else 0,
    )


def _read(path: str | os.PathLike[Any]) -> np.ndarray:
    from PIL import Image

    try:
        with Image.open(path) as image:
            return pixels_of(image)
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the texture {os.fspath(path)}: {cause}") from None
