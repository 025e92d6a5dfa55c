"""A finished picture."""

import os
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.image import encode_png, write_image
from swr.scene.camera.camera import Camera
from swr.scene.common import checks
from swr.scene.render.previews import preview

OUTPUTS = ("color", "depth", "mask", "object_id", "face_id", "normal", "vertex_ids", "barycentric")


class MissingOutput(InputError, AttributeError):
    """Also an `AttributeError`, so that `hasattr` tells which outputs a frame has."""


class Frame:
    """The outputs of one render, top row first. Later renders do not change it.

    It was drawn with `camera`. `clim` is the range of the first scalars that it shows, or None.
    """

    def __init__(
        self, camera: Camera, clim: tuple[float, float] | None = None, **outputs: np.ndarray | None
    ) -> None:
        self.camera, self.clim = camera, clim
        self._outputs = {name: array for name, array in outputs.items() if array is not None}

    @property
    def color(self) -> np.ndarray:
        """(h, w, 4) uint8, with straight alpha."""
        return self._output("color")

    @property
    def depth(self) -> np.ndarray:
        """(h, w) float32: the distance along the view axis, or `inf` where nothing was drawn."""
        return self._output("depth")

    @property
    def mask(self) -> np.ndarray:
        """(h, w) bool: where something was drawn. A frame with `depth` has it too."""
        return self._output("mask")

    @property
    def object_id(self) -> np.ndarray:
        """(h, w) int32: the object's `object_id`, or else its place in the list; or -1."""
        return self._output("object_id")

    @property
    def face_id(self) -> np.ndarray:
        """(h, w) int32: the number of the face, segment or point; for a loaded volume, of the cell; or -1."""
        return self._output("face_id")

    @property
    def normal(self) -> np.ndarray:
        """(h, w, 3) float32: of unit length, in world space; or 0."""
        return self._output("normal")

    @property
    def vertex_ids(self) -> np.ndarray:
        """(h, w, 3) int32: the corners of the triangle, or of the segment or point and then -1; or -1."""
        return self._output("vertex_ids")

    @property
    def barycentric(self) -> np.ndarray:
        """(h, w, 3) float32: the perspective-correct weights of those corners; or 0."""
        return self._output("barycentric")

    def save(
        self, path: str | os.PathLike[Any], output: str | None = None, *, depth_scale: float | None = None
    ) -> None:
        """Write an output in the format that the extension names. The file appears whole or not at all.

        By default that is the colour, or else the frame's only output.
        Depth in a PNG has 16 bits, with `depth_scale` counts to the unit: 1000, unless it is given.
        """
        if output is None:
            output = next(iter(self._outputs)) if len(self._outputs) == 1 else "color"
        write_image(
            path, self._output(checks.choice("output", output, OUTPUTS)), output, depth_scale=depth_scale
        )

    def _output(self, name: str) -> np.ndarray:
        if name in self._outputs:
            return self._outputs[name]
        if name == "mask" and "depth" in self._outputs:
            return np.isfinite(self.depth)
        raise MissingOutput(f"this frame has no {name}: render it with outputs={(*self._outputs, name)}")

    def _repr_png_(self) -> bytes:
        """What Jupyter shows: the colour, or else a picture of the first output."""
        name, array = next(iter(self._outputs.items()))
        return encode_png(self.color if "color" in self._outputs else preview(name, array))

    def __repr__(self) -> str:
        outputs = (f"{name} {array.shape[1]}x{array.shape[0]}" for name, array in self._outputs.items())
        return f"<Frame: {', '.join(outputs)}>"
