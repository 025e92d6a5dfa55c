"""A table draws what its rows do as single draws, and culling them whole changes nothing that can be seen."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import swr
from profiling.workloads import blob
from swr import gallium as g
from tests.gallium.culling.test_bounds import SHIFTED, SIZE, cameras, cullings, hidden  # noqa: F401
from tests.rig import Rig, depth_test, workers

VERTEX, FRAGMENT = g.ShaderStage.VERTEX, g.ShaderStage.FRAGMENT
SHOW_OWN = """FRAG
DCL IN[0], PRIM_ID, CONSTANT
DCL OUT[0], COLOR
DCL CONST[0]
DCL SAMP[0]
DCL TEMP[0]
TXF TEMP[0], IN[0].xxxx, SAMP[0], BUFFER
MOV OUT[0], CONST[0]
MOV OUT[0].y, TEMP[0].xxxx
END"""
TEXELS = g.SamplerViewTemplate(g.Format.R32_FLOAT)


def column(rig, arrays, stride=0):
    """The arrays take turns between two buffers."""
    buffers = tuple(rig.buffer(np.concatenate([each.ravel() for each in arrays[k::2]])) for k in range(2))
    sizes, offsets = np.array([each.nbytes for each in arrays]), np.zeros(len(arrays), int)
    for first in range(2):
        offsets[first::2] = sizes[first::2].cumsum() - sizes[first::2]
    return g.BufferColumn(buffers, np.arange(len(arrays)) % 2, offsets, sizes, stride)


class Parts:
    """Balls of many sizes, some of them twice or not at all. A few neighbours share each shift."""

    def __init__(self, count, sharing, large=(), knobs=None):
        rng, shapes = np.random.default_rng(count), [blob(size) for size in (8, 48, 300)]
        self.rig = rig = Rig(*SIZE, knobs=knobs)
        parts = [blob(70_000) if row in large else shapes[rng.integers(3)] for row in range(count)]
        self.positions = [np.float32(0.1 * part.positions + rng.uniform(-0.5, 0.5, 3)) for part in parts]
        self.indices = [part.indices[: None if rng.random() > 0.05 else 0] for part in parts]
        self.texels = [rng.random(len(each) // 2, np.float32) for each in self.indices]  # so half read zero
        self.instances = rng.choice(3, count, p=(0.05, 0.9, 0.05)) | np.isin(range(count), large)
        self.shift_of, self.colors = np.arange(count) // sharing, list(rng.random((count, 4), np.float32))
        self.constants = np.zeros((count, 5, 4), np.float32)
        self.constants[:, 4, :3] = rng.uniform(-0.3, 0.3, (count, 3))
        self.matrices = rig.buffer(self.constants)
        rig.bind(vs=SHIFTED, fs=SHOW_OWN, depth_stencil_alpha=depth_test())
        rig.bind(vertex_elements=[g.VertexElement(g.Format.R32G32B32_FLOAT)])

    def table(self):
        rig, texels = self.rig, column(self.rig, self.texels)
        rig.context.set_sampler_views(
            FRAGMENT, 0, [rig.context.create_sampler_view(texels.buffers[0], TEXELS)]
        )
        zeros = np.zeros_like(self.shift_of)
        return g.DrawTable(
            g.Prim.TRIANGLES,
            [each.size for each in self.indices],
            instance_counts=self.instances,
            index=column(rig, self.indices),
            vertex_buffers=(column(rig, self.positions, 12),),
            vs_constants=(g.BufferColumn((self.matrices,), zeros, 80 * self.shift_of, zeros + 80),),
            fs_constants=(column(rig, self.colors),),
            fs_texels=(texels,),
            boxes=np.array([(each.min(axis=0), each.max(axis=0)) for each in self.positions]),
        )

    def draw_singly(self):
        context = self.rig.context
        for row, indices in enumerate(self.indices):
            view = context.create_sampler_view(
                self.rig.buffer(np.append(self.texels[row], np.float32(0))), TEXELS
            )
            context.set_sampler_views(FRAGMENT, 0, [view])
            context.set_vertex_buffers(0, [g.VertexBuffer(stride=12, user_buffer=self.positions[row])])
            context.set_constant_buffer(
                VERTEX, 0, g.ConstantBuffer(self.matrices, 80 * self.shift_of[row], 80)
            )
            context.set_constant_buffer(FRAGMENT, 0, self.colors[row])
            context.draw_vbo(
                g.DrawInfo(g.Prim.TRIANGLES, 0, indices.size, 4, indices, 0, 0, self.instances[row])
            )

    def picture(self, camera, draws):
        self.constants[:, :4] = camera
        self.rig.context.buffer_subdata(self.matrices, g.TransferUsage.WRITE, 0, self.constants)
        self.rig.context.clear()
        self.rig.context.draw_list(draws)
        return self.rig.read()

    def lists(self):
        context, table = self.rig.context, self.table()
        with context.record_draws() as tabled:
            context.draw_table(table)
        with context.record_draws() as single:
            self.draw_singly()
        return tabled, single


@pytest.mark.parametrize(("sharing", "count"), [(1, 0), (3, 1), (1000, 3)])
def test_promise_4_draws_that_are_culled_whole_leave_the_same_picture(cullings, sharing, count):  # noqa: F811
    parts = Parts(900, sharing, knobs=workers(count) | {"MAX_PRIMS_PER_DRAW": 97})
    tabled, single = parts.lists()
    for camera in cameras(12):
        assert_array_equal(parts.picture(camera, tabled), parts.picture(camera, single))
    assert len(cullings) == 12 and hidden(cullings) > 300


def test_large_rows_are_prepared_and_lists_join_others(cullings):  # noqa: F811
    parts, (camera, *_) = Parts(9, 2, large=(0, 4, 5)), cameras(1)
    tabled, single = parts.lists()
    with parts.rig.context.record_draws() as twice:
        for _ in range(2):
            parts.rig.context.draw_list(tabled)
    expected = parts.picture(camera, single)
    cullings.clear()
    for _ in range(3):
        assert_array_equal(parts.picture(camera, twice), expected)
    assert expected.any() and cullings


def test_a_query_counts_every_row():
    parts, counts = Parts(900, 1), []
    for draws in parts.lists():
        query = parts.rig.context.create_query(g.QueryType.PIPELINE_STATISTICS)
        parts.rig.context.begin_query(query)
        parts.picture([*cameras(3)][2], draws)
        parts.rig.context.end_query(query)
        counts.append(tuple(parts.rig.context.get_query_result(query)))
    assert counts[0] == counts[1] and counts[0][1] == parts.instances @ [*map(len, parts.indices)]


def test_promise_5_no_row_reaches_outside_its_buffer():
    rig = Rig(*SIZE)
    buffer = rig.buffer(np.zeros(12, np.uint32))
    for choice, offset, size in [(1, 0, 4), (0, 44, 8), (0, -4, 4)]:
        with pytest.raises(swr.InputError, match="BufferColumn"):
            g.BufferColumn((buffer,), [choice], [offset], [size])
    whole = g.BufferColumn((buffer,), [0], [0], [48])
    with pytest.raises(swr.InputError, match="run past the indices"):
        g.DrawTable(g.Prim.POINTS, [13], index=whole)
    with pytest.raises(swr.InputError, match="must have 2 rows"):
        g.DrawTable(g.Prim.POINTS, [1, 1], vertex_buffers=(whole,))
    with pytest.raises(swr.InputError, match="multiples of 4"):
        g.DrawTable(g.Prim.POINTS, [1], vs_constants=(g.BufferColumn((buffer,), [0], [2], [4]),))
    with pytest.raises(swr.InputError, match="too many primitives"), rig.context.record_draws():
        rig.context.draw_table(g.DrawTable(g.Prim.POINTS, [1, 2**32 - 1], instance_counts=[1, 2**32 - 1]))
