"""NumPy's `.npy`, with three axes. The file is mapped, so a volume takes memory only for its own copy."""

import io

import numpy as np

from swr.errors import InputError
from swr.io.in_memory import image_of
from swr.io.model import Model, model_of
from swr.io.source import Source, blaming_the_file


def read(source: Source) -> Model:
    with blaming_the_file("NumPy data"):
        is_mapped = not source.path.name.lower().endswith(".gz")
        values = (
            np.lib.format.open_memmap(source.path, "r") if is_mapped else np.load(io.BytesIO(source.read()))
        )
    if values.ndim != 3 or values.dtype.kind not in "biuf":
        raise InputError(
            f"it must hold real numbers on three axes, not {values.dtype} of shape {values.shape}"
        )
    return model_of([image_of({"values": np.asarray(values)}, np.eye(4))])
