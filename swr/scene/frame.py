"""A finished picture."""

import os
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.image import write_image
from swr.scene import checks
from swr.scene.camera import Camera

OUTPUTS = ("color", "depth")


class MissingOutput(InputError, AttributeError):
    """Also an `AttributeError`, so that `hasattr` tells which outputs a frame has."""


class Frame:
    """The outputs of one render, top row first. Later renders do not change it."""

    def __init__(self, camera: Camera, **outputs: np.ndarray | None) -> None:
        self.camera = camera
        self._outputs = {name: array for name, array in outputs.items() if array is not None}

    @property
    def color(self) -> np.ndarray:
        """(h, w, 4) uint8, with straight alpha."""
        return self._output("color")

    @property
    def depth(self) -> np.ndarray:
        """(h, w) float32: the distance along the view axis, or `inf` where nothing was drawn."""
        return self._output("depth")

    def save(self, path: str | os.PathLike[Any], output: str = "color") -> None:
        """Write an output in the format that the extension names. The file appears whole or not at all."""
        write_image(path, self._output(checks.choice("output", output, OUTPUTS)), output)

    def _output(self, name: str) -> np.ndarray:
        if name not in self._outputs:
            raise MissingOutput(f"this frame has no {name}: render it with outputs={(*self._outputs, name)}")
        return self._outputs[name]

    def __repr__(self) -> str:
        outputs = (f"{name} {array.shape[1]}x{array.shape[0]}" for name, array in self._outputs.items())
        return f"<Frame: {', '.join(outputs)}>"
