"""The base class of meshes, lines and points, and the bounds of a scene.

An object is immutable. Its own copy of each large array is the buffer that the workers read.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from swr.errors import InputError, reporting_memory
from swr.scene.common import aabb, checks
from swr.scene.material.material import Material, Scalars
from swr.scene.objects import arrays, warping
from swr.scene.objects.vertices import Vertices, vertices
from swr.state.enums import Prim

T = TypeVar("T")

Y_UP, Z_UP = (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)

_DEFAULT_MATERIAL = Material()
_FEW_INSTANCES = 16
_TIGHT_BOUNDS_VERTICES = 1 << 17  # about a millisecond, which a moving object pays in every frame


class SharedRange(NamedTuple):
    """The range of the scalars in the whole series or model that an object is part of."""

    span: tuple[float, float] | None
    has_nan: bool
    stored_span: tuple[float, float] | None = None  # if its values must round as those of the model do


class Keywords(TypedDict, total=False):
    """The keyword arguments that every kind of object takes."""

    normals: ArrayLike | None
    colors: ArrayLike | None
    uvs: ArrayLike | None
    point_data: Mapping[str, ArrayLike] | None
    cell_data: Mapping[str, ArrayLike] | None
    instances: ArrayLike | None
    instance_data: Mapping[str, ArrayLike] | None
    transform: ArrayLike | None
    material: Material | None
    object_id: ArrayLike | None
    name: str | None


def _material(value: Any) -> Material:
    if not isinstance(value, Material | None):
        raise InputError(f"material must be a swr.Material, not {type(value).__name__}")
    return value or _DEFAULT_MATERIAL


# Keyword: the attribute that holds it, and how to make that from the caller's value.
_STORED = {
    "vertices": ("_vertices", vertices),
    "normals": ("normals", lambda value: None if value is None else arrays.normals(value)),
    "colors": ("_colors", lambda value: None if value is None else arrays.Colors(value)),
    "uvs": ("uvs", lambda value: None if value is None else arrays.uvs(value)),
    "point_data": ("point_data", lambda value: arrays.named_data("point_data", value)),
    "cell_data": ("cell_data", lambda value: arrays.named_data("cell_data", value)),
    "instances": ("instances", lambda value: None if value is None else arrays.instances(value)),
    "instance_data": ("instance_data", lambda value: arrays.named_data("instance_data", value)),
    "transform": ("transform", lambda value: None if value is None else arrays.transform(value)),
    "material": ("material", _material),
    "object_id": ("object_id", lambda value: None if value is None else arrays.object_id(value)),
    "name": ("name", lambda value: None if value is None else checks.text("name", value)),
}
_NOT_ARRAYS = {"material", "transform", "object_id", "name"}
# An object with only these attributes has no array that must be as long as another.
_WITHOUT_LENGTHS = frozenset(
    ("_memory", "_vertices", "_indices", "faces", "segments", "material", "transform", "name")
)


class SceneObject:
    """The base of `Mesh`, `Lines` and `Points`. A vertex lies at `transform @ instance @ vertex`."""

    _mode: ClassVar[Prim]
    _cells_keyword: ClassVar[tuple[str, ...]] = ()
    _row_axes: ClassVar[int] = 1  # of a named array, before those of its components

    normals: np.ndarray | None = None
    uvs: np.ndarray | None = None
    point_data = cell_data = instance_data = arrays.NO_DATA
    instances: np.ndarray | None = None
    transform: np.ndarray | None = None
    material = _DEFAULT_MATERIAL
    object_id: int | np.ndarray | None = None
    name: str | None = None
    _vertices: Vertices
    _colors: arrays.Colors | None = None
    _indices: np.ndarray | None = None
    _memory: dict[Hashable, tuple[tuple[Any, ...], Any]]  # of `_derived`
    _up = Z_UP
    _shared_range: SharedRange | None = None
    # What `_from_file` remembers.
    _cell_ids: np.ndarray | None = None
    _cell_colors: arrays.Colors | None = None
    _vertex_ids: np.ndarray | None = None
    _patches: np.ndarray | None = None

    @property
    def vertices(self) -> np.ndarray:
        return self._vertices.exact

    @property
    def colors(self) -> np.ndarray | None:
        return self._colors.given if self._colors else None

    @cached_property
    def bounds(self) -> np.ndarray | None:
        """The lowest and highest corner, in world space, of a box around the finite vertices; or None.

        They are where the material's `warp` puts them.
        It may be loose around instances that are rotated, and around a large object that is.
        """
        if self.transform is None and self.instances is None:
            box = self._warped_vertices.box
        else:
            box = aabb.union(map(aabb.box_of, self._outline(_TIGHT_BOUNDS_VERTICES)))
        return None if box is None else arrays.read_only(box)

    def replace(self, **changes: Any) -> Self:
        """A copy with other values for some of the constructor's arguments. It shares the other arrays."""
        changed = object.__new__(type(self))
        (fields := changed.__dict__).update(self.__dict__)
        fields.pop("bounds", None)
        if not _NOT_ARRAYS.issuperset(changes):
            fields["_memory"] = dict(self._memory)
        changed._assign(changes)
        return changed

    def _derived(self, make: Callable[..., T], *inputs: Any, key: Hashable = None) -> T:
        """Memoize the last `make(*inputs)` for each `key`, also for copies that share those inputs."""
        known = self._memory.get((make, key))
        if known is None or not all(map(_is_same, known[0], inputs)):
            known = self._memory[make, key] = inputs, make(*inputs)
        return known[1]

    @property
    def _scalars(self) -> Scalars | None:
        """The array that colours it."""
        return self.material.scalars

    @property
    def _warped_vertices(self) -> Vertices:
        if (name := self.material.warp) is None:
            return self._vertices
        vectors = warping.vectors(name, self.point_data)
        return self._derived(warping.moved, self._vertices, vectors, self.material.warp_scale)

    @property
    def _copies(self) -> int:
        return 1 if self.instances is None else len(self.instances)

    def _assign(self, given: dict[str, Any]) -> None:
        fields = self.__dict__
        fields.setdefault("_memory", {})
        try:
            for keyword, value in given.items():
                if keyword in _STORED:
                    attribute, store = _STORED[keyword]
                    fields[attribute] = store(value)
                elif keyword not in self._cells_keyword:
                    known = ", ".join([*self._cells_keyword, *_STORED])
                    raise TypeError(f"{type(self).__name__} has no argument {keyword!r}; it takes {known}")
            self._connect(given)
        except MemoryError:
            with reporting_memory():  # only now, since entering it costs as much as an array does
                raise
        if not _WITHOUT_LENGTHS.issuperset(fields):
            self._forget_the_file(given)
            self._check_lengths()

    def _connect(self, given: dict[str, Any]) -> None:
        """Bring the cells and `_indices` up to date with what was given."""

    def _forget_the_file(self, given: dict[str, Any]) -> None:
        """Drop the file's ids, colours and patches of cells and vertices that have been replaced."""
        cells, fields = self._patches if self._cell_ids is None else self._cell_ids, vars(self)
        if cells is None and self._cell_colors:
            cells = self._cell_colors.rgba
        if cells is not None and (len(cells) != self._cell_count() or given.keys() & self._cells_keyword):
            fields.update(_cell_ids=None, _cell_colors=None, _patches=None)
        if self._cell_colors and given.get("colors") is not None:
            fields["_cell_colors"] = None
        if self._vertex_ids is not None and len(self._vertex_ids) != len(self.vertices):
            fields["_vertex_ids"] = None

    def _cell_count(self) -> int:
        return len(self.vertices if self._indices is None else self._indices)

    def _check_lengths(self) -> None:
        vertex_count = len(self.vertices)
        for name, array in (("normals", self.normals), ("colors", self.colors), ("uvs", self.uvs)):
            if array is not None:
                _check_length(name, array, vertex_count, "vertices")
        for name, array in self.point_data.items():
            _check_length(f"point_data[{name!r}]", array, vertex_count, "vertices")
        for name, array in self.cell_data.items():
            _check_length(f"cell_data[{name!r}]", array, self._cell_count(), *self._cells_keyword)
        for name, array in self.instance_data.items():
            _check_length(f"instance_data[{name!r}]", array, self._copies, "instances")
        if isinstance(self.object_id, np.ndarray):
            _check_length("object_id", self.object_id, self._copies, "instances")

    def _outline(self, most_vertices: int) -> Iterator[np.ndarray]:
        """Yield batches of world-space points whose convex hull holds the object. Some may not be finite."""
        if self.instances is None and len(self.vertices) <= most_vertices:
            batches = aabb.batches(self._warped_vertices.exact)
        elif self._copies <= _FEW_INSTANCES and self._copies * len(self.vertices) <= most_vertices:
            assert self.instances is not None
            batches = (
                batch + instance if instance.ndim == 1 else aabb.transformed(instance, batch)
                for instance in self.instances.astype(np.float64)
                for batch in aabb.batches(self._warped_vertices.exact)
            )
        elif (box := self._warped_vertices.box) is None:
            return
        elif self.instances is None:
            batches = aabb.batches(aabb.corners(box))
        else:
            batches = _placed(aabb.corners(box), self.instances)
        for points in batches:
            yield points if self.transform is None else aabb.transformed(self.transform, points)

    def _with_up(self, up: tuple[float, float, float]) -> Self:
        """Return a copy that records which way is up in its file, for `Camera.fit`."""
        return self._with(_up=up)

    def _with(self, **private: Any) -> Self:
        changed = self.replace()
        vars(changed).update(private)
        return changed

    def _from_file(
        self,
        cell_ids: ArrayLike | None = None,
        cell_colors: ArrayLike | None = None,
        vertex_ids: ArrayLike | None = None,
        patches: ArrayLike | None = None,
    ) -> Self:
        """Return a copy that records the file's id and colour of each cell, and id of each vertex.

        Frames report those numbers. The colours are drawn unless the material has a colour or scalars.
        Faces with one number in `patches` are parts of one curved face, and have no edges between them.
        """
        changed = self.replace()
        if cell_ids is not None:
            vars(changed)["_cell_ids"] = ids = arrays.ids("cell_ids", cell_ids)
            _check_length("cell_ids", ids, self._cell_count(), *self._cells_keyword)
        if cell_colors is not None:
            vars(changed)["_cell_colors"] = colors = arrays.Colors(cell_colors)
            _check_length("cell_colors", colors.rgba, self._cell_count(), *self._cells_keyword)
        if vertex_ids is not None:
            vars(changed)["_vertex_ids"] = ids = arrays.ids("vertex_ids", vertex_ids)
            _check_length("vertex_ids", ids, len(self.vertices), "vertices")
        if patches is not None:
            vars(changed)["_patches"] = ids = arrays.ids("patches", patches)
            _check_length("patches", ids, self._cell_count(), *self._cells_keyword)
        return changed

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: use replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle by value, so that the copy gets buffers of its own in whichever process loads it."""
        given = {name: getattr(self, name) for name in (*_STORED, *self._cells_keyword)}
        given |= {name: dict(value) for name, value in given.items() if isinstance(value, Mapping)}
        cell_colors = self._cell_colors and self._cell_colors.given
        remembered = self._cell_ids, cell_colors, self._vertex_ids, self._patches
        return _unpickle, (type(self), given, self._up, remembered)

    def __repr__(self) -> str:
        cells = "".join(f", {self._cell_count()} {name}" for name in self._cells_keyword)
        return f"<{type(self).__name__}: {len(self.vertices)} vertices{cells}>"


def _unpickle(
    kind: type[SceneObject], given: dict[str, Any], up: tuple[float, float, float], remembered: Any
) -> SceneObject:
    return kind(**given)._with_up(up)._from_file(*remembered)


def _is_same(a: Any, b: Any) -> bool:
    return a is b or (isinstance(a, str | int | float | tuple) and a == b)


def _check_length(name: str, array: np.ndarray, count: int, things: str = "points") -> None:
    if array.shape[:1] != (count,):
        raise InputError(f"{name} must have a row for each of the {count} {things}, not shape {array.shape}")


def _placed(points: np.ndarray, instances: np.ndarray) -> Iterator[np.ndarray]:
    for batch in aabb.batches(instances):
        for point in points:
            yield batch + point if batch.ndim == 2 else batch[:, :3, :3] @ point + batch[:, :3, 3]
