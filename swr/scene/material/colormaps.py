"""Colour maps, as tables of bytes. The named ones come from the `cmap` package."""

import difflib
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from swr.errors import InputError
from swr.scene.common.shared_arrays import shared_copy
from swr.scene.material.colors import Rgba, parse_color

STEPS = 256
RANGE_SLACK = 1e-4  # rounding must not carry a value at the end of its range out of it
_FAVOURITES = (
    "viridis, plasma, inferno, magma, cividis, turbo, jet, coolwarm, RdBu, Spectral, seismic, gray, hot, "
    "Blues, Reds, terrain, twilight, batlow, vik, thermal, tab10"
)


class Palette(NamedTuple):
    cmap: str | tuple[Rgba, ...]
    bands: int | None
    below: Rgba | None
    above: Rgba | None
    nan: Rgba


def checked(value: Any) -> str | tuple[Rgba, ...]:
    """Return a colour map as a known name or a tuple of colours. A Matplotlib map is sampled."""
    if isinstance(value, str):
        _named(value)
        return value
    if callable(value):
        value = value(np.linspace(0, 1, STEPS))
    if not isinstance(value, list | tuple | np.ndarray) or len(value) < 2:
        raise InputError(f"cmap must be a name or a list of at least two colours, not {value!r:.60}")
    return tuple(map(parse_color, value))


@cache
def _named(name: str) -> Any:
    import cmap

    catalog, stem = cmap.Colormap.catalog(), name.removesuffix("_r")
    try:
        whole_name = catalog.resolve(stem)  # a short name that two collections share would log a warning
    except KeyError:
        names = sorted(catalog.short_keys())
        guesses = " or ".join(difflib.get_close_matches(stem.lower(), names, cutoff=0.75))
        raise InputError(
            f"unknown colour map {name!r}{f' (did you mean {guesses}?)' if guesses else ''}; choose from "
            f"{_FAVOURITES} or any of the {len(names)} in cmap.Catalog().short_keys(); add _r to reverse one"
        ) from None
    return cmap.Colormap(whole_name + name[len(stem) :])


def _colors_at(cmap: str | tuple[Rgba, ...], shares: np.ndarray) -> np.ndarray:
    if isinstance(cmap, str):
        return _named(cmap)(shares)
    stops = np.linspace(0, 1, len(cmap))
    return np.column_stack([np.interp(shares, stops, channel) for channel in zip(*cmap)])


@lru_cache(maxsize=64)
def table(palette: Palette) -> np.ndarray:
    """Build (n + 3, 4) uint8 colours: for below the range, its n equal steps, above it, and NaN."""
    steps = _colors_at(palette.cmap, np.linspace(0, 1, palette.bands or STEPS))
    below, above = palette.below or steps[0], palette.above or steps[-1]
    return shared_copy(np.rint(255 * np.vstack([below, steps, above, palette.nan])), np.uint8)


def colors_of(palette: Palette, shares: np.ndarray) -> np.ndarray:
    """Look up the colours at some shares of the range, as a shader does."""
    colors = table(palette)
    steps = len(colors) - 3
    rows = 1 + np.floor(shares * steps).clip(0, steps - 1).astype(np.intp)
    return colors[np.where(shares < -RANGE_SLACK, 0, np.where(shares > 1 + RANGE_SLACK, steps + 1, rows))]
