"""The alpha, stencil and depth tests, and when they happen."""

import operator

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr import gallium as g
from tests.jit.fragment.bench import Bench, fragment_shader, stencil_test
from tests.rig import depth_test

COMPARISONS = {
    g.Func.NEVER: lambda a, b: np.zeros_like(a, bool),
    g.Func.LESS: operator.lt,
    g.Func.EQUAL: operator.eq,
    g.Func.LEQUAL: operator.le,
    g.Func.GREATER: operator.gt,
    g.Func.NOTEQUAL: operator.ne,
    g.Func.GEQUAL: operator.ge,
    g.Func.ALWAYS: lambda a, b: np.ones_like(a, bool),
}
DEPTH_STEPS = {
    g.Format.Z16_UNORM: 2**-16,
    g.Format.Z32_UNORM: 2**-24,
    g.Format.Z32_FLOAT: 0,
    g.Format.Z24X8_UNORM: 2**-24,
    g.Format.X8Z24_UNORM: 2**-24,
    g.Format.Z24_UNORM_S8_UINT: 2**-24,
    g.Format.S8_UINT_Z24_UNORM: 2**-24,
    g.Format.Z32_FLOAT_S8X24_UINT: 0,
}
STENCIL_FORMATS = [g.Format.S8_UINT, *(each for each in DEPTH_STEPS if "S8" in each.name)]
ATTRIBUTE = "DCL IN[0], GENERIC[0], CONSTANT"
WRITES_DEPTH = fragment_shader(
    ATTRIBUTE, "MOV OUT[0], IN[0]", "MOV OUT[1].z, IN[0].x", outputs=("COLOR", "POSITION")
)
DISCARDS = (ATTRIBUTE, "KILL_IF IN[0].x", "MOV OUT[0], IN[0]")


def draw_row(bench, values, depths=0.5):
    """A point in each pixel of the first row, with a window depth."""
    count = len(values)
    bench.draw(
        bench.clip([(x + 0.5, 0.5) for x in range(count)], np.array(depths) * 2 - 1),
        values,
        mode=g.Prim.POINTS,
    )


def greys(numbers):
    return np.repeat(np.float32(numbers)[:, None], 4, axis=1)


def alpha_test(func, reference):
    return g.DepthStencilAlphaState(g.DepthState(True), alpha=g.AlphaState(True, func, reference))


@pytest.mark.parametrize("func", g.Func)
def test_the_alpha_test_comes_before_depth_is_written(func):
    bench, alphas = Bench(4, 1), np.array([0.25, 1.5, 1.5 + 2**-20, -1])
    bench.bind(depth_stencil_alpha=alpha_test(func, 1.5))
    draw_row(bench, greys(alphas))
    passes = COMPARISONS[func](alphas, 1.5)
    assert_array_equal(bench.read()[0], greys(alphas * passes))
    assert_array_equal(bench.read_depth()[0], np.where(passes, 0.5, 1))


def test_the_alpha_test_has_the_precision_of_a_fixed_point_target():
    bench = Bench(4, 1, color=g.Format.R8G8B8A8_UNORM)
    bench.bind(depth_stencil_alpha=alpha_test(g.Func.EQUAL, 0.303))
    draw_row(bench, greys([76 / 255, 77 / 255, 0.301, 78 / 255]))
    assert_array_equal(bench.read()[0, :, 3], [0, 77, 77, 0])


def test_the_alpha_test_needs_no_colour_buffer():
    bench = Bench(2, 1, color=None)
    bench.bind(depth_stencil_alpha=alpha_test(g.Func.GREATER, 0.5))
    draw_row(bench, greys([0.25, 0.75]))
    assert_array_equal(bench.read_depth()[0], [1, 0.5])


def test_an_integer_target_has_no_alpha_test():
    bench = Bench(1, 1, color=g.Format.R32G32B32A32_UINT)
    bench.bind(depth_stencil_alpha=alpha_test(g.Func.NEVER, 0.5))
    draw_row(bench, np.uint32([(1, 2, 3, 4)]).view(np.float32))
    assert_array_equal(bench.read()[0, 0], (1, 2, 3, 4))


