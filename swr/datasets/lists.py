"""Ragged lists of vertex indices."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np


class Polygons(Sequence[np.ndarray]):
    """A ragged list of faces in two arrays: face i is `corners[offsets[i] : offsets[i + 1]]`."""

    def __init__(self, corners: np.ndarray, sizes: np.ndarray) -> None:
        self.corners = corners
        self.offsets = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: Any) -> Any:
        faces = range(len(self))[index]
        if isinstance(faces, range):
            return [self[face] for face in faces]
        return self.corners[self.offsets[faces] : self.offsets[faces + 1]]

    def __repr__(self) -> str:
        return f"<{len(self)} polygons>"

    def face_of(self, corner: int) -> int:
        return int(np.searchsorted(self.offsets, corner, side="right")) - 1


def faces_of(corners: np.ndarray, sizes: np.ndarray) -> np.ndarray | Polygons:
    """Return an (m, k) array if all faces have one size, and `Polygons` otherwise."""
    if len(sizes) and sizes.min() == sizes.max() >= 3:
        return corners.reshape(len(sizes), -1)
    return Polygons(corners, sizes)


def flattened(lists: np.ndarray | Polygons) -> tuple[np.ndarray, np.ndarray]:
    """Return the items of all the lists, and each list's length."""
    if isinstance(lists, Polygons):
        return lists.corners, lists.sizes
    return lists.ravel(), np.broadcast_to(lists.shape[1], len(lists))


def runs(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Concatenate `range(start, start + size)` for each start and size."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


def groups(keys: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the indices that hold each distinct key, by ascending key."""
    if len(keys):
        order = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")  # a radix sort
        yield from np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def alike(
    items: np.ndarray, sizes: np.ndarray, kinds: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Group lists by size and kind (a byte). Yield each group's list indices and its (m, k) items."""
    if len(sizes) and sizes.min() == sizes.max() and (kinds is None or kinds.min() == kinds.max()):
        yield np.arange(len(sizes), dtype=np.int32), items.reshape(len(sizes), sizes[0])
        return
    starts = np.cumsum(sizes) - sizes
    for rows in groups(sizes if kinds is None else sizes << 8 | kinds):
        windows = np.lib.stride_tricks.sliding_window_view(items, sizes[rows[0]])
        yield rows.astype(np.int32), windows[starts[rows]]
