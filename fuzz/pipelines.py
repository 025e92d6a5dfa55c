"""Random valid shaders, state and indices, in the bounds-checked build.

    python -m fuzz.pipelines [--first SEED] [--count N]

A seed is a fault if it touches memory outside a resource, or raises anything but a refusal of its state.
"""

import faulthandler
import os
import sys
import traceback
from collections import Counter
from random import Random
from typing import Any

import click
import numpy as np

import swr
from fuzz.shaders import TEXTURES, UNITS, WILD_WORDS, shader
from fuzz.states import state
from swr import gallium as g

_STAGES = dict(zip(("VERT", "FRAG", "GEOM", "TESS_CTRL", "TESS_EVAL", "COMP"), g.ShaderStage))
_KINDS = dict(zip(_STAGES, ("vs", "fs", "gs", "tcs", "tes", "compute")))
_MODES = {
    "POINTS": ["POINTS"],
    "LINES": ["LINES", "LINE_STRIP", "LINE_LOOP"],
    "TRIANGLES": ["TRIANGLES", "TRIANGLE_STRIP", "TRIANGLE_FAN"],
    "LINES_ADJACENCY": ["LINES_ADJACENCY", "LINE_STRIP_ADJACENCY"],
    "TRIANGLES_ADJACENCY": ["TRIANGLES_ADJACENCY", "TRIANGLE_STRIP_ADJACENCY"],
}
_TARGETS = {"BUFFER": "BUFFER", "CUBEARRAY": "TEXTURE_CUBE_ARRAY", "2D_MSAA": "TEXTURE_2D"}
_VERTICES = 48
_LONGEST_SECONDS = 200


