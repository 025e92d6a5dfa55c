"""Rasterizing what a geometry shader emits."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from swr import gallium as g
from tests import rig
from tests.frontend.plotter import LISTS, Plotter, numbered, scattered
from tests.frontend.shaders import passing_on
from tests.oracles import coverage
from tests.oracles.coverage import PIXEL
from tests.oracles.primitives import decompose

with_each_provoking = pytest.mark.parametrize("flatshade_first", [False, True])

# All six vertices as one strip
ONE_STRIP = """GEOM
PROPERTY GS_INPUT_PRIMITIVE TRIANGLES_ADJACENCY
PROPERTY GS_OUTPUT_PRIMITIVE {}
PROPERTY GS_MAX_OUTPUT_VERTICES 6
DCL IN[][0], POSITION
DCL IN[][1], GENERIC[0]
DCL OUT[0], POSITION
DCL OUT[1], GENERIC[0]
IMM[0] UINT32 {{0, 0, 0, 0}}
{}END"""


def one_strip(kind):
    emits = (f"MOV OUT[0], IN[{k}][0]\nMOV OUT[1], IN[{k}][1]\nEMIT IMM[0].xxxx\n" for k in range(6))
    return ONE_STRIP.format(kind, "".join(emits))


def routed(rng, count, routes, flatshade_first):
    """An attribute whose x numbers triangles, and whose y is a route at the provoking vertex alone."""
    attribute = numbered(count, 3).reshape(count, 3, 4)
    attribute[..., 1] = rng.integers(routes, size=(count, 3))
    return attribute.reshape(-1, 4), attribute[:, 0 if flatshade_first else 2, 1]


@pytest.mark.parametrize("corners", [1, 2, 3])
def test_passing_primitives_on_changes_nothing(workers, rng, corners):
    plotter = Plotter(90, 70, workers=workers, knobs={"MAX_PRIMS_PER_DRAW": 700})
    plotter.rasterize(clip_plane_enable=1, point_size=3)
    plotter.context.set_clip_state([(1, 2, 0, -0.2)])
    plotter.bind(fs=rig.SMOOTH)
    plotter.take("forward")
    shape = (3000, corners)
    positions = plotter.place(scattered(rng, *shape, plotter.size, 18), rng.uniform(-1.3, 1.3, shape), 2)
    colors, pictures = rng.uniform(size=positions.shape), []
    for gs in (None, passing_on(corners)):
        plotter.bind(gs=gs)
        plotter.context.clear()
        plotter.draw(positions, colors, mode=LISTS[corners])
        pictures.append(np.dstack([plotter.read(), plotter.read_depth()]))
    assert pictures[0][..., 0].any()
    assert_array_equal(*pictures)


@with_each_provoking
def test_a_strip_keeps_its_winding_and_provoking_vertices(rng, flatshade_first):
    plotter, points = Plotter(), scattered(rng, 12, 6, (64, 64), 25).reshape(-1, 2)
    plotter.rasterize(flatshade_first=flatshade_first, cull_mode=g.Face.BACK)
    plotter.bind(gs=one_strip("TRIANGLE_STRIP"))
    plotter.draw(plotter.place(points), numbered(72, 1), mode=g.Prim.TRIANGLES_ADJACENCY)
    expected = np.zeros(plotter.grid.shape)
    for first in range(0, 72, 6):
        for each in decompose("TRIANGLE_STRIP", range(first, first + 6), flatshade_first):
            if coverage.twice_area(points[each.corners]) > 0:
                expected[coverage.polygon(plotter.grid, points[each.corners])] = each.provoking + 1
    assert_array_equal(plotter.read_samples()[..., 0], expected)


def test_stipple_runs_along_each_emitted_strip(workers, rng):
    plotter = Plotter(workers=workers, knobs={"MAX_PRIMS_PER_DRAW": 2})
    plotter.rasterize(line_stipple_enable=True, line_stipple_pattern=0x1C47)
    plotter.bind(gs=one_strip("LINE_STRIP"))
    strips, expected = scattered(rng, 12, 6, (64, 64), 25), 0
    for points in strips:
        steps = [step for k in range(5) for step in coverage.wide_line(*points[k : k + 2])]
        expected += coverage.plot(plotter.grid, coverage.stippled(steps, 0x1C47, 1))
    assert_array_equal(plotter.counts(plotter.place(strips), mode=g.Prim.TRIANGLES_ADJACENCY), expected)


def test_the_fragment_shader_sees_the_primitive_id_that_was_written():
    plotter = Plotter(8, 8)
    show = "FRAG\nDCL IN[0], PRIM_ID, CONSTANT\nDCL OUT[0], COLOR\nI2F OUT[0], IN[0].xxxx\nEND"
    plotter.bind(gs=passing_on(3, "PRIM_ID"), fs=show)
    plotter.draw(rig.COVERING_TRIANGLE, (0, 77, 0, 0))
    assert_array_equal(plotter.read(), 77)


@with_each_provoking
@pytest.mark.parametrize(
    ("target", "extent"),
    [("TEXTURE_2D_ARRAY", "array_size"), ("TEXTURE_CUBE", "array_size"), ("TEXTURE_3D", "depth0")],
)
def test_layers(rng, target, extent, flatshade_first):
    """The surface has the last five of six layers. One that is out of range means the first of those."""
    plotter, triangles = Plotter(70, 70), scattered(rng, 200, 3, (70, 70), 30)
    fields = {"bind": g.Bind.RENDER_TARGET, "target": g.TextureTarget[target], extent: 6}
    texture = plotter.texture(g.Format.R32_FLOAT, **fields)
    surface = plotter.context.create_surface(texture, g.SurfaceTemplate(first_layer=1, last_layer=5))
    plotter.context.set_framebuffer_state(g.FramebufferState(70, 70, (surface,)))
    plotter.context.clear()
    plotter.rasterize(flatshade_first=flatshade_first)
    plotter.bind(gs=passing_on(3, "LAYER"))
    attribute, layers = routed(rng, 200, 7, flatshade_first)
    plotter.draw(plotter.place(triangles), attribute)

    layers = np.where(layers < 5, layers, 0) + 1
    masks = [coverage.polygon(plotter.grid, corners) for corners in triangles]
    expected = coverage.painted(mask & (np.arange(6) == k)[:, None, None] for mask, k in zip(masks, layers))
    assert_array_equal(plotter.read(texture)[..., 0], expected)


@with_each_provoking
def test_viewport_arrays(workers, rng, flatshade_first):
    """Sixteen viewports, each with a scissor and a depth of its own. One out of range means the first."""
    plotter = Plotter(128, 128, workers=workers, knobs={"MAX_PRIMS_PER_DRAW": 50})
    origins, triangles = np.array(list(np.ndindex(4, 4))) * 32, scattered(rng, 300, 3, (32, 32), 20)
    plotter.set_viewport((16, 16, 0), (16, 16, 0))
    viewports = [g.ViewportState((16, 16, 0), (*(origin + 16), k / 16)) for k, origin in enumerate(origins)]
    plotter.context.set_viewport_states(0, viewports)
    plotter.context.set_scissor_states(0, [g.ScissorState(x + k, 0) for k, (x, _) in enumerate(origins)])
    plotter.rasterize(scissor=True, flatshade_first=flatshade_first)
    plotter.bind(gs=passing_on(3, "VIEWPORT_INDEX"), depth_stencil_alpha=rig.depth_test(g.Func.ALWAYS))
    attribute, indices = routed(rng, 300, 18, flatshade_first)
    plotter.draw(plotter.place(triangles), attribute)

    owners, depths, at = np.zeros((128, 128)), np.ones((128, 128)), coverage.grid(32, 32)
    for number, (corners, k) in enumerate(zip(triangles, np.where(indices < 16, indices, 0)), 1):
        (x, y), mask = origins[k], (coverage.polygon(at, corners) & (at.x > k * PIXEL))[0]
        owners[y : y + 32, x : x + 32][mask], depths[y : y + 32, x : x + 32][mask] = number, k / 16
    assert_array_equal(plotter.read()[..., 0], owners)
    assert_array_equal(plotter.read_depth(), depths)


# As Mesa compiles VTK's edges: a loop over an array. Each corner gets the next one's colour, times its id.
DECORATING = """GEOM
PROPERTY GS_INPUT_PRIMITIVE TRIANGLES
PROPERTY GS_OUTPUT_PRIMITIVE TRIANGLE_STRIP
PROPERTY GS_MAX_OUTPUT_VERTICES 3
DCL IN[][0], POSITION
DCL IN[][1], GENERIC[0]
DCL IN[][2], PRIM_ID
DCL OUT[0], POSITION
DCL OUT[1], GENERIC[0]
DCL TEMP[0..3], ARRAY(1)
DCL TEMP[4..5]
DCL ADDR[0]
IMM[0] UINT32 {{0, 3, 1, 1056964608}}
MOV TEMP[1], IN[1][1]
MOV TEMP[2], IN[2][1]
MOV TEMP[3], IN[0][1]
MOV TEMP[4].x, IMM[0].xxxx
BGNLOOP
ISGE TEMP[5].x, TEMP[4].xxxx, IMM[0].yyyy
UIF TEMP[5].xxxx
BRK
ENDIF
UARL ADDR[0].x, TEMP[4].xxxx
MOV OUT[0], IN[ADDR[0].x][0]
U2F TEMP[5], IN[2].xxxx
MUL OUT[1], TEMP[ADDR[0].x+1](1), TEMP[5]
{}
UADD TEMP[4].x, TEMP[4].xxxx, IMM[0].zzzz
ENDLOOP
ENDPRIM IMM[0].xxxx
END"""
EMIT = "EMIT IMM[0].xxxx"


@pytest.mark.parametrize(
    ("ending", "only_decorates"),
    [
        (EMIT, True),
        (f"MUL OUT[0].x, OUT[0].xxxx, IMM[0].wwww\n{EMIT}", False),
        (f"UIF IN[2].xxxx\n{EMIT}\nENDIF", False),
        (f"{EMIT}\nENDPRIM IMM[0].xxxx", False),
    ],
)
def test_a_shader_that_only_decorates_is_deferred_to_the_same_picture(rng, ending, only_decorates):
    plotter, shape, pictures, deferred = Plotter(90, 70), (500, 3), [], []
    plotter.bind(fs=rig.SMOOTH, gs=DECORATING.format(ending))
    positions = plotter.place(scattered(rng, *shape, plotter.size, 18), rng.uniform(-1.3, 1.3, shape), 2)
    colors = rng.uniform(size=positions.shape)
    for path in ("deferred", "forward"):
        plotter.take(path)
        plotter.context.clear()
        query = plotter.context.create_query(g.QueryType.PRIMITIVES_GENERATED)
        plotter.context.begin_query(query)
        plotter.draw(positions, colors)
        plotter.context.end_query(query)
        deferred += [each.job.is_deferred for each in plotter.context.pipelines.current.values()]
        generated = plotter.context.get_query_result(query, True)
        pictures.append([*plotter.read().flat, *plotter.read_depth().flat, generated])
    assert deferred == [only_decorates, False]
    assert_array_equal(*pictures)
