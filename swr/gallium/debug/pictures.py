"""Render targets of any format and number of samples, as pictures. The bound state is left as it is."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from swr.errors import InputError
from swr.gallium import exports as g
from swr.gallium.resource.resources import drawing_bind
from swr.image import write_image
from swr.state.formats import layout

_DEPTH_SUFFIXES = (".npy", ".tif", ".tiff")  # these hold floats


def image_of(
    resource: g.Resource, level: int = 0, layer: int = 0, format: g.Format | None = None
) -> g.BlitImage:
    """One layer of a texture. An sRGB format is seen without its curve, which a picture file has too."""
    box = replace(resource.as_texture("it").whole(level), z=layer, depth=1)
    return g.BlitImage(resource, level, box, layout(format or resource.format).linear)


def surface_image(surface: g.Surface) -> g.BlitImage:
    return image_of(surface.texture, surface.level, surface.layers.start, surface.format)


def _plain_format(format: g.Format) -> g.Format:
    row = layout(format)
    if row.has_depth:
        return g.Format.Z32_FLOAT
    if row.has_stencil:
        raise InputError(f"{format.name} has neither colour nor depth")
    if row.is_pure_integer:
        return g.Format.R32G32B32A32_SINT if row.is_signed else g.Format.R32G32B32A32_UINT
    return g.Format.R8G8B8A8_UNORM


def read_pixels(context: g.Context, image: g.BlitImage, straight_alpha: bool = False) -> np.ndarray:
    """(h, w, 4) uint8 colour or (h, w) float32 depth, with the samples resolved."""
    assert image.box and image.format
    format = _plain_format(image.format)
    size = image.box.width, image.box.height
    template = g.ResourceTemplate(g.TextureTarget.TEXTURE_2D, format, *size, bind=drawing_bind(format))
    copy = g.Resource(template)
    context.blit(g.BlitInfo(g.BlitImage(copy), image, straight_alpha=straight_alpha))
    transfer = context.transfer_map(copy)
    assert transfer is not None
    pixels = transfer.data[0].copy()
    context.transfer_unmap(transfer)
    return pixels[..., 0] if format is g.Format.Z32_FLOAT else pixels.clip(0, 255).astype(np.uint8)


def _greys(depth: np.ndarray) -> np.ndarray:
    """Depth as a picture, from black at the least to white at the greatest."""
    depth = np.nan_to_num(depth).astype(np.float64)
    grey = np.rint(255 * (depth - depth.min()) / (np.ptp(depth) or 1)).astype(np.uint8)
    return np.dstack([grey, grey, grey, np.full_like(grey, 255)])


def save_pixels(path: str | os.PathLike[str], pixels: np.ndarray) -> None:
    if pixels.ndim == 3:
        write_image(path, pixels)
    elif Path(path).suffix.lower() in _DEPTH_SUFFIXES:
        write_image(path, pixels, "depth")
    else:
        write_image(path, _greys(pixels))
