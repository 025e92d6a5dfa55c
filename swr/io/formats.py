"""`load`, which reads a file of any format into scene objects."""

import os
from collections.abc import Sequence
from numbers import Integral
from typing import Any

from swr.datasets.surfaces import Cut, surface_of
from swr.errors import InputError
from swr.io.model import Model, NothingToDraw, Part
from swr.io.planes import PlaneLike, checked_plane, cut_through
from swr.io.readers import read_model
from swr.io.source import Source, naming
from swr.scene.common import checks
from swr.scene.convert.from_dataset import objects_of, surface_from
from swr.scene.objects.base import SceneObject


def load(
    path: str | os.PathLike[Any],
    *,
    step: int | None = None,
    time: float | None = None,
    cell_to_point: bool = False,
    clip: PlaneLike | None = None,
    slice: PlaneLike | None = None,
) -> list[SceneObject]:
    """The meshes, lines and points of a file, in its own coordinates. A volume becomes its outer surface.

    A series gives its first step, or else the `step` with that index or the one nearest to `time`.
    `cell_to_point` averages cell data onto the points.
    `clip` removes the side of a plane that its normal points at, and `slice` keeps only the section.
    A plane is `(origin, normal)`, or a normal such as "x" or "-z" through the model's centre.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load needs the path of a file, not {type(path).__name__}")
    for names, both in (("step or time", (step, time)), ("clip or slice", (clip, slice))):
        if all(each is not None for each in both):
            raise InputError(f"load takes {names}, not both")
    if not isinstance(step, Integral | None):
        raise InputError(f"step must be a whole number, not {step!r}; time= picks a step by its time")
    time = None if time is None else checks.number("time", time)
    plane = checked_plane("clip", clip) if slice is None else checked_plane("slice", slice)
    with naming(path):
        model = read_model(Source(path, step, time))
        if not model.times and (time is not None or step not in (None, 0, -1)):
            raise InputError("it is not a series, so it has only step 0")
        return objects_in(model, plane and cut_through(model, plane, slice is not None), cell_to_point)


def objects_in(model: Model, cut: Cut | None = None, cell_to_point: bool = False) -> list[SceneObject]:
    if not model.point_count:
        raise NothingToDraw("the file has no vertices")
    objects = [shape for part in model.parts for shape in _objects(part, cut, cell_to_point)]
    if not objects:
        raise NothingToDraw(
            "the plane leaves nothing of the model" if cut else "none of its cells can be seen"
        )
    return objects


def _objects(part: Part, cut: Cut | None, cell_to_point: bool) -> Sequence[SceneObject]:
    if isinstance(part, list):
        return objects_of(surface_of(part, cut, cell_to_point))
    if not (cut or (cell_to_point and part.cell_data)):
        return [part]
    if part.instances is not None:  # the plane cuts each instance differently
        plain = part.replace(instances=None, instance_data=None)
        matrices = part.instances if part.transform is None else part.transform @ part.instances
        return [
            cut_up for m in matrices for cut_up in _objects(plain.replace(transform=m), cut, cell_to_point)
        ]
    surface = surface_of([surface_from(part)], cut, cell_to_point)
    return [shape._with_up(part._up) for shape in objects_of(surface, material=part.material)]
