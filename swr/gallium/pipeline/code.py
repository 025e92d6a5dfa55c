"""From bound state to code: which variants a draw needs, and whether its shading can be deferred."""

from dataclasses import replace
from typing import Any, NamedTuple

from swr import tgsi
from swr.errors import InputError
from swr.gallium.pipeline.opacity import when_opaque
from swr.gallium.pipeline.position_source import position_source
from swr.gallium.pipeline.toss import fetching_only, toss_point
from swr.gallium.queue.framebuffer import TargetLayout
from swr.gallium.queue.jobs import Queue
from swr.gallium.queue.translucency import Sorting
from swr.jit.assembly import Assemble, Assembler, Assembly
from swr.jit.attribute_setup import Setup
from swr.jit.decoration import only_decorates
from swr.jit.fragment import Shade
from swr.jit.geometry import Geometry
from swr.jit.linkage import fill_modes, link
from swr.jit.positions import PointSize, Positions
from swr.jit.stage import Stage
from swr.jit.tessellation import Control, Domain, Evaluated, PatchLayout, Tessellated, passing_through
from swr.jit.translucency import MergeLayers
from swr.jit.vertices import Shaded, Stored, VertexSource
from swr.knobs import Knobs
from swr.native.records.front import FAR_PLANE, FIRST_USER_PLANE, NEAR_PLANE
from swr.native.records.pipeline import Stages
from swr.state.enums import ConservativeRaster, Func, PolygonMode, Prim
from swr.state.formats import Format, layout
from swr.state.limits import MAX_CLIP_PLANES
from swr.state.pipeline import AlphaState, BlendState, DepthStencilAlphaState, RasterizerState, StencilState
from swr.state.topology import TOPOLOGIES

_PRIMITIVE_STAGES = {
    1: "swr.frontend.points:process_points",
    2: "swr.frontend.lines:process_lines",
    3: "swr.frontend.triangles:process_triangles",
}
_GEOMETRY_FRONT_END = "swr.frontend.geometry:process_geometry"
_CAPSULE_STAGE = "swr.frontend.capsules:process_capsules"
_CAPSULE_RASTERIZER = "swr.backend.capsules:rasterize_capsules"
_FORWARD_RASTERIZER = "swr.backend.forward:draw_forward"
_COMPOSITING = [
    f"swr.backend.compositing:{name}" for name in ("begin_compositing", "composite_rows", "end_compositing")
]
_OUTPUT_CORNERS = {"POINTS": 1, "LINE_STRIP": 2, "TRIANGLE_STRIP": 3}
_GUARD_PLANES = 0b1111
_WITH_EDGE_FLAGS = (Prim.TRIANGLES, Prim.QUADS, Prim.POLYGON)


class PipelineKey(NamedTuple):
    """Everything that shapes a draw's code. State objects are held as handles, which hash quickly."""

    textures: tuple[Any, ...]  # the keys of each stage's table, and then those of the bindless table
    mode: Prim
    index_size: int
    restarts: bool
    is_opaque: bool  # whether this draw's alpha is known to be one, and nothing of it discarded
    patch_vertices: int
    vs: Any
    tcs: Any
    tes: Any
    gs: Any
    fs: Any
    vertex_elements: Any
    rasterizer: Any
    depth_stencil_alpha: Any
    blend: Any
    target: TargetLayout = TargetLayout((), None, 1)
    masks_samples: bool = False
    counts: bool = False
    forces_samples: bool = False
    window: tuple[int, bool] = (0, False)  # how many rectangles there are, and whether to keep what is inside
    only_captures: bool = False  # stream output of vertices that are not stored is a pass of its own


def multisamples(rasterizer: RasterizerState, samples: int) -> bool:
    is_conservative = rasterizer.conservative_raster_mode is not ConservativeRaster.OFF
    return samples > 1 and rasterizer.multisample and not is_conservative


def has_legacy_points(rasterizer: RasterizerState, samples: int) -> bool:
    return not (
        rasterizer.point_quad_rasterization or rasterizer.point_smooth or multisamples(rasterizer, samples)
    )


def _clip_distances(stage: Stage) -> int:
    """How many of the distances clip. Those that cull follow them."""
    otherwise = 0 if stage.has("NUM_CULLDIST_ENABLED") else MAX_CLIP_PLANES
    return int(stage.program.properties.get("NUM_CLIPDIST_ENABLED", otherwise))


