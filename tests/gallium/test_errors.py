"""Bad input raises at the call that caused it, names the field, and leaves the context usable."""

import inspect
import itertools
from contextlib import suppress

import numpy as np
import pytest

import swr
from swr import gallium as g
from tests.gallium.bench import FLOATS, FRAGMENT, RED, Bench, F, T, U, assert_all
from tests.rig import COVERING_TRIANGLE, PASS_THROUGH, SMOOTH

Q = g.QueryType


def destroyed(destroy, thing):
    destroy(thing)
    return thing


def create(bench, *fields, **named):
    return bench.screen.resource_create(g.ResourceTemplate(*fields, **named))


def draw_without_vertex_shader(bench, context):
    other = bench.screen.context_create()
    other.draw_vbo(g.DrawInfo(count=3))


# What the message must name, and the call. `b` is the bench and `c` its context.
FAULTS = [
    ("width0", lambda b, c: create(b, width0=0)),
    ("height0", lambda b, c: create(b, T.TEXTURE_1D, FLOATS, 4, 2)),
    ("array_size", lambda b, c: create(b, T.TEXTURE_CUBE, FLOATS, 4, 4)),
    ("last_level", lambda b, c: create(b, T.TEXTURE_RECT, FLOATS, 4, 4, last_level=1)),
    ("nr_samples", lambda b, c: b.target(samples=3)),
    ("nr_storage_samples", lambda b, c: b.target(samples=4, nr_storage_samples=2)),
    ("DXT1_RGB", lambda b, c: b.target(F.DXT1_RGB)),
    ("bind", lambda b, c: c.create_surface(b.texture(FLOATS))),
    ("level", lambda b, c: b.surface(b.color, level=1)),
    ("first_layer", lambda b, c: b.surface(b.color, first_layer=1)),
    ("format", lambda b, c: b.surface(b.color, format=F.R8_UNORM)),
    ("first_level", lambda b, c: c.create_sampler_view(b.color, g.SamplerViewTemplate(first_level=1))),
    ("cbufs[0]", lambda b, c: b.attach(b.depth)),
    ("zsbuf", lambda b, c: b.attach(b.color, depth=b.target(F.Z16_UNORM, (4, 8)))),
    ("nr_samples", lambda b, c: b.attach(b.color, b.target(samples=2))),
    ("cbufs[1]", lambda b, c: b.attach(b.color, destroyed(c.surface_destroy, b.surface(b.color)))),
    ("destroyed", lambda b, c: c.transfer_map(destroyed(b.screen.resource_destroy, b.target()))),
    ("destroyed", lambda b, c: c.bind_fs_state(destroyed(c.destroy_fs_state, c.create_fs_state(SMOOTH)))),
    ("destroyed", lambda b, c: c.begin_query(destroyed(c.destroy_query, c.create_query(Q.TIME_ELAPSED)))),
    ("destroyed", lambda b, c: c.transfer_unmap(destroyed(c.transfer_unmap, c.transfer_map(b.color)))),
    ("create_fs_state", lambda b, c: c.bind_fs_state(c.create_vs_state(PASS_THROUGH))),
    ("another context", lambda b, c: c.bind_fs_state(b.screen.context_create().create_fs_state(SMOOTH))),
    ("another context", lambda b, c: c.end_query(b.screen.context_create().create_query(Q.TIMESTAMP))),
    ("not a vertex shader", lambda b, c: c.create_vs_state(SMOOTH)),
    ("line 2", lambda b, c: c.create_fs_state("FRAG\nMOV OUT[0], IN[0]\nEND")),
    ("bind_vs_state", draw_without_vertex_shader),
    ("VertexBuffer.buffer", lambda b, c: c.set_vertex_buffers(0, [None, g.VertexBuffer(b.color)])),
    ("buffer_offset", lambda b, c: g.ConstantBuffer(buffer_offset=2)),
    ("src_format", lambda b, c: g.VertexElement(F.Z16_UNORM)),
    ("colormask", lambda b, c: g.RenderTargetBlendState(colormask=g.Mask.Z)),
    ("index_size", lambda b, c: g.DrawInfo(index_size=2)),
    ("DrawInfo.start", lambda b, c: b.draw(COVERING_TRIANGLE, indices=np.uint8([0, 1, 2]), start=1)),
    ("instance_count", lambda b, c: c.draw_vbo(g.DrawInfo(count=2**31, instance_count=2**31))),
    (
        "count_from_stream_output",
        lambda b, c: g.DrawInfo(
            index_size=1,
            index=np.uint8([0]),
            count_from_stream_output=c.create_stream_output_target(create(b)),
        ),
    ),
    ("usage", lambda b, c: c.transfer_map(b.color, 0, U.READ | U.DISCARD_RANGE)),
    ("MAP_PERSISTENT", lambda b, c: c.transfer_map(create(b), 0, U.WRITE | U.PERSISTENT)),
    ("box", lambda b, c: c.transfer_map(b.color, box=g.Box(1, 0, 0, 8, 8))),
    ("samples", lambda b, c: c.transfer_map(b.target(samples=2))),
    ("data", lambda b, c: b.write(b.color, np.zeros(3))),
    ("offset", lambda b, c: c.buffer_subdata(create(b), U.WRITE, 1, b"x")),
    ("clear_value", lambda b, c: c.clear_buffer(create(b, width0=4), 0, 4, b"abc")),
    ("dstx", lambda b, c: c.resource_copy_region(b.color, 0, 1, 0, 0, b.target(), 0)),
    ("block size", lambda b, c: c.resource_copy_region(b.color, 0, 0, 0, 0, b.depth, 0)),
    ("dst", lambda b, c: c.clear_render_target(b.surface(b.depth), RED)),
    ("BlitInfo.src.format", lambda b, c: b.blit(b.color, b.target(F.R8_UINT))),
    ("BlitInfo.dst.format", lambda b, c: b.blit(b.texture(F.DXT1_RGB), b.color)),
    ("BlitInfo.dst.level", lambda b, c: c.blit(g.BlitInfo(g.BlitImage(b.color, 1), g.BlitImage(b.color)))),
    ("nr_samples", lambda b, c: b.blit(b.target(samples=2), b.target(samples=4))),
    ("base_level", lambda b, c: c.generate_mipmap(b.color, base_level=1)),
    ("has not begun", lambda b, c: c.end_query(c.create_query(Q.OCCLUSION_COUNTER))),
    ("has not ended", lambda b, c: c.get_query_result(c.create_query(Q.TIMESTAMP))),
    ("TIMESTAMP", lambda b, c: c.render_condition(c.create_query(Q.TIMESTAMP))),
]


