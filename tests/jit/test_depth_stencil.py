import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr.jit import depth_stencil
from swr.native.simd.value import u32
from swr.state.enums import Func, StencilOp
from swr.state.pipeline import DepthState, DepthStencilAlphaState, StencilState
from tests.jit.columns import TARGETS, map_columns, target_for

COUNT = 512

HOLDS = {
    "NEVER": lambda a, b: False,
    "LESS": lambda a, b: a < b,
    "EQUAL": lambda a, b: a == b,
    "LEQUAL": lambda a, b: a <= b,
    "GREATER": lambda a, b: a > b,
    "NOTEQUAL": lambda a, b: a != b,
    "GEQUAL": lambda a, b: a >= b,
    "ALWAYS": lambda a, b: True,
}


def one_fragment(state, has_depth, has_stencil, is_live, is_front, new_key, key, stencil, reference):
    """Whether it passes, and what the two planes hold afterwards."""
    if not is_live:
        return False, key, stencil
    front, back = state.stencil
    side = back if back.enabled and not is_front else front
    tests_stencil, tests_depth = front.enabled and has_stencil, state.depth.enabled and has_depth
    if tests_stencil and not HOLDS[side.func.name](reference & side.valuemask, stencil & side.valuemask):
        passes, op = False, side.fail_op
    elif tests_depth and not HOLDS[state.depth.func.name](new_key, key):
        passes, op = False, side.zfail_op
    else:
        passes, op = True, side.zpass_op
    new = {
        "KEEP": stencil,
        "ZERO": 0,
        "REPLACE": reference,
        "INCR": min(stencil + 1, 255),
        "DECR": max(stencil - 1, 0),
        "INCR_WRAP": (stencil + 1) % 256,
        "DECR_WRAP": (stencil - 1) % 256,
        "INVERT": 255 - stencil,
    }[op.name]
    if tests_stencil:
        stencil ^= (stencil ^ new) & side.writemask
    return passes, new_key if passes and tests_depth and state.depth.writemask else key, stencil


def some_side(rng):
    valuemask, writemask = rng.choice([0xFF, 0xFF, 0x0F, 0xA5, 0], 2)
    return StencilState(rng.random() < 0.8, rng.integers(8), valuemask, writemask, *rng.integers(0, 8, 3))


@pytest.mark.parametrize("seed", range(96))
def test_random_state_agrees_with_a_scalar_pipeline(seed):
    rng = np.random.default_rng(seed)
    depth = DepthState(rng.random() < 0.8, rng.random() < 0.7, Func(seed // 4 % 8))
    state = DepthStencilAlphaState(depth, (some_side(rng), some_side(rng)))
    has_depth, has_stencil = rng.random(2) < 0.85
    flags = rng.random((2, COUNT)) < [[0.8], [0.5]]
    keys = rng.choice([0, 1, 0x3F800000, 0x80000000, 0xFFFFFFFF], (2, COUNT))
    stencils = rng.choice([0, 1, 0x10, 0x5A, 254, 255], (2, COUNT))
    columns = np.vstack([flags, keys, stencils]).astype("u4")

    def body(vectors):
        live, front, new_key, key, stencil, reference = vectors
        planes = key if has_depth else None, stencil if has_stencil else None
        passed, *stored = depth_stencil.test(state, live != 0, front != 0, new_key, *planes, reference)
        return [u32(passed), *(old if new is None else new for old, new in zip((key, stencil), stored))]

    expected = [one_fragment(state, has_depth, has_stencil, *fragment) for fragment in columns.T.tolist()]
    assert_array_equal(map_columns(body, columns, target_for(seed)).T, expected)


@pytest.mark.parametrize(
    "side",
    [
        StencilState(enabled=False, zpass_op=StencilOp.INCR),
        StencilState(enabled=True, zpass_op=StencilOp.INCR, writemask=0),
        StencilState(enabled=True, func=Func.LESS),
    ],
)
def test_planes_that_cannot_change_are_not_stored(side):
    state = DepthStencilAlphaState(DepthState(enabled=True, writemask=False), (side, StencilState()))
    stored = []

    def body(vectors):
        (word,) = vectors
        passed, *stored[:] = depth_stencil.test(state, word != 0, word != 0, word, word, word, word)
        return [u32(passed)]

    map_columns(body, [np.ones(16, "u4")], target_for(0))
    assert stored == [None, None]


@pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)
def test_floats_compare_as_in_ieee(target):
    a, b = (grid.ravel() for grid in np.meshgrid(*[np.array([-0.0, 0.0, 1.0, np.nan], "f4")] * 2))
    results = map_columns(lambda v: [u32(depth_stencil.compare(func, *v)) for func in Func], [a, b], target)
    assert_array_equal(results, [[HOLDS[func.name](*pair) for pair in zip(a, b)] for func in Func])
