"""A camera's way through keyframes.

A pose becomes a row of numbers: its target, the logarithm of its distance, its angles about the up axis, and
its lenses. A cubic through the rows never overshoots them, and is then sampled at an even pace.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from swr.scene.camera import views
from swr.scene.camera.lenses import Fixed, Pinhole

_TARGET, _DISTANCE, _ANGLES, _LENSES = slice(3), 3, slice(4, 7), slice(7, None)
_SAMPLES = 256  # between two keyframes, for measuring the way
_AT_THE_POLE = 1e-6


class Pose(NamedTuple):
    orientation: np.ndarray
    eye: np.ndarray
    distance: float
    lenses: tuple[Any, ...]


def _level(azimuth: Any, elevation: Any) -> np.ndarray:
    """The orientations with no roll, where z is up and an azimuth of 0 looks from -y."""
    sin, cos, rise, run = np.sin(azimuth), np.cos(azimuth), np.sin(elevation), np.cos(elevation)
    rows = [cos, sin, 0 * sin], [-sin * rise, cos * rise, run], [sin * run, -cos * run, rise]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def _angles(orientation: np.ndarray) -> tuple[float, float, float]:
    right, _, (x, y, z) = orientation
    azimuth = math.atan2(x, -y) if math.hypot(x, y) > _AT_THE_POLE else math.atan2(right[1], right[0])
    across, up, _ = _level(azimuth, elevation := math.atan2(z, math.hypot(x, y))) @ right
    return azimuth, elevation, math.atan2(up, across)


def _orientations(angles: np.ndarray) -> np.ndarray:
    right, up, back = np.moveaxis(_level(angles[:, 0], angles[:, 1]), 1, 0)
    sin, cos = np.sin(angles[:, 2:]), np.cos(angles[:, 2:])
    return np.stack([cos * right + sin * up, cos * up - sin * right, back], axis=1)


def _row(pose: Pose, axes: np.ndarray) -> np.ndarray:
    target, angles = pose.eye - pose.distance * pose.orientation[2], _angles(pose.orientation @ axes.T)
    return np.concatenate([target, [math.log(pose.distance)], angles, *map(np.ravel, pose.lenses)])


def _lens_like(lens: Any, numbers: np.ndarray) -> Any:
    kind: Any = type(lens)
    return kind(numbers.reshape(-1, 3)) if kind in (Pinhole, Fixed) else kind(*numbers.tolist())


def _way(rows: np.ndarray) -> np.ndarray:
    """How far it is along some rows: by the eye, or where that hardly moves, by the turn or the zoom."""
    orientations, distances, lenses = (
        _orientations(rows[:, _ANGLES]),
        np.exp(rows[:, _DISTANCE]),
        rows[:, _LENSES],
    )
    moves = np.linalg.norm(
        np.diff(rows[:, _TARGET] + distances[:, None] * orientations[:, 2], axis=0), axis=1
    )
    turns = np.linalg.norm(np.diff(orientations, axis=0), axis=(1, 2))
    zooms = np.linalg.norm(np.diff(lenses, axis=0), axis=1) / np.linalg.norm(lenses[1:], axis=1)
    return np.append(0, np.maximum(moves, distances[1:] * np.maximum(turns, zooms) / 2).cumsum())


def _cubic(knots: np.ndarray, rows: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Hermite's, with the harmonic mean of the slopes on both sides, or none where they differ in sign."""
    slopes = np.diff(rows, axis=0) / (spans := np.diff(knots))[:, None]
    before, after = np.vstack([slopes[:1], slopes]), np.vstack([slopes, slopes[-1:]])
    tangents = np.divide(2 * before * after, before + after, np.zeros_like(rows), where=before * after > 0)
    k = (np.searchsorted(knots, at, "right") - 1).clip(0, len(spans) - 1)
    t = ((at - knots[k]) / spans[k])[:, None]
    bends = (1 - t) * (tangents[k] - slopes[k]) - t * (tangents[k + 1] - slopes[k])
    return rows[k] + spans[k, None] * t * (slopes[k] + (1 - t) * bends)


def _paced(rows: np.ndarray, frames: int) -> np.ndarray:
    lengths = np.array([_way(np.linspace(*pair, _SAMPLES))[-1] for pair in pairwise(rows)])
    is_new = np.append(True, lengths > 1e-9 * lengths.sum())
    if len(rows := rows[is_new]) == 1:
        return rows.repeat(frames, axis=0)
    knots = np.append(0, lengths.cumsum())[is_new]
    fine = np.linspace(knots[:-1], knots[1:], _SAMPLES, axis=1).ravel()
    way = _way(_cubic(knots, rows, fine))
    return _cubic(knots, rows, np.interp(np.linspace(0, way[-1], frames), way, fine))


def through(poses: Sequence[Pose], up: np.ndarray, frames: int) -> Iterator[Pose]:
    """From the first pose to the last. Each turn about the up axis goes the shorter way round."""
    axes = views.facing(up, up)
    rows = np.array([_row(pose, axes) for pose in poses])
    rows[:, _ANGLES] = np.unwrap(rows[:, _ANGLES], axis=0)
    rows[:, _TARGET] = (rows[:, _TARGET] - (origin := rows[0, _TARGET].copy())) @ axes.T
    rows = _paced(rows, frames)
    for row, orientation in zip(rows, _orientations(rows[:, _ANGLES]) @ axes):
        lenses = map(_lens_like, poses[0].lenses, np.split(row[_LENSES], len(poses[0].lenses)))
        distance = math.exp(row[_DISTANCE])
        yield Pose(
            orientation, origin + row[_TARGET] @ axes + distance * orientation[2], distance, tuple(lenses)
        )
