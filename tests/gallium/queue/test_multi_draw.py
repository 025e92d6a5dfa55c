"""Small draws are held back to become one job. No caller can tell, but by the number of jobs."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import gallium as g
from tests.gallium.bench import FRAGMENT, GREEN, RED, SHOW_CONSTANT, Bench, assert_all
from tests.gallium.draw.test_draw_lists import counted, draw_scene
from tests.rig import ADDITIVE, COVERING_TRIANGLE

DRAW = g.DrawInfo(count=3)


@pytest.fixture
def adding():
    """Each draw adds a constant, which is red, to every pixel."""
    bench = Bench()
    bench.bind(fs=SHOW_CONSTANT, blend=ADDITIVE)
    bench.set_vertices(COVERING_TRIANGLE)
    bench.constants = bench.buffer(np.float32(RED))
    bench.context.set_constant_buffer(FRAGMENT, 0, g.ConstantBuffer(bench.constants))
    return bench


def test_promise_3_merged_draws_give_the_picture_and_the_counts_of_single_ones():
    outcomes = []
    for chunk in (1, 2040):  # no draw is smaller than a chunk of one
        bench = Bench(90, 70, knobs={"MAX_PRIMS_PER_DRAW": chunk})
        draw_scene(bench)
        jobs, picture = bench.queued, bench.read()
        outcomes.append((jobs, picture, tuple(counted(bench, partial(draw_scene, bench))), bench.read()))
    (single, *expected), (merged, *found) = outcomes
    assert merged < 10 < 40 < single and expected[0].any()
    np.testing.assert_equal(found, expected)


@pytest.mark.parametrize("draws", [1, 2, 64, 65, 66, 200])
def test_none_is_lost(adding, draws):
    for _ in range(draws):
        adding.context.draw_vbo(DRAW)
    assert_all(adding.read(), np.multiply(RED, draws))


def test_a_write_waits_for_a_draw_that_is_held_back(adding):
    context, own = adding.context, adding.buffer(np.float32(GREEN))
    context.draw_vbo(DRAW)
    context.set_constant_buffer(FRAGMENT, 0, g.ConstantBuffer(own))
    context.draw_vbo(DRAW)
    transfer = context.transfer_map(own, 0, g.TransferUsage.WRITE)
    transfer.data[:] = 0
    context.transfer_unmap(transfer)
    assert_all(adding.read(), np.add(RED, GREEN))


def test_a_clear_and_another_framebuffer_come_after_them(adding):
    first, second = adding.color, adding.target()
    for _ in range(3):
        adding.context.draw_vbo(DRAW)
    adding.context.clear()
    for _ in range(4):
        adding.context.draw_vbo(DRAW)
    adding.attach(second)
    for _ in range(2):
        adding.context.draw_vbo(DRAW)
    assert_array_equal([adding.read(each)[0, 0] for each in (first, second)], np.outer([4, 2], RED))
