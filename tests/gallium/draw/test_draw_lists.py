import numpy as np
import pytest

import swr
from swr import gallium as g
from tests.gallium.bench import FRAGMENT, GREEN, RED, SHOW_CONSTANT, Bench, F, U, assert_all
from tests.rig import ADDITIVE, COVERING_TRIANGLE, depth_test


def draw_scene(bench):
    """Runs of draws that share a pipeline, each with its own buffers, constants and instances."""
    random = np.random.default_rng(6)
    bench.bind(fs=SHOW_CONSTANT)
    elements = bench.context.create_vertex_elements_state([g.VertexElement(F.R32G32B32_FLOAT)])
    bench.context.bind_vertex_elements_state(elements)
    for mode, blend in [(g.Prim.TRIANGLES, None), (g.Prim.LINE_STRIP, None), (g.Prim.TRIANGLES, ADDITIVE)]:
        bench.bind(depth_stencil_alpha=depth_test(), blend=blend)
        for count in random.integers(0, 40, 30):
            vertices = bench.buffer(random.uniform(-1, 1, (9, 3)).astype("f4"))
            indices = random.integers(0, 9, count + 2, "u2")
            bench.context.set_vertex_buffers(0, [g.VertexBuffer(vertices, 12)])
            bench.context.set_constant_buffer(FRAGMENT, 0, random.random(4, "f4"))
            index = bench.buffer(indices) if count % 2 else indices
            bench.context.draw_vbo(g.DrawInfo(mode, 2, count, 2, index, instance_count=count % 3))


def counted(bench, draw):
    query = bench.context.create_query(g.QueryType.PIPELINE_STATISTICS)
    bench.context.begin_query(query)
    draw()
    bench.context.end_query(query)
    return bench.context.get_query_result(query)


@pytest.mark.parametrize("worker_count", [0, 1])
def test_a_list_draws_and_counts_as_its_draws_do_in_any_framebuffer(worker_count):
    bench = Bench(90, 70, worker_count=worker_count, knobs={"MAX_PRIMS_PER_DRAW": 7})
    with bench.context.record_draws() as draws:
        draw_scene(bench)
    assert not bench.read().any()

    for color in (bench.color, bench.target(F.R8G8B8A8_UNORM, (40, 33))):
        bench.attach(color, depth=bench.depth)
        outcomes = []
        for draw in (lambda: draw_scene(bench), lambda: bench.context.draw_list(draws)):
            bench.context.clear()
            draw()
            picture = bench.read(color)
            bench.context.clear()
            outcomes.append((picture, tuple(counted(bench, draw)), bench.read(color)))
        assert picture.any()
        np.testing.assert_equal(*outcomes)


def test_a_list_reads_its_buffers_when_it_is_drawn_and_leaves_the_state_alone(bench):
    constants = bench.buffer(np.float32(RED))
    bench.bind(fs=SHOW_CONSTANT, blend=ADDITIVE)
    bench.context.set_constant_buffer(FRAGMENT, 0, g.ConstantBuffer(constants))
    with bench.context.record_draws() as draws:
        bench.cover()
    bench.context.set_constant_buffer(FRAGMENT, 0, np.float32([0, 0, 5, 0]))
    bench.context.draw_list(draws)
    bench.context.buffer_subdata(constants, U.WRITE | U.DISCARD_WHOLE_RESOURCE, 0, np.float32(GREEN))
    bench.screen.resource_destroy(constants)
    bench.context.draw_list(draws)
    bench.context.draw_vbo(g.DrawInfo(count=3))
    assert_all(bench.read(), (1, 1, 5, 2))


def test_a_list_samples_what_has_been_drawn_since(bench):
    bench.sample(bench.depth)
    with bench.context.record_draws() as draws:
        bench.cover()
    bench.context.clear(depth=0.25)
    bench.context.draw_list(draws)
    assert_all(bench.read()[..., 0], 1.25)


def test_a_list_counts_discarded_primitives_and_obeys_the_condition(bench):
    with bench.context.record_draws() as draws:
        bench.cover()
        bench.bind(rasterizer=g.RasterizerState(rasterizer_discard=True))
        bench.cover()
    assert counted(bench, lambda: bench.context.draw_list(draws)).ia_primitives == 2

    never = bench.context.create_query(g.QueryType.OCCLUSION_PREDICATE)
    bench.context.begin_query(never)
    bench.context.end_query(never)
    bench.context.clear()
    bench.context.render_condition(never)
    bench.context.draw_list(draws)
    assert not bench.read().any()


def test_what_cannot_be_recorded_raises_and_ends_the_recording(bench):
    with pytest.raises(swr.InputError, match="primitive_restart"), bench.context.record_draws():
        bench.draw(COVERING_TRIANGLE, indices=np.uint8([0, 1, 2]), primitive_restart=True)
    bench.cover(RED)
    assert_all(bench.read(), RED)
