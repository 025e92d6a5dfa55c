"""Draws a scene through `swr.gallium`."""

import numpy as np

from swr import gallium as g
from tests.differential import shaders
from tests.differential.scenes import HEIGHT, WIDTH
from tests.jit.fragment.bench import FRAGMENT, Bench


def _viewport(draw):
    (x, y, width, height), (near, far) = draw.viewport, draw.depth_range
    scale = (width / 2, height / 2, (far - near) / 2)
    return g.ViewportState(scale, (x + scale[0], y + scale[1], near + scale[2]))


def _draw(bench, draw):
    context, (x, y, width, height), indices = bench.context, draw.scissor, draw.indices
    bench.bind(**{"gs": None} | {stage: text.tgsi for stage, text in shaders.stages(draw.shaders).items()})
    bench.bind(rasterizer=draw.rasterizer, depth_stencil_alpha=draw.tests, blend=draw.blend)
    bench.bind(
        vertex_elements=[g.VertexElement(vertex_buffer_index=k, instance_divisor=k // 4) for k in range(5)]
    )
    context.set_vertex_buffers(0, [g.VertexBuffer(bench.buffer(each), 16) for each in draw.attributes])
    context.set_viewport_states(0, [_viewport(draw)])
    context.set_scissor_states(0, [g.ScissorState(x, y, x + width, y + height)])
    context.set_stencil_ref(draw.stencil_references)
    context.set_blend_color(draw.blend_color)
    context.set_sample_mask(draw.sample_mask)
    context.set_constant_buffer(FRAGMENT, 0, draw.constants)
    context.bind_sampler_states(FRAGMENT, 0, [context.create_sampler_state(draw.sampler)])
    fields = {"count": len(draw.attributes[0])}
    if indices is not None:
        fields = {"count": len(indices), "index": indices, "index_size": indices.itemsize}
        fields |= {"primitive_restart": True, "restart_index": np.iinfo(indices.dtype).max}
    context.draw_vbo(g.DrawInfo(draw.mode, instance_count=len(draw.attributes[-1]), **fields))


def render(scene):
    """Each attachment by name, as (y, x, sample, channel)."""
    bench = Bench(WIDTH, HEIGHT, color=None, depth=scene.depth_stencil, samples=scene.samples)
    context, targets = bench.context, bench.attach(scene.colors)
    for format, surface in zip(scene.colors, bench.surfaces):
        context.clear_render_target(
            surface,
            np.round(np.array(scene.clear_color) * 255) if "UINT" in format.name else scene.clear_color,
        )
    context.clear(g.Clear.DEPTHSTENCIL, depth=scene.clear_depth, stencil=scene.clear_stencil)
    texture = bench.texture(
        g.Format.R8G8B8A8_UNORM, scene.texture[0].shape[1::-1], last_level=len(scene.texture) - 1
    )
    for level, texels in enumerate(scene.texture):
        context.texture_subdata(texture, level, g.TransferUsage.WRITE, None, texels)
    context.set_sampler_views(FRAGMENT, 0, [context.create_sampler_view(texture)])
    for draw in scene.draws:
        _draw(bench, draw)

    images = {"depth": bench.read_samples(bench.depth)[..., :1]}
    if "S8" in scene.depth_stencil.name:
        images["stencil"] = bench.read_stencil()[..., None]
    for index, target in enumerate(targets):
        image = bench.read_samples(target, g.Format[target.format.name.replace("SRGB", "UNORM")])
        images[index] = image.view(np.uint32) if "UINT" in target.format.name else image
    return images
