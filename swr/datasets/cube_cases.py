"""The triangles of marching cubes, worked out from one rule for a face, so that neighbours leave no crack.

Corner `x + 2 y + 4 z` lies at (x, y, z). Edge `4 axis + k` runs along that axis, from the k-th corner that is
at its low end.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from swr.native.simd.layout import Record, array
from swr.native.simd.value import f64, i64, u64

TYPES = "f4", "u1", "i2", "u2", "i1", "f8"  # that the kernels read as they are
CASE_BYTES = 32
_EDGES = [(low, low | 1 << axis) for axis in range(3) for low in range(8) if not low >> axis & 1]
_NUMBERS = {ends: number for number, edge in enumerate(_EDGES) for ends in (edge, edge[::-1])}
# Anticlockwise from outside.
_FACES = (0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (2, 6, 7, 3), (0, 4, 6, 2), (1, 3, 7, 5)
_RIMS = [[_NUMBERS[ends] for ends in pairwise((*face, face[0]))] for face in _FACES]


def _loops(case: int) -> list[list[int]]:
    """On each face, a chord cuts off each run of corners that are above the level. The chords form loops."""
    following = {}
    for face, rim in zip(_FACES, _RIMS):
        is_above = [case >> corner & 1 for corner in face]
        for last in (k for k in range(4) if is_above[k] > is_above[k - 3]):
            following[rim[last]] = rim[next(k for k in range(last - 1, -5, -1) if not is_above[k])]
    loops = []
    while following:
        loop = [next(iter(following))]
        while (edge := following.pop(loop[-1])) != loop[0]:
            loop.append(edge)
        loops.append(loop)
    return loops


def _fan(loop: list[int]) -> list[int]:
    """Fan a loop out from a corner whose diagonals lie in no face, where a neighbour could have them."""
    turns = (loop[first:] + loop[:first] for first in range(len(loop)))
    hub, *rest = min(
        turns, key=lambda turn: sum({turn[0], far} <= {*rim} for far in turn[2:-1] for rim in _RIMS)
    )
    return [edge for pair in pairwise(rest) for edge in (hub, *pair)]


@cache
def cases() -> np.ndarray:
    """For each set of corners above the level: how many triangles it has, and then their edges."""
    table = np.zeros((256, CASE_BYTES), np.uint8)
    for case, row in enumerate(table):
        edges = [edge for loop in _loops(case) for edge in _fan(loop)]
        row[: 1 + len(edges)] = len(edges) // 3, *edges
    return table


class Cubes(Record):
    """An image, with its axes in the order of their pitches. Each `u64` is the address of an array."""

    values = u64
    kind = i64  # in `TYPES`
    value_bytes = i64
    level = f64
    sizes = array(i64, 3)
    pitches = array(i64, 3)  # of the values
    point_pitches = array(i64, 3)  # of the data set's numbers
    cell_pitches = array(i64, 3)
    coordinates = array(u64, 3)
    per_span = array(u64, 3)  # one over the distance between each point's two neighbours
    to_world = array(f64, 12)
    to_normal = array(f64, 9)
    is_mirrored = i64
    cases = u64
    bits = u64
    row_bytes = i64
    # Counts, and then where each row begins: of vertices for its edges along each axis, and of triangles.
    vertex_starts = u64
    triangle_starts = u64
    has_doubles = i64
    points = u64
    normals = u64
    edges = u64  # the number of the edge's first point << 2 | its axis; if other arrays need it
    shares = u64
    triangles = u64
    cells = u64
