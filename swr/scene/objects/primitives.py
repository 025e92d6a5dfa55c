"""The three kinds of object: meshes, lines and points."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from swr.datasets.lists import Polygons
from swr.errors import InputError
from swr.scene.common.shared_arrays import shared_copy
from swr.scene.objects import arrays
from swr.scene.objects.base import Keywords, SceneObject
from swr.scene.objects.triangulate import triangulate
from swr.state.enums import Prim


class Mesh(SceneObject):
    """A surface.

    `faces` is an (m, k) array of k-gons or a ragged list; without it, every three vertices are a triangle.
    `normals`, `uvs` and `colors` (RGB or RGBA; integers 0-255 or floats 0-1) have a row for each vertex.
    `instances` are (k, 3) offsets or (k, 4, 4) matrices, and the 4x4 `transform` moves them all.
    `point_data`, `cell_data` and `instance_data` map names to arrays with a row for each vertex, face or
    instance. `object_id` is what a frame reports for it: one number, or one for each instance.
    `name` is what a legend calls it.
    """

    _mode = Prim.TRIANGLES
    _cells_keyword = ("faces",)
    faces: np.ndarray | Polygons | None

    def __init__(
        self,
        vertices: ArrayLike,
        faces: ArrayLike | Sequence[ArrayLike] | None = None,
        **keywords: Unpack[Keywords],
    ) -> None:
        self._assign({"vertices": vertices, "faces": faces, **keywords})

    def _connect(self, given: dict[str, Any]) -> None:
        count, fields = len(self._vertices.exact), self.__dict__
        if "faces" in given:
            fields["faces"] = None if given["faces"] is None else arrays.faces(given["faces"], count)
        elif "vertices" not in given:
            return
        elif self.faces is not None:
            arrays.check_indices("face", self.faces, count)

        if (faces := self.faces) is None and count % 3:
            raise InputError(f"without faces, every three vertices are a triangle, but there are {count}")
        if faces is None or (isinstance(faces, np.ndarray) and faces.shape[1] == 3):
            fields["_indices"] = faces
        else:
            fields["_indices"] = shared_copy(triangulate(faces, self.vertices), np.uint32)

    def _cell_count(self) -> int:
        return len(self.vertices) // 3 if self.faces is None else len(self.faces)

    @property
    def triangle_count(self) -> int:
        """How many triangles the faces of one instance make."""
        return len(self.vertices) // 3 if self._indices is None else len(self._indices)


class Lines(SceneObject):
    """Straight lines. `segments` is an (m, 2) array of vertex numbers; the keywords are those of `Mesh`."""

    _mode = Prim.LINES
    _cells_keyword = ("segments",)
    segments: np.ndarray

    def __init__(self, vertices: ArrayLike, segments: ArrayLike, **keywords: Unpack[Keywords]) -> None:
        self._assign({"vertices": vertices, "segments": segments, **keywords})

    def _connect(self, given: dict[str, Any]) -> None:
        if "segments" in given:
            segments = arrays.segments(given["segments"], len(self.vertices))
            vars(self).update(segments=segments, _indices=segments)
        elif "vertices" in given:
            arrays.check_indices("segment", self.segments, len(self.vertices))


class Points(SceneObject):
    """A point cloud. The keywords are those of `Mesh`."""

    _mode = Prim.POINTS

    def __init__(self, vertices: ArrayLike, **keywords: Unpack[Keywords]) -> None:
        self._assign({"vertices": vertices, **keywords})
