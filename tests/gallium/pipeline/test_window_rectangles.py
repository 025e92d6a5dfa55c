"""Draws and blits each have rectangles of their own, and clears have none."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import InputError
from swr import gallium as g
from tests.gallium.bench import Bench, noise
from tests.rig import depth_test

RECTANGLES = [(1, 2, 70, 5), (60, 0, 67, 39), (9, 9, 9, 20), (75, 30, 999, 999)]
CASES = pytest.mark.parametrize(("include", "count"), [(True, 4), (False, 4), (True, 0), (False, 0)])


def rectangles(count):
    return [g.ScissorState(*each) for each in RECTANGLES[:count]]


def kept(include, count):
    inside = np.zeros((40, 80), bool)
    for x0, y0, x1, y1 in RECTANGLES[:count]:
        inside[y0:y1, x0:x1] = True
    return inside == include


@CASES
@pytest.mark.parametrize("is_fine", [False, True])
def test_a_draw_keeps_to_the_rectangles(include, count, is_fine):
    bench = Bench(80, 40)
    bench.bind(depth_stencil_alpha=depth_test())
    bench.context.set_window_rectangles(include, rectangles(count))
    bench.context.clear(color=(0.5,) * 4)
    if is_fine:
        pixels = np.array(list(np.ndindex(80, 40)))[:, None]
        bench.draw(bench.clip(np.add(pixels, [(0.1, 0.1), (1.2, 0.1), (0.1, 1.2)]).reshape(-1, 2)))
    else:
        bench.cover()
    assert_array_equal(bench.read()[..., 0].round(3), np.where(kept(include, count), 1, 0.5))
    assert_array_equal(bench.read_depth(), np.where(kept(include, count), 0.5, 1))


@CASES
def test_a_blit_keeps_to_its_own(include, count):
    bench, texels = Bench(80, 40), noise(40, 80, 4)
    bench.context.set_window_rectangles(True, [])
    fields = {"window_rectangle_include": include, "window_rectangles": rectangles(count)}
    bench.blit(bench.color, bench.filled(texels), **fields)
    bench.cover()
    assert_array_equal(bench.read(), texels * kept(include, count)[..., None])


def test_a_resolve_and_a_blit_of_depth_keep_to_them_too():
    source, bench = Bench(80, 40, samples=4), Bench(80, 40)
    source.context.clear(color=(1,) * 4, depth=0.25)
    source.context.flush().finish()
    for dst, src in ((bench.color, source.color), (bench.depth, source.depth)):
        bench.blit(dst, src, window_rectangles=rectangles(4))
    assert_array_equal(bench.read()[..., 0], kept(False, 4))
    assert_array_equal(bench.read_depth(), np.where(kept(False, 4), 0.25, 1))


def test_too_many_are_refused(bench):
    nine = [g.ScissorState()] * 9
    with pytest.raises(InputError, match="rectangles"):
        bench.context.set_window_rectangles(True, nine)
    with pytest.raises(InputError, match="rectangles"):
        bench.blit(bench.color, bench.target(), window_rectangles=nine)
