"""An object's positions: exactly as they were given, and in float32 about an origin, to be drawn."""

import copy
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from swr.scene.common import aabb, checks
from swr.scene.common.shared_arrays import shared_copy
from swr.scene.objects.arrays import read_only

FEW = 1024  # with at most this many vertices, it is quicker to measure many objects together
ZERO = read_only(np.zeros(3))
_SAMPLE, _STRAY = 32, 100
_IN_FLOAT32 = frozenset(code for code in np.typecodes["All"] if np.can_cast(code, np.float32))


def _middle(points: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Return the box's centre, or the points' median if a few outliers (a scanner's zeros) lie far off."""
    if len(points) > FEW:
        sample = np.sort(points[:: len(points) // _SAMPLE | 1], axis=0).astype(np.float64)
        low, middle, high = (sample[len(sample) * quarter // 4] for quarter in (1, 2, 3))
        if np.isfinite([low, high]).all() and _STRAY * (high - low).max() < (box[1] - box[0]).max():
            return middle.copy()
    return box.mean(axis=0)


class Vertices:
    """Holds float32 `positions` relative to a float64 `origin`, and the `exact` coordinates as given.

    What a small object does not need in order to be made is left for `measure`, or for its first use.
    """

    is_measured = False

    def __init__(self, value: Any) -> None:
        given = checks.rows("vertices", value, 3)
        if given.dtype.char in _IN_FLOAT32:
            self.origin = ZERO
            self.positions = self.exact = shared_copy(given, np.float32)
            return
        if len(given) > FEW:  # now, so that the temporary is gone before the larger exact copy is made
            self.exact = given
            self.positions  # noqa: B018
        self.exact = read_only(given.astype(np.float64, order="C"))

    @cached_property
    def box(self) -> np.ndarray | None:
        return aabb.box_of(self.exact)

    @cached_property
    def origin(self) -> np.ndarray:
        return ZERO if self.box is None else read_only(_middle(self.exact, self.box))

    @cached_property
    def positions(self) -> np.ndarray:
        offsets = np.subtract(self.exact, self.origin, out=np.empty(self.exact.shape, np.float32))
        return shared_copy(offsets, np.float32)

    @cached_property
    def is_finite(self) -> bool:
        return all(np.isfinite(batch).all() for batch in aabb.batches(self.positions))

    @cached_property
    def doubles(self) -> np.ndarray:
        """The exact positions in a buffer, for a camera that is too close for float32."""
        return shared_copy(self.exact, np.float64)

    def as_part_of(self, box: np.ndarray | None, origin: Sequence[float]) -> "Vertices":
        """Return these vertices with a larger model's box and origin, so that they round as its own do."""
        if np.all(self.box == box) and tuple(self.origin) == tuple(origin):
            return self
        part = copy.copy(self)
        part.box, part.origin, part.is_measured = box, read_only(np.array(origin)), True
        part.exact = read_only(self.exact.astype(np.float64, copy=False))
        part.positions = shared_copy(part.exact - part.origin, np.float32)
        return part

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.exact, dtype, copy=copy)


def vertices(value: Any) -> Vertices:
    """Wrap positions in `Vertices`. Readers pass one, so that a file's faces and lines share one copy."""
    return value if isinstance(value, Vertices) else Vertices(value)


def measure(many: Iterable[Vertices]) -> None:
    """Work out the box, origin and positions of the small ones together, as each would by itself."""
    small = [each for each in dict.fromkeys(many) if not each.is_measured and 0 < len(each.exact) <= FEW]
    for group, joined in aabb.joined([each.exact for each in small]) if len(small) > 1 else ():
        boxes = joined.boxes()
        are_safe = (np.abs(boxes) < np.finfo(np.float32).max / 2).all(axis=(1, 2))
        for each, box, is_safe in zip(small[group], boxes, are_safe.tolist()):
            each.is_measured = True
            if is_safe:
                each.box, each.is_finite = box, True
        if joined.points.dtype == np.float64 and are_safe.all():
            _place(small[group], joined, read_only(boxes.mean(axis=1)))


def _place(group: list[Vertices], joined: aabb.Joined, origins: np.ndarray) -> None:
    offsets = (joined.points - origins.repeat(joined.counts, axis=0)).astype(np.float32)
    for each, origin, start in zip(group, origins, joined.starts.tolist()):
        if each.exact.itemsize == 8:
            each.origin, each.positions = (
                origin,
                shared_copy(offsets[start : start + len(each.exact)], np.float32),
            )
