"""Sort-last: pieces of a model are drawn apart, and their pictures are merged by depth.

Each sample is merged before the resolve. A tie goes to the earlier piece, as it does in one renderer. So
the picture is the very one that drawing the pieces together gives.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from swr import gallium as g
from swr import shader as s
from swr.batch.remarks import hearing
from swr.errors import InputError
from swr.scene.camera import Camera
from swr.scene.canvas import REPLACE, Canvas, _whole_picture
from swr.scene.figure import Figure
from swr.scene.frame import Frame
from swr.scene.objects import SceneObject
from swr.scene.recording import Pass, Recording

_ALL_SAMPLES = (1 << 32) - 1
_OVERWRITING = {
    "vertex_elements": (),
    "rasterizer": g.RasterizerState(multisample=True),
    "depth_stencil_alpha": g.DepthStencilAlphaState(g.DepthState(True, func=g.Func.ALWAYS)),
    "blend": REPLACE,
}


class Layer(NamedTuple):
    """Depth is the renderer's own, in which the nearest is the greatest."""

    color: np.ndarray  # (samples, h, w, 4) uint8
    depth: np.ndarray  # (samples, h, w) float32
    centres: np.ndarray | None  # (h, w): depth at pixel centres, if an output needs it


def merged(first: Layer, second: Layer) -> Layer:
    colors = (each.color.view(np.uint32) for each in (second, first))
    color = np.where((second.depth > first.depth)[..., None], *colors).view(np.uint8)
    centres = (
        None if first.centres is None or second.centres is None else np.maximum(first.centres, second.centres)
    )
    return Layer(color, np.maximum(first.depth, second.depth), centres)


def layer_of(
    figure: Figure,
    ghost: SceneObject,
    pieces: Iterable[list[SceneObject]],
    camera: Camera,
    with_centres: bool,
) -> Layer:
    """Draw pieces in turn, holding one at a time. The ghost gives each the depth range of the whole."""
    with hearing([]):  # the ghost's picture is meant to be empty
        camera = figure.render([ghost], camera).camera  # moved clear of the colour bar
    canvas, _ = figure._renderer._prepare([ghost], figure._scale)
    passes = {canvas: Pass(("color",), canvas.samples, is_picture=True)}
    if with_centres:
        passes[centres := Canvas(canvas.device, canvas.size, 1, canvas.background)] = Pass(())
    for target, drawing in passes.items():
        target.begin(drawing.outputs, drawing.samples)
    for objects in pieces:
        recording = Recording(canvas.device, [*objects, ghost], canvas.size, figure._scale)
        if recording.has_translucent:
            raise InputError("sort_last draws only what is opaque")
        projection = camera._projection(*canvas.size, recording.bounds, recording.bulge)
        recording.aim(camera._view, projection)
        for target, drawing in passes.items():
            target.bind(drawing.outputs, drawing.samples, with_depth=True)
            recording.draw(drawing)
        canvas.end_frame(with_color=False)  # so that the queue lets go of the piece
        del objects, recording
    colors, depths = zip(*(_sample_of(canvas, sample) for sample in range(canvas.samples)))
    return Layer(np.array(colors), np.array(depths), centres.read("depth").copy() if with_centres else None)


@cache
def _taking(sample: int) -> object:
    return s.fragment(lambda: tuple(s.fetch(unit, s.system("POSITION").xy, sample) for unit in (0, 1)))


def _sample_of(canvas: Canvas, sample: int) -> tuple[np.ndarray, np.ndarray]:
    """A target with several samples cannot be mapped, so a shader copies one out."""
    if canvas.samples == 1:
        return canvas.read("color"), canvas.read("depth")
    canvas.bind(("color", "layer"))
    canvas.cover(_taking(sample), [canvas.surface(name, canvas.samples) for name in ("color", "depth")])
    return canvas.read("color").copy(), canvas.read("layer").copy()


@cache
def _putting() -> object:
    def shader() -> dict[str, s.Vec]:
        pixel = s.system("POSITION").xy
        return {"COLOR[0]": s.fetch(0, pixel), "DEPTH": s.fetch(1, pixel).x}

    return s.fragment(shader)


class _Pasting(Recording):
    """Where a recording would draw its objects, this puts a layer."""

    def __init__(self, canvas: Canvas, ghost: SceneObject, scale: float, layer: Layer) -> None:
        super().__init__(canvas.device, [ghost], canvas.size, scale)
        self._layer, self._sheets = layer, Canvas(canvas.device, canvas.size, 1, canvas.background)
        self.has_outlines = True  # so depth at pixel centres has a pass of its own

    def draw(self, drawing: Pass) -> None:
        layer, context = self._layer, self._device.context
        depths: Any = layer.depth if drawing.is_picture else [layer.centres]
        sheets = [self._sheets.surface(name) for name in ("color", "layer")]
        for sample, images in enumerate(zip(layer.color, depths)):
            for sheet, image in zip(sheets, images):
                transfer = context.transfer_map(sheet.texture, usage=g.TransferUsage.WRITE)
                assert transfer is not None
                transfer.data[0] = np.atleast_3d(image)
                context.transfer_unmap(transfer)
            self._device.bind_targets(0, sheets)
            self._device.bind(vs=_whole_picture(), fs=_putting(), **_OVERWRITING)
            context.set_sample_mask(1 << sample)
            context.draw_vbo(g.DrawInfo(g.Prim.TRIANGLE_STRIP, count=3))
        context.set_sample_mask(_ALL_SAMPLES)


def finished(
    figure: Figure, ghost: SceneObject, layer: Layer, camera: Camera, outputs: Sequence[str]
) -> Frame:
    """The figure of a whole model's layer: resolved, and with its effects and marks."""
    renderer = figure._renderer
    canvas, plain = renderer._prepare([ghost], figure._scale)
    renderer._recording = _Pasting(canvas, ghost, figure._scale, layer)
    try:
        with hearing([]):  # why a picture is empty cannot be told from the ghost
            return figure.render([ghost], camera, outputs)
    finally:
        renderer._recording = plain
