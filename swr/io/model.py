"""What a reader finds in a file."""

from collections.abc import Sequence
from typing import NamedTuple

from swr.datasets.model import Dataset
from swr.errors import InputError
from swr.scene.objects.base import SceneObject

Part = SceneObject | list[Dataset]  # ready to draw, or the pieces of one data set


class NothingToDraw(InputError):
    """The file is sound, but it has no vertices, or hides all its cells, or the plane leaves none of it."""


class Model(NamedTuple):
    parts: Sequence[Part]
    point_count: int  # as stored, however many are then copied or left out
    times: Sequence[float] = ()  # of every step, if the file is a series


def model_of(pieces: list[Dataset]) -> Model:
    return Model([pieces], sum(len(piece.points) for piece in pieces))