class Trial:
    def __init__(self, seed: int) -> None:
        self.random = random = Random(seed)
        knobs = {"BIN_SEGMENTS": random.choice([0, 1]), "ENABLE_ASSERT_DIALOGS": False, "LOOP_TIMEOUT": 0.01}
        self.screen = g.Screen(knobs)
        self.context = self.screen.context_create()

    def _bind(self, kind: str, description: Any) -> None:
        getattr(self.context, f"bind_{kind}_state")(
            getattr(self.context, f"create_{kind}_state")(description)
        )

    def _words(self, count: int) -> np.ndarray:
        return np.array(self.random.choices(WILD_WORDS, k=count), np.uint32)

    def _buffer(self, data: np.ndarray | None = None) -> g.Resource:
        data = self._words(self.random.choice([1, 3, 16, 100])) if data is None else data
        buffer = self.screen.resource_create(g.ResourceTemplate(width0=data.nbytes))
        self.context.buffer_subdata(buffer, g.TransferUsage.WRITE, 0, data)
        return buffer

    def _range(self, kind: Any) -> Any:
        buffer = self._buffer()
        return kind(buffer, 4 * self.random.randrange(buffer.width0 // 4), self.random.choice([None, 4]))

    def _format(self, target: g.TextureTarget, samples: int, bind: g.Bind) -> g.Format:
        while True:
            format = self.random.choice(list(g.Format))
            if self.screen.is_format_supported(format, target, samples, samples, bind):
                return format

    def _texture(self, name: str, bind: g.Bind) -> tuple[g.Resource, g.Format]:
        random, target = self.random, g.TextureTarget[_TARGETS.get(name, f"TEXTURE_{name}")]
        samples = random.choice([2, 4, 8]) if name == "2D_MSAA" else 0
        format = self._format(target, samples, bind)
        if name == "BUFFER":
            return self._buffer(), format
        width, height, depth = random.choices([1, 2, 5, 16], k=3)
        height = width if "CUBE" in name else 1 if "1D" in name else height
        layers = (6 if "CUBE" in name else 1) * (depth if "ARRAY" in name else 1)
        levels = 1 if samples or name == "RECT" else random.randint(1, width.bit_length())
        sizes = width, height, depth if name == "3D" else 1, layers
        template = g.ResourceTemplate(target, format, *sizes, levels - 1, samples, bind=bind)
        return self.screen.resource_create(template), format

    def _stage(self, name: str, input_primitive: str = "TRIANGLES") -> str:
        """Binds a stage's resources, some of which are missing or of the wrong kind. Returns its shader."""
        random, context, stage = self.random, self.context, _STAGES[name]
        targets = random.choices(TEXTURES, k=UNITS)
        for unit, declared in enumerate(targets):
            if random.random() < 0.1:
                continue
            target = declared if random.random() < 0.9 else random.choice(TEXTURES)
            texture, format = self._texture(target, g.Bind.SAMPLER_VIEW)
            template = g.SamplerViewTemplate(format, first_level=random.randint(0, texture.last_level))
            context.set_sampler_views(stage, unit, [context.create_sampler_view(texture, template)])
            context.bind_sampler_states(
                stage, unit, [context.create_sampler_state(state(random, g.SamplerState))]
            )
            image, format = self._texture(target, g.Bind.SHADER_IMAGE)
            view = g.ImageView(image, format, level=random.randint(0, image.last_level))
            context.set_shader_images(stage, unit, [view])
            context.set_shader_buffers(stage, unit, [self._range(g.ShaderBuffer)])
            context.set_constant_buffer(stage, unit, self._range(g.ConstantBuffer))
        context.set_hw_atomic_buffers(0, [self._range(g.ShaderBuffer)])
        return shader(random, name, targets, input_primitive)

    def compute(self) -> None:
        random = self.random
        self._bind("compute", g.ComputeState(self._stage("COMP"), *random.choices([4, 6, 64], k=2)))
        self.context.set_global_binding(0, [self._buffer()])
        grid, block = (tuple(random.choices([1, 2, 5], k=3)) for _ in range(2))
        self.context.launch_grid(g.GridInfo(grid, block, input=self._words(3)))

    def _framebuffer(self) -> None:
        random, context, target = self.random, self.context, g.TextureTarget.TEXTURE_2D_ARRAY
        width, height = random.choice([1, 7, 33, 70]), random.choice([1, 9, 20])
        samples, layers = random.choice([1, 1, 1, 2, 4]), random.choice([1, 3])

        def surface(bind: g.Bind) -> g.Surface | None:
            format = self._format(target, samples, bind)
            template = g.ResourceTemplate(target, format, width, height, 1, layers, 0, samples, bind=bind)
            texture = self.screen.resource_create(template)
            whole = g.SurfaceTemplate(last_layer=layers - 1)
            return context.create_surface(texture, whole) if random.random() < 0.85 else None

        colors = tuple(surface(g.Bind.RENDER_TARGET) for _ in range(random.choice([1, 1, 2])))
        context.set_framebuffer_state(
            g.FramebufferState(width, height, colors, surface(g.Bind.DEPTH_STENCIL))
        )
        context.clear()
        half = (width / 2, height / 2, 0.5)
        fitting = g.ViewportState(half, half)
        first = fitting if random.random() < 0.8 else state(random, g.ViewportState, 1)
        context.set_viewport_states(0, [first, fitting, state(random, g.ViewportState)])
        context.set_scissor_states(0, [state(random, g.ScissorState, 0.2)])

    def _vertices(self) -> None:
        """Positions in and around the view, among which are NaN, infinities and huge numbers."""
        random = self.random
        positions = np.float32([[*(random.uniform(-1.4, 1.4) for _ in "xyz"), 1] for _ in range(_VERTICES)])
        positions.view(np.uint32).flat[random.sample(range(positions.size), 12)] = self._words(12)
        format = self._format(g.TextureTarget.BUFFER, 0, g.Bind.VERTEX_BUFFER)
        other = state(random, g.VertexElement, 0.3, src_format=format, vertex_buffer_index=1)
        self._bind("vertex_elements", [g.VertexElement(), other])
        wild = g.VertexBuffer(self._buffer(), random.choice([0, 1, 4, 2048]), random.choice([0, 0, 3]))
        self.context.set_vertex_buffers(0, [g.VertexBuffer(self._buffer(positions), 16), wild])

    def _shaders(self) -> g.Prim:
        random, context = self.random, self.context
        names = random.choice([[], [], ["GEOM"], ["TESS_CTRL", "TESS_EVAL"], ["TESS_EVAL", "GEOM"]])
        has_patches = "TESS_EVAL" in names
        primitive = random.choice([*list(_MODES)[: 3 if has_patches else 5], "TRIANGLES"])
        captured = g.StreamOutputInfo((g.StreamOutput(1, 1, 3, dst_offset=2),), (random.choice([5, 9]),))
        for name in ("FRAG", "VERT", *names):
            captures = name == ["VERT", *names][-1] and random.random() < 0.2
            text = self._stage(name, primitive)
            self._bind(_KINDS[name], g.ShaderState(text, captured if captures else g.StreamOutputInfo()))
            if captures:
                buffer = self._buffer()
                context.set_stream_output_targets(
                    [context.create_stream_output_target(buffer, 0, buffer.width0)]
                )
        context.set_tess_state(*(random.choices([0, 1, 2.5, 3, 9], k=count) for count in (4, 2)))
        return g.Prim["PATCHES" if has_patches else random.choice(_MODES[primitive])]

    def draw(self) -> None:
        random, context = self.random, self.context
        self._framebuffer()
        self._vertices()
        mode, share = self._shaders(), random.choice([0, 0.15, 0.5])
        self._bind("rasterizer", state(random, g.RasterizerState, share, rasterizer_discard=False))
        self._bind("blend", state(random, g.BlendState, share))
        depth = {} if share else {"depth": g.DepthState(True)}
        self._bind("depth_stencil_alpha", state(random, g.DepthStencilAlphaState, share, **depth))
        context.set_clip_state([[random.uniform(-1, 2) for _ in "xyzw"] for _ in range(8)])
        context.begin_query(query := context.create_query(g.QueryType.OCCLUSION_COUNTER))
        for size in (0, random.choice([1, 2, 4])):
            indices = np.array([random.randrange(_VERTICES) for _ in range(_VERTICES)], np.uint32)
            indices[random.sample(range(_VERTICES), 5)] = self._words(5)
            start = random.choice([0, 0, 5, (1 << 32) - _VERTICES - 1]) * (not size)
            index = self._buffer(indices.astype(f"u{size}")) if size else None
            given = {"instance_count": random.choice([1, 2]), "restart_index": int(indices[3])}
            none = dict.fromkeys(("count_from_stream_output", "indirect"))
            fields = {"mode": mode, "start": start, "count": _VERTICES, "index_size": size, "index": index}
            context.draw_vbo(state(random, g.DrawInfo, 0.25, **fields, **given, **none))
        context.end_query(query)
        self.samples = context.get_query_result(query)

    def run(self) -> str:
        """What came of it."""
        is_compute = self.random.random() < 0.2
        try:
            self.compute() if is_compute else self.draw()
            self.screen.fence_finish(self.context, self.context.flush())
        except swr.ShaderTimeout:
            return "never ended"
        except (swr.InputError, swr.ShaderError) as refusal:
            return f"refused: {refusal}"
        return "computed" if is_compute else "drew pixels" if self.samples else "drew nothing"


@click.command(help=__doc__)
@click.option("--first", type=int, default=0, show_default=True, help="The first seed.")
@click.option("--count", type=click.IntRange(min=1), default=100, show_default=True)
@click.option("--verbose", is_flag=True, help="Print each seed, and what came of it.")
def main(first: int, count: int, verbose: bool) -> None:
    os.environ.setdefault("SWR_CHECK_BOUNDS", "1")
    faulthandler.enable()
    outcomes = Counter[str]()
    for seed in range(first, first + count):
        faulthandler.dump_traceback_later(_LONGEST_SECONDS, exit=True)
        try:
            outcome = Trial(seed).run()
        except Exception:
            outcome = f"faults: {traceback.format_exc(-5)}"
        if verbose or outcome.startswith("faults"):
            click.echo(f"seed {seed}: {outcome}")
        outcomes[outcome.partition(":")[0]] += 1
    click.echo(", ".join(f"{number} {outcome}" for outcome, number in sorted(outcomes.items())))
    sys.exit(bool(outcomes["faults"]))


if __name__ == "__main__":
    main()
