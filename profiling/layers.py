"""Ordered blending of textured layers, drawn through Gallium with the peer's own state."""

import numpy as np

from profiling.workloads import Workload
from swr import gallium as g

VERTEX = """VERT
DCL IN[0]
DCL IN[1]
DCL OUT[0], POSITION
DCL OUT[1], GENERIC[0]
DCL CONST[0..3]
DP4 OUT[0].x, CONST[0], IN[0]
DP4 OUT[0].y, CONST[1], IN[0]
DP4 OUT[0].z, CONST[2], IN[0]
DP4 OUT[0].w, CONST[3], IN[0]
MOV OUT[1].xy, IN[1]
END"""
FRAGMENT = """FRAG
DCL IN[0], GENERIC[0], PERSPECTIVE
DCL OUT[0], COLOR
DCL SAMP[0]
TEX OUT[0], IN[0], SAMP[0], 2D
END"""
_OVER = (g.BlendFunc.ADD, g.BlendFactor.SRC_ALPHA, g.BlendFactor.INV_SRC_ALPHA)


class LayersSubject:
    def __init__(self, work: Workload) -> None:
        (part,) = work.parts
        self.work, self.vertex_count = work, len(part.positions)
        screen = g.Screen()
        self.context = context = screen.context_create()

        def texture(width: int, height: int, bind: g.Bind) -> g.Resource:
            rgba = g.Format.R8G8B8A8_UNORM
            return screen.resource_create(
                g.ResourceTemplate(g.TextureTarget.TEXTURE_2D, rgba, width, height, bind=bind)
            )

        self.target = texture(*work.size, g.Bind.RENDER_TARGET)
        context.set_framebuffer_state(g.FramebufferState(*work.size, (context.create_surface(self.target),)))
        image = texture(*part.texture.shape[1::-1], g.Bind.SAMPLER_VIEW)
        context.texture_subdata(image, 0, g.TransferUsage.WRITE, None, part.texture)
        bilinear = g.SamplerState(min_img_filter=g.TexFilter.LINEAR, mag_img_filter=g.TexFilter.LINEAR)
        context.set_sampler_views(g.ShaderStage.FRAGMENT, 0, [context.create_sampler_view(image)])
        context.bind_sampler_states(g.ShaderStage.FRAGMENT, 0, [context.create_sampler_state(bilinear)])

        vertices = np.column_stack([part.positions, part.uvs]).astype(np.float32)
        elements = [g.VertexElement(g.Format.R32G32B32_FLOAT), g.VertexElement(g.Format.R32G32_FLOAT, 12)]
        context.set_vertex_buffers(0, [g.VertexBuffer(stride=20, user_buffer=vertices)])
        context.bind_vertex_elements_state(context.create_vertex_elements_state(elements))
        context.bind_vs_state(context.create_vs_state(VERTEX))
        context.bind_fs_state(context.create_fs_state(FRAGMENT))
        context.bind_blend_state(
            context.create_blend_state(g.BlendState((g.RenderTargetBlendState(True, *_OVER, *_OVER),)))
        )

    def render(self, frame: int) -> np.ndarray:
        """The colour image, top row first."""
        context, to_clip = self.context, self.work.projection() @ self.work.view(frame)
        context.set_constant_buffer(g.ShaderStage.VERTEX, 0, to_clip.astype(np.float32))
        context.clear()
        context.draw_vbo(g.DrawInfo(count=self.vertex_count))
        transfer = context.transfer_map(self.target, usage=g.TransferUsage.READ | g.TransferUsage.SNAPSHOT)
        context.transfer_unmap(transfer)
        return transfer.data[0, ::-1]
