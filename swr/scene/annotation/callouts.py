"""Words with a leader to a point: the labels among the objects, and the extremes of the scalars."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from swr.scene.annotation import ticks
from swr.scene.annotation.marks import Dot, Mark, Page, Rect, Room, Words, stroke
from swr.scene.camera.camera import Camera
from swr.scene.common import aabb
from swr.scene.objects import fields
from swr.scene.objects.base import SceneObject
from swr.scene.objects.label import Label
from swr.scene.objects.volume import Volume

_LEADER, _DOT = 2.4, 0.2  # in ems
_TRIES = [
    (reach, math.radians(turn))
    for reach in (1, 1.8, 2.8, 4)
    for turn in sorted(range(-180, 180, 15), key=abs)
]
_DIMMED = 0.55
_SLACK_PIXELS = 3  # a point on a surface may lie this far behind the depths around it


def _place(each: SceneObject, rate: str, row: int) -> np.ndarray:
    """Where a row of an array is in the world. That of a cell or an instance is at its middle."""
    if isinstance(each, Volume):
        return each._to_world[:3] @ (*np.unravel_index(row, each.values.shape[:3]), 1)
    vertices, cells = each._warped_vertices.exact, getattr(each, "faces", getattr(each, "segments", None))
    if rate == fields.CELL:
        size = len(vertices) // each._cell_count()
        point = vertices[slice(row * size, (row + 1) * size) if cells is None else cells[row]].mean(
            axis=0, dtype=float
        )
    else:
        point = vertices[row].astype(float) if rate == fields.VERTEX else vertices.mean(axis=0, dtype=float)
    if each.instances is not None:
        move = each.instances[row if rate == fields.INSTANCE else 0]
        point = point + move if move.ndim == 1 else aabb.transformed(move, point[None])[0]
    return point if each.transform is None else aabb.transformed(each.transform, point[None])[0]


def _extreme(each: SceneObject, sign: int) -> Iterator[tuple[float, np.ndarray]]:
    """The greatest finite value, or the least for a sign of -1, and its place; if there is one."""
    assert each._scalars
    choice, best = fields.choose(each, each._scalars), None
    parts = choice.array if isinstance(each, Volume) else [choice.array]  # a volume a layer at a time
    for number, part in enumerate(parts if each._copies else ()):
        values = sign * fields.values_of(part.reshape(-1, choice.width), choice.component).astype(float)
        values[~np.isfinite(values)] = -math.inf
        if len(values) and values[row := int(values.argmax())] > (best[0] if best else -math.inf):
            best = float(values[row]), number * len(values) + row
    if best:
        yield sign * best[0], _place(each, choice.rate, best[1])


def extremes_of(objects: Sequence[SceneObject], kinds: Sequence[str], pattern: str | None) -> Iterator[Label]:
    """The "min" and the "max" among some objects that show one array."""
    for kind in kinds:
        sign = 1 if kind == "max" else -1
        found = [pair for each in objects for pair in _extreme(each, sign) if np.isfinite(pair[1]).all()]
        if found:
            value, place = max(found, key=lambda pair: sign * pair[0])
            yield Label(
                f"{kind} {ticks.formatted(pattern, value) if pattern else ticks.single(value)}", place
            )


def _is_hidden(label: Label, camera: Camera, depths: np.ndarray, bulge: float) -> bool:
    column, row, depth = camera.project(label.at, size := depths.shape[::-1])
    around = depths[max(round(row) - 1, 0) : round(row) + 2, max(round(column) - 1, 0) : round(column) + 2]
    pixel = camera._pixel_size(np.array(label.at), size) * math.hypot(*camera._view[2, :3])
    return bool(around.size and around.max() < depth - (_SLACK_PIXELS + bulge) * pixel)


def callouts(
    labels: Sequence[Label],
    middle: np.ndarray,
    camera: Camera,
    page: Page,
    room: Room,
    depths: np.ndarray,
    bulge: float,
) -> list[Mark]:
    """Leaders point away from the model's middle, so they swing smoothly in a film."""
    centre, *places = camera.project(np.array([middle, *(each.at for each in labels)]), page[:2])[:, :2] + 0.5
    seen = [
        (each, place) for each, place in zip(labels, places) if ((place >= 0) & (place <= page[:2])).all()
    ]
    under, over, em = list[Mark](), list[Mark](), page.em
    for _, (x, y) in seen:
        room.take(Rect(x, y, x, y).grown(_DOT * em))
    for label, place in seen:
        strength = _DIMMED if _is_hidden(label, camera, depths, bulge) else 1
        ink, paper = page.faint(strength), (*page.paper[:3], 0.85)
        across, down = np.nan_to_num(place - centre) - (0, 2 * em)
        words, choices = Words(label.text, 0, 0, em, ink, backing=paper).within(0.9 * page.width), {}
        for reach, turn in _TRIES:
            angle = math.atan2(down, across) + turn
            heading = np.array([math.cos(angle), math.sin(angle)])
            left, top, right, bottom = words.rect
            to_rim = 1 / max(abs(heading[0]) / (right - left), abs(heading[1]) / (bottom - top)) / 2
            end = place + reach * _LEADER * em * heading
            x, y = (end + (to_rim + 0.2 * em) * heading).tolist()
            choices[words._replace(x=x, y=y)] = end
        if chosen := room.first_free(choices, 0.3 * em):
            x, y = place.tolist()
            under += (
                stroke(place, choices[chosen], 3 * page.unit, (*paper[:3], 0.6 * strength)),
                Dot(x, y, 1.5 * _DOT * em, paper),
            )
            over += stroke(place, choices[chosen], 1.2 * page.unit, ink), Dot(x, y, _DOT * em, ink), chosen
    return under + over