@pytest.mark.parametrize(("named", "call"), FAULTS, ids=[named for named, _ in FAULTS])
def test_a_fault_is_named_and_changes_nothing(bench, named, call):
    bench.set_vertices(COVERING_TRIANGLE, RED)
    with pytest.raises((swr.InputError, swr.ShaderError)) as raised:
        call(bench, bench.context)
    assert named in str(raised.value)
    bench.context.draw_vbo(g.DrawInfo(count=3))
    assert_all(bench.read(), 1 if named == "DrawInfo.start" else RED)


ODD_VALUES = [
    *(None, 0, -1, 2**70, 10**400, 1.5, float("nan"), "text", b"", object(), int, {1: 2}, {3}, iter([])),
    *((), [0], [[]], ["a"] * 4, [np.zeros(2)], g.Prim.LINES, F.R8_UNORM, g.Box(-1)),
    *(np.zeros(3), np.zeros((2, 2), int), np.array(1), np.array([None]), np.zeros(0)),
]


def valid_arguments(bench):
    """By the name of a parameter, or where that is not enough by "method.parameter"."""
    context, buffer = bench.context, create(bench, width0=64, flags=g.ResourceFlag.MAP_PERSISTENT)
    query = context.create_query(Q.TIMESTAMP)
    context.end_query(query)
    with context.record_draws() as draws:
        bench.cover()
    states = {
        "blend": g.BlendState(),
        "rasterizer": g.RasterizerState(),
        "depth_stencil_alpha": g.DepthStencilAlphaState(),
        "sampler": g.SamplerState(),
        "vertex_elements": [],
        "vs": PASS_THROUGH,
        "fs": SMOOTH,
    }
    of_buffers = "buffer_subdata clear_buffer create_stream_output_target resource_memory"
    return {
        **{f"create_{kind}_state.state": state for kind, state in states.items()},
        **{f"{name}.resource": buffer for name in of_buffers.split()},
        **dict.fromkeys(["resource", "texture", "dst", "src"], bench.target()),
        **dict.fromkeys(["level", "dst_level", "src_level", "dstx", "dsty", "dstz", "offset", "size"], 0),
        **dict.fromkeys(["start_slot", "index", "sample_count", "sample_index", "sample_mask"], 0),
        **dict.fromkeys(["box", "buffer", "handle", "callback"], None),
        **dict.fromkeys(["buffers", "views", "samplers", "viewports", "scissors", "ucp"], ()),
        "shader": FRAGMENT,
        "usage": U.WRITE,
        "color": RED,
        "format": FLOATS,
        "query_type": Q.TIMESTAMP,
        "query": query,
        "fence": context.flush(),
        "context": context,
        "draws": draws,
        "targets": [None],
        "template": g.ResourceTemplate(),
        "data": bytes(16),
        "clear_value": b"x",
        "texture_subdata.data": bytes(8 * 8 * 16),
        "transfer": context.transfer_map(buffer, 0, U.WRITE | U.FLUSH_EXPLICIT),
        "clear_render_target.dst": bench.surface(bench.color),
        "clear_depth_stencil.dst": bench.surface(bench.depth),
        "get_shader_param.param": g.ShaderCap.INTEGERS,
    }


