"""Programs to trace and to debug. They save what they drew, for the tests to compare with."""

import contextlib
import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import swr
from swr import gallium as g
from tests.lab import assemble, kernel
from tests.rig import COVERING_TRIANGLE, PASS_THROUGH, Rig

RGBA8, USAGE = g.Format.R8G8B8A8_UNORM, g.TransferUsage
RED, GREEN, BLUE = (1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 1, 1)
TEXTURED = """FRAG
DCL IN[0], GENERIC[0], PERSPECTIVE
DCL OUT[0], COLOR
DCL SAMP[0]
TEX OUT[0], IN[0], SAMP[0], 2D
END"""


def stripe(rig, index, color, z=0.0):
    """Two columns of an 8x8 target."""
    left, right = 2 * index, 2 * index + 2
    corners = rig.clip([(left, 0), (right, 0), (left, 8), (right, 8)], z)
    rig.draw(corners, color, mode=g.Prim.TRIANGLE_STRIP)


def objects(seed):
    random = np.random.default_rng(seed)
    return [
        swr.Mesh(random.normal(size=(60, 3)), colors=random.random((60, 3))),
        swr.Mesh(random.normal(size=(9, 3)), [[0, 1, 2], [3, 4, 8]], instances=random.normal(size=(4, 3))),
        swr.Mesh(random.normal(size=(30, 3)), material=swr.Material(color="red")),
    ]


def scene(samples):
    renderer, shown = swr.Renderer(96, 64, samples), objects(1)
    for view in ("top", "front", "iso"):
        frame = renderer.render(shown, swr.Camera.fit(shown, view), outputs=("color", "depth"))
    np.save("drawn.npy", frame.color)


def _frames(seed):
    renderer = swr.Renderer(48, 32)
    return [renderer.render(objects(seed + step)).color for step in range(3)]


def threads():
    with ThreadPoolExecutor(2) as pool:
        np.save("drawn.npy", list(pool.map(_frames, (10, 20))))


def processes():
    _frames(1)
    child = multiprocessing.get_context("fork").Process(target=scene, args=(1,))
    child.start()
    child.join()
    print(child.pid)


def _persistent(rig, size):
    return rig.screen.resource_create(g.ResourceTemplate(width0=size, flags=g.ResourceFlag.MAP_PERSISTENT))


def _draw_colors_from(rig, buffer):
    rig.set_vertices(COVERING_TRIANGLE, RED)
    rig.context.set_vertex_buffers(1, [g.VertexBuffer(buffer)])
    rig.context.draw_vbo(g.DrawInfo(count=3))
    return rig.read()


def _textures(rig):
    context, texture = rig.context, rig.texture(RGBA8, (4, 4), last_level=2)
    context.texture_subdata(texture, 0, 0, None, np.arange(64, dtype=np.uint8) * 4)
    transfer = context.transfer_map(texture, 0, int(USAGE.WRITE), g.Box(1, 1, 0, 2, 2))
    transfer.data[...] = (250, 10, 90, 255)
    context.transfer_unmap(transfer)
    context.generate_mipmap(texture)
    rig.read(texture, 1)
    sampler = g.SamplerState(border_color=(float("nan"), 0, 1, 2), max_lod=float("inf"))
    context.bind_sampler_states(1, 0, [context.create_sampler_state(sampler)])
    context.set_sampler_views(g.ShaderStage.FRAGMENT, 0, [context.create_sampler_view(texture)])
    rig.bind(fs=swr.tgsi.parse(TEXTURED))
    rig.draw(
        COVERING_TRIANGLE, [(0, 0, 0, 1), (2, 0, 0, 1), (0, 2, 0, 1)], indices=np.array([2, 0, 1], np.uint16)
    )


def _memory(rig):
    buffer = _persistent(rig, 16)
    memory = rig.screen.resource_memory(buffer).view(np.float32)
    for color in (RED, RED, GREEN):
        memory[:] = color
        _draw_colors_from(rig, buffer)
    rig.context.buffer_subdata(buffer, USAGE.WRITE, 0, np.array(BLUE, np.float32))
    memory[:] = GREEN  # the same bytes as were last recorded
    _draw_colors_from(rig, buffer)


def _persistent_map(rig):
    buffer = _persistent(rig, 16)
    transfer = rig.context.transfer_map(buffer, 0, USAGE.WRITE | USAGE.PERSISTENT | USAGE.DONTBLOCK)
    for color in (RED, BLUE):
        transfer.data.view(np.float32)[:] = color
        _draw_colors_from(rig, buffer)


def _stream_output(rig):
    context, buffer = rig.context, rig.buffer(np.zeros(12, np.float32))
    rig.bind(
        vs=g.ShaderState(PASS_THROUGH, g.StreamOutputInfo(stride=(4, 0, 0, 0), output=(g.StreamOutput(1),)))
    )
    context.set_stream_output_targets([context.create_stream_output_target(buffer)])
    rig.draw(COVERING_TRIANGLE, (0.2, 0.4, 0.6, 1))
    context.set_stream_output_targets([])
    context.clear()
    rig.read(buffer)
    _draw_colors_from(rig, buffer)


