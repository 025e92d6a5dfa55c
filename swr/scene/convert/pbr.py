"""glTF's physically based materials, baked into a `Material` and vertex colours.

The colour is the base colour plus the emission, worked out in linear light. Only pictures are in sRGB.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from swr.errors import InputError
from swr.image.pixels import from_linear, linear_light
from swr.scene.common.aabb import batches
from swr.scene.material.material import Material
from swr.scene.material.texture import Texture

Rgb = tuple[float, ...]

BLACK, _WHITE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)
_ALPHA_MODES = ("OPAQUE", "MASK", "BLEND")
_LIGHT = linear_light(np.array([(level, 0, 0, 255) for level in range(256)]))[:, 0]  # of each sRGB byte
_MOST_TINTED_BYTES = 128 << 20


class Pbr(NamedTuple):
    base: tuple[float, ...] = (*_WHITE, 1.0)
    base_picture: Texture | None = None
    emission: Rgb = BLACK
    emission_picture: Texture | None = None
    alpha_mode: str = "OPAQUE"
    alpha_cutoff: float = 0.5
    clarity: float = 0.0  # the share of what lies behind that shows through, whatever the alpha
    is_double_sided: bool = False
    is_lit: bool = True

    def without_pictures(self) -> "Pbr":
        emission = BLACK if self.emission_picture else self.emission
        return self._replace(base_picture=None, emission=emission, emission_picture=None)


class Baker:
    """Bakes materials, sharing equal textures. `expand` is called with the byte size of each new texture."""

    def __init__(self, expand: Callable[[int], None] = lambda size: None) -> None:
        self._expand, self._baked_bytes = expand, 0
        self._picture = cache(self._new_picture)

    def baked(self, pbr: Pbr, colors: np.ndarray | None) -> tuple[Material, np.ndarray | None]:
        """Return the material and sRGB vertex colours that draw `pbr` with these linear vertex colours."""
        if pbr.alpha_mode not in _ALPHA_MODES:
            raise InputError(
                f"alphaMode must be one of {', '.join(_ALPHA_MODES)}, not {pbr.alpha_mode!r:.20}"
            )
        *rgb, alpha = np.clip(pbr.base, 0, 1).tolist()
        tint, emission, picture = tuple(rgb), pbr.emission, None
        is_masked = pbr.alpha_mode == "MASK" and pbr.alpha_cutoff > 0
        is_blended, only_glows = pbr.alpha_mode == "BLEND", any(emission) and not any(tint)

        if pbr.base_picture or pbr.emission_picture:
            # A colour multiplies a texture in sRGB, which is up to 3% off. It spares a copy of the picture.
            is_tinted = any(emission) or self._baked_bytes < _MOST_TINTED_BYTES
            inside, tint = (tint, _WHITE) if is_tinted else (_WHITE, tint)
            pictures = pbr.base_picture, pbr.emission_picture
            picture = np.asarray(self._picture(*pictures, inside, emission, is_masked or is_blended))
            emission = BLACK

        own_alpha = alpha if is_masked else 1.0
        color = (*_tone_mapped(np.add(tint, emission)).tolist(), own_alpha)[: 3 + is_masked]
        if colors is not None:
            colors = colors / np.iinfo(colors.dtype).max if colors.dtype.kind == "u" else colors
            colors = np.nan_to_num(colors).astype(np.float32).clip(0, 1)
            albedo = np.ones_like(colors[:, :3]) if only_glows else colors[:, :3]
            light = albedo * np.array(tint, np.float32)
            channels = [_tone_mapped(light + emission) if any(emission) else from_linear(light)]
            if is_masked or (is_blended and colors.shape[1] == 4):
                alphas = colors[:, 3:] if colors.shape[1] == 4 else np.ones_like(light[:, :1])
                channels.append(own_alpha * alphas)
            colors = np.hstack(channels)
        material = Material(
            color if colors is None else None,  # it would hide the vertices' own
            opacity=(alpha if is_blended else 1) * (1 - min(max(pbr.clarity, 0), 1)),
            alpha_cutoff=pbr.alpha_cutoff if is_masked else None,
            texture=picture,
            lighting="kit" if pbr.is_lit and not only_glows else "none",
            cull=None if pbr.is_double_sided else "back",
        )
        return material, colors

    def _new_picture(
        self, base: Texture | None, glow: Texture | None, tint: Rgb, emission: Rgb, has_alpha: bool
    ) -> Texture:
        if base and (tint, emission) == (_WHITE, BLACK) and (has_alpha or base.is_opaque):
            return base
        white = np.full((1, 1, 3), 255, np.uint8)
        pixels, glows = at_one_size(
            base.pixels if base else white, glow.pixels if glow else white, self._expand
        )
        baked = np.array(pixels[..., : 4 if has_alpha else 3], order="C")
        self._baked_bytes += baked.nbytes * (tint != _WHITE)
        tinted = _bytes(from_linear(_LIGHT[:, None] * tint))
        for texels, glowing in zip(*(batches(each.reshape(-1, each.shape[2])) for each in (baked, glows))):
            lit = np.flatnonzero(any(emission) and glowing[:, :3].any(axis=1))
            light = _LIGHT[texels[lit, :3]] * tint + _LIGHT[glowing[lit, :3]] * emission
            for channel in range(3):
                texels[:, channel] = tinted[:, channel].take(texels[:, channel])
            texels[lit, :3] = _bytes(_tone_mapped(light))
        return Texture(baked)


def at_one_size(
    one: np.ndarray, other: np.ndarray, expand: Callable[[int], None]
) -> tuple[np.ndarray, np.ndarray]:
    """Resize two pictures to the greater height and width, by nearest-neighbour sampling."""
    height, width = np.maximum(one.shape[:2], other.shape[:2]).tolist()
    expand(4 * height * width)

    def stretched(pixels: np.ndarray) -> np.ndarray:
        if pixels.shape[:2] in ((1, 1), (height, width)):
            return np.broadcast_to(pixels, (height, width, pixels.shape[2]))
        rows, columns = (
            (2 * np.arange(new) + 1) * old // (2 * new) for new, old in zip((height, width), pixels.shape)
        )
        return pixels[rows][:, columns]

    return stretched(one), stretched(other)


def _tone_mapped(light: np.ndarray) -> np.ndarray:
    """Encode linear light as sRGB. What is too bright is dimmed rather than clipped, to keep its hue."""
    return from_linear(light / light.max(axis=-1, keepdims=True, initial=1))


def _bytes(fractions: np.ndarray) -> np.ndarray:
    return np.rint(255 * fractions).astype(np.uint8)
