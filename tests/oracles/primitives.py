"""How OpenGL 3.3 cuts a run of vertices into primitives: section 2.6.1, and its table of provoking vertices.

Vertices are numbered from 1 here, as they are there.
"""

from itertools import groupby
from typing import NamedTuple


class Primitive(NamedTuple):
    corners: list  # in winding order; a quad or a polygon stays whole
    provoking: object
    inputs: list  # what a geometry shader sees


def _strip_with_adjacency(i, n):
    """Table 2.4, with each corner followed by the neighbour across the edge that it starts."""
    before, beyond = 2 if i == 0 else 2 * i - 1, 2 * i + (6 if i == n - 1 else 7)
    if i % 2:
        return [2 * i + 3, before, 2 * i + 1, 2 * i + 4, 2 * i + 5, beyond]
    return [2 * i + 1, before, 2 * i + 3, beyond, 2 * i + 5, 2 * i + 4]


# How many primitives v vertices make. Then for the i-th of n: its inputs, and the vertex that provokes under
# the first and under the last convention.
_MODES = {
    "POINTS": (lambda v: v, lambda i, n, v: ([i], i, i)),
    "LINES": (lambda v: v // 2, lambda i, n, v: ([2 * i - 1, 2 * i], 2 * i - 1, 2 * i)),
    "LINE_LOOP": (lambda v: v * (v > 1), lambda i, n, v: ([i, i % n + 1], i, i % n + 1)),
    "LINE_STRIP": (lambda v: v - 1, lambda i, n, v: ([i, i + 1], i, i + 1)),
    "TRIANGLES": (lambda v: v // 3, lambda i, n, v: ([3 * i - 2, 3 * i - 1, 3 * i], 3 * i - 2, 3 * i)),
    "TRIANGLE_STRIP": (
        lambda v: v - 2,
        lambda i, n, v: ([i, i + 1, i + 2] if i % 2 else [i + 1, i, i + 2], i, i + 2),
    ),
    "TRIANGLE_FAN": (lambda v: v - 2, lambda i, n, v: ([1, i + 1, i + 2], i + 1, i + 2)),
    "QUADS": (lambda v: v // 4, lambda i, n, v: (range(4 * i - 3, 4 * i + 1), 4 * i - 3, 4 * i)),
    "QUAD_STRIP": (
        lambda v: v // 2 - 1,
        lambda i, n, v: ([2 * i - 1, 2 * i, 2 * i + 2, 2 * i + 1], 2 * i - 1, 2 * i + 2),
    ),
    "POLYGON": (lambda v: int(v > 2), lambda i, n, v: (range(1, v + 1), 1, 1)),
    "LINES_ADJACENCY": (
        lambda v: v // 4,
        lambda i, n, v: (range(4 * i - 3, 4 * i + 1), 4 * i - 2, 4 * i - 1),
    ),
    "LINE_STRIP_ADJACENCY": (lambda v: v - 3, lambda i, n, v: (range(i, i + 4), i + 1, i + 2)),
    "TRIANGLES_ADJACENCY": (
        lambda v: v // 6,
        lambda i, n, v: (range(6 * i - 5, 6 * i + 1), 6 * i - 5, 6 * i - 1),
    ),
    "TRIANGLE_STRIP_ADJACENCY": (
        lambda v: v // 2 - 2,
        lambda i, n, v: (_strip_with_adjacency(i - 1, n), 2 * i - 1, 2 * i + 3),
    ),
}


def _without_neighbours(mode, inputs):
    if "ADJACENCY" not in mode:
        return inputs
    return inputs[1:3] if "LINE" in mode else inputs[::2]


def decompose(mode, vertices, provokes_first=False):
    """The primitives of a list of vertices, in which None restarts."""
    (how_many, describe), primitives = _MODES[mode], []
    for run in (list(run) for is_gap, run in groupby(vertices, lambda v: v is None) if not is_gap):
        n = how_many(len(run))
        for i in range(1, n + 1):
            numbers, first, last = describe(i, n, len(run))
            inputs = [run[number - 1] for number in numbers]
            provoking = run[(first if provokes_first else last) - 1]
            primitives.append(Primitive(_without_neighbours(mode, inputs), provoking, inputs))
    return primitives