def _conditions(rig):
    context = rig.context
    query = context.create_query(g.QueryType.OCCLUSION_COUNTER)
    context.begin_query(query)
    stripe(rig, 0, RED)
    context.end_query(query)
    for index, skips in enumerate((True, False), 1):
        context.render_condition(query, skips, g.RenderCondMode.NO_WAIT)
        stripe(rig, index, GREEN)
    assert context.get_query_result(query) == 16


def _refusals(rig):
    context, loop = rig.context, []
    loop.append(loop)
    for refused in (object(), loop, 7):
        with contextlib.suppress(swr.InputError):
            context.draw_vbo(refused)
    context.set_device_reset_callback(print)
    with contextlib.suppress(KeyError), context.record_draws() as abandoned:
        stripe(rig, 0, RED)
        raise KeyError
    with context.record_draws() as draws:
        stripe(rig, 1, BLUE)
    context.draw_list(abandoned)
    context.draw_list(draws)


TESSELLATION = {
    "tcs": assemble(
        """TESS_CTRL; PROPERTY TCS_VERTICES_OUT 1; DCL IN[][1], GENERIC[0]; DCL OUT[0], TESSOUTER
        DCL OUT[1], PATCH; MOV OUT[0], <1.0, 4>; MOV OUT[1], IN[0][1]; END"""
    ),
    "tes": assemble(
        """TESS_EVAL; PROPERTY TES_PRIM_MODE LINES; PROPERTY TES_POINT_MODE 1; DCL IN[0], PATCH
        DCL SV[0], TESSCOORD; DCL OUT[0], POSITION; DCL OUT[1], GENERIC[0]
        MAD OUT[0], SV[0].x, <1.0, 0, 0, 0>, <-0.375, 0.125, 0, 1>; MOV OUT[1], IN[0]; END"""
    ),
}


def _tessellation(rig):
    context, record = rig.context, rig.buffer(np.uint32([0, 1, 0, 0]))
    query = context.create_query(g.QueryType.PRIMITIVES_GENERATED)
    context.begin_query(query)
    stripe(rig, 0, BLUE)
    context.end_query(query)
    context.get_query_result_resource(query, True, g.QueryValueType.U32, 0, record)
    context.set_window_rectangles(False, [g.ScissorState(3, 0, 4, 8)])
    rig.bind(**TESSELLATION)
    rig.draw(
        COVERING_TRIANGLE, RED, mode=g.Prim.PATCHES, vertices_per_patch=2, indirect=g.DrawIndirectInfo(record)
    )


def _compute(rig):
    context = rig.context
    handle = context.create_image_handle(g.ImageView(rig.color))
    context.make_image_handle_resident(handle)
    (address,) = context.set_global_binding(1, [rig.buffer(np.float32(GREEN))])
    context.set_shader_buffers(g.ShaderStage.COMPUTE, 0, [g.ShaderBuffer(rig.buffer(np.float32(RED)))])
    code = """DCL MEMORY[0], INPUT; DCL MEMORY[1], GLOBAL; LOAD TEMP[0], MEMORY[0], <0>
        LOAD TEMP[1], MEMORY[1], TEMP[0].zw; LOAD TEMP[2], BUFFER[0], <0>; ADD TEMP[1], TEMP[1], TEMP[2]
        STORE TEMP[0], SV[1], TEMP[1], 2D"""
    rig.bind(compute=g.ComputeState(kernel(code)))
    grid = rig.buffer(np.uint32([5, 3, 1]))
    context.launch_grid(g.GridInfo(block=(1, 1, 1), indirect=grid, input=np.uint64([handle, address])))


FEATURES = {
    each.__name__[1:]: each
    for each in (
        _textures,
        _memory,
        _persistent_map,
        _stream_output,
        _conditions,
        _refusals,
        _tessellation,
        _compute,
    )
}


def features(*names):
    for name in names or FEATURES:
        rig = Rig(color=RGBA8)
        FEATURES[name](rig)
        np.save(f"{name}.npy", rig.read())
        rig.context.destroy()


def stripes(samples=1):
    """A frame of red and green. Then, ending no frame, a list of two blue ones and white over the red."""
    rig = Rig(color=RGBA8, samples=samples)
    rig.bind(depth_stencil_alpha=g.DepthStencilAlphaState(g.DepthState(True, True, g.Func.ALWAYS)))
    stripe(rig, 0, RED, -0.5)
    stripe(rig, 1, GREEN)
    rig.context.flush(g.Flush.END_OF_FRAME)
    with rig.context.record_draws() as draws:
        stripe(rig, 2, BLUE)
        stripe(rig, 3, BLUE)
    rig.context.draw_list(draws)
    stripe(rig, 0, (1, 1, 1, 1))
    resolved = rig.texture(RGBA8)
    rig.context.blit(g.BlitInfo(g.BlitImage(resolved), g.BlitImage(rig.color)))
    np.save("drawn.npy", rig.read(resolved))


def crash():
    rig = Rig(color=RGBA8)
    stripe(rig, 0, RED)
    np.save("drawn.npy", rig.read())
    os.kill(os.getpid(), 9)
