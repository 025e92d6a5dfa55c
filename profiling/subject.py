"""A workload on swr, through the public API."""

from collections.abc import Callable
from typing import Any

import numpy as np

import swr
from profiling.layers import LayersSubject
from profiling.workloads import WORKLOADS, Part, Workload

LIT = swr.Material(color=(0.8, 0.7, 0.5), lighting="headlight")
UNLIT = swr.Material(lighting="none")
KINDS = {"triangles": swr.Mesh, "lines": swr.Lines, "points": swr.Points}


def scene_object(part: Part) -> Any:
    arrays = [part.positions] if part.indices is None else [part.positions, part.indices]
    material = UNLIT if part.normals is None else LIT
    return KINDS[part.mode](
        *arrays, normals=part.normals, colors=part.colors, instances=part.offsets, material=material
    )


class SceneSubject:
    """A workload as scene objects and a `Renderer`."""

    def __init__(self, work: Workload, samples: int = 1) -> None:
        self.work = work
        self.renderer = swr.Renderer(*work.size, samples=samples)
        self.objects = [scene_object(part) for part in work.parts]

    def render(self, frame: int) -> np.ndarray:
        """The colour image, top row first."""
        work = self.work
        camera = swr.Camera.look_at(work.eye(frame), work.target, (0, 1, 0), work.fov_y, work.near, work.far)
        return self.renderer.render(self.objects, camera).color


# How swr draws each workload that it can. A subject is made from a `Workload` and has `render(frame)`.
SUBJECTS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(WORKLOADS, SceneSubject),
    "layers-16": LayersSubject,
}
