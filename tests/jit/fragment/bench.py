"""A rig for fragment tests, and the arithmetic of interpolation in float64."""

import numpy as np

from swr import gallium as g
from tests.rig import COVERING_TRIANGLE, Rig, depth_test

FRAGMENT = g.ShaderStage.FRAGMENT
NO_TESTS = g.DepthStencilAlphaState()
PATHS = {"deferred": depth_test(), "forward": NO_TESTS}
UNTOUCHED = -7.0

_STENCIL_VIEWS = {
    g.Format.S8_UINT: g.Format.S8_UINT,
    g.Format.Z24_UNORM_S8_UINT: g.Format.X24S8_UINT,
    g.Format.S8_UINT_Z24_UNORM: g.Format.S8X24_UINT,
    g.Format.Z32_FLOAT_S8X24_UINT: g.Format.X32_S8X24_UINT,
}


def fragment_shader(*lines, outputs=("COLOR",)):
    """A fragment shader of properties, declarations and code, in that order. OUT and TEMP are declared."""
    properties = [line for line in lines if line.startswith("PROPERTY")]
    declared = [f"DCL OUT[{index}], {semantic}" for index, semantic in enumerate(outputs)]
    return "\n".join(["FRAG", *properties, *declared, "DCL TEMP[0..3]", *lines[len(properties) :], "END"])


def showing(declaration, *properties):
    """A fragment shader that writes one input or system value as its colour."""
    return fragment_shader(*properties, f"DCL {declaration}", f"MOV OUT[0], {declaration.split(',')[0]}")


def vertex_shader(*semantics):
    """A vertex shader that passes attributes 1 and up to outputs with these semantics."""
    named = list(enumerate(["POSITION", *semantics]))
    lines = [f"DCL IN[{k}]\nDCL OUT[{k}], {semantic}" for k, semantic in named]
    return "\n".join(["VERT", *lines, *(f"MOV OUT[{k}], IN[{k}]" for k, _ in named), "END"])


def stencil_test(depth=None, back=None, **front):
    sides = g.StencilState(True, **front), g.StencilState(True, **back) if back else g.StencilState()
    return g.DepthStencilAlphaState(depth or g.DepthState(), sides)


class Bench(Rig):
    def __init__(self, width=16, height=16, **options):
        super().__init__(width, height, **options)
        self.samples = options.get("samples", 1)
        self.rasterize()

    def rasterize(self, **fields):
        self.bind(rasterizer=g.RasterizerState(**{"multisample": self.samples > 1} | fields))

    @property
    def was_deferred(self):
        """Whether the last draw was deferred."""
        return [*self.context.pipelines.current.values()][-1].code.shade.is_deferred

    def attach(self, formats):
        """New colour buffers, with a hole for each None. Returns their resources."""
        context, bind = self.context, g.Bind.RENDER_TARGET
        targets = [format and self.texture(format, samples=self.samples, bind=bind) for format in formats]
        *self.surfaces, depth = (each and context.create_surface(each) for each in (*targets, self.depth))
        context.set_framebuffer_state(g.FramebufferState(*self.size, tuple(self.surfaces), depth))
        return targets

    def cover(self, *attributes, z=0.0):
        self.draw([(x, y, z, w) for x, y, _, w in COVERING_TRIANGLE], *attributes)

    def picture(self, *arrays, can_defer=True, **fields):
        """Draw on a cleared target, deferred and forward, and check equal bits. Nothing may overlap."""
        pictures = []
        for path, tests in PATHS.items():
            self.bind(depth_stencil_alpha=tests)
            self.context.clear(color=(UNTOUCHED,) * 4)
            self.draw(*arrays, **fields)
            assert can_defer is None or self.was_deferred == (can_defer and path == "deferred")
            pictures.append(self.read() if self.samples == 1 else self.read_samples())
        np.testing.assert_array_equal(*(each.view(np.uint32) for each in pictures))
        return pictures[0]

    def measure(self, query_type, draw):
        query = self.context.create_query(query_type)
        self.context.begin_query(query)
        draw()
        self.context.end_query(query)
        return self.context.get_query_result(query)

    def samples_passed(self, draw):
        return self.measure(g.QueryType.OCCLUSION_COUNTER, draw)

    def read_samples(self, resource=None, format=None):
        """Read (y, x, sample, channel), with a shader in a context of its own."""
        resource, reader = resource or self.color, Rig(*self.size, depth=None)
        self.context.flush().finish()
        view = reader.context.create_sampler_view(resource, g.SamplerViewTemplate(format))
        reader.context.set_sampler_views(FRAGMENT, 0, [view])
        reader.bind(fs=_fetching("2D_MSAA" if resource.samples > 1 else "2D"))
        planes = []
        for sample in range(resource.samples):
            reader.draw(COVERING_TRIANGLE, (sample,) * 4)
            planes.append(reader.read())
        return np.stack(planes, axis=2)

    def read_stencil(self):
        """Read the stencil values as (y, x, sample)."""
        return self.read_samples(self.depth, _STENCIL_VIEWS[self.depth.format])[..., 0].view(np.uint32)

    def centres(self):
        """The centres of all pixels, as (y, x, 2)."""
        return np.stack(np.meshgrid(*map(np.arange, self.size)), axis=-1) + 0.5

    def sample_places(self):
        """The window positions of all samples, as (y, x, sample, 2)."""
        positions = [self.context.get_sample_position(self.samples, k) for k in range(self.samples)]
        return self.centres()[:, :, None] - 0.5 + np.array(positions)

    def weights(self, clip, places):
        """Each corner's perspective-correct weight, then its linear one, then 1/w, at window positions."""
        clip = np.float32(clip).astype(float)
        rays = np.concatenate([2 * places / self.size - 1, np.ones_like(places[..., :1])], axis=-1)
        over_w = rays @ np.linalg.inv(clip[:, [0, 1, 3]])
        inverse_w = over_w.sum(axis=-1, keepdims=True)
        return over_w / inverse_w, over_w * clip[:, 3], inverse_w[..., 0]


def drawn(picture):
    return (picture != UNTOUCHED).any(axis=-1)


def _fetching(target):
    return fragment_shader(
        "DCL IN[0], POSITION",
        "DCL IN[1], GENERIC[0], CONSTANT",
        "DCL SAMP[0]",
        "F2I TEMP[0].xy, IN[0]",
        "F2I TEMP[0].w, IN[1]",
        f"TXF OUT[0], TEMP[0], SAMP[0], {target}",
    )
