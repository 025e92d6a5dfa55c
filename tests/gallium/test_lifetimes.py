"""What is destroyed, dropped or lost."""

import gc
import os
import signal
import time
import weakref

import numpy as np
import pytest

import swr
from swr import gallium as g
from swr.core.records import MAX_RINGS
from tests.core.children import eventually
from tests.gallium.bench import GREEN, RED, Bench, assert_all, noise
from tests.rig import ADDITIVE, depth_test, workers
from tests.systems import needs_worker_processes, posix_only


@pytest.fixture
def no_collector():
    """Only reference counts may free anything."""
    gc.disable()
    yield
    gc.enable()


def test_what_is_bound_outlives_being_destroyed(bench):
    context, data = bench.context, noise(8, 8, 4)
    texture, blend = bench.filled(data), context.create_blend_state(ADDITIVE)
    context.bind_blend_state(blend)
    bench.sample(texture)
    context.destroy_blend_state(blend)
    bench.screen.resource_destroy(texture)
    del texture
    for _ in range(2):
        bench.filled(data * 0)
        bench.cover()
    np.testing.assert_array_equal(bench.read(), 2 * (data + 1))


def test_destroying_a_context_stores_its_work_and_ends_its_use(bench):
    context = bench.context
    bench.cover(RED)
    context.destroy()
    context.destroy()
    assert_all(bench.screen.context_create().transfer_map(bench.color).data, RED)
    calls = (
        context.clear,
        context.flush,
        bench.read,
        context.get_device_reset_status,
        lambda: context.draw_vbo(g.DrawInfo()),
        lambda: context.bind_blend_state(None),
        lambda: context.set_sample_mask(1),
    )
    for call in calls:
        with pytest.raises(swr.InputError, match="context has been destroyed"):
            call()


@pytest.mark.parametrize("is_busy", [False, True])
def test_a_dropped_context_frees_all_that_it_held(no_collector, is_busy):
    bench = Bench()
    bench.bind(depth_stencil_alpha=depth_test())
    bench.context.begin_query(bench.context.create_query(g.QueryType.PRIMITIVES_GENERATED))
    with bench.context.record_draws() as draws:
        bench.cover()
    bench.blit(bench.target(size=(3, 3)), bench.color)
    bench.context.flush()
    bench.context.draw_list(draws)
    if not is_busy:
        bench.read()
    held = [weakref.ref(each) for each in (bench.context, bench.context.queue, bench.color, bench.depth)]
    del bench, draws
    assert eventually(lambda: [each() for each in held] == [None] * 4, 60 if is_busy else 0)


def test_a_callback_does_not_keep_its_context_for_ever():
    bench = Bench()
    bench.context.set_device_reset_callback(bench.cover)
    context = weakref.ref(bench.context)
    del bench
    gc.collect()
    assert context() is None


def test_the_rings_of_dropped_contexts_are_used_again(no_collector):
    screen = g.Screen(workers(0))
    rings = {screen.context_create().queue.ring._index for _ in range(MAX_RINGS + 1)}
    assert len(rings) == 1


@posix_only("fork")
def test_a_forked_child_is_refused_its_parents_resources(bench):
    if (child := os.fork()) == 0:
        try:
            bench.screen.resource_changed(bench.color)
        except swr.InputError as error:
            os._exit("forked" not in str(error))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0) == (child, 0)


def kill_worker(bench):
    pool = bench.context.queue.pool
    os.kill(pool.worker_pids[0], signal.SIGKILL)
    while not pool.loss:
        time.sleep(0.001)


@needs_worker_processes
def test_a_dead_worker_is_reported_once_and_the_context_carries_on():
    bench = Bench(worker_count=1)
    assert bench.context.get_device_reset_status() is g.ResetStatus.NO_RESET
    bench.cover(RED)
    kill_worker(bench)
    with pytest.raises(swr.DeviceLost, match="signal 9"):
        bench.read()
    statuses = [bench.context.get_device_reset_status() for _ in range(2)]
    assert statuses == [g.ResetStatus.UNKNOWN_CONTEXT_RESET, g.ResetStatus.NO_RESET]
    bench.context.draw_vbo(g.DrawInfo(count=3))
    assert_all(bench.read(), RED)


FINDERS = {
    "draw": lambda bench, query, fence: bench.cover(),
    "flush": lambda bench, query, fence: bench.context.flush(),
    "poll": lambda bench, query, fence: bench.context.get_query_result(query, wait=False),
    "fence": lambda bench, query, fence: bench.screen.fence_finish(bench.context, fence),
}


@needs_worker_processes
@pytest.mark.parametrize("finder", FINDERS)
def test_whichever_call_finds_the_loss_tells_the_callback(finder):
    bench, heard = Bench(worker_count=1), []
    bench.context.set_device_reset_callback(heard.append)
    bench.context.end_query(query := bench.context.create_query(g.QueryType.GPU_FINISHED))
    fence = bench.context.flush()
    kill_worker(bench)
    with pytest.raises(swr.DeviceLost):
        FINDERS[finder](bench, query, fence)
    assert heard == [g.ResetStatus.UNKNOWN_CONTEXT_RESET]
    assert bench.context.get_device_reset_status() is g.ResetStatus.NO_RESET
    bench.cover(GREEN)
    assert_all(bench.read(), GREEN)


def test_a_destroyed_view_or_stream_target_cannot_be_bound(bench):
    context = bench.context
    template = g.ResourceTemplate(
        g.TextureTarget.TEXTURE_2D, g.Format.R8G8B8A8_UNORM, 4, 4, bind=g.Bind.SAMPLER_VIEW
    )
    view = context.create_sampler_view(bench.screen.resource_create(template))
    context.sampler_view_destroy(view)
    with pytest.raises(swr.InputError, match="destroyed"):
        context.set_sampler_views(g.ShaderStage.FRAGMENT, 0, [view])

    template = g.ResourceTemplate(g.TextureTarget.BUFFER, g.Format.R8_UNORM, 64, bind=g.Bind.STREAM_OUTPUT)
    target = context.create_stream_output_target(bench.screen.resource_create(template))
    context.stream_output_target_destroy(target)
    with pytest.raises(swr.InputError, match="destroyed"):
        context.set_stream_output_targets([target])
