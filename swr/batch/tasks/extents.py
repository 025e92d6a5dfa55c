"""What a camera and a colour bar need to know of a model, in few enough numbers to keep for every step."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from swr.batch.tasks.clouds import clouds_in, thinned
from swr.io.views import View
from swr.scene.camera import framing, views
from swr.scene.camera.outlines import furthest_out, stand_in
from swr.scene.common import aabb
from swr.scene.figure.picture import is_bare_cloud
from swr.scene.objects import fields
from swr.scene.objects.base import Y_UP, Z_UP, SceneObject
from swr.scene.objects.primitives import Points
from swr.scene.objects.scene_extent import scene_bounds, scene_up


class ScalarSpan(NamedTuple):
    """The range of one array that is shown as colours."""

    ends: tuple[float, ...]  # the least and the greatest value, or none
    has_nan: bool
    width: int  # the array's columns

    def __or__(self, other: "ScalarSpan") -> "ScalarSpan":
        ends = self.ends + other.ends
        return ScalarSpan(ends and (min(ends), max(ends)), self.has_nan or other.has_nan, self.width)


class Extent(NamedTuple):
    outline: np.ndarray  # (k, 3): the vertices that stand out furthest
    box: np.ndarray | None
    spans: dict[str, ScalarSpan]
    is_y_up: bool
    is_cloud: bool
    origin: tuple[float, ...]  # about which its float64 vertices round to float32, if it has any
    point_count: int  # of its clouds

    def stand_in(self) -> list[SceneObject]:
        """Objects that a camera frames as it would the model."""
        return stand_in(self.outline, Y_UP if self.is_y_up else Z_UP)

    def as_json(self) -> dict[str, Any]:
        box = [] if self.box is None else self.box.tolist()
        spans = {label: span._asdict() for label, span in self.spans.items()}
        return self._asdict() | {"outline": self.outline.tolist(), "box": box, "spans": spans}


def from_json(given: Any) -> Extent | None:
    """The extent in a record of the manifest, or None if it is damaged."""
    try:
        outline, box = (np.array(given[name], np.float64).reshape(-1, 3) for name in ("outline", "box"))
        spans = {
            label: ScalarSpan(tuple(map(float, span["ends"])), bool(span["has_nan"]), int(span["width"]))
            for label, span in given["spans"].items()
        }
        flags = bool(given["is_y_up"]), bool(given["is_cloud"])
        origin = tuple(map(float, given["origin"]))
        return Extent(outline, aabb.box_of(box), spans, *flags, origin, int(given["point_count"]))
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
        return None


def _middle(box: np.ndarray | None) -> tuple[float, ...]:
    return () if box is None else tuple(box.mean(axis=0).tolist())


def union(extents: Iterable[Extent]) -> Extent:
    extents, spans = list(extents), dict[str, ScalarSpan]()
    for label, span in (item for extent in extents for item in extent.spans.items()):
        spans[label] = spans.get(label, span) | span
    return Extent(
        np.unique(np.concatenate([np.empty((0, 3)), *(each.outline for each in extents)]), axis=0),
        box := aabb.union(each.box for each in extents),
        spans,
        any(each.is_y_up for each in extents),
        all(each.is_cloud for each in extents),
        _middle(box) if any(each.origin for each in extents) else (),
        sum(each.point_count for each in extents),
    )


def shown_fields(objects: list[SceneObject]) -> Iterator[tuple[str, SceneObject, fields.Choice]]:
    """Each object that shows scalars, with a label that is the same for all that share a range."""
    for each in objects:
        if each._scalars is not None:
            choice = fields.choose(each, each._scalars)
            yield choice.label + ", log" * each.material.log_scale, each, choice


def extent_of(objects: list[SceneObject], fitted: Sequence[View]) -> Extent:
    shown = framing.shown(objects)
    return _extent(objects, outline_of(shown, fitted, shown))


def extent_of_piece(
    objects: list[SceneObject],
    fitted: Sequence[View] = (),
    whole: Extent | None = None,
    with_clouds: bool = True,
) -> Extent:
    """The extent of one piece of a model whose extent is `whole`. Its clouds keep their strays."""
    shown = framing.shown([each for each in objects if not isinstance(each, Points)])
    shown = [*shown, *clouds_in(objects) * with_clouds]
    return _extent(objects, outline_of(shown, fitted, whole.stand_in() if whole else shown))


def thinned_clouds_and_rest(objects: list[SceneObject], stride: int) -> tuple[list[np.ndarray], Extent]:
    """Every `stride`-th point of each cloud in one piece, and the extent of its other objects."""
    return [thinned(each, stride) for each in clouds_in(objects)], extent_of_piece(objects, with_clouds=False)


def _extent(objects: list[SceneObject], outline: np.ndarray) -> Extent:
    spans: dict[str, ScalarSpan] = {}
    for label, each, choice in shown_fields(objects):
        field = fields.field_of(each, choice, each.material.log_scale)
        span = ScalarSpan(field.span or (), field.has_nan, choice.width)
        spans[label] = spans.get(label, span) | span
    is_cloud = is_bare_cloud(objects)
    box = scene_bounds(objects)
    origin = _middle(box) if any(each.vertices.dtype == np.float64 for each in objects) else ()
    point_count = sum(len(each.vertices) * each._copies for each in clouds_in(objects))
    return Extent(outline, box, spans, scene_up(objects) == Y_UP, is_cloud, origin, point_count)


def outline_of(objects: list[SceneObject], fitted: Sequence[View], model: list[SceneObject]) -> np.ndarray:
    """The vertices that decide the model's own cameras, and others that bound it for cameras nearby."""
    if (box := scene_bounds(model)) is None:
        return np.empty((0, 3))
    corners: list[SceneObject] = [Points(box)._with_up(scene_up(model))]
    fitted = [key for view in fitted for key in view.keyframes or [view]]
    axes = [
        views.up_direction(each.arguments.get("up", scene_up(model))) for each in fitted if each.turntable
    ]
    eyes = [each.cameras(corners)[0] for each in fitted if each.is_fitted and not each.turntable]
    return furthest_out(objects, box, eyes, axes)
