"""Sampling what was drawn, fences, and contexts that share resources."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from swr import gallium as g
from tests.gallium.bench import BLUE, GREEN, RED, SHOW_CONSTANT, Bench, F, T, assert_all, noise
from tests.rig import ADDITIVE, PASS_THROUGH, SMOOTH, depth_test

SIZE = 130


@pytest.fixture(params=[0, 1], ids=["alone", "with a worker"])
def bench(request):
    return Bench(SIZE, SIZE, worker_count=request.param)


def sibling(bench):
    """Another context of the same screen, with nothing attached."""
    other = Bench.__new__(Bench)
    other.screen, other.context, other.size = bench.screen, bench.screen.context_create(), bench.size
    other.bind(vs=PASS_THROUGH, fs=SMOOTH)
    return other


def test_two_targets_take_turns_to_be_drawn_and_sampled(bench):
    data = noise(SIZE, SIZE, 4)
    textures = [bench.filled(data), bench.target()]
    for turn in range(6):
        bench.sample(textures[turn % 2])
        bench.attach(textures[1 - turn % 2])
        bench.cover()
    np.testing.assert_array_equal(bench.read(textures[0]), data + 6)


def test_a_texture_barrier_lets_a_target_sample_itself(bench):
    bench.cover(RED)
    bench.sample(bench.color)
    for _ in range(3):
        bench.context.texture_barrier()
        bench.context.draw_vbo(g.DrawInfo(count=3))
    assert_all(bench.read(), np.add(RED, 3))


def test_depth_can_be_sampled_while_it_stays_attached(bench):
    bench.bind(depth_stencil_alpha=depth_test())
    bench.cover(z=-0.5)
    bench.bind(depth_stencil_alpha=depth_test(writes=False))
    bench.sample(bench.depth)
    bench.cover(z=-1)
    assert_all(bench.read()[..., 0], 1.25)


def test_hot_tiles_follow_a_surface_from_slot_to_slot(bench):
    other = bench.target()
    bench.bind(blend=ADDITIVE)
    bench.cover(RED)
    bench.attach(other, bench.color)
    bench.cover(GREEN)
    bench.attach(bench.color)
    bench.cover(BLUE)
    assert_all(bench.read(), np.add(RED, BLUE))
    assert_all(bench.read(other), GREEN)


def test_drawing_to_one_layer_after_another_never_waits():
    bench = Bench()
    layers = bench.target(target=T.TEXTURE_CUBE, array_size=6)
    for layer in range(6):
        bench.attach(bench.surface(layers, first_layer=layer))
        before = bench.queued
        bench.cover((layer, 0, 0, 0))
        assert bench.queued > before
    assert bench.read(layers)[:, 0, 0, 0].tolist() == list(range(6))


def test_a_view_picks_levels_layers_and_channels(bench):
    texture = bench.target(
        F.R8G8B8A8_UNORM, (2 * SIZE, 2 * SIZE), target=T.TEXTURE_2D_ARRAY, array_size=3, last_level=1
    )
    bench.context.clear_render_target(bench.surface(texture, level=1, first_layer=2), (0, 1, 0, 0))
    swizzles = {"swizzle_r": g.Swizzle.Y, "swizzle_g": g.Swizzle.ZERO, "swizzle_a": g.Swizzle.ONE}
    bench.sample(texture, first_level=1, first_layer=2, **swizzles)
    bench.cover()
    assert_all(bench.read(), (2, 1, 1, 2))


def test_changing_a_constant_compiles_nothing(bench):
    bench.bind(fs=SHOW_CONSTANT, blend=ADDITIVE)
    bench.cover()
    functions = len(bench.context.queue.pool.library)
    for step in range(400):  # more than the ring holds
        bench.context.set_constant_buffer(g.ShaderStage.FRAGMENT, 0, np.float32([step, 1, 0, 0]))
        bench.context.draw_vbo(g.DrawInfo(count=3))
    assert len(bench.context.queue.pool.library) == functions
    assert_all(bench.read(), (sum(range(400)), 400, 0, 0))


@pytest.mark.parametrize("timeout", [None, 0, 1000, 2**64 - 1])
@pytest.mark.parametrize("flags", [0, g.Flush.DEFERRED, g.Flush.ASYNC | g.Flush.END_OF_FRAME])
def test_once_a_fence_signals_the_pixels_are_in_memory(bench, flags, timeout):
    memory = bench.context.transfer_map(bench.color).data
    bench.bind(depth_stencil_alpha=depth_test())
    bench.cover(RED)
    fence = bench.context.flush(flags)
    while not bench.screen.fence_finish(bench.context if timeout else None, fence, timeout):
        assert timeout in (0, 1000)
    assert_all(memory, RED)
    bench.context.destroy()
    assert bench.screen.fence_finish(None, fence, 0)


@pytest.mark.parametrize("flags", [0, g.Flush.ASYNC])
def test_contexts_take_turns_on_one_target(bench, flags):
    other = sibling(bench)
    other.attach(bench.color)
    for turn in range(4):
        drawer, follower = (bench, other)[:: 1 - 2 * (turn % 2)]
        drawer.bind(blend=ADDITIVE)
        drawer.cover((10**turn, 0, 0, 0))
        fence = drawer.context.flush(flags)
        if flags:
            follower.context.fence_server_sync(fence)
    assert_all(bench.read(), (1111, 0, 0, 0))


def test_a_target_that_another_context_has_attached_stays_in_place(bench):
    bench.context.flush()
    other = sibling(bench)
    other.attach(other.target())
    other.sample(bench.color)
    other.cover()
    other.write(bench.color, data := noise(SIZE, SIZE, 4))
    other.context.flush()
    bench.bind(blend=ADDITIVE)
    bench.cover()
    np.testing.assert_array_equal(bench.read(), data + 1)


def test_contexts_on_threads_share_resources(bench):
    data = noise(SIZE, SIZE, 4)
    shared = bench.filled(data)
    bench.context.flush()

    def draw(count):
        own = sibling(bench)
        own.attach(target := own.target())
        own.bind(blend=ADDITIVE)
        own.sample(shared)
        for _ in range(count):
            own.cover()
            own.context.flush()
        return target

    counts = (20, 31, 42, 53)
    with ThreadPoolExecutor(len(counts)) as threads:
        for count, target in zip(counts, threads.map(draw, counts)):
            np.testing.assert_array_equal(bench.read(target), (data + 1) * count)
