"""What a data set is cut by: a plane, or a level of an array. Either gives each point a *height* over it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from swr.datasets.model import Arrays, Dataset, Role

Scalars = Callable[[Arrays], np.ndarray | None]  # one number for each row of some arrays, if they have it

_ROUNDING = {4: 3e-7, 8: 1e-14}  # by a coordinate's bytes: how far from a plane still counts as on it


class PlaneCut(NamedTuple):
    origin: np.ndarray
    normal: np.ndarray  # of unit length; it points at the side that a clip removes
    is_slice: bool
    reach: np.ndarray  # the size of the model's largest x, y and z

    def prepared(self, dataset: Dataset) -> Dataset:
        return dataset

    def slack(self, dataset: Dataset) -> float:
        return _ROUNDING.get(getattr(dataset.points, "itemsize", 8), 0) * float(
            self.reach @ np.abs(self.normal)
        )

    @np.errstate(all="ignore")
    def heights(self, dataset: Dataset) -> np.ndarray:
        heights, slack = dataset.points @ self.normal, self.slack(dataset)
        heights -= self.origin @ self.normal
        heights[(-slack <= heights) & (heights <= slack)] = 0
        return heights


class LevelCut(NamedTuple):
    scalars: Scalars
    level: float
    normal: None = None  # its faces look towards the higher values
    is_slice: bool = True

    def prepared(self, dataset: Dataset) -> Dataset:
        """Keep the heights as an array, so that curved cells interpolate just these."""
        values = self.scalars(dataset.point_data)
        values = np.full(len(dataset.points), np.nan) if values is None else np.asarray(values)
        level = float(values.dtype.type(self.level)) if values.dtype.kind == "f" else self.level
        heights = np.where(np.isfinite(values), values.astype(np.float64) - level, np.nan)
        return dataset.changed(point_data=dataset.point_data | {Role.HEIGHTS: heights})

    def slack(self, dataset: Dataset) -> float:
        return 1e-12 * float(np.fmax.reduce(np.abs(self.heights(dataset)), initial=0))

    def heights(self, dataset: Dataset) -> np.ndarray:
        return dataset.point_data[Role.HEIGHTS]


Cut = PlaneCut | LevelCut