def public_methods(kind):
    return [(kind, name) for name in dir(kind) if name[0] != "_" and callable(getattr(kind, name))]


@pytest.mark.parametrize(("kind", "name"), public_methods(g.Screen) + public_methods(g.Context))
def test_no_argument_of_the_wrong_type_gets_past_the_checks(kind, name):
    bench = Bench()
    method, valid = getattr(bench.screen if kind is g.Screen else bench.context, name), valid_arguments(bench)
    parameters = inspect.signature(method).parameters
    required = {
        each: valid.get(f"{name}.{each}", valid.get(each))
        for each, parameter in parameters.items()
        if parameter.default is parameter.empty
    }
    for each, value in itertools.product(parameters, ODD_VALUES):
        with suppress(swr.InputError, swr.ShaderError):
            method(**required | {each: value})
    bench.attach(bench.color)
    bench.context.clear(color=RED)
    assert_all(bench.read(), RED)


@pytest.mark.parametrize(
    "kind", [each for name in g.__all__ if hasattr(each := getattr(g, name), "__dataclass_fields__")]
)
def test_no_description_takes_a_field_of_the_wrong_type(bench, kind):
    image = g.BlitImage(bench.color)
    valid = {"resource": bench.color, "buffer": bench.color, "dst": image, "src": image}
    valid |= dict.fromkeys(("tokens", "prog"), SMOOTH) | {"buffers": (bench.color,), "mode": g.Prim.POINTS}
    valid |= {name: [0] for name in ("choices", "offsets", "sizes", "counts")}
    template = g.ResourceTemplate(g.TextureTarget.TEXTURE_3D, g.Format.R8_UINT, 4, 4, 4, bind=g.Bind.VOLUME)
    volume = {"texture": bench.screen.resource_create(template), "box": g.Box(1, 1, 1, 2, 2, 2)}
    volume |= dict.fromkeys(("to_view", "table"), np.eye(4))
    valid |= volume | {"volumes": (g.VolumeInfo(**volume),), "projection": np.eye(4), "step": 1.0}
    arguments = {name: valid[name] for name in kind.__dataclass_fields__ if not hasattr(kind, name)}
    for field in kind.__dataclass_fields__.keys() - {"tokens", "prog"}:
        for value in ODD_VALUES:
            with suppress(swr.InputError):
                kind(**arguments | {field: value})
        with pytest.raises(swr.InputError, match=f"{kind.__name__}.{field} must be"):
            kind(**arguments | {field: "text"})
