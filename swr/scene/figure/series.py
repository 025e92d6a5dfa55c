"""Scenes that follow one another in a film, and what they have in common."""

from collections.abc import Callable

import numpy as np

from swr.scene.camera import framing
from swr.scene.camera.camera import Camera
from swr.scene.camera.outlines import furthest_out, stand_in
from swr.scene.common import aabb
from swr.scene.common.progress import progress
from swr.scene.objects.base import Z_UP, SceneObject
from swr.scene.objects.primitives import Points
from swr.scene.objects.scalar_range import Spans, merged_spans, sharing, spans_of
from swr.scene.objects.scene_extent import scene_bounds, scene_up
from swr.scene.objects.summary import size_bytes

_MOST_KEPT_BYTES = 512 << 20


class Series:
    """A first pass finds the colour range and the extent. Scenes that it had no room for are made again."""

    def __init__(self, make: Callable[[int], list[SceneObject]], count: int) -> None:
        self._make, self._kept = make, dict[int, list[SceneObject]]()
        self._spans: Spans = {}
        self._up, outlines, taken = Z_UP, [np.empty((0, 3))], 0
        for number in progress(range(count), "scene"):
            self._spans = merged_spans([self._spans, spans_of(scene := make(number))])
            if (box := scene_bounds(shown := framing.shown(scene))) is not None:
                self._up = scene_up(scene)
                outlines.append(furthest_out(shown, box, [Camera.fit(Points(box), up=self._up)]))
            if (taken := taken + size_bytes(scene)) <= _MOST_KEPT_BYTES:
                self._kept[number] = scene
        self._outline = np.concatenate(outlines)
        self.box = aabb.box_of(self._outline)

    def fitted_camera(self) -> Camera:
        return Camera.fit(stand_in(self._outline, self._up))

    def scene(self, number: int) -> list[SceneObject]:
        return sharing(self._kept[number] if number in self._kept else self._make(number), self._spans)
