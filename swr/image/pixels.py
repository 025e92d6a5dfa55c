"""Conversions between a frame's outputs, linear light, and the pixels that picture files hold."""

import math
from numbers import Real
from typing import Any

import numpy as np

from swr.errors import InputError

DEPTH_SCALE = 1000.0  # millimetres for a scene in metres, as depth cameras write
_MOST_COUNTS = 65535


def pixels_of(image: Any) -> np.ndarray:
    """RGB or RGBA bytes, from an image of Pillow's."""
    # Pillow's conversion would clip greys of 16 bits, not scale them. From some formats it widens them to 32.
    if image.mode.startswith("I;16") or (image.mode == "I" and image.format in ("PNG", "PPM")):
        return np.dstack([(np.asarray(image) >> 8).astype(np.uint8)] * 3)
    return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))


def on_white(color: np.ndarray) -> Any:
    """The colours laid over white, as a Pillow image with no alpha."""
    from PIL import Image

    picture = Image.fromarray(color)
    paper = Image.new("RGB", picture.size, "white")
    paper.paste(picture, mask=picture if picture.mode == "RGBA" else None)
    return paper


def linear_light(color: np.ndarray) -> np.ndarray:
    """sRGB bytes with straight alpha as floats with premultiplied alpha, which is what EXR means by RGBA."""
    levels = np.arange(256) / 255
    decoded = np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)
    alpha = levels.astype(np.float32)[color[..., 3:]]
    return np.concatenate([decoded.astype(np.float32)[color[..., :3]] * alpha, alpha], axis=-1)


def black_and_white(mask: np.ndarray) -> np.ndarray:
    return mask * np.uint8(255)


def checked_scale(scale: Any) -> float:
    if scale is None:
        return DEPTH_SCALE
    if not (isinstance(scale, Real) and 0 < float(scale) < math.inf):
        raise InputError(f"depth_scale must be a finite number above 0, not {scale!r}")
    return float(scale)


def depth_counts(depth: np.ndarray, scale: float) -> np.ndarray:
    """Depths as uint16, with `scale` counts to a unit of depth. Zero is kept for the background."""
    drawn = np.isfinite(depth)
    distances = depth[drawn].astype(np.float64)
    counts = np.rint(distances * scale)
    if counts.size and (counts.min() < 1 or counts.max() > _MOST_COUNTS):
        near, far = distances.min(), distances.max()
        fitting = 10.0 ** math.floor(math.log10(_MOST_COUNTS / far)) if near > 0 else 0
        way_out = f"a depth_scale of {fitting:g}" if near * fitting > 0.5 else ".tif, .exr or .npy"
        raise InputError(
            f"depths from {near:g} to {far:g} do not fit 16 bits at {scale:g} counts to a unit; use {way_out}"
        )
    image = np.zeros(depth.shape, np.uint16)
    image[drawn] = counts
    return image


def from_linear(light: np.ndarray) -> np.ndarray:
    """Linear light as sRGB, from 0 to 1."""
    light = light.clip(0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1 + 1.055 * (light ** (1 / 2.4) - 1))
