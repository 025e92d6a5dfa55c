"""A volume: values on a regular grid, drawn as a glowing, absorbing medium."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from swr.errors import InputError, reporting_memory
from swr.scene.common import aabb, checks
from swr.scene.material.material import Material, Plane, Scalars
from swr.scene.objects import arrays, voxels
from swr.scene.objects.base import SceneObject
from swr.scene.objects.vertices import Vertices
from swr.state.enums import Prim

_COMMON = ("transform", "material", "name")


def _own_copy(values: np.ndarray) -> np.ndarray:
    """Copy values into their texture; or, if that would lose detail or they have components, as they are."""
    if values.ndim == 3 and (
        voxels.is_kept(values.dtype) or voxels.keeps_detail(values.dtype, *voxels.span_of(values) or (0, 0))
    ):
        return voxels.stored(values)
    return arrays.read_only(values.copy("K"))


def _values(value: Any) -> np.ndarray:
    values = value if type(value) is np.memmap or (type(value) is np.ndarray and value.ndim == 3) else None
    if values is None or values.dtype.kind not in "biuf":
        values = arrays.unmasked("values", value)
    if values.ndim != 3:
        raise InputError(f"values must have three axes, not shape {values.shape}")
    voxels.check_size(values.shape)
    return np.asarray(values)


class Volume(SceneObject):
    """`values[i, j, k]` lies at `origin + spacing * (i, j, k)`, and is trilinear between.

    The array is called "values". Where it is NaN or infinite, the volume is clear.
    """

    _mode, _row_axes = Prim.POINTS, 3  # a camera frames its corners
    origin: np.ndarray
    spacing: np.ndarray
    _cut_by: tuple[Plane, ...] = ()  # the plane that it was loaded with

    def __init__(
        self,
        values: ArrayLike,
        origin: ArrayLike = (0, 0, 0),
        spacing: ArrayLike = 1,
        transform: ArrayLike | None = None,
        material: Material | None = None,
        name: str | None = None,
    ) -> None:
        placing = {"origin": origin, "spacing": spacing, "transform": transform}
        self._assign({"values": values, **placing, "material": material, "name": name})

    @classmethod
    def _of_arrays(
        cls, named: Mapping[str, np.ndarray], cut_by: tuple[Plane, ...] = (), **keywords: Any
    ) -> Self:
        """Make a volume of a file's arrays, which have three axes and then any components."""
        volume, (first, *others) = object.__new__(cls), named
        voxels.check_size(named[first].shape)
        with reporting_memory():
            copies = {first: _own_copy(named[first])} | {
                name: arrays.read_only(named[name].copy("K")) for name in others
            }
        vars(volume).update(point_data=MappingProxyType(copies), _cut_by=cut_by)
        volume._assign(keywords)
        return volume

    @property
    def values(self) -> np.ndarray:
        """The first array. One of over 16 bits is held as float32, unless that would show."""
        return next(iter(self.point_data.values()))

    @property
    def _classified(self) -> Scalars:
        """The array that gives the opacity."""
        return self.material.scalars or next(iter(self.point_data))

    @property
    def _scalars(self) -> Scalars | None:
        return None if self.material.color is not None and not self.material.scalars else self._classified

    @property
    def _to_world(self) -> np.ndarray:
        """The matrix from a voxel's numbers to its place."""
        matrix = np.diag([*self.spacing, 1])
        matrix[:3, 3] = self.origin
        return matrix if self.transform is None else self.transform @ matrix

    def _assign(self, given: dict[str, Any]) -> None:
        fields = vars(self)
        for keyword in given.keys() - {"values", "origin", "spacing", *_COMMON}:
            raise TypeError(
                f"Volume has no argument {keyword!r}; it takes values, origin, spacing, {', '.join(_COMMON)}"
            )
        if "origin" in given:
            fields["origin"] = arrays.read_only(checks.vector("origin", given["origin"]))
        if "spacing" in given:
            spacing = given["spacing"] if np.iterable(given["spacing"]) else [given["spacing"]] * 3
            fields["spacing"] = arrays.read_only(checks.vector("spacing", spacing))
        super()._assign({keyword: given[keyword] for keyword in _COMMON if keyword in given})
        if not (self.spacing.all() and np.linalg.slogdet(self._to_world)[0]):
            raise InputError("a volume must have some thickness: its spacing or its transform has none")
        if self.material.warp is not None:
            raise InputError("a volume cannot be warped")
        if "values" in given:
            with reporting_memory():
                fields["point_data"] = MappingProxyType({"values": _own_copy(_values(given["values"]))})
        if given.keys() - _COMMON:
            far = self.origin + self.spacing * (np.array(self.values.shape[:3]) - 1)
            fields["_vertices"] = Vertices(aabb.corners(np.array([self.origin, far])))

    def _forget_the_file(self, given: dict[str, Any]) -> None:
        pass

    def _check_lengths(self) -> None:
        pass

    def __reduce__(self) -> tuple[Any, ...]:
        given = {name: getattr(self, name) for name in ("origin", "spacing", *_COMMON)}
        return _unpickle, (dict(self.point_data), self._cut_by, given)

    def __repr__(self) -> str:
        return f"<Volume: {' x '.join(map(str, self.values.shape[:3]))} {self.values.dtype}>"


def _unpickle(named: dict[str, np.ndarray], cut_by: tuple[Plane, ...], given: dict[str, Any]) -> Volume:
    return Volume._of_arrays(named, cut_by, **given)
