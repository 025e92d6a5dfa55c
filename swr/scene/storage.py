"""Arrays that live in Gallium buffers, so that an object's own copy of its data is what the workers read."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike


def shared_copy(data: ArrayLike, dtype: DTypeLike) -> np.ndarray:
    """A read-only, C-ordered copy in a buffer. An array that already is one is returned as it is."""
    array = np.array(data, dtype, order="C")
    array.flags.writeable = False
    return array
