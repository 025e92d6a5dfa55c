"""A list of objects, recorded once as Gallium draws. After that, a frame only updates the matrices.

A long list is kept in sections, so that a change to it costs only the sections that it touches.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from swr import gallium as g
from swr.core import profiler
from swr.native.toolchain.garbage import collection_paused
from swr.scene.camera.camera import Camera
from swr.scene.common import aabb
from swr.scene.objects.base import SceneObject
from swr.scene.objects.scalar_range import merged_spans
from swr.scene.render.section import DrawKind, Section
from swr.scene.render.state_cache import StateCache
from swr.scene.render.transforms import CameraRows
from swr.scene.render.volume_draws import VolumeDraws
from swr.state.buckets import Bucket

_SECTION = 2048  # objects, at most. One with under half as many is made anew, to join its neighbours


def _cut(objects: list[SceneObject]) -> Iterator[list[SceneObject]]:
    count, parts = len(objects), -(-len(objects) // _SECTION)
    return (objects[part * count // parts : (part + 1) * count // parts] for part in range(parts))


def divided(objects: list[SceneObject], earlier: Sequence[Section] = ()) -> list[Section | list[SceneObject]]:
    """Divide a list into those earlier sections that it still has whole, and the objects of new ones."""
    by_first = {each.objects[0]: each for each in earlier if 2 * len(each.objects) >= _SECTION}
    parts, done, at = list[Section | list[SceneObject]](), 0, 0
    while by_first and at < len(objects):
        known = by_first.pop(objects[at], None)
        if known and objects[at : at + len(known.objects)] == known.objects:
            parts += [*_cut(objects[done:at]), known]
            done = at = at + len(known.objects)
        else:
            at += 1
    return [*parts, *_cut(objects[done:])]


class SceneDraws:
    """The recorded draws of a `divided` list. `scale` multiplies the sizes of points and lines."""

    def __init__(
        self,
        states: StateCache,
        parts: list[Section | list[SceneObject]],
        size: tuple[int, int],
        scale: float,
    ) -> None:
        self.scale, self._states, self._size, self._bank = scale, states, size, 0
        self.sections = [
            each if isinstance(each, Section) else Section(states, each, scale) for each in parts
        ]
        self.objects, spans = list[SceneObject](), merged_spans(each.spans for each in self.sections)
        for section in self.sections:
            section.share_spans(spans)
            self.objects += section.objects
        self.bounds = aabb.union(each.bounds for each in self.sections)
        self.clim = next((each.clim for section in self.sections for each in section.scales.values()), None)
        items = [run.items[0] for section in self.sections for run in section.runs]
        self.has_translucent = any(item.is_translucent for item in items)
        self.volumes = VolumeDraws(
            states, [each for section in self.sections for each in section.volumes], spans
        )
        self.has_outlines = any(item.is_outline for item in items)
        self._bulge = max((item.width for item in items if item.is_round), default=0) * scale / 2  # in pixels
        self._lists: dict[tuple[DrawKind, int], g.DrawList] = {}  # by the bank of matrices too

    def aim(self, camera: Camera, bank: int = 0) -> np.ndarray:
        """Set the camera of the draws that follow. Returns its projection, which spans the scene's depth.

        It waits only for earlier draws with the same `bank`, since each has matrices of its own.
        """
        view, projection = camera._view, camera._projection(*self._size, self.bounds, self._bulge)
        self.volumes.aim(view, projection)
        rows, self._bank = CameraRows(view, projection, self._size), bank
        for section in self.sections:
            if (doubles := section.close_ups.seen_by(view, projection, self._size)) != section.doubles:
                self._lists.clear()
                section.make_runs(doubles)
            section.transforms.aim(rows, bank)
        return projection

    def draw(self, kind: DrawKind) -> None:
        """Draw the objects into the bound framebuffer. Each kind is recorded when it is first drawn."""
        if (draws := self._lists.get(key := (kind, self._bank))) is None:
            with profiler.bucket(Bucket.APIRecordScene), collection_paused():
                draws = self._lists[key] = self._record(kind)
        self._states.context.draw_list(draws)

    def _record(self, kind: DrawKind) -> g.DrawList:
        """Join the sections' draws. Outlines come last, so that hidden ones are culled."""
        firsts = list(accumulate((len(each.objects) for each in self.sections), initial=0))
        lists = [
            section.draw_list(kind, first, are_outlines)
            for are_outlines in (False, True)[: 1 + self.has_outlines]
            for section, first in zip(self.sections, firsts)
        ]
        with self._states.context.record_draws() as draws:
            for each in lists:
                self._states.context.draw_list(each)
        return draws
