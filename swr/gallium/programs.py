"""From bound state to code: which recipes a draw needs, and whether its shading can be deferred."""

from dataclasses import replace
from typing import Any, NamedTuple

from swr.errors import InputError
from swr.gallium.queue import Queue
from swr.gallium.targets import TargetLayout
from swr.jit.assembly import Assemble, Assembly
from swr.jit.geometry import Geometry
from swr.jit.linkage import fill_modes, link
from swr.jit.positions import PointSize, Positions
from swr.jit.setup import Setup
from swr.jit.shade import Shade
from swr.jit.stage import Stage
from swr.jit.vertices import Shaded, Stored, VertexSource
from swr.native.records.front import FAR_PLANE, FIRST_USER_PLANE, NEAR_PLANE
from swr.native.records.pipeline import Stages
from swr.state.enums import ConservativeRaster, PolygonMode, Prim, ShaderStage
from swr.state.formats import layout
from swr.state.pipeline import AlphaState, DepthStencilAlphaState, RasterizerState
from swr.state.topology import TOPOLOGIES

_PRIMITIVE_STAGES = {
    1: "swr.frontend.points:process_points",
    2: "swr.frontend.lines:process_lines",
    3: "swr.frontend.triangles:process_triangles",
}
_OUTPUT_CORNERS = {"POINTS": 1, "LINE_STRIP": 2, "TRIANGLE_STRIP": 3}
_GUARD_PLANES = 0b1111
_WITH_EDGE_FLAGS = (Prim.TRIANGLES, Prim.QUADS, Prim.POLYGON)


class ProgramKey(NamedTuple):
    """Everything that shapes a draw's code. State objects are held as handles, which hash quickly."""

    vs: Any
    gs: Any
    fs: Any
    vertex_elements: Any
    rasterizer: Any
    depth_stencil_alpha: Any
    blend: Any
    textures: tuple[Any, ...]  # for each stage, a key for each unit
    mode: Prim
    index_size: int
    restarts: bool
    target: TargetLayout = TargetLayout((), None, 1)
    masks_samples: bool = False
    counts: bool = False
    only_captures: bool = False  # stream output with no geometry shader is a pass of its own


class Program(NamedTuple):
    front_end: int
    code: Stages
    corners: int
    clip_planes: int
    shade: Shade
    geometry: Geometry | None
    does_anything: bool


def multisamples(rasterizer: RasterizerState, samples: int) -> bool:
    return (
        samples > 1
        and rasterizer.multisample
        and rasterizer.conservative_raster_mode is ConservativeRaster.OFF
    )


def _clip_planes(rasterizer: RasterizerState, stage: Stage) -> int:
    properties, enabled = stage.program.properties, rasterizer.clip_plane_enable
    if properties.get("VS_WINDOW_SPACE_POSITION"):
        return _GUARD_PLANES
    distances = {
        index: register for index in (0, 1) if (register := stage.output("CLIPDIST", index)) is not None
    }
    if distances:
        outputs = stage.program.outputs
        enabled &= sum(
            1 << 4 * index + channel for index, r in distances.items() for channel in outputs[r].channels
        )
        enabled &= (1 << int(properties.get("NUM_CLIPDIST_ENABLED", 8))) - 1
    elif properties.get("VS_PROHIBIT_UCPS"):
        enabled = 0
    return (
        _GUARD_PLANES
        | rasterizer.depth_clip * (1 << NEAR_PLANE | 1 << FAR_PLANE)
        | enabled << FIRST_USER_PLANE
    )


