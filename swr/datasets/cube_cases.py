"""The triangles of marching cubes, worked out from one rule for a face, so that neighbours leave no crack.

Corner `x + 2 y + 4 z` lies at (x, y, z). Edge `4 axis + k` runs along that axis, from the k-th corner that is
at its low end.
"""

from functools import cache
from itertools import pairwise

import numpy as np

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
