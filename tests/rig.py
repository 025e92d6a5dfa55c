"""A context with a framebuffer, and short ways to bind state, draw and read back."""

import numpy as np

from swr import gallium as g

PASS_THROUGH = """VERT
DCL IN[0]
DCL IN[1]
DCL OUT[0], POSITION
DCL OUT[1], GENERIC[0]
MOV OUT[0], IN[0]
MOV OUT[1], IN[1]
END"""

SHOW_ATTRIBUTE = """FRAG
DCL IN[0], GENERIC[0], {}
DCL OUT[0], COLOR
MOV OUT[0], IN[0]
END"""
SMOOTH, FLAT = SHOW_ATTRIBUTE.format("PERSPECTIVE"), SHOW_ATTRIBUTE.format("CONSTANT")

COVERING_TRIANGLE = [(-1, -1, 0, 1), (3, -1, 0, 1), (-1, 3, 0, 1)]
ADDITIVE = g.BlendState(
    (g.RenderTargetBlendState(True, rgb_dst_factor=g.BlendFactor.ONE, alpha_dst_factor=g.BlendFactor.ONE),)
)


def depth_test(func=g.Func.LESS, writes=True):
    return g.DepthStencilAlphaState(g.DepthState(True, writes, func))


def workers(count):
    """The knobs for exactly this many worker processes."""
    return {"SINGLE_THREADED": count == 0, "MAX_WORKER_THREADS": count}


class Rig:
    def __init__(
        self,
        width=8,
        height=8,
        color=g.Format.R32G32B32A32_FLOAT,
        depth=g.Format.Z32_FLOAT,
        samples=1,
        knobs=None,
    ):
        self.screen = g.Screen(knobs)
        self.context = self.screen.context_create()
        self.size = width, height
        self.color = color and self.texture(color, samples=samples, bind=g.Bind.RENDER_TARGET)
        self.depth = depth and self.texture(depth, samples=samples, bind=g.Bind.DEPTH_STENCIL)
        color_surface, depth_surface = (
            each and self.context.create_surface(each) for each in (self.color, self.depth)
        )
        self.context.set_framebuffer_state(g.FramebufferState(width, height, (color_surface,), depth_surface))
        self.bind(vs=PASS_THROUGH, fs=SMOOTH)
        self.context.clear()

    def texture(self, format, size=None, samples=1, bind=0, target=g.TextureTarget.TEXTURE_2D, **fields):
        template = g.ResourceTemplate(
            target,
            format,
            *(size or self.size),
            nr_samples=samples,
            bind=bind | g.Bind.SAMPLER_VIEW,
            **fields,
        )
        return self.screen.resource_create(template)

    def buffer(self, data):
        data = np.ascontiguousarray(data)
        resource = self.screen.resource_create(g.ResourceTemplate(width0=data.nbytes))
        self.context.buffer_subdata(resource, g.TransferUsage.WRITE, 0, data)
        return resource

    def bind(self, **descriptions):
        """For example `bind(fs=text, rasterizer=RasterizerState())`."""
        for kind, description in descriptions.items():
            handle = (
                None if description is None else getattr(self.context, f"create_{kind}_state")(description)
            )
            getattr(self.context, f"bind_{kind}_state")(handle)

    def clip(self, window, z=0.0, w=1.0):
        """The clip positions of window positions in pixels. Exact if the size and w are powers of two."""
        xy = 2 * np.array(window, np.float64) / self.size - 1
        ones = np.ones(len(xy))
        return np.column_stack([xy, z * ones, ones]) * (w * ones)[:, None]

    def set_vertices(self, *attributes):
        """Each attribute is (n, 4), or one row for all vertices."""
        arrays = [np.array(each, np.float32) for each in attributes]
        self.bind(vertex_elements=[g.VertexElement(vertex_buffer_index=slot) for slot in range(len(arrays))])
        self.context.set_vertex_buffers(
            0, [g.VertexBuffer(stride=16 * (a.ndim - 1), user_buffer=a) for a in arrays]
        )

    def draw(self, positions, *attributes, indices=None, **fields):
        self.set_vertices(positions, *(attributes or [(1, 1, 1, 1)]))
        if indices is None:
            fields = {"count": len(positions)} | fields
        else:
            fields = {"count": indices.size, "index": indices, "index_size": indices.itemsize} | fields
        self.context.draw_vbo(g.DrawInfo(**fields))

    def read(self, resource=None, level=0):
        """A copy of the colour buffer or another resource. A texture with one layer is (y, x, channel)."""
        transfer = self.context.transfer_map(resource or self.color, level)
        data = transfer.data.copy()
        self.context.transfer_unmap(transfer)
        return data[0] if data.ndim == 4 and len(data) == 1 else data

    def read_depth(self):
        return self.read(self.depth)[..., 0]
