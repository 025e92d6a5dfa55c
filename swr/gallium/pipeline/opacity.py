"""Draws that only look translucent.

VTK and many others leave blending on, and end every shader by discarding what has no alpha. If the alpha is
one throughout a draw, neither does anything, and without them the draw's shading can be deferred. Here are
the conditions for that; `draw.uniform_values` has the values that they are tested with.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from swr.jit.stage import Stage
from swr.state.enums import BlendFactor, BlendFunc
from swr.state.formats import Format, layout
from swr.state.pipeline import BlendState, RasterizerState, RenderTargetBlendState
from swr.tgsi import Program, symbolic
from swr.tgsi.symbolic import ONE, PRIMITIVE_ID, Leaf, Term, Terms

_ALPHA = 3


class OpacityTest:
    """Terms that must all be zero. It keeps its last result, since the next draw seldom differs."""

    def __init__(self, zeros: Sequence[Term]) -> None:
        self._zeros = zeros
        self._leaves = list({leaf for term in zeros for leaf in symbolic.leaves(term)})
        self._values: list[int | None] | None = None
        self._result = False

    def passes(self, value_of: Callable[[Leaf], int | None]) -> bool:
        values = list(map(value_of, self._leaves))
        if values != self._values:
            self._result = all(symbolic.value(each, value_of) == 0 for each in self._zeros)
            self._values = values
        return self._result


UNKNOWABLE = OpacityTest([None])  # for state whose alpha cannot be proved one, or that would gain nothing


def _fades_with_alpha(state: BlendState) -> bool:
    """Whether it blends in such a way that a fragment with an alpha of one simply replaces the pixel."""
    target = state.rt[0]
    return (
        target.blend_enable
        and not state.independent_blend_enable
        and target.rgb_func is target.alpha_func is BlendFunc.ADD
        and {target.rgb_src_factor, target.alpha_src_factor} <= {BlendFactor.ONE, BlendFactor.SRC_ALPHA}
        and {target.rgb_dst_factor, target.alpha_dst_factor} <= {BlendFactor.ZERO, BlendFactor.INV_SRC_ALPHA}
    )


def when_opaque(state: BlendState, colors: Sequence[Format | None]) -> BlendState:
    """The blending for an alpha of one. A float buffer keeps its own, which turns an infinity into NaN."""
    if not (_fades_with_alpha(state) and all(layout(each).normalized_range for each in colors if each)):
        return state
    return replace(state, rt=(RenderTargetBlendState(colormask=state.rt[0].colormask),))


def _linked(
    earlier: Program, output: Callable[[int, int], Term], later: Program, rasterizer: RasterizerState
) -> Callable[..., Term]:
    """The term of each input. A value that is the same at every vertex is interpolated exactly."""
    registers = {(each.semantic, each.semantic_index): number for number, each in earlier.outputs.items()}

    def of_input(register: int, channel: int, vertex: int) -> Term:
        semantic, index, *_ = later.inputs[register]
        is_passed_on = semantic == "GENERIC" or (semantic == "COLOR" and not rasterizer.light_twoside)
        if not is_passed_on or (semantic, index) not in registers:
            return None
        term = output(registers[semantic, index], channel)
        is_clamped = semantic == "COLOR" and rasterizer.clamp_vertex_color
        return symbolic.apply("saturate", term) if is_clamped else term

    return of_input


def _fragment_terms(
    vertex: Program, geometry: Program | None, fragment: Program, rasterizer: RasterizerState
) -> Terms | None:
    """There are none if a geometry shader gives primitives other ids that the fragment shader reads."""
    if not geometry:
        return Terms(fragment, _linked(vertex, Terms(vertex).output, fragment, rasterizer))
    emitted = Terms(geometry, _linked(vertex, Terms(vertex).output, geometry, rasterizer)).emitted

    def output(register: int, channel: int) -> Term:
        terms = {(each or {}).get(("OUT", register, channel)) for each in emitted if each != {}}
        return terms.pop() if len(terms) == 1 else None

    id = Stage(geometry).output("PRIM_ID")
    if Stage(fragment).channels_read("PRIM_ID") and (id is None or output(id, 0) != PRIMITIVE_ID):
        return None
    return Terms(fragment, _linked(geometry, output, fragment, rasterizer))


def opacity_test(**objects: Any) -> OpacityTest:
    """The test for some bound state objects. It cannot follow a value through tessellation."""
    fragment, blending = objects["fs"].value.tokens, objects["blend"].value
    rasterizer, depth = objects["rasterizer"].value, objects["depth_stencil_alpha"].value.depth
    is_smooth = rasterizer.point_smooth or rasterizer.line_smooth or rasterizer.poly_smooth  # scales alpha
    fades, geometry = _fades_with_alpha(blending), objects["gs"] and objects["gs"].value.tokens
    could_defer = objects["vs"] and not (objects["tes"] or is_smooth) and depth.enabled and depth.writemask
    if not (could_defer and (fades or fragment.discards)):
        return UNKNOWABLE
    if not (shader := _fragment_terms(objects["vs"].value.tokens, geometry, fragment, rasterizer)):
        return UNKNOWABLE
    colors = [number for number, each in fragment.outputs.items() if each.semantic == "COLOR" and fades]
    zeros = [*shader.discards, *(symbolic.apply("XOR", shader.output(each, _ALPHA), ONE) for each in colors)]
    return UNKNOWABLE if None in zeros else OpacityTest(zeros)
