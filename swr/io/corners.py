"""Splits vertices, since files give normals and texture coordinates to corners, and a mesh to vertices."""

from typing import NamedTuple

import numpy as np

_ROUNDS = 12  # a vertex with more values than this gets a copy for each remaining corner


class Split(NamedTuple):
    corners: np.ndarray  # the new vertex of each corner
    originals: np.ndarray | None  # the old vertex of each new one, unless none was copied
    keys: np.ndarray  # the key of each new vertex; zero if no corner uses it


def split_vertices(corners: np.ndarray, keys: np.ndarray, vertex_count: int) -> Split:
    """Give each vertex one key, appending a copy of it for each other key that a corner pairs it with."""
    kept = np.zeros(vertex_count, keys.dtype)
    kept[corners] = keys
    left = np.flatnonzero(kept.take(corners) != keys)
    if not len(left):
        return Split(corners, None, kept)
    originals, new_keys = [np.arange(vertex_count, dtype=np.int32)], [kept]
    corners, leaders, count = corners.astype(np.int32), np.empty(vertex_count, np.intp), vertex_count
    while len(left):
        # Copy each vertex for one of its corners, the leader. Corners with the leader's key share the copy.
        vertices, numbers = corners[left], np.arange(len(left))
        leaders[vertices] = numbers
        leader = leaders[vertices] if len(originals) < _ROUNDS else numbers
        leads, follows = leader == numbers, keys[left[leader]] == keys[left]
        originals.append(vertices[leads])
        new_keys.append(keys[left[leads]])
        corners[left[follows]] = (count - 1 + np.cumsum(leads))[leader[follows]]
        left, count = left[~follows], count + len(originals[-1])
    return Split(corners, np.concatenate(originals), np.concatenate(new_keys))
