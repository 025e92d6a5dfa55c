"""Checks of the caller's arguments. Each returns the value as we use it, or raises `InputError`."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.state.limits import MAX_TARGET_SIZE

Triple = tuple[float, float, float]

_PLAIN = frozenset((int, float))
_COLOR_SLACK = 1e-3  # computed colours overshoot a little
FEW_NUMBERS = 4096  # up to this many, `argmax` finds an extreme sooner than `max`, which is slow to start


def numbers(name: str, value: Any) -> np.ndarray:
    """Return an array of real numbers, not copied if it already is one and any NaN in it is quiet."""
    try:
        if (kind := (array := np.asarray(value)).dtype.kind) == "O":
            kind = (array := np.array(array.tolist())).dtype.kind
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers with rows of one length") from None
    if kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name} values")
    if kind != "f" or (0 < array.size <= FEW_NUMBERS and not math.isnan(array.item(array.argmax()))):
        return array
    return _quieted(array) if array.itemsize <= 8 else array


def _quieted(floats: np.ndarray) -> np.ndarray:
    """Replace signalling NaNs, which binary files may hold, and at which all of NumPy's arithmetic warns."""
    with np.errstate(invalid="ignore"):
        if not np.isnan(floats.min(initial=0)):  # which needs no temporary
            return floats
    is_nan = np.isnan(floats)
    bits = floats[is_nan].view(floats.dtype.str.replace("f", "u"))
    if (bits >> np.finfo(floats.dtype).nmant - 1 & 1).all():
        return floats
    quiet = floats.copy()
    quiet[is_nan] = np.nan
    return quiet


def rows(name: str, value: Any, *widths: int) -> np.ndarray:
    """Return an (n, width) array of numbers, of one of the `widths`."""
    array = numbers(name, value)
    if array.ndim == 2 and array.shape[1] in widths:
        return array
    if array.shape == (0,):
        return array.reshape(0, widths[0])
    shapes = " or ".join(f"(n, {width})" for width in widths)
    raise InputError(f"{name} must have shape {shapes}, not {array.shape}")


def channels(name: str, array: np.ndarray) -> int:
    """Check an array of colours, and return the value of a full channel: 1 or 255.

    Integers that are all 0 or 1, other than bytes, have a full channel of 1: (1, 0, 0) is meant as red.
    """
    if array.dtype == np.uint8:
        return 255
    low, high = (array.min(), array.max()) if array.size else (0, 0)
    full = 255 if array.dtype.kind in "iu" and high > 1 else 1
    if low < -_COLOR_SLACK or high > full + _COLOR_SLACK:
        raise InputError(f"{name} must be integers 0-255 or floats 0-1, but span {low:g} to {high:g}")
    return full


def triple(name: str, value: Any) -> Triple:
    """Return three finite floats. Plain ones do without NumPy, since cameras are made for every frame."""
    given = value.tolist() if type(value) is np.ndarray and value.shape == (3,) else value
    if not (type(given) in (tuple, list) and len(given) == 3 and _PLAIN.issuperset(map(type, given))):
        given = numbers(name, value)
        if given.shape != (3,):
            raise InputError(f"{name} must be three numbers, not an array of shape {given.shape}")
    try:
        x, y, z = map(float, given)
    except OverflowError:
        x = y = z = math.inf
    if not (math.isfinite(x) and math.isfinite(y) and math.isfinite(z)):
        raise InputError(f"{name} must be finite, not {(x, y, z)}")
    return x, y, z


def vector(name: str, value: Any) -> np.ndarray:
    return np.array(triple(name, value))


def number(name: str, value: Any, above: float = -math.inf, below: float = math.inf) -> float:
    """Return a finite number that lies strictly between the limits."""
    if not ((type(value) in _PLAIN or isinstance(value, Real)) and above < float(value) < below):
        named = {"above": above, "below": below}
        limits = [f" {word} {limit:g}" for word, limit in named.items() if math.isfinite(limit)]
        raise InputError(f"{name} must be a finite number{' and'.join(limits)}, not {value!r}")
    return float(value)


def within(name: str, value: Any, low: float, high: float) -> float:
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def count(name: str, value: Any, most: int) -> int:
    if isinstance(value, bool) or not (isinstance(value, Integral) and 1 <= int(value) <= most):
        raise InputError(f"{name} must be an integer from 1 to {most}, not {value!r}")
    return int(value)


def size(value: Any) -> tuple[int, int]:
    try:
        width, height = value
    except (TypeError, ValueError):
        raise InputError(f"size must be (width, height), not {value!r}") from None
    return count("width", width, MAX_TARGET_SIZE), count("height", height, MAX_TARGET_SIZE)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be a string, not {value!r}")
    return value


def matrix(name: str, value: Any, size: int) -> np.ndarray:
    array = numbers(name, value).astype(np.float64, order="C")
    if array.shape != (size, size):
        raise InputError(f"{name} must have shape ({size}, {size}), not {array.shape}")
    return finite(name, array)


def finite(name: str, array: np.ndarray) -> np.ndarray:
    if np.count_nonzero(np.isfinite(array)) < array.size:
        raise InputError(f"{name} must be finite")
    return array


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    return value
