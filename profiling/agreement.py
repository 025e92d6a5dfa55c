"""Whether two renderers drew the same picture."""

from typing import NamedTuple

import numpy as np

LEVELS = 3
MOST_COVERAGE_PERCENT = 0.05
MOST_COLOR_PERCENT = 0.5


class Difference(NamedTuple):
    """Percentages of all pixels."""

    coverage: float  # drawn in one picture and clear in the other
    color: float  # more than `LEVELS` apart in some channel

    @property
    def is_acceptable(self) -> bool:
        return self.coverage <= MOST_COVERAGE_PERCENT and self.color <= MOST_COLOR_PERCENT


def difference(ours: np.ndarray, theirs: np.ndarray) -> Difference:
    """Compare two RGBA pictures that were cleared to an alpha of zero."""
    coverage = (ours[..., 3] > 0) != (theirs[..., 3] > 0)
    color = (np.abs(ours.astype(np.int16) - theirs) > LEVELS).any(axis=-1)
    return Difference(100 * float(coverage.mean()), 100 * float(color.mean()))
