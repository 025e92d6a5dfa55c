"""The rig, with short ways to fill textures, attach them, sample them and see what is still queued."""

import numpy as np

from swr import gallium as g
from tests.rig import COVERING_TRIANGLE, Rig, workers

F, T, U = g.Format, g.TextureTarget, g.TransferUsage
FLOATS, FRAGMENT = F.R32G32B32A32_FLOAT, g.ShaderStage.FRAGMENT
RED, GREEN, BLUE, WHITE = (1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 1, 1), (1, 1, 1, 1)

FETCH_OWN_PIXEL = """FRAG
DCL IN[0], POSITION
DCL OUT[0], COLOR
DCL SAMP[0]
DCL TEMP[0]
IMM[0] FLT32 {1.0, 0.0}
F2I TEMP[0].xy, IN[0]
TXF TEMP[0], TEMP[0], SAMP[0], 2D
ADD OUT[0], TEMP[0], IMM[0].xxxx
END"""
SHOW_CONSTANT = "FRAG\nDCL OUT[0], COLOR\nDCL CONST[0]\nMOV OUT[0], CONST[0]\nEND"


def noise(*shape, seed=0):
    """Sixteenths, so that sums and means of a few are exact."""
    return np.random.default_rng(seed).integers(0, 17, shape).astype("f4") / 16


def assert_all(pixels, value):
    np.testing.assert_array_equal(pixels, np.broadcast_to(value, pixels.shape))


class Bench(Rig):
    """It has no workers unless it is given some, so jobs stay queued until something waits for them."""

    def __init__(self, *args, worker_count=0, knobs=None, **fields):
        super().__init__(*args, knobs=workers(worker_count) | (knobs or {}), **fields)

    @property
    def queued(self):
        return len(list(self.context.queue.ring.newest_first()))

    def target(self, format=FLOATS, size=None, **fields):
        bind = g.Bind.DEPTH_STENCIL if format.name.startswith(("Z", "S8", "X8Z")) else g.Bind.RENDER_TARGET
        return self.texture(format, size, bind=bind, **fields)

    def filled(self, data, format=FLOATS, **fields):
        """A target that holds (y, x, channel), or (layer, y, x, channel)."""
        if data.ndim == 4:
            is_volume = fields.setdefault("target", T.TEXTURE_2D_ARRAY) is T.TEXTURE_3D
            fields["depth0" if is_volume else "array_size"] = len(data)
        texture = self.target(format, (data.shape[-2], data.shape[-3]), **fields)
        self.write(texture, data)
        return texture

    def write(self, texture, data, level=0, box=None):
        self.context.texture_subdata(texture, level, U.WRITE, box, data)

    def surface(self, texture, **fields):
        return self.context.create_surface(texture, g.SurfaceTemplate(**fields))

    def attach(self, *colors, depth=None, size=None):
        """Each is a texture or a surface."""
        *cbufs, zsbuf = (
            self.surface(each) if isinstance(each, g.Resource) else each for each in (*colors, depth)
        )
        first = cbufs[0] if cbufs else zsbuf
        size = size or (first.width, first.height)
        self.context.set_framebuffer_state(g.FramebufferState(*size, cbufs, zsbuf))

    def cover(self, color=WHITE, z=0.0):
        self.draw(np.add(COVERING_TRIANGLE, (0, 0, z, 0)), color)

    def rectangle(self, x0, y0, x1, y1, color=WHITE, z=0.0):
        corners = self.clip([(x0, y0), (x1, y0), (x0, y1), (x1, y1)], z)
        self.draw(corners, color, mode=g.Prim.TRIANGLE_STRIP)

    def sample(self, texture, **fields):
        """Later draws show each pixel of the texture, plus one."""
        self.bind(fs=FETCH_OWN_PIXEL)
        view = self.context.create_sampler_view(texture, g.SamplerViewTemplate(**fields))
        self.context.set_sampler_views(FRAGMENT, 0, [view])

    def blit(self, dst, src, dst_box=None, src_box=None, **fields):
        self.context.blit(g.BlitInfo(g.BlitImage(dst, 0, dst_box), g.BlitImage(src, 0, src_box), **fields))