@pytest.mark.parametrize("format", DEPTH_STEPS, ids=lambda format: format.name)
@pytest.mark.parametrize("func", [g.Func.LESS, g.Func.GEQUAL, g.Func.EQUAL])
def test_every_depth_format_is_tested_and_written(format, func):
    bench, depths = Bench(6, 1, depth=format), np.array([0, 0.25, 0.625 - 2**-15, 0.625, 0.625 + 2**-15, 1])
    passes = COMPARISONS[func](depths, 0.625)
    for shader in (None, WRITES_DEPTH):
        if shader:
            bench.bind(fs=shader)
        bench.context.clear(color=(-1,) * 4, depth=0.625)
        bench.bind(depth_stencil_alpha=depth_test(func))
        draw_row(bench, greys(depths), 0.5 if shader else depths)
        assert_array_equal(bench.read()[0, :, 0], np.where(passes, depths, -1))
        stored = bench.read_samples(bench.depth)[0, :, 0, 0]
        assert_allclose(stored, np.where(passes, depths, 0.625), rtol=0, atol=DEPTH_STEPS[format])


def test_depth_is_not_written_when_masked_or_disabled():
    bench = Bench(1, 1)
    for depth in (g.DepthState(True, False), g.DepthState(False, True, g.Func.NEVER)):
        bench.context.clear()
        bench.bind(depth_stencil_alpha=g.DepthStencilAlphaState(depth))
        bench.cover()
        assert (bench.read()[0, 0, 0], bench.read_depth()[0, 0]) == (1, 1)


@pytest.mark.parametrize(("depth_clip", "low", "high"), [(True, 0, 1), (False, 0.25, 0.75)])
def test_a_shaders_depth_is_clamped(depth_clip, low, high):
    bench = Bench(4, 1)
    bench.bind(fs=WRITES_DEPTH, depth_stencil_alpha=depth_test(g.Func.ALWAYS))
    bench.rasterize(depth_clip=depth_clip)
    bench.context.set_viewport_states(0, [g.ViewportState((2, 0.5, -0.25), (2, 0.5, 0.5))])
    draw_row(bench, greys([-3, 0.375, np.inf, np.nan]))
    assert_array_equal(bench.read_depth()[0], [low, 0.375, high, low])


@pytest.mark.parametrize("format", STENCIL_FORMATS, ids=lambda format: format.name)
def test_stencil_counts_faces_as_shadow_volumes_do(format):
    bench, clockwise = Bench(depth=format), [(0, 0), (32, 0), (0, 32)]
    bench.context.clear(stencil=1)
    sides = stencil_test(zpass_op=g.StencilOp.INCR_WRAP, back={"zpass_op": g.StencilOp.DECR_WRAP})
    bench.bind(depth_stencil_alpha=sides)
    bench.draw(bench.clip(clockwise * 2 + clockwise[::-1] * 5))
    bench.draw(bench.clip([(16, 3.5), (-1, 3.5)]), mode=g.Prim.LINES)
    expected = np.full((16, 16, 1), 254)
    expected[3] = 255
    assert_array_equal(bench.read_stencil(), expected)


@pytest.mark.parametrize(("back", "expected"), [(None, 5), ({"zpass_op": g.StencilOp.REPLACE}, 9)])
def test_the_back_has_its_own_reference_only_if_stencil_is_two_sided(back, expected):
    bench = Bench(depth=g.Format.Z24_UNORM_S8_UINT)
    bench.bind(depth_stencil_alpha=stencil_test(zpass_op=g.StencilOp.REPLACE, back=back))
    bench.context.set_stencil_ref((5, 9))
    bench.draw(bench.clip([(0, 0), (0, 32), (32, 0)]))
    assert (bench.read_stencil() == expected).all()


