"""Translucency by depth peeling, which is exact in any order and where surfaces cross.

Each pass blends the fragments of one layer, sample by sample, under a *veil* of those in front. It also finds
the depth of the next layer. Fragments at one depth are all blended, the earlier in front.
"""

from functools import cache

from swr import gallium as g
from swr import shader as s
from swr.scene.render.draw_cache import DrawKind, SceneDraws
from swr.scene.render.shaders import LAYER, LAYER_UNIT
from swr.scene.render.targets import Canvas

_HIDES_ALL = 1 - 1 / 512  # behind a veil this opaque, nothing can change a byte by more than rounding does
_BEFORE_ALL = 2.0

_UNDER, _ONE, _MAX = g.BlendFactor.INV_DST_ALPHA, g.BlendFactor.ONE, g.BlendFunc.MAX
_BLEND = g.BlendState(
    (
        g.RenderTargetBlendState(True, g.BlendFunc.ADD, _UNDER, _ONE, g.BlendFunc.ADD, _UNDER, _ONE),
        g.RenderTargetBlendState(True, _MAX, _ONE, _ONE, _MAX, _ONE, _ONE),
    ),
    independent_blend_enable=True,
)
_BEFORE_THE_OPAQUE = g.DepthStencilAlphaState(g.DepthState(True, writemask=False, func=g.Func.GREATER))
_NO_WRITES = g.BlendState((g.RenderTargetBlendState(colormask=g.Mask(0)),))


@cache
def _unfinished(samples: int) -> object:
    """Keeps the pixels where a further layer would show."""

    def shader() -> dict[str, s.Vec]:
        pixel, is_open = s.system("POSITION").xy, s.vec(False)
        for sample in range(samples) if samples > 1 else [None]:
            is_open |= (s.fetch(0, pixel, sample).a < _HIDES_ALL) & (s.fetch(1, pixel, sample).x > 0)
        return {"DISCARD": ~is_open}

    return s.fragment(shader)


def peel(canvas: Canvas, draws: SceneDraws) -> g.Surface:
    """The veil, premultiplied, of all that is translucent and in front of the opaque scene's depth."""
    states, context, samples = canvas.states, canvas.states.context, canvas.samples
    veil, layer, next_layer = (canvas.surface(name, samples) for name in ("veil", "layer", "next_layer"))
    drawing = DrawKind((LAYER,), samples, True, True, _BEFORE_THE_OPAQUE, _BLEND)
    query = context.create_query(g.QueryType.OCCLUSION_PREDICATE)

    canvas.bind(("veil", "next_layer"), samples, with_depth=True)
    context.clear(g.Clear.COLOR0)
    context.clear(g.Clear.COLOR1, (_BEFORE_ALL,) * 4)
    while True:
        context.resource_copy_region(layer.texture, 0, 0, 0, 0, next_layer.texture, 0)
        context.clear(g.Clear.COLOR1)
        states.bind_targets(0, [None] * LAYER_UNIT + [layer])
        draws.draw(drawing)
        context.begin_query(query)
        canvas.cover(_unfinished(samples), [veil, next_layer], _NO_WRITES)
        context.end_query(query)
        if not context.get_query_result(query, True):
            return veil
