"""Renders one scene from many cameras, as a GIF, an MP4 or numbered pictures."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.image import check_destination, is_film, write_film
from swr.scene.camera.auto_point_size import with_fitting_points
from swr.scene.camera.camera import Camera
from swr.scene.common import checks
from swr.scene.common.progress import progress
from swr.scene.convert.detect import Objects, with_material
from swr.scene.figure.figure import SIZE, Figure, figure_of
from swr.scene.material.material import Material
from swr.scene.render.frame import OUTPUTS

AnyPath = str | os.PathLike[Any]

_NUMBER = re.compile(r"\{frame(?::(0\d{1,2})d?)?\}")


def numbered(path: AnyPath, number: int, count: int) -> Path:
    """Put a frame's number in place of `{frame}` in the file's name, or else before the extension."""
    path, digits = Path(path), f"0{max(len(str(count - 1)), 3)}"
    name = path.name if _NUMBER.search(path.name) else f"{path.stem}_{{frame}}{path.suffix}"
    return path.parent / _NUMBER.sub(lambda match: format(number, match[1] or digits), name)


def check_destinations(
    destinations: Sequence[tuple[str, AnyPath]], depth_scale: float | None, frames: int | None = None
) -> None:
    """Raise now what writing each output to its path would. `frames` is None for a single picture.

    Only the first, which is the colour, may be a film.
    """
    taken = set()
    for index, (output, path) in enumerate(destinations):
        checks.choice("output", output, OUTPUTS)
        if frames and index == 0 and is_film(path):
            output = "film"
        elif frames:
            path = numbered(path, 0, frames)
        check_destination(path, output, depth_scale=depth_scale)
        if os.path.realpath(path) in taken:
            raise InputError(f"two outputs would both be written to {path}")
        taken.add(os.path.realpath(path))


def film(
    objects: Objects,
    path: AnyPath,
    cameras: Sequence[Camera] | None = None,
    size: tuple[int, int] = SIZE,
    *,
    material: Material | None = None,
    fps: float = 30,
    save: Mapping[str, AnyPath] | None = None,
    depth_scale: float | None = None,
    **settings: Any,
) -> None:
    """Write a figure from each camera, or from those of `Camera.turntable`. The settings are `render`'s.

    A `.gif` or an `.mp4` is one film. Other pictures are numbered, as are those of the outputs in `save`.
    """
    objects = with_material(objects, material)
    cameras = Camera.turntable(objects) if cameras is None else list(cameras) if np.iterable(cameras) else []
    if not (cameras and all(isinstance(each, Camera) for each in cameras)):
        raise InputError("cameras must be a list of at least one Camera, such as Camera.turntable makes")
    if not isinstance(save, Mapping | None):
        raise InputError(f"save must be a dictionary from outputs to paths, not {save!r:.60}")
    stills = [("color", path), *(save or {}).items()]
    check_destinations(stills, depth_scale, len(cameras))
    outputs = [output for output, _ in stills]
    objects = with_fitting_points(objects, cameras[0], checks.size(size))  # one size for the whole film

    def pictures(figure: Figure) -> Iterator[np.ndarray]:
        frames = figure.frames((objects, camera, outputs) for camera in cameras)
        for number, frame in zip(progress(range(len(cameras)), "frame"), frames):
            for output, pattern in stills[is_film(path) :]:
                frame.save(numbered(pattern, number, len(cameras)), output, depth_scale=depth_scale)
            yield frame.color

    with closing(figure_of(size, settings)) as figure:
        if is_film(path):
            write_film(path, pictures(figure), fps)
        else:
            for _ in pictures(figure):
                pass
