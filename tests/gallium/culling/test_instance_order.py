"""Many instances that are drawn again are taken in another order. Nothing that can be seen may change."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import gallium as g
from swr.gallium.culling import large_draws
from swr.gallium.culling.meshlets import morton_order
from tests.rig import FLAT, Rig, depth_test, workers

COUNT, SIZE, SKIPPED = 33_000, 128, 3
SHADER = """VERT
DCL IN[0..{rows}]
DCL SV[0], INSTANCEID
DCL OUT[0], POSITION
DCL OUT[1], GENERIC[0]
{body}
U2F OUT[1], SV[0].xxxx
END"""


def _matrices(offsets):
    matrices = np.tile(np.eye(4), (len(offsets), 1, 1))
    matrices[:, :3, 3] = offsets
    return matrices


# How a shader places an instance, and the rows of four floats that it is given for each.
FORMS = {
    "offset": ("ADD OUT[0], IN[0], IN[1]", lambda offsets: np.pad(offsets, [(0, 0), (0, 1)])[:, None]),
    "rows": (
        "MOV OUT[0], IN[0]\n" + "\n".join(f"DP4 OUT[0].{c}, IN[{k}], IN[0]" for k, c in enumerate("xyz", 1)),
        lambda offsets: _matrices(offsets)[:, :3],
    ),
    "columns": (
        "DCL TEMP[0]\nMAD TEMP[0], IN[1], IN[0].xxxx, IN[4]\nMAD TEMP[0], IN[2], IN[0].yyyy, TEMP[0]\n"
        "MAD OUT[0], IN[3], IN[0].zzzz, TEMP[0]",
        lambda offsets: _matrices(offsets).swapaxes(1, 2),
    ),
}


@pytest.fixture
def sorted_points(monkeypatch):
    seen = []
    monkeypatch.setattr(
        large_draws, "morton_order", lambda heap, each: seen.append(each) or morton_order(heap, each)
    )
    return seen


def crowd(form, func, present=COUNT):
    """Each instance is two triangles, of which one covers a pixel at one of three depths."""
    rig, rng = Rig(SIZE, SIZE, knobs=workers(1) | {"MAX_PRIMS_PER_DRAW": 777}), np.random.default_rng(1)
    pixels, depths = rng.integers(0, SIZE, (present, 2)), rng.integers(0, 3, present) / 4
    offsets = np.column_stack([2 * pixels / SIZE, depths])
    body, rows_of = FORMS[form]
    rows = rows_of(np.vstack([np.full((SKIPPED, 3), np.nan), offsets])).astype("f4")
    elements = [g.VertexElement(g.Format.R32G32B32A32_FLOAT, 16 * k, 1, 1) for k in range(rows.shape[1])]
    shader = SHADER.format(rows=len(elements), body=body)
    rig.bind(vs=shader, fs=FLAT, depth_stencil_alpha=depth_test(func))
    rig.bind(vertex_elements=[g.VertexElement(), *elements])
    corners = rig.clip([(0, 0)] * 3 + [(0.25, 0.25), (0.9, 0.25), (0.25, 0.9)]).astype("f4")
    buffers = [g.VertexBuffer(rig.buffer(corners), 16), g.VertexBuffer(rig.buffer(rows), rows[0].nbytes)]
    rig.context.set_vertex_buffers(0, buffers)
    return rig, pixels, offsets


def drawn(rig):
    rig.context.clear(color=(-1, -1, -1, -1))
    rig.context.draw_vbo(g.DrawInfo(count=6, start_instance=SKIPPED, instance_count=COUNT))
    return rig.read()[..., 0]


@pytest.mark.parametrize(
    ("form", "func"), [("offset", g.Func.LESS), ("rows", g.Func.LEQUAL), ("columns", g.Func.LESS)]
)
def test_promise_3_ties_go_by_the_number_of_the_instance(sorted_points, form, func):
    rig, pixels, offsets = crowd(form, func)
    worst_first = np.lexsort((np.arange(COUNT) * (-1 if func is g.Func.LESS else 1), -offsets[:, 2]))
    expected = np.full((SIZE, SIZE), -1)
    expected[pixels[worst_first, 1], pixels[worst_first, 0]] = worst_first
    for draws in range(1, 5):
        assert_array_equal(drawn(rig), expected)
        assert len(sorted_points) == (draws > 2)
    assert_array_equal(sorted_points[0], offsets)


def test_instances_past_the_end_of_their_buffer_keep_their_order(sorted_points):
    rig, *_ = crowd("offset", g.Func.LESS, present=COUNT - 1)
    first = drawn(rig)
    for _ in range(3):
        assert_array_equal(drawn(rig), first)
    assert (first >= 0).any() and not sorted_points
