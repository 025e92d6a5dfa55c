"""What a change invalidates, and what it leaves alone."""

import numpy as np

from swr import gallium as g
from tests.gallium.bench import FRAGMENT, GREEN, RED, SHOW_CONSTANT, U, assert_all, noise

AGAIN = g.DrawInfo(count=3)


def test_a_write_to_another_texture_keeps_the_tables_and_the_pipeline(bench):
    other, texels = bench.filled(noise(8, 8, 4)), noise(8, 8, 4, seed=1)
    bench.surface(other)
    bench.sample(bench.filled(texels))
    bench.cover()
    tables, pipelines = list(bench.context.state.tables), bench.context.pipelines.current
    bench.write(other, texels)
    bench.context.draw_vbo(AGAIN)
    assert bench.context.state.tables == tables and bench.context.pipelines.current is pipelines
    assert_all(bench.read(), texels + 1)


def test_a_busy_buffer_that_is_replaced_invalidates_only_its_own_table(bench):
    bench.bind(fs=SHOW_CONSTANT)
    color = bench.buffer(np.float32(RED))
    bench.context.set_constant_buffer(FRAGMENT, 0, g.ConstantBuffer(color))
    bench.cover()
    tables = list(bench.context.state.tables)
    bench.context.buffer_subdata(color, U.WRITE, 0, np.float32(GREEN))
    bench.context.draw_vbo(AGAIN)
    assert sum(old is not new for old, new in zip(tables, bench.context.state.tables)) == 1
    assert_all(bench.read(), GREEN)


def test_each_draw_that_samples_its_own_target_sees_the_last(bench):
    bench.read()
    bench.sample(bench.color)
    bench.cover()
    for _ in range(3):
        bench.context.draw_vbo(AGAIN)
    assert_all(bench.read(), 4)


def test_a_draw_after_a_clear_of_another_surface_goes_to_the_bound_one(bench):
    other = bench.target()
    bench.cover(GREEN)
    bench.context.clear()
    bench.context.clear_render_target(bench.surface(other), RED)
    bench.context.draw_vbo(AGAIN)
    assert_all(bench.read(), GREEN)
    assert_all(bench.read(other), RED)
