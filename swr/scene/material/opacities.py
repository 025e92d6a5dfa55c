"""Opacity as a piecewise linear function of the scalars."""

from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.scene.common import checks
from swr.scene.common.shared_arrays import shared_copy

Function = tuple[tuple[float, float], ...]  # (value, opacity), by rising value; it is level beyond its ends
STEPS = 4096  # of a surface's table

# A volume's opacity by its distance from the background, as a share of the greatest. Noise stays clear.
_RISE = np.array([(0.06, 0), (0.15, 0.04), (0.35, 0.25), (0.65, 0.7), (1, 0.95)])
_MAXIMUM_RISE = np.array([(0.03, 0), (0.3, 0.85), (1, 1)])
_NEAR = 0.15  # of the range: a background so near to an end, or to zero, is taken to be that


def checked(name: str, value: Any) -> float | Function:
    if isinstance(value, Real) or not np.iterable(value) or isinstance(value, str):
        return checks.within(name, value, low=0, high=1)
    points = checks.numbers(name, value).astype(float)
    if points.ndim != 2 or points.shape[1] != 2 or not len(points) or not np.isfinite(points).all():
        raise InputError(f"{name} must be a number, or a list of (value, opacity), not {value!r:.60}")
    if not 0 <= points[:, 1].min() <= points[:, 1].max() <= 1:
        raise InputError(f"each opacity in {name}'s list of (value, opacity) must be from 0 to 1")
    return tuple((x, y) for x, y in points[np.argsort(points[:, 0], kind="stable")].tolist())


def at(function: Function, values: np.ndarray) -> np.ndarray:
    return np.interp(values, *np.transpose(function))


@lru_cache(maxsize=64)
def table(function: Function) -> np.ndarray:
    """The opacities at both ends of each step, from the function's first value to its last."""
    ends = at(function, np.linspace(function[0][0], function[-1][0], STEPS + 1))
    ends[0] = function[0][1]
    return shared_copy(np.column_stack([ends, np.append(ends[1:], ends[-1])]), np.float32)


def for_volume(
    clim: tuple[float, float], background: float, is_log: bool, is_maximum: bool, alpha: float
) -> Function:
    """The function of a volume whose opacity is a number: clear at its background, and denser away from it.

    The background is snapped, so that the steps of a series get one function.
    """
    low, high = clim
    if is_log or is_maximum or not low < background < high:
        background = high if background >= high and not (is_log or is_maximum) else low
    nearest = min((low, high, min(max(0.0, low), high)), key=lambda each: abs(each - background))
    background = nearest if abs(nearest - background) <= _NEAR * (high - low) else background
    shares, rise = (_MAXIMUM_RISE if is_maximum else _RISE).T
    reach = max(high - background, background - low) * shares
    above = low * (high / low) ** shares if is_log else background + reach
    sides = [(background - reach)[::-1]] * (background > low) + [above] * (background < high)
    opacities = [rise[::-1]] * (background > low) + [rise] * (background < high)
    return tuple(zip(np.concatenate(sides).tolist(), (np.concatenate(opacities) * alpha).tolist()))
