"""`load`, which makes scene objects of a file of any format, or of an object in memory."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from numbers import Integral
from typing import Any

from numpy.typing import ArrayLike

from swr.errors import InputError
from swr.io.filters import Filters
from swr.io.in_memory import model_from
from swr.io.model import Model
from swr.io.planes import PlaneLike
from swr.io.readers import read_model
from swr.io.source import Source, naming
from swr.scene.common import checks
from swr.scene.material.material import Material, Scalars
from swr.scene.objects.base import SceneObject
from swr.scene.objects.override_material import restyled
from swr.state.checked import checked


def load(
    source: Any,
    *,
    step: int | None = None,
    time: float | None = None,
    blocks: str | Sequence[str] | None = None,
    cell_to_point: bool = False,
    clip: PlaneLike | None = None,
    slice: PlaneLike | None = None,
    threshold: tuple[Scalars, float | None, float | None] | None = None,
    contour: tuple[Scalars, ArrayLike] | None = None,
    streamlines: str | tuple[str, int | ArrayLike] | None = None,
    volume: bool = False,
    material: Material | None = None,
) -> list[SceneObject]:
    """The meshes, lines and points of a file or an object. A solid becomes its outer surface.

    `source` is a path, or an object of swr, VTK, PyVista, trimesh or meshio.
    A series gives its first step, or else the `step` with that index or the one nearest to `time`.
    `blocks` picks parts by name, and `cell_to_point` averages cell data onto the points.
    `clip` removes the side of a plane that its normal points at, and `slice` keeps only the section.
    A plane is `(origin, normal)`, or a normal such as "x" or "-z" through the model's centre.
    `threshold=(name, low, high)` keeps the cells in that range.
    `contour=(name, values)`, `streamlines=(name, seeds)` and `volume=True` take the surface's place.
    Where `material` differs from the default, it replaces that of every object.
    """
    filters = Filters(blocks, cell_to_point, clip, slice, threshold, contour, streamlines, volume)
    material = checked("material", material, Material | None)
    changes, model = material._given() if material else {}, model_in(source, step, time)
    with _naming(source):
        return restyled(filters.objects_in(model, changes), changes)


def loaded_for(
    changes: Mapping[str, Any],
    source: Any,
    step: int | None = None,
    time: float | None = None,
    **keywords: Any,
) -> list[SceneObject]:
    """Load objects that will be restyled together with others, by these arguments of `Material`."""
    filters, model = Filters(**keywords), model_in(source, step, time)
    with _naming(source):
        return filters.objects_in(model, changes)


def _naming(source: Any) -> AbstractContextManager[Any]:
    return naming(source) if _is_path(source) else nullcontext()


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def model_in(source: Any, step: int | None = None, time: float | None = None) -> Model:
    """Read one step of a file, or take an object as it is."""
    if step is not None and time is not None:
        raise InputError("load takes step or time, not both")
    if not isinstance(step, Integral | None):
        raise InputError(f"step must be a whole number, not {step!r}; time= picks a step by its time")
    time = None if time is None else checks.number("time", time)
    with _naming(source):
        model = read_model(Source(source, step, time)) if _is_path(source) else model_from(source)
        if not model.times and (time is not None or step not in (None, 0, -1)):
            raise InputError("it is not a series, so it has only step 0")
    return model
