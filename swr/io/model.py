"""What a reader finds in a file."""

from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

from swr.datasets.curved import with_elements
from swr.datasets.from_vtk import Path
from swr.datasets.model import Dataset
from swr.errors import InputError
from swr.scene.objects.base import SceneObject

Part = SceneObject | list[Dataset]  # ready to draw, or the pieces of one data set


class NothingToDraw(InputError):
    """The file is sound, but it has no vertices, or hides all its cells, or the plane leaves none of it."""


class Emptied(NothingToDraw):
    """No cell has the values that were asked for. In a series, other steps may have them."""


class Model(NamedTuple):
    parts: Sequence[Part]
    point_count: int  # as stored, however many are then copied or left out
    times: Sequence[float] = ()  # of every step, if the file is a series
    paths: Sequence[Path] = ()  # the names of each part, if it is a block
    boundaries: Container[int] = ()  # the parts that only repeat faces of others, and are loaded by name

    @property
    def all_paths(self) -> Sequence[Path]:
        return self.paths or [
            () if isinstance(part, list) or not part.name else (part.name,) for part in self.parts
        ]


def side_by_side(models: Sequence[Model]) -> Model:
    parts = [
        (part, path, number in model.boundaries)
        for model in models
        for number, (part, path) in enumerate(zip(model.parts, model.all_paths))
    ]
    times = next((model.times for model in models if model.times), ())
    boundaries = {number for number, (_, _, is_boundary) in enumerate(parts) if is_boundary}
    count = sum(model.point_count for model in models)
    return Model([part for part, _, _ in parts], count, times, [path for _, path, _ in parts], boundaries)


def model_of_blocks(blocks: Iterable[tuple[Path, list[Dataset]]]) -> Model:
    """The model of what `from_vtk.parts_of` gives."""
    return side_by_side(
        [model_of(list(map(with_elements, pieces)))._replace(paths=[path]) for path, pieces in blocks]
    )


def model_of(pieces: list[Dataset]) -> Model:
    return Model([pieces], sum(len(piece.points) for piece in pieces))


def model_of_objects(objects: Sequence[SceneObject]) -> Model:
    return Model(objects, sum(len(each.vertices) for each in objects))
