"""Vertex fetch, and the system values of vertex shaders."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr import gallium as g
from tests.frontend.capture import capture, capturing
from tests.frontend.plotter import Plotter, on_both_paths, scattered
from tests.oracles import coverage, formats
from tests.oracles.coverage import PIXEL

COPY = "VERT\nDCL IN[0]\nDCL OUT[0], GENERIC[0]\nMOV OUT[0], IN[0]\nEND"
SCALED = """VERT
DCL IN[0..1]
DCL OUT[0], POSITION
DCL OUT[1], GENERIC[0]
IMM[0] FLT32 {{{0}, {0}, 1, 1}}
MUL OUT[0], IN[0], IMM[0]
MOV OUT[1], IN[1]
END"""
FORMATS = """R8_UNORM R8G8_SNORM R8G8B8_USCALED R8G8B8A8_SINT B8G8R8A8_UNORM R16_FLOAT R16G16B16_SNORM
R16G16B16A16_SSCALED R16G16B16_UINT R32_UINT R32G32_FIXED R32G32B32_FLOAT R32G32B32A32_UNORM
R10G10B10A2_SNORM B10G10R10A2_USCALED R11G11B10_FLOAT R64_FLOAT R64G64B64_FLOAT R64G64B64A64_FLOAT"""
ROWS = np.arange(1, 41, dtype=np.float32).reshape(10, 4)


@pytest.fixture
def plotter():
    plotter = Plotter(8, 8, knobs={"MAX_PRIMS_PER_DRAW": 19})
    plotter.rasterize(rasterizer_discard=True)
    plotter.bind(vs=capturing(COPY, 0))
    return plotter


def fetch(plotter, element, buffer, **fields):
    plotter.bind(vertex_elements=[element] if element else [])
    plotter.context.set_vertex_buffers(0, [buffer])
    return capture(plotter, 256, mode=g.Prim.POINTS, **fields).view(np.float32)


@pytest.mark.parametrize("divisor", [0, 1])
@pytest.mark.parametrize("name", FORMATS.split())
def test_formats_at_odd_offsets_and_strides(plotter, name, divisor):
    size, rng = formats.size_bytes(name), np.random.default_rng(1)
    rows = rng.integers(256, size=(37, size + 3), dtype=np.uint8)
    if "FLOAT" in name:
        rows[:, 3:] = formats.encode(name, rng.uniform(0, 100, (37, 4)))
    buffer = g.VertexBuffer(plotter.buffer(rows), stride=size + 3, buffer_offset=1)
    element = g.VertexElement(g.Format[name], src_offset=2, instance_divisor=divisor)
    fetched = fetch(plotter, element, buffer, count=1 if divisor else 37, instance_count=37 if divisor else 1)
    assert_allclose(formats.from_registers(name, fetched), formats.decode(name, rows[:, 3:]), rtol=2e-7)


@pytest.mark.parametrize("divisor", [1, 3, 2**32 - 1])
def test_the_first_instance_is_not_divided(plotter, divisor):
    element, buffer = g.VertexElement(instance_divisor=divisor), g.VertexBuffer(stride=16, user_buffer=ROWS)
    fetched = fetch(plotter, element, buffer, start=50, count=2, instance_count=7, start_instance=2)
    assert_array_equal(fetched, ROWS[np.arange(14) // 2 // divisor + 2])


def test_promise_5_indices_out_of_range_read_zero(plotter):
    indices = np.uint32([0, 9, 10, 11, 1 << 28, (1 << 28) + 1, 1 << 31, 2**32 - 1, 4])
    for bias in (0, -1, 2**31 - 1):
        buffer, fields = g.VertexBuffer(stride=16, user_buffer=ROWS), {"index": indices, "index_size": 4}
        expected = [ROWS[k] if k < 10 else np.zeros(4) for k in (indices.astype(int) + bias) % 2**32]
        assert_array_equal(
            fetch(plotter, g.VertexElement(), buffer, count=9, index_bias=bias, **fields), expected
        )


@pytest.mark.parametrize(
    ("size", "stride", "buffer_offset", "src_offset", "readable"),
    [
        (160, 0, 0, 0, 12),
        (159, 16, 0, 0, 9),
        (15, 0, 0, 0, 0),
        (160, 16, 200, 0, 0),
        (160, 16, 0, 2**32 - 4, 0),
    ],
)
def test_promise_5_short_buffers_read_zero(plotter, size, stride, buffer_offset, src_offset, readable):
    buffer = g.VertexBuffer(plotter.buffer(ROWS.view(np.uint8).ravel()[:size]), stride, buffer_offset)
    expected = [ROWS[k * stride // 16] if k < readable else np.zeros(4) for k in range(12)]
    assert_array_equal(fetch(plotter, g.VertexElement(src_offset=src_offset), buffer, count=12), expected)


def test_what_is_not_bound_reads_zero(plotter):
    assert_array_equal(fetch(plotter, g.VertexElement(), None, count=3), np.zeros((3, 4)))
    assert_array_equal(fetch(plotter, None, None, count=3), [(0, 0, 0, 1)] * 3)


def test_system_values(plotter):
    names = ["VERTEXID", "VERTEXID_NOBASE", "BASEVERTEX", "INSTANCEID", "BASEINSTANCE", "DRAWID"]
    lines = [f"DCL SV[{k}], {name}\nDCL OUT[{k}], GENERIC[{k}]" for k, name in enumerate(names)]
    lines += [f"MOV OUT[{k}], SV[{k}].xxxx" for k in range(6)]
    plotter.bind(vs=capturing("\n".join(["VERT", *lines, "END"]), *range(6)))
    fields = {"start": 4, "count": 30, "instance_count": 2, "start_instance": 5, "drawid": 9}
    indices = np.arange(100, 0, -1, dtype=np.uint16)

    plain = capture(plotter, mode=g.Prim.POINTS, index_bias=7, **fields)[:, 0].reshape(-1, 6)
    assert_array_equal(plain, [(k + 4, k, 4, instance, 5, 9) for instance in (0, 1) for k in range(30)])
    indexed = capture(plotter, mode=g.Prim.POINTS, index=indices, index_size=2, index_bias=7, **fields)
    expected = [(k + 7, k, 7, instance, 5, 9) for instance in (0, 1) for k in indices[4:34]]
    assert_array_equal(indexed[:, 0].reshape(-1, 6), expected)


@on_both_paths
def test_positions_in_a_narrow_format_beside_their_attributes(path):
    plotter, triangles = Plotter(), scattered(np.random.default_rng(1), 50, 3, (64, 64), 14, PIXEL)
    rows = np.column_stack([triangles.reshape(-1, 2) // PIXEL, np.arange(150) // 3 + 1]).astype(np.int16)
    narrow = [g.VertexElement(g.Format.R16G16_SSCALED), g.VertexElement(g.Format.R16_SSCALED, src_offset=4)]
    plotter.bind(vertex_elements=narrow, vs=SCALED.format(1 / plotter.reach))
    plotter.context.set_vertex_buffers(0, [g.VertexBuffer(stride=6, user_buffer=rows)])
    plotter.take(path)
    plotter.context.draw_vbo(g.DrawInfo(count=180))  # the last ten triangles lie past the buffer's end
    expected = coverage.painted(coverage.polygon(plotter.grid, corners) for corners in triangles)
    assert_array_equal(plotter.read_samples()[..., 0], expected)