def _cull_planes(stage: Stage) -> int:
    """The outcode bits of its cull distances. They work as clip planes do, but nothing is cut there."""
    first, count = _clip_distances(stage), int(stage.program.properties.get("NUM_CULLDIST_ENABLED", 0))
    planes = range(first, min(first + count, MAX_CLIP_PLANES))
    return sum(
        1 << FIRST_USER_PLANE + plane for plane in planes if stage.output("CLIPDIST", plane // 4) is not None
    )


def _offered_planes(stage: Stage) -> int:
    """A bit for each user plane that can be enabled. Clip distances take the place of all of them."""
    program = stage.program
    written = sum(
        1 << 4 * each.semantic_index + channel
        for each in program.outputs.values()
        if each.semantic == "CLIPDIST"
        for channel in each.channels
    )
    if written:
        return written & (1 << _clip_distances(stage)) - 1
    return 0 if stage.has("VS_PROHIBIT_UCPS") else (1 << MAX_CLIP_PLANES) - 1


def _clip_planes(rasterizer: RasterizerState, stage: Stage) -> int:
    if stage.has("VS_WINDOW_SPACE_POSITION"):
        return _GUARD_PLANES
    depth_planes = rasterizer.depth_clip * (1 << NEAR_PLANE | 1 << FAR_PLANE)
    user_planes = rasterizer.clip_plane_enable & _offered_planes(stage)
    return _GUARD_PLANES | depth_planes | user_planes << FIRST_USER_PLANE


def _tests_in_effect(tests: DepthStencilAlphaState, format: Format | None) -> DepthStencilAlphaState:
    """The tests without what has no effect on code, so that states which differ only in that share code."""
    has_depth, has_stencil = format and layout(format).has_depth, format and layout(format).has_stencil
    front, back = tests.stencil
    off = DepthStencilAlphaState()
    return DepthStencilAlphaState(
        tests.depth if has_depth and tests.depth.enabled else off.depth,
        (front, back if back.enabled else StencilState()) if has_stencil and front.enabled else off.stencil,
        AlphaState(True, tests.alpha.func) if tests.alpha.enabled else off.alpha,
    )


def bound_stage(program: tgsi.Program, textures: tuple[Any, ...], clamps_colors: bool = False) -> Stage:
    handles = textures[-1] if program.usage.needs_handles else ()
    return Stage(program, textures[program.stage], clamps_colors, handles)


def _shade_variant(
    key: PipelineKey, source: VertexSource, corners: int, decoration: Stage | None = None
) -> Shade:
    rasterizer, target = key.rasterizer.value, key.target
    tests = _tests_in_effect(key.depth_stencil_alpha.value, target.depth_stencil)
    program, blending = key.fs.value.tokens, key.blend.value
    if source.stage.is_round and isinstance(source, Stored) and not key.only_captures:
        raise InputError("a vertex shader that writes BULGE cannot also store to memory or choose a layer")
    if is_sorted := blending.order_independent:
        blending, target = BlendState(), target._replace(colors=target.colors[:1])
    elif key.is_opaque:
        program, blending = program._sparing, when_opaque(blending, target.colors)
    stage = bound_stage(program, key.textures, rasterizer.clamp_fragment_color)
    is_conservative = rasterizer.conservative_raster_mode is not ConservativeRaster.OFF
    has_samples = multisamples(rasterizer, target.samples)
    is_sharp = is_conservative or has_samples
    shade = Shade(
        stage,
        link(
            decoration or source.stage,
            stage,
            rasterizer,
            corners,
            is_sharp,
            tests_facing=tests.stencil[1].enabled,
        ),
        tests,
        blending,
        *target,
        multisamples=has_samples,
        is_stippled=rasterizer.poly_stipple_enable and corners == 3,
        masks_samples=key.masks_samples,
        counts=key.counts,
        forces_samples=has_samples and (key.forces_samples or rasterizer.force_persample_interp),
        window_rectangles=key.window[0],
        keeps_inside=key.window[1],
    )
    # Stored vertices are gone by the time that a deferred pixel is shaded.
    can_wait = shade.can_sort if is_sorted else shade.can_defer
    if can_wait and not (isinstance(source, Stored) or is_conservative):
        alpha_test = DepthStencilAlphaState(alpha=tests.alpha)
        return replace(shade, tests=alpha_test, depth_stencil=None, is_deferred=True, is_sorted=is_sorted)
    if is_sorted:
        raise InputError(
            "BlendState.order_independent needs a colour buffer and a depth test that is LESS, LEQUAL, "
            "GREATER or GEQUAL, with no other test, query or mask, and shaders that could be deferred"
        )
    return shade


def _sorting(queue: Queue, key: PipelineKey, shade: Shade) -> Sorting:
    steps = tuple(queue.pool.library.kernels(*_COMPOSITING))
    merge = queue.code_id(MergeLayers(shade.written_colors[0], shade.samples))
    return Sorting(
        steps, merge, greater_is_nearer=bool(key.depth_stencil_alpha.value.depth.func & Func.GREATER)
    )


def _stage(key: PipelineKey, shader: Any) -> Stage:
    return bound_stage(shader.value.tokens, key.textures, key.rasterizer.value.clamp_vertex_color)


def _geometry_stage(key: PipelineKey, mode: Prim) -> Stage:
    stage = _stage(key, key.gs)
    if stage.program.declared.input_vertices != TOPOLOGIES[mode].inputs:
        given = f"tessellation into {mode.name}" if key.tes else f"DrawInfo.mode {mode.name}"
        taken = stage.program.properties["GS_INPUT_PRIMITIVE"]
        raise InputError(f"{given} does not fit a geometry shader of {taken}")
    return stage


def _control(key: PipelineKey, knobs: Knobs, assembly: Assembly, shaded: Shaded) -> Control:
    evaluation = _stage(key, key.tes)
    vertices = key.patch_vertices
    stage = _stage(key, key.tcs) if key.tcs else Stage(passing_through(shaded.stage, evaluation, vertices))
    highest = (
        ("EQUAL", float(knobs.MAX_INTEGER_TESS_FACTOR)),
        ("FRACTIONAL_EVEN", knobs.MAX_FRAC_EVEN_TESS_FACTOR),
        ("FRACTIONAL_ODD", knobs.MAX_FRAC_ODD_TESS_FACTOR),
    )
    return Control(assembly, shaded, vertices, PatchLayout(stage), Domain.of(evaluation.program), highest)


def _vertices(key: PipelineKey, queue: Queue) -> tuple[Assembler, VertexSource, tuple[int, int] | None]:
    """Where primitives and their vertices come from, before any geometry shader.

    With tessellation, the third is the code id of `Control` and the bytes of a patch.
    """
    if not (key.mode is Prim.PATCHES) == bool(key.tes) >= bool(key.tcs):
        raise InputError("DrawInfo.mode PATCHES and a tessellation evaluation shader need each other")
    assembly = Assembly(key.mode, key.index_size, key.restarts, key.rasterizer.value.flatshade_first)
    shaded = Shaded(_stage(key, key.vs), key.vertex_elements.value, key.index_size != 0)
    if not key.tes:
        only_fetches = toss_point(queue.knobs).only_fetches and not key.only_captures
        return assembly, fetching_only(shaded) if only_fetches else shaded, None
    control = _control(key, queue.knobs, assembly, shaded)
    layout, patches = control.layout, (queue.code_id(control), control.layout.size)
    return Tessellated(control.domain, layout.size), Evaluated(_stage(key, key.tes), layout), patches


def _must_store(stage: Stage) -> bool:
    """Whether its outputs cannot be made again in the back end, or are needed for binning."""
    chooses = any(stage.output(semantic) is not None for semantic in ("LAYER", "VIEWPORT_INDEX"))
    return chooses or not stage.program.is_repeatable


def _decoration(key: PipelineKey, source: VertexSource, mode: Prim) -> Stage | None:
    """The geometry shader, if it can wait for attribute set-up. Only a deferred draw gains by that."""
    if not key.gs or key.only_captures or _must_store(source.stage):
        return None
    stage = _geometry_stage(key, mode)
    can_wait = only_decorates(stage, source.stage) and _shade_variant(key, source, 3, stage).is_deferred
    return stage if can_wait else None


def _point_size(key: PipelineKey, stage: Stage, corners: int) -> PointSize | None:
    rasterizer = key.rasterizer.value
    if PolygonMode.POINT not in fill_modes(rasterizer, corners):
        return None
    register = stage.output("PSIZE") if rasterizer.point_size_per_vertex else None
    return PointSize(register, has_legacy_points(rasterizer, key.target.samples) and not stage.is_round)


def _is_offset_forwards(key: PipelineKey, corners: int) -> bool:
    """Whether the polygon offset may bring a primitive nearer."""
    rasterizer, nearer = (
        key.rasterizer.value,
        1 if key.depth_stencil_alpha.value.depth.func & Func.GREATER else -1,
    )
    return (
        corners == 3
        and rasterizer.offset_tri
        and max(rasterizer.offset_scale * nearer, rasterizer.offset_units * nearer) > 0
    )


class PipelineCode:
    """Compiles a pipeline. It has the code ids, and the facts that were found on the way to them."""

    def __init__(self, queue: Queue, key: PipelineKey) -> None:
        rasterizer: RasterizerState = key.rasterizer.value
        assembly, source, self.patches = _vertices(key, queue)
        self.stages, self.corners = Stages(), TOPOLOGIES[assembly.mode].corners
        self.geometry: Geometry | None = None
        self.decoration = _decoration(key, source, assembly.mode)
        if (key.gs and not self.decoration) or key.only_captures or _must_store(source.stage):
            last = _geometry_stage(key, assembly.mode) if key.gs else source.stage
            if key.gs:
                self.corners = _OUTPUT_CORNERS[str(last.program.properties["GS_OUTPUT_PRIMITIVE"])]
            self.geometry = Geometry(assembly, source, Stored(last))
            source, self.stages.geometry = self.geometry.output, queue.code_id(self.geometry)
        else:
            self.stages.assemble = queue.code_id(Assemble(assembly))
        self.clip_planes = _clip_planes(rasterizer, source.stage)
        self.shade = _shade_variant(key, source, self.corners, self.decoration)
        hides = not (
            self.shade.is_sorted or self.shade.linkage.is_round or _is_offset_forwards(key, self.corners)
        )
        self.positions = (
            position_source(assembly, source, rasterizer, hides) if self.shade.is_deferred else None
        )
        if not (rasterizer.rasterizer_discard or key.only_captures):
            self._rasterize(queue, key, None if self.geometry else assembly, source)
        self.front_end = queue.code_id(_GEOMETRY_FRONT_END) if self.geometry else queue.pool.code["draws"]
        self.does_anything, self.toss = bool(self.geometry or self.stages.primitives), toss_point(queue.knobs)
        for stage in self.toss.dropped.split():
            setattr(self.stages, stage, 0)
        shaders = filter(None, (key.vs, key.tcs, key.tes, key.gs, key.fs))
        self.writes = any(each.value.tokens.usage.writes for each in shaders)  # to memory
        self.sorting = (
            _sorting(queue, key, self.shade) if self.shade.is_sorted and self.stages.primitives else None
        )

    def _rasterize(
        self, queue: Queue, key: PipelineKey, assembly: Assembler | None, source: VertexSource
    ) -> None:
        """Compile the stages from positions to pixels."""
        rasterizer, linkage, corners = key.rasterizer.value, self.shade.linkage, self.corners
        size, planes = _point_size(key, source.stage, corners), self.clip_planes | _cull_planes(source.stage)
        has_edge_flags = linkage.is_unfilled and key.mode in _WITH_EDGE_FLAGS and not key.gs
        copied = self.positions.register if self.positions and key.index_size else None
        positions = Positions(
            source, planes, rasterizer.clip_halfz, size, has_edge_flags, corners == 3, copied
        )
        self.stages.positions = queue.code_id(positions)
        if linkage.is_round:
            queue.pool.library.kernels(_CAPSULE_STAGE, _CAPSULE_RASTERIZER)  # side by side
            self.stages.rasterize = queue.code_id(_CAPSULE_RASTERIZER)
        elif not self.shade.is_deferred or toss_point(queue.knobs).in_kernels:
            self.stages.rasterize = queue.code_id(_FORWARD_RASTERIZER)
        self.stages.primitives = queue.code_id(
            _CAPSULE_STAGE if linkage.is_round else _PRIMITIVE_STAGES[corners]
        )
        if self.shade.sources or not self.shade.is_deferred:
            setup = Setup(
                assembly,
                source,
                linkage,
                size,
                rasterizer.flatshade_first,
                rasterizer.front_ccw,
                self.decoration,
            )
            self.stages.setup, self.stages.shade = queue.code_id(setup), queue.code_id(self.shade)
