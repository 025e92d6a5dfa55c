import numpy as np
import pytest

from swr import gallium as g
from tests.gallium.bench import BLUE, GREEN, RED, Bench, F, T, assert_all, noise
from tests.rig import ADDITIVE, depth_test


@pytest.fixture(params=[True, False], ids=["fast", "plain"])
def bench(request):
    return Bench(128, 128, knobs={"FAST_CLEAR": request.param})


def test_a_clear_ignores_masks_and_the_bound_scissor_and_keeps_its_place_among_draws(bench):
    bench.bind(depth_stencil_alpha=depth_test())
    bench.cover(RED)
    bench.bind(
        blend=g.BlendState((g.RenderTargetBlendState(colormask=0),)),
        rasterizer=g.RasterizerState(scissor=True),
    )
    bench.context.set_scissor_states(0, [g.ScissorState(0, 0, 1, 1)])
    bench.context.clear(g.Clear.COLOR, GREEN, scissor_state=g.ScissorState(3, 5, 500, 70))
    expected = np.tile(RED, (128, 128, 1))
    expected[5:70, 3:] = GREEN
    np.testing.assert_array_equal(bench.read(), expected)
    assert_all(bench.read_depth(), 0.5)


def test_only_the_named_buffers_are_cleared(bench):
    targets = [bench.target(), bench.target(F.R32_UINT), bench.target(F.R32_SINT)]
    bench.attach(targets[0], None, *targets[1:])
    bench.context.clear(g.Clear.COLOR1 | g.Clear.COLOR2 | g.Clear.DEPTH, (2**32 - 1, 0, 0, 0))
    bench.context.clear(g.Clear.COLOR3, (-(2**31), 0, 0, 0))
    for target, expected in zip(targets, (0, 2**32 - 1, -(2**31))):
        assert_all(bench.read(target), expected)


def test_every_layer_of_every_surface_is_cleared_whole(bench):
    data = noise(5, 70, 70, 4)
    layers, depth = (
        bench.filled(data),
        bench.target(F.Z32_FLOAT, (66, 3), target=T.TEXTURE_2D_ARRAY, array_size=2),
    )
    bench.attach(
        bench.surface(layers, first_layer=1, last_layer=3),
        depth=bench.surface(depth, last_layer=1),
        size=(66, 3),
    )
    bench.context.clear(color=BLUE, depth=0.5)
    data[1:4] = BLUE
    np.testing.assert_array_equal(bench.read(layers), data)
    assert_all(bench.read(depth), 0.5)


def test_draws_leave_alone_what_lies_outside_a_small_framebuffer(bench):
    data = noise(100, 100, 4)
    bench.attach(target := bench.filled(data), size=(70, 9))
    bench.cover(RED)
    data[:9, :70] = RED
    np.testing.assert_array_equal(bench.read(target), data)


def test_surfaces_that_are_not_bound_are_cleared_between_draws(bench):
    data = noise(70, 70, 4)
    other, depth = bench.filled(data), bench.filled(np.full((4, 4, 1), 0x11222222, "u4"), F.Z24_UNORM_S8_UINT)
    bench.bind(blend=ADDITIVE)
    bench.cover(RED)
    bench.context.clear_render_target(bench.surface(other), GREEN, -2, 60, 10, 500)
    bench.context.clear_depth_stencil(bench.surface(depth), g.Clear.STENCIL, 0.0, 0xAB, 1, 0)
    bench.context.draw_vbo(g.DrawInfo(count=3))
    data[60:, :8] = GREEN
    np.testing.assert_array_equal(bench.read(other), data)
    assert_all(bench.read(depth)[..., 0], [0x11222222] + [0xAB222222] * 3)
    assert_all(bench.read(), np.add(RED, RED))


def test_a_bound_surface_is_cleared_through_another_surface_of_its_pixels(bench):
    bench.bind(blend=ADDITIVE)
    bench.cover(RED)
    bench.context.clear_render_target(bench.surface(bench.color), GREEN, 0, 0, 128, 1)
    bench.cover(BLUE)
    assert_all(bench.read()[0], np.add(GREEN, BLUE))
    assert_all(bench.read()[1:], np.add(RED, BLUE))


def test_clear_texture_fills_a_box_of_every_sample(bench):
    samples, resolved = bench.target(size=(4, 4), samples=4), bench.target(size=(4, 4))
    bench.context.clear_render_target(bench.surface(samples), RED)
    bench.context.clear_texture(samples, 0, g.Box(0, 1, 0, 4, 3), np.float32(GREEN))
    bench.blit(resolved, samples)
    assert_all(bench.read(resolved)[0], RED)
    assert_all(bench.read(resolved)[1:], GREEN)
