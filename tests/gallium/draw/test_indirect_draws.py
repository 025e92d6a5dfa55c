"""Draws whose numbers are in a buffer."""

import numpy as np
import pytest

from swr import InputError
from swr import gallium as g
from tests.frontend.capture import capture, capturing
from tests.lab import Lab, assemble, kernel

TELLING = assemble(
    """VERT; DCL SV[0], VERTEXID; DCL SV[1], INSTANCEID; DCL SV[2], BASEINSTANCE; DCL SV[3], DRAWID
    DCL OUT[0], GENERIC[0]; MOV OUT[0].x, SV[0].x; MOV OUT[0].y, SV[1].x; MOV OUT[0].z, SV[2].x
    MOV OUT[0].w, SV[3].x; END"""
)
DRAWS = [(3, 2, 1, -2, 7), (0, 5, 0, 0, 0), (2, 0, 0, 0, 0), (2, 1, 4, 100, 0), (1, 3, 0, 0, 1)]
INDICES = np.uint16([9, 8, 7, 20, 30, 40])


@pytest.fixture
def lab():
    lab = Lab(worker_count=2)
    lab.bind(vs=capturing(TELLING, 0))
    return lab


def told(lab, indirect, **fields):
    return capture(lab, 64, mode=g.Prim.POINTS, indirect=indirect, **fields).tolist()


@pytest.mark.parametrize(("limit", "count"), [(None, 5), (4, 4), (0, 0), (99, 5)])
@pytest.mark.parametrize("padding", [0, 3])
@pytest.mark.parametrize("is_indexed", [False, True])
def test_each_record_is_a_draw(lab, is_indexed, padding, limit, count):
    records = np.pad(DRAWS if is_indexed else np.delete(DRAWS, 3, axis=1), ((1, 0), (0, padding))).astype(
        "i4"
    )
    stride, limits = records.strides[0], None if limit is None else lab.buffer(np.uint32([1, limit]))
    indirect = g.DrawIndirectInfo(lab.buffer(records), stride, stride * bool(padding), 5, limits, 4)
    fields = {"index": lab.buffer(INDICES), "index_size": 2} if is_indexed else {}
    assert told(lab, indirect, **fields) == [
        [int(INDICES[k]) + bias if is_indexed else k, instance, base, rank]
        for rank, (vertices, instances, start, bias, base) in enumerate(DRAWS[:count])
        for instance in range(instances)
        for k in range(start, start + vertices)
    ]


def test_a_draw_waits_for_the_grid_that_counts_its_vertices(lab):
    record = lab.storage(np.uint32([0, 1, 0, 0]))
    lab.launch(kernel("ATOMUADD TEMP[0].x, BUFFER[0], <0>, <1>"), 7, 3)
    assert [each[0] for each in told(lab, g.DrawIndirectInfo(record))] == list(range(21))


def test_indices_past_their_buffer_are_left_out(lab):
    records = lab.buffer(np.uint32([(99, 1, 4, 0, 0), (3, 1, 2**31, 0, 0)]))
    found = told(lab, g.DrawIndirectInfo(records, draw_count=2), index=INDICES, index_size=2)
    assert [each[0] for each in found] == [30, 40]


def test_records_past_their_buffer_and_recording_are_refused(lab):
    records = lab.buffer(np.uint32([1, 1, 0, 0]))
    with pytest.raises(InputError, match="do not lie in it"):
        told(lab, g.DrawIndirectInfo(records, draw_count=2))
    lab.context.set_stream_output_targets([])
    with pytest.raises(InputError, match="cannot be recorded"), lab.context.record_draws():
        lab.context.draw_vbo(g.DrawInfo(indirect=g.DrawIndirectInfo(records)))