def test_each_outcome_has_its_stencil_op_and_a_discard_has_none():
    bench = Bench(4, 1, depth=g.Format.Z24_UNORM_S8_UINT)
    bench.context.clear(depth=0.5, stencil=8)
    bench.context.clear(g.Clear.STENCIL, stencil=3, scissor_state=g.ScissorState(maxx=1))
    ops = {"fail_op": g.StencilOp.INVERT, "zfail_op": g.StencilOp.DECR, "zpass_op": g.StencilOp.INCR}
    bench.bind(depth_stencil_alpha=stencil_test(g.DepthState(True), func=g.Func.EQUAL, **ops))
    bench.bind(fs=fragment_shader(*DISCARDS))
    bench.context.set_stencil_ref((8, 0))
    draw_row(bench, greys([1, 1, 1, -1]), [0.25, 0.75, 0.25, 0.75])
    assert_array_equal(bench.read_stencil().ravel(), [252, 7, 9, 8])
    assert_array_equal(bench.read()[0, :, 0], [0, 0, 1, 0])


def test_a_shader_may_export_the_stencil_reference():
    bench = Bench(4, 1, depth=g.Format.Z32_FLOAT_S8X24_UINT)
    bench.context.clear(stencil=10)
    bench.bind(fs=fragment_shader(ATTRIBUTE, "F2U OUT[0].y, IN[0].x", outputs=("STENCIL",)))
    bench.bind(depth_stencil_alpha=stencil_test(func=g.Func.GREATER, zpass_op=g.StencilOp.REPLACE))
    draw_row(bench, greys([9, 11, 256 + 77, 256 + 3]))
    assert_array_equal(bench.read_stencil().ravel(), [10, 11, 77, 10])


def test_stencil_passes_where_there_is_no_stencil_buffer():
    bench = Bench(1, 1)
    bench.bind(depth_stencil_alpha=stencil_test(func=g.Func.NEVER))
    bench.cover()
    assert bench.read()[0, 0, 0] == 1


@pytest.mark.parametrize(("is_early", "depths", "count"), [(0, [1, 0.5], 1), (1, [0.5, 0.5], 2)])
def test_forced_early_tests_write_and_count_what_is_then_discarded(is_early, depths, count):
    bench = Bench(2, 1)
    bench.bind(fs=fragment_shader(f"PROPERTY FS_EARLY_DEPTH_STENCIL {is_early}", *DISCARDS))
    bench.bind(depth_stencil_alpha=depth_test())
    assert bench.samples_passed(lambda: draw_row(bench, greys([-1, 1]))) == count
    assert_array_equal(bench.read_depth()[0], depths)
    assert_array_equal(bench.read()[0, :, 0], [0, 1])


def test_forced_early_tests_ignore_the_shaders_depth():
    bench = Bench(1, 1)
    bench.bind(fs=WRITES_DEPTH.replace("FRAG", "FRAG\nPROPERTY FS_EARLY_DEPTH_STENCIL 1"))
    bench.bind(depth_stencil_alpha=depth_test())
    draw_row(bench, greys([0.125]))
    assert bench.read_depth()[0, 0] == 0.5


def test_hidden_fragments_are_not_shaded_even_if_the_shader_discards():
    bench = Bench()
    bench.bind(fs=fragment_shader(*DISCARDS), depth_stencil_alpha=depth_test())
    bench.cover(z=-0.5)
    statistics = bench.measure(g.QueryType.PIPELINE_STATISTICS, lambda: bench.cover(z=0.5))
    assert statistics.ps_invocations == 0


def test_a_long_shader_that_writes_depth_colours_just_what_passes():
    bench, depths = Bench(4, 1), np.float32([0.25, 0.75, 0.5, 0.125])
    lighting = "\nADD OUT[0], OUT[0], IN[0]" * 15
    bench.bind(fs=WRITES_DEPTH.replace("\nEND", lighting + "\nEND"), depth_stencil_alpha=depth_test())
    for each in (depths, depths[::-1]):
        draw_row(bench, greys(each))
    assert all(each.code.shade.outputs_tested_first for each in bench.context.pipelines.current.values())
    assert_array_equal(bench.read_depth()[0], nearest := np.minimum(depths, depths[::-1]))
    assert_array_equal(bench.read()[0, :, 0], 16 * nearest)
