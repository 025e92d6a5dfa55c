"""Sort-last: pieces of a model are drawn apart, and their pictures are merged by depth.

Each sample is merged before the resolve. A tie goes to the earlier piece, as it does in one renderer. So
the picture is the very one that drawing the pieces together gives.
"""

from collections.abc import Iterable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from swr import gallium as g
from swr import shader as s
from swr.errors import InputError
from swr.scene.camera.camera import Camera
from swr.scene.objects.base import SceneObject
from swr.scene.render.draw_cache import SceneDraws, divided
from swr.scene.render.passes import Finish, FrameState, Pass
from swr.scene.render.section import DrawKind
from swr.scene.render.targets import REPLACE, Canvas, whole_picture

_ALL_SAMPLES = (1 << 32) - 1
_OVERWRITING = {
    "vertex_elements": (),
    "rasterizer": g.RasterizerState(multisample=True),
    "depth_stencil_alpha": g.DepthStencilAlphaState(g.DepthState(True, func=g.Func.ALWAYS)),
    "blend": REPLACE,
}


class Layer(NamedTuple):
    """The samples of some pieces' picture. Depth is the renderer's own, in which nearer is greater."""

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


class DrawPieces:
    """A pass that draws pieces in turn, holding one at a time, and keeps their `layer`.

    The frame's own objects draw nothing, but give each piece the depth range of the whole.
    """

    layer: Layer

    def __init__(self, pieces: Iterable[list[SceneObject]], camera: Camera, with_centres: bool) -> None:
        self._pieces, self._camera, self._with_centres = pieces, camera, with_centres

    def __call__(self, frame: FrameState) -> None:
        canvas, whole = frame.canvas, frame.scene
        kinds = {canvas: DrawKind(("color",), canvas.samples, is_picture=True)}
        if self._with_centres:
            kinds[centres := Canvas(canvas.states, canvas.size, 1, canvas.background)] = DrawKind(())
        for target, kind in kinds.items():
            target.begin(kind.outputs, kind.samples)
        for objects in self._pieces:
            draws = SceneDraws(canvas.states, divided([*objects, *whole.objects]), canvas.size, whole.scale)
            if draws.has_translucent or draws.volumes.objects:
                raise InputError("sort_last draws only what is opaque")
            draws.aim(self._camera)
            for target, kind in kinds.items():
                target.bind(kind.outputs, kind.samples, with_depth=True)
                draws.draw(kind)
            canvas.end_frame(with_color=False)  # so that the queue lets go of the piece
            del objects, draws
        colors, depths = zip(*(_sample_of(canvas, sample) for sample in range(canvas.samples)))
        at_centres = centres.read("depth") if self._with_centres else None
        self.layer = Layer(np.array(colors), np.array(depths), at_centres)


@cache
def _taking(sample: int) -> object:
    return s.fragment(lambda: tuple(s.fetch(unit, s.system("POSITION").xy, sample) for unit in (0, 1)))


def _sample_of(canvas: Canvas, sample: int) -> tuple[np.ndarray, np.ndarray]:
    """Return one sample's colours and depths. If there are several, a shader copies it out."""
    if canvas.samples == 1:
        return canvas.read("color"), canvas.read("depth")
    canvas.bind(("color", "layer"))
    canvas.cover(_taking(sample), [canvas.surface(name, canvas.samples) for name in ("color", "depth")])
    return canvas.read("color"), canvas.read("layer")


@cache
def _putting() -> object:
    def shader() -> dict[str, s.Vec]:
        pixel = s.system("POSITION").xy
        return {"COLOR[0]": s.fetch(0, pixel), "DEPTH": s.fetch(1, pixel).x}

    return s.fragment(shader)


def _paste(colors: np.ndarray, depths: np.ndarray, outputs: tuple[str, ...], frame: FrameState) -> None:
    """Put each sample's colour and depth where drawing would have left them."""
    canvas, states = frame.canvas, frame.canvas.states
    staging, context = Canvas(states, canvas.size, 1, canvas.background), states.context
    sheets = [staging.surface(name) for name in ("color", "layer")]
    canvas.begin(outputs, len(depths))
    for sample, images in enumerate(zip(colors, depths)):
        for sheet, image in zip(sheets, images):
            transfer = context.transfer_map(sheet.texture, usage=g.TransferUsage.WRITE)
            assert transfer is not None
            transfer.data[0] = np.atleast_3d(image)
            context.transfer_unmap(transfer)
        states.bind_targets(0, sheets)
        states.bind(vs=whole_picture(), fs=_putting(), **_OVERWRITING)
        context.set_sample_mask(1 << sample)
        context.draw_vbo(g.DrawInfo(g.Prim.TRIANGLE_STRIP, count=3))
    context.set_sample_mask(_ALL_SAMPLES)


def pasting_passes(layer: Layer, finish: Finish) -> list[Pass]:
    """List the passes of a frame whose geometry has already been drawn into a layer."""
    passes: list[Pass] = [partial(_paste, layer.color, layer.depth, ("color",)), *finish.passes]
    return (
        passes if layer.centres is None else [*passes, partial(_paste, layer.color, layer.centres[None], ())]
    )
