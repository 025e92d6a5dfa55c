"""Converts coordinates and colours from the types and scales of files to those that are drawn."""

import numpy as np

from swr.scene.common.aabb import box_of

# Up to this many sizes from the origin, float32 resolves a millionth of a model.
_NEAR_THE_ORIGIN = 16
_FLOAT32_SIZES = (1e-30, 1e30)
_MAP_GRID = 100_000  # surveys print millimetres, but once it is read, 540000.100 looks like seven digits


def narrowed(vertices: np.ndarray) -> np.ndarray:
    """Narrow coordinates from text to float32, unless that changes a digit or the model lies far off."""
    from swr.io.text import keeps_digits  # imports LLVM, which a binary file does without

    if (box := box_of(vertices)) is None:
        return vertices.astype(np.float32)
    size, distance = (box[1] - box[0]).max(), np.abs(box).max()
    if distance > _NEAR_THE_ORIGIN * size or not _FLOAT32_SIZES[0] < size < _FLOAT32_SIZES[1]:
        return vertices
    narrow = vertices.astype(np.float32, order="C")
    return narrow if keeps_digits(vertices, narrow, _MAP_GRID if distance > 2 * size else 0) else vertices


def scaled_colors(channels: np.ndarray) -> np.ndarray:
    """RGB or RGBA as uint8 or as floats 0-1, from whichever scale the values suggest."""
    colors = _scaled(channels[:, :3])
    return with_alpha(colors, channels[:, 3]) if channels.shape[1] == 4 else colors


def with_alpha(colors: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """Append alpha to RGB that is already scaled. Alpha's scale is guessed apart from the colours'."""
    if not alpha.any():  # scanners fill a channel that they do not use
        return colors
    alpha = _scaled(alpha)
    if alpha.dtype == np.uint8 and alpha.max() == 1:  # nobody means a model to be 1/255 opaque at most
        alpha = alpha * np.uint8(255)
    if alpha.dtype != colors.dtype:
        colors, alpha = (
            each / np.float32(255) if each.dtype == np.uint8 else each for each in (colors, alpha)
        )
    return np.column_stack([colors, alpha])


def _scaled(channels: np.ndarray) -> np.ndarray:
    if channels.dtype in (np.int8, np.uint8):
        return channels.view(np.uint8)
    channels, is_float = np.nan_to_num(channels), channels.dtype.kind == "f"
    brightest = channels.max(initial=0)
    is_fraction = brightest < 2 and (is_float or channels.ndim == 1)
    full = 1 if is_fraction else 255 if brightest < 256 else 65535
    return np.clip(channels / full, 0, 1).astype(np.float32)


def are_unit_vectors(values: np.ndarray) -> bool:
    """Whether the rows could be normals. Some may be zero or NaN."""
    lengths = np.nan_to_num(np.linalg.norm(values, axis=1))
    return bool(lengths.any() and (np.abs(lengths[lengths > 0] - 1) < 0.02).all())
