"""Deferred shading never changes a picture, and each state that forbids it really would."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import gallium as g
from swr.jit.fragment.state import FragmentState
from tests.jit.fragment.bench import FRAGMENT, Bench, fragment_shader, showing, stencil_test
from tests.rig import ADDITIVE, SHOW_ATTRIBUTE, SMOOTH, depth_test

ATTRIBUTE = "DCL IN[0], GENERIC[0], PERSPECTIVE"
SIGNED = "IMM[0] FLT32 {-0.5, 15, 0, 0}", "ADD TEMP[0], IN[0], IMM[0].x", "MOV OUT[0], IN[0]"
STENCILLED = {"depth": g.Format.Z24_UNORM_S8_UINT}


def exporting(semantic, instruction):
    return fragment_shader(
        ATTRIBUTE, *SIGNED, "MUL TEMP[1], IN[0], IMM[0].y", instruction, outputs=("COLOR", semantic)
    )


def blending(**fields):
    return g.BlendState((g.RenderTargetBlendState(**fields),))


FORBIDDEN = {
    "no depth test": {"depth_stencil_alpha": g.DepthStencilAlphaState()},
    "no depth writes": {"depth_stencil_alpha": depth_test(writes=False)},
    "no depth buffer": {"target": {"depth": None}},
    "only a stencil buffer": {"target": {"depth": g.Format.S8_UINT}},
    **{func.name: {"depth_stencil_alpha": depth_test(func)} for func in map(g.Func, (0, 2, 5, 7))},
    "32 bits of depth": {"target": {"depth": g.Format.Z32_UNORM}},
    "stencil": {
        "target": STENCILLED,
        "depth_stencil_alpha": stencil_test(g.DepthState(True), func=g.Func.NEVER),
    },
    "alpha test": {
        "depth_stencil_alpha": g.DepthStencilAlphaState(
            g.DepthState(True), alpha=g.AlphaState(True, g.Func.LESS, 0.5)
        )
    },
    "discard": {"fs": fragment_shader(ATTRIBUTE, *SIGNED, "KILL_IF TEMP[0].x")},
    "depth output": {"fs": exporting("POSITION", "MOV OUT[1].z, IN[0]")},
    "mask output": {"target": {"samples": 4}, "fs": exporting("SAMPLEMASK", "F2U OUT[1].x, TEMP[1]")},
    "sample mask": {"target": {"samples": 4}, "sample_mask": 5},
    "alpha to coverage": {"blend": g.BlendState(alpha_to_coverage=True)},
    "smoothing": {"rasterizer": g.RasterizerState(poly_smooth=True)},
    "stipple": {"rasterizer": g.RasterizerState(poly_stipple_enable=True)},
    "outlines": {"rasterizer": g.RasterizerState(fill_back=g.PolygonMode.LINE)},
    "blending": {"blend": ADDITIVE},
    "a logic op": {
        "target": {"color": g.Format.R8G8B8A8_UNORM},
        "blend": g.BlendState(logicop_enable=True, logicop_func=g.LogicOp.XOR),
    },
    "a colour mask": {"blend": blending(colormask=g.Mask.R)},
    "no colour": {"fs": "FRAG\nEND"},
    "reading depth": {"fs": showing("IN[0], POSITION")},
    "reading coverage": {"target": {"samples": 4}, "fs": showing("SV[0], SAMPLEMASK")},
    "watching helpers": {
        "fs": fragment_shader("DCL SV[0], HELPER_INVOCATION", "I2F TEMP[0], SV[0].x", "DDX OUT[0], TEMP[0]")
    },
}
ALLOWED = {
    **{func.name: {"depth_stencil_alpha": depth_test(func)} for func in map(g.Func, (1, 3, 4, 6))},
    "16 bits of depth": {"target": {"depth": g.Format.Z16_UNORM}},
    "an idle stencil buffer": {"target": STENCILLED},
    "stencil with no buffer": {"depth_stencil_alpha": stencil_test(g.DepthState(True), func=g.Func.NEVER)},
    "an idle stencil output": {"target": STENCILLED, "fs": exporting("STENCIL", "F2U OUT[1].y, TEMP[1]")},
    "blending with nothing": {"blend": blending(blend_enable=True, rgb_src_factor=g.BlendFactor.SRC_ALPHA)},
    "masking no channel": {"target": {"color": g.Format.R8_UNORM}, "blend": blending(colormask=g.Mask.R)},
    "alpha to one": {"blend": g.BlendState(alpha_to_one=True)},
    "derivatives": {"fs": fragment_shader(ATTRIBUTE, "DDX OUT[0], IN[0]")},
    "derivatives of samples": {
        "target": {"samples": 8},
        "fs": fragment_shader(ATTRIBUTE, "DDY OUT[0], IN[0]"),
    },
    "centroids": {"target": {"samples": 4}, "fs": SHOW_ATTRIBUTE.format("PERSPECTIVE, CENTROID")},
    "shading samples": {"target": {"samples": 2}, "fs": SHOW_ATTRIBUTE.format("PERSPECTIVE, SAMPLE")},
    "polygon offset": {"rasterizer": g.RasterizerState(offset_tri=True, offset_scale=3, offset_units=9)},
}


def draw_overlapping(bench, random):
    """Large and small triangles, half of them at one depth."""
    sizes = np.resize([2, 12], (90, 1, 1))
    window = random.uniform(0, 32, (90, 1, 2)) + random.uniform(-1, 1, (90, 3, 2)) * sizes
    depths = np.where(random.random((90, 1)) < 0.5, 0, random.uniform(-1, 1, (90, 3)))
    bench.draw(bench.clip(window.reshape(-1, 2), depths.ravel()), random.random((270, 4)))


def draw_twice(target=None, sample_mask=0xFF, forcing=None, **state):
    """A plain draw, then one with this state. Returns whether that was deferred, and the picture."""
    bench, random = Bench(32, 32, **target or {}), np.random.default_rng(6)
    bench.context.clear(depth=0.625)
    bench.bind(depth_stencil_alpha=depth_test())
    draw_overlapping(bench, random)
    bench.bind(**{"fs": SMOOTH} | state)
    bench.context.set_polygon_stipple([0x33333333] * 32)
    bench.context.set_sample_mask(sample_mask)
    with pytest.MonkeyPatch.context() as patch:
        if forcing is not None:
            patch.setattr(FragmentState, "can_defer", forcing)
        draw_overlapping(bench, random)
    return bench.was_deferred, bench.read_samples().view(np.uint32)


@pytest.mark.parametrize("name", ALLOWED)
def test_what_is_deferred_looks_as_if_it_were_not(name):
    was_deferred, picture = draw_twice(**ALLOWED[name])
    assert was_deferred
    assert_array_equal(picture, draw_twice(**ALLOWED[name], forcing=False)[1])


@pytest.mark.parametrize("name", FORBIDDEN)
def test_what_is_not_deferred_could_not_be(name):
    was_deferred, picture = draw_twice(**FORBIDDEN[name])
    assert not was_deferred
    if "buffer" not in name:  # or the back end would have no depths to write to
        assert (picture != draw_twice(**FORBIDDEN[name], forcing=True)[1]).any()


def test_changing_a_number_compiles_nothing():
    bench = Bench(**STENCILLED, samples=4)
    context, view = (
        bench.context,
        bench.context.create_sampler_view(bench.texture(g.Format.R8_UNORM, last_level=2)),
    )
    lines = "DCL CONST[0]", "DCL SAMP[0]", "TEX TEMP[0], IN[0], SAMP[0], 2D", "ADD OUT[0], TEMP[0], CONST[0]"
    bench.bind(
        fs=fragment_shader(ATTRIBUTE, *lines),
        blend=blending(blend_enable=True, rgb_dst_factor=g.BlendFactor.CONST_COLOR),
    )
    context.set_sampler_views(FRAGMENT, 0, [view])

    def functions_after_drawing(n):
        sampler = g.SamplerState(
            g.TexWrap.CLAMP_TO_BORDER,
            min_mip_filter=g.TexMipFilter.LINEAR,
            lod_bias=n,
            min_lod=n,
            max_lod=2 * n,
            border_color=(n,) * 4,
        )
        context.bind_sampler_states(FRAGMENT, 0, [context.create_sampler_state(sampler)])
        context.set_constant_buffer(FRAGMENT, 0, np.full(4 * n, n, np.float32))
        context.set_blend_color((n,) * 4)
        context.set_stencil_ref((n, n))
        context.set_sample_mask(n)
        context.set_clip_state([(0, 0, 0, n)])
        context.set_polygon_stipple([n] * 32)
        context.set_viewport_states(0, [g.ViewportState((n, n, 0.5), (n, n, 0.5))])
        context.set_scissor_states(0, [g.ScissorState(n, n)])
        stencil = (g.StencilState(True, zpass_op=g.StencilOp.REPLACE), g.StencilState())
        bench.bind(
            depth_stencil_alpha=g.DepthStencilAlphaState(
                stencil=stencil, alpha=g.AlphaState(True, g.Func.LESS, n)
            )
        )
        bench.rasterize(
            offset_tri=True, offset_units=n, offset_scale=n, line_width=n, point_size=n, clip_plane_enable=1
        )
        bench.cover()
        return len(context.queue.pool.library)

    assert functions_after_drawing(1) == functions_after_drawing(2) == functions_after_drawing(3)
