"""Renders a scene from many cameras, or a series of scenes, as a GIF, an MP4 or numbered pictures."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.image import check_destination, is_film, write_film
from swr.scene.camera.auto_point_size import with_fitting_points, with_points_like
from swr.scene.camera.camera import MOST_FRAMES, SIZE, Camera
from swr.scene.common import checks
from swr.scene.common.progress import progress
from swr.scene.convert.detect import Objects, with_material
from swr.scene.figure.figure import Figure, figure_of
from swr.scene.figure.series import Series
from swr.scene.material.material import Material
from swr.scene.objects.base import SceneObject
from swr.scene.render.frame import OUTPUTS

AnyPath = str | os.PathLike[Any]

_USUAL_FRAMES = 60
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


def _scenes_in(objects: Any) -> tuple[Any, Callable[[int], Objects] | None, int | None]:
    """Return the objects; and if they are a series, the function that gives each scene, and how many."""
    if callable(objects):
        return objects, objects, None
    objects = list(objects) if isinstance(objects, Iterator) else objects
    if (
        isinstance(objects, list | tuple)
        and objects
        and all(isinstance(each, list | tuple) for each in objects)
    ):
        return objects, objects.__getitem__, len(objects)
    return objects, None, None


def _camera_list(cameras: Any) -> list[Camera]:
    listed = [cameras] if isinstance(cameras, Camera) else list(cameras) if np.iterable(cameras) else []
    if not (listed and all(isinstance(each, Camera) for each in listed)):
        raise InputError("cameras must be a list of at least one Camera, such as Camera.turntable makes")
    return listed


def _count(**counts: int | None) -> int | None:
    """Return the number of frames, on which all that say it must agree."""
    if len(set((said := {name: count for name, count in counts.items() if count}).values())) > 1:
        raise InputError(
            f"a film cannot have {' and '.join(f'{count} {name}' for name, count in said.items())}"
        )
    return next(iter(said.values()), None)


def film(
    objects: Objects | Sequence[Objects] | Callable[[int], Objects],
    path: AnyPath,
    cameras: Camera | Sequence[Camera] | None = None,
    size: tuple[int, int] = SIZE,
    *,
    frames: int | None = None,
    material: Material | None = None,
    title: str | Sequence[str] | Callable[[int], str] | None = None,
    fps: float = 30,
    save: Mapping[str, AnyPath] | None = None,
    depth_scale: float | None = None,
    **settings: Any,
) -> None:
    """Write a figure from each camera, or from those of `Camera.turntable`. The settings are `render`'s.

    `objects` may instead be a list of scenes, each a list, or a function from a frame's number to its scene.
    Those have one range of colours, and by default one camera. `title` may be a list or a function too.
    A `.gif` or an `.mp4` is one film. Other pictures are numbered, as are those of the outputs in `save`.
    """
    objects, make, scene_count = _scenes_in(objects)
    listed = [] if cameras is None else _camera_list(cameras)
    titles = title if isinstance(title, list | tuple) else ()
    constant: Any = title
    frames = None if frames is None else checks.count("frames", frames, MOST_FRAMES)
    count = _count(
        frames=frames, scenes=scene_count, cameras=len(listed) * (len(listed) > 1), titles=len(titles)
    )
    if not (count := count or (None if make else len(listed) or _USUAL_FRAMES)):
        raise InputError(
            "for a function of scenes, say how many there are by frames= or by a list of cameras"
        )
    if not isinstance(save, Mapping | None):
        raise InputError(f"save must be a dictionary from outputs to paths, not {save!r:.60}")
    stills = [("color", path), *(save or {}).items()]
    check_destinations(stills, depth_scale, count)

    def views(figure: Figure) -> Iterator[tuple[list[SceneObject], Camera, list[str]]]:
        series = make and Series(lambda number: with_material(make(number), material), count)
        scene = series.scene(0) if series else with_material(objects, material)
        shots = listed or ([series.fitted_camera()] if series else Camera.turntable(scene, count))
        sized = with_fitting_points(scene, shots[0], checks.size(size))  # one size for the whole film
        for number in range(count):
            camera = shots[number % len(shots)]
            figure.title = title(number) if callable(title) else titles[number] if titles else constant
            scene = with_points_like(sized, series.scene(number)) if series and number else sized
            yield scene, camera._showing(series.box) if series else camera, [output for output, _ in stills]

    def pictures(figure: Figure) -> Iterator[np.ndarray]:
        for number, frame in zip(progress(range(count), "frame"), figure.frames(views(figure))):
            for output, pattern in stills[is_film(path) :]:
                frame.save(numbered(pattern, number, count), output, depth_scale=depth_scale)
            yield frame.color

    with closing(figure_of(path, size, **settings)) as figure:
        if is_film(path):
            write_film(path, pictures(figure), fps)
        else:
            for _ in pictures(figure):
                pass
