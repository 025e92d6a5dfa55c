"""A finished picture."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.image import encode_png, write_image
from swr.scene.camera.camera import Camera
from swr.scene.common import checks
from swr.scene.render.previews import preview

OUTPUTS = ("color", "depth", "mask", "object_id", "face_id", "normal", "vertex_ids", "barycentric")


class MissingOutput(InputError, AttributeError):
    """A frame lacks an output. It is also an `AttributeError`, so that `hasattr` tells which it has."""


class Frame:
    """The outputs of one render, top row first. Later renders do not change it.

    It was drawn with `camera`. `clim` is the range of the first scalars that it shows, or None.
    A figure has a `dpi`, which its PNG, JPEG and TIFF files state.
    """

    dpi: float | None = None
    _write_vector: Callable[[Any, np.ndarray], None] | None = None  # if it was drawn for a PDF or an SVG

    def __init__(
        self, camera: Camera, clim: tuple[float, float] | None = None, **outputs: np.ndarray | None
    ) -> None:
        self.camera, self.clim = camera, clim
        self._outputs = {name: array for name, array in outputs.items() if array is not None}

    @property
    def color(self) -> np.ndarray:
        """The picture, as (h, w, 4) uint8 with straight alpha."""
        return self._output("color")

    @property
    def depth(self) -> np.ndarray:
        """The distance along the view axis, as (h, w) float32. It is `inf` where nothing was drawn."""
        return self._output("depth")

    @property
    def mask(self) -> np.ndarray:
        """Whether something was drawn at each pixel, as (h, w) bool. A frame with `depth` has it too."""
        return self._output("mask")

    @property
    def object_id(self) -> np.ndarray:
        """The `object_id` of what is seen, or its place in the list, as (h, w) int32. Nothing is -1."""
        return self._output("object_id")

    @property
    def face_id(self) -> np.ndarray:
        """The number of the face, segment, point or volume cell, as (h, w) int32. Nothing is -1."""
        return self._output("face_id")

    @property
    def normal(self) -> np.ndarray:
        """The unit normal in world space, as (h, w, 3) float32. It is 0 where nothing was drawn."""
        return self._output("normal")

    @property
    def vertex_ids(self) -> np.ndarray:
        """The corners of the triangle, segment or point, as (h, w, 3) int32. A missing corner is -1."""
        return self._output("vertex_ids")

    @property
    def barycentric(self) -> np.ndarray:
        """The perspective-correct weights of `vertex_ids`, as (h, w, 3) float32. Nothing is 0."""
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
        array = self._output(checks.choice("output", output, OUTPUTS))
        if output == "color" and self._write_vector:
            self._write_vector(path, array)
        else:
            write_image(
                path, array, output, depth_scale=depth_scale, dpi=self.dpi if output == "color" else None
            )

    def _output(self, name: str) -> np.ndarray:
        if name in self._outputs:
            return self._outputs[name]
        if name == "mask" and "depth" in self._outputs:
            return np.isfinite(self.depth)
        raise MissingOutput(f"this frame has no {name}: render it with outputs={(*self._outputs, name)}")

    def _repr_png_(self) -> bytes:
        """Return the PNG that Jupyter shows: the colour, or else a picture of the first output."""
        name, array = next(iter(self._outputs.items()))
        return encode_png(self.color if "color" in self._outputs else preview(name, array))

    def __repr__(self) -> str:
        outputs = (f"{name} {array.shape[1]}x{array.shape[0]}" for name, array in self._outputs.items())
        return f"<Frame: {', '.join(outputs)}>"