def _shade_recipe(key: ProgramKey, source: VertexSource, corners: int) -> Shade:
    rasterizer, tests, target = key.rasterizer.value, key.depth_stencil_alpha.value, key.target
    stage = Stage(key.fs.value.tokens, key.textures[ShaderStage.FRAGMENT], rasterizer.clamp_fragment_color)
    tests_facing = bool(target.depth_stencil and layout(target.depth_stencil).has_stencil) and all(
        side.enabled for side in tests.stencil
    )
    is_conservative = rasterizer.conservative_raster_mode is not ConservativeRaster.OFF
    is_sharp = is_conservative or multisamples(rasterizer, target.samples)
    shade = Shade(
        stage,
        link(source.stage, stage, rasterizer, corners, is_sharp, tests_facing),
        replace(tests, alpha=AlphaState(True, tests.alpha.func) if tests.alpha.enabled else AlphaState()),
        key.blend.value,
        *target,
        multisamples=multisamples(rasterizer, target.samples),
        is_stippled=rasterizer.poly_stipple_enable and corners == 3 and not is_conservative,
        masks_samples=key.masks_samples,
        counts=key.counts,
    )
    if shade.can_defer and isinstance(source, Shaded) and not is_conservative:
        return replace(shade, tests=DepthStencilAlphaState(), depth_stencil=None, is_deferred=True)
    return shade


def compile_program(queue: Queue, key: ProgramKey) -> Program:
    rasterizer: RasterizerState = key.rasterizer.value
    topology, clamps = TOPOLOGIES[key.mode], rasterizer.clamp_vertex_color
    assembly = Assembly(key.mode, key.index_size, key.restarts, rasterizer.flatshade_first)
    vertex = Stage(key.vs.value.tokens, key.textures[ShaderStage.VERTEX], clamps)
    shaded = Shaded(vertex, key.vertex_elements.value, key.index_size != 0)
    code, corners, geometry = Stages(), topology.corners, None
    source: VertexSource = shaded

    if key.gs or key.only_captures:
        last = Stage(key.gs.value.tokens, key.textures[ShaderStage.GEOMETRY], clamps) if key.gs else vertex
        if key.gs:
            properties = last.program.properties
            if last.program.declared.input_vertices != topology.inputs:
                raise InputError(
                    f"DrawInfo.mode {key.mode.name} does not fit a geometry shader of {properties['GS_INPUT_PRIMITIVE']}"
                )
            corners = _OUTPUT_CORNERS[str(properties["GS_OUTPUT_PRIMITIVE"])]
        geometry = Geometry(assembly, shaded, Stored(last))
        source, code.geometry = geometry.output, queue.generate(geometry)
    else:
        code.assemble = queue.generate(Assemble(assembly))

    clip_planes, shade = _clip_planes(rasterizer, source.stage), _shade_recipe(key, source, corners)
    if not (rasterizer.rasterizer_discard or key.only_captures):
        point_size = None
        if PolygonMode.POINT in fill_modes(rasterizer, corners):
            register = source.stage.output("PSIZE") if rasterizer.point_size_per_vertex else None
            point_size = PointSize(register, has_legacy_points(rasterizer, key.target.samples))
        has_edge_flags = shade.linkage.is_unfilled and key.mode in _WITH_EDGE_FLAGS and not geometry
        code.positions = queue.generate(
            Positions(source, clip_planes, rasterizer.clip_halfz, point_size, has_edge_flags)
        )
        code.primitives = queue.kernel(_PRIMITIVE_STAGES[corners])
        if shade.sources or not shade.is_deferred:
            conventions = rasterizer.flatshade_first, rasterizer.front_ccw
            code.setup = queue.generate(
                Setup(None if geometry else assembly, source, shade.linkage, point_size, *conventions)
            )
            code.shade = queue.generate(shade)
    front_end = (
        queue.kernel("swr.frontend.geometry:process_geometry") if geometry else queue.pool.code["draws"]
    )
    return Program(front_end, code, corners, clip_planes, shade, geometry, bool(geometry or code.primitives))


def has_legacy_points(rasterizer: RasterizerState, samples: int) -> bool:
    return not (
        rasterizer.point_quad_rasterization or rasterizer.point_smooth or multisamples(rasterizer, samples)
    )
