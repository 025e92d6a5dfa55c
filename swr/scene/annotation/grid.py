"""A box with round ticks: faint lines on its far faces, and numbers along the edges of its silhouette.

The model is inside the box and the numbers are outside its silhouette, so they never lie on the model.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from swr.scene.annotation import ticks
from swr.scene.annotation.marks import Mark, Page, Room, Stroke, Words, stroke
from swr.scene.annotation.text import measured
from swr.scene.camera.camera import Camera
from swr.scene.camera.lenses import Margins
from swr.scene.common import aabb

_SIZE, _TICK, _GAP = 0.88, 0.3, 0.2  # in ems
_MOST_LETTERS = 9
_PREFERRED = np.array([-0.6, 0.8])  # the side of the box on which numbers go, if they can
_LINES, _BORDERS = 0.13, 0.4  # the strengths of the ink


class _Axis(NamedTuple):
    number: int
    values: list[float]
    words: list[str]
    title: str


def _axes(box: np.ndarray, titles: Sequence[str], page: Page) -> Iterator[_Axis]:
    """The ticks do not depend on the camera, so they keep still in a film."""
    sides = box[1] / 2 - box[0] / 2
    most = min(page.width, page.height) / page.em / 4
    for number, ((low, high), title) in enumerate(zip(box.T.tolist(), titles)):
        if sides[number] > 1e-6 * sides.max():
            count = int(np.clip(round(1 + most * sides[number] / sides.max()), 5, 8))
            values, common = ticks.linear(low, high, count), ticks.common_to(low, high, _MOST_LETTERS)
            words = ticks.labels(list(map(common.without, values)), is_log=False)
            yield _Axis(number, values, words, f"{title}  {common.words}".strip())


def room_for_grid(box: np.ndarray, titles: Sequence[str], page: Page) -> Margins:
    widths = (measured(each, _SIZE * page.em)[0] for axis in _axes(box, titles, page) for each in axis.words)
    side = max(widths, default=0) + 2.6 * page.em
    return Margins(side, page.em, side - 1.4 * page.em, 3.8 * page.em)


def _at(base: np.ndarray, axis: int, values: Sequence[float] | np.ndarray) -> np.ndarray:
    """Copies of a point, with these values for one coordinate."""
    points = np.tile(base, (len(values), 1))
    points[:, axis] = values
    return points


def _far_lines(box: np.ndarray, axes: list[_Axis], camera: Camera) -> Iterator[tuple[np.ndarray, float]]:
    """The two ends and the strength of each line on the faces that the eye sees from within."""
    to_eye = np.tile(camera._orientation[2], (2, 1)) if camera._orthographic else camera.eye - box
    is_far = to_eye * [[1], [-1]] > 1e-9 * np.abs(to_eye).max()
    for (side, normal), axis in product(np.argwhere(is_far), axes):
        if normal != axis.number:
            corner, along = _at(box[0], normal, [box[side, normal]])[0], 3 - normal - axis.number
            for values, strength in ((axis.values, _LINES), (box[:, axis.number].tolist(), _BORDERS)):
                yield from (
                    (_at(each, along, box[:, along]), strength) for each in _at(corner, axis.number, values)
                )


def lines_behind(box: np.ndarray, titles: Sequence[str], camera: Camera, page: Page) -> list[Stroke]:
    strokes, near = [], 1e-3 * math.dist(*box)
    lines = _far_lines(box, list(_axes(box, titles, page)), camera)
    for ends, strength in sorted(lines, key=lambda line: line[1]):
        depths = -aabb.transformed(camera._view, ends)[:, 2]
        if camera._orthographic or depths.max() > near:
            if not camera._orthographic and depths.min() < near:
                ends[depths.argmin()] = ends[0] + (ends[1] - ends[0]) * (near - depths[0]) / (
                    depths[1] - depths[0]
                )
            start, end = camera.project(ends, page[:2])[:, :2] + 0.5
            strokes.append(stroke(start, end, page.unit, page.faint(strength)))
    return list(dict.fromkeys(strokes))


def _outer_edge(
    box: np.ndarray, axis: int, camera: Camera, page: Page
) -> tuple[np.ndarray, np.ndarray] | None:
    """A corner of the edge along an axis that suits numbers best, and the way out from it on the page."""
    corners, choices = aabb.corners(box), []
    seen = camera.project(corners, page[:2])[:, :2]
    for corner in corners[corners[:, axis] == box[0, axis]]:
        start, end = camera.project(_at(corner, axis, box[:, axis]), page[:2])[:, :2]
        if (length := math.dist(start, end)) > 2 * page.em:
            normal = (end - start)[::-1] * (-1, 1) / length
            choices += [(corner, each) for each in (normal, -normal) if ((seen - start) @ each).max() < 0.01]
    return max(choices, key=lambda choice: choice[1] @ _PREFERRED, default=None)


def _thinned(numbers: list[Words], values: list[float], spare: float) -> list[Words]:
    """Every one, or every second, and so on, whichever first keeps them apart. Zero is kept."""
    zero = values.index(0) if 0 in values else 0
    for stride in range(1, len(numbers)):
        kept = numbers[zero % stride :: stride]
        if not any(first.rect.grown(spare).meets(second.rect) for first, second in pairwise(kept)):
            return kept
    return numbers[zero : zero + 1]


def numbers_around(
    box: np.ndarray, titles: Sequence[str], camera: Camera, page: Page, room: Room, bulge: float
) -> list[Mark]:
    """`bulge` is how many pixels the model's points and lines may stand out of the box."""
    marks, em = list[Mark](), page.em
    for axis in _axes(box, titles, page):
        if not (edge := _outer_edge(box, axis.number, camera, page)):
            continue
        (corner, out), gap = edge, max(_TICK * em, bulge) + _GAP * em
        places = [*box[:, axis.number], *axis.values]
        start, end, *feet = camera.project(_at(corner, axis.number, places), page[:2])[:, :2] + 0.5
        marks += (stroke(foot, foot + _TICK * em * out, page.unit, page.faint(0.7)) for foot in feet)
        numbers = [
            Words(each, 0, 0, _SIZE * em, page.ink).beyond(foot + gap * out, out)
            for each, foot in zip(axis.words, feet)
        ]
        marks += filter(
            None, [room.first_free([each], 0.1 * em) for each in _thinned(numbers, axis.values, 0.25 * em)]
        )
        depth = 2 * max((each[1:3] - start) @ out for each in numbers) - gap
        title = Words(axis.title, 0, 0, em, page.ink, is_upwards=abs(out[0]) > 0.85 and len(axis.title) > 2)
        spots = (start + (end - start) * share + depth * out for share in (0.5, 0.35, 0.65))
        choices = [title.beyond(spot + _GAP * em * out, out) for spot in spots]
        marks += filter(None, [room.first_free(choices) if axis.title else None])
    return marks
