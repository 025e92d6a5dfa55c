"""Parses colours."""

from collections.abc import Sequence

import numpy as np

from swr.errors import InputError
from swr.scene.common import checks

Color = str | Sequence[float] | np.ndarray
Rgba = tuple[float, float, float, float]

WHITE: Rgba = (1.0, 1.0, 1.0, 1.0)
_USUAL = {"transparent": (0, 0, 0, 0), "white": (1, 1, 1), "black": (0, 0, 0)}  # they need no Pillow


def parse_color(value: Color) -> Rgba:
    """Return RGBA from three or four floats 0-1, a CSS name or `#hex`."""
    given = _named(value) if isinstance(value, str) else checks.numbers("a colour", value)
    if given.shape not in ((3,), (4,)):
        raise InputError(f"a colour needs three or four numbers, not an array of shape {given.shape}")
    red, green, blue, alpha, *_ = (*map(float, given.tolist()), 1.0)
    if not (0 <= red <= 1 and 0 <= green <= 1 and 0 <= blue <= 1 and 0 <= alpha <= 1):
        raise InputError(f"a colour's numbers must be from 0 to 1, not {tuple(given.tolist())}")
    return red, green, blue, alpha


def _named(name: str) -> np.ndarray:
    if name.lower() in _USUAL:
        return np.array(_USUAL[name.lower()])
    from PIL import ImageColor

    try:
        return np.array(ImageColor.getrgb(name)) / 255
    except ValueError:
        raise InputError(f"unknown colour {name!r}; use a CSS name such as 'steelblue', or #rrggbb") from None
