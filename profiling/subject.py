"""A workload on swr, through the public API."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import swr
from profiling.figures import COLOR, FIGURES, Figure
from profiling.layers import LayersSubject
from profiling.workloads import WORKLOADS, Part, Workload

LIT = swr.Material(color=(0.8, 0.7, 0.5), lighting="headlight")
UNLIT = swr.Material(lighting="none")
KINDS = {"triangles": swr.Mesh, "lines": swr.Lines, "points": swr.Points}


def _with_scalars(mesh: Any) -> Any:
    return mesh.replace(point_data={"height": mesh.vertices[:, 1]}, material=swr.Material(scalars="height"))


LOOKS = {
    "plain": lambda each: each,
    "kit": lambda each: each.replace(material=swr.Material()),
    "scalars": _with_scalars,
}


def scene_object(part: Part) -> Any:
    arrays = [part.positions] if part.indices is None else [part.positions, part.indices]
    material = UNLIT if part.normals is None else LIT
    return KINDS[part.mode](
        *arrays, normals=part.normals, colors=part.colors, instances=part.offsets, material=material
    )


class SceneSubject:
    """A workload as scene objects and a `Renderer`."""

    def __init__(self, work: Workload, samples: int = 1, look: str = "plain") -> None:
        self.work = work
        self.renderer = swr.Renderer(*work.size, samples=samples)
        self.objects = [LOOKS[look](scene_object(part)) for part in work.parts]

    def camera(self, frame: int) -> Any:
        work = self.work
        return swr.Camera.look_at(work.eye(frame), work.target, (0, 1, 0), work.fov_y, work.near, work.far)

    def render(self, frame: int) -> np.ndarray:
        """The colour image, top row first."""
        if (first := self.work.parts[0]).later is not None:
            self.objects[0] = self.objects[0].replace(vertices=first.positions_at(frame))
        return self.renderer.render(self.objects, self.camera(frame)).color

    def frames(self, frames: range) -> Iterator[Any]:
        return self.renderer.frames(self.objects, map(self.camera, frames))


class FigureSubject(SceneSubject):
    """A figure, with four samples and the default lights."""

    def __init__(self, figure: Figure) -> None:
        self.work, material = figure, swr.Material(COLOR, **figure.material)
        self.objects = [scene_object(part).replace(material=material, colors=None) for part in figure.parts]
        self.renderer = swr.Renderer(*figure.size, 4, "white", ambient_occlusion=figure.ambient_occlusion)

    def camera(self, frame: int) -> Any:
        return swr.Camera.look_at(self.work.eye(frame), (0, 0, 0), "y")


# How swr draws each workload that it can. A subject is made from a `Workload` and has `render(frame)`.
SUBJECTS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(FIGURES, FigureSubject),
    **dict.fromkeys(WORKLOADS, SceneSubject),
    "layers-16": LayersSubject,
}
