"""From bound state to the `Pipeline` record that the workers read."""

import math
from typing import NamedTuple

from swr.gallium.pipeline.code import PipelineCode, PipelineKey, has_legacy_points, multisamples
from swr.jit.linkage import fill_modes
from swr.jit.stage import Stage
from swr.native.records import pipeline as records
from swr.native.records.bins import Y_SHIFT
from swr.native.records.pipeline import HALF_PIXEL, SUBPIXELS, Pipeline
from swr.native.records.targets import DEPTH_STENCIL
from swr.state import limits
from swr.state.enums import ConservativeRaster, Func, PolygonMode
from swr.state.formats import Format, layout
from swr.state.pipeline import SAMPLE_POSITIONS, RasterizerState, ScissorState, ViewportState

_IDENTITY = ViewportState()
_LEAST_PACKED = 32  # fragments, which cost about as much to bin and test as one shape does
_FACE_ACTIONS = {
    PolygonMode.FILL: records.FACE_FILL,
    PolygonMode.LINE: records.FACE_LINES,
    PolygonMode.POINT: records.FACE_POINTS,
}


class Parameters(NamedTuple):
    """The state that is too small to have objects of its own. Little of it shapes code."""

    # A viewport that is None covers the framebuffer.
    viewports: tuple[ViewportState | None, ...] = (None,) * limits.MAX_VIEWPORTS
    scissors: tuple[ScissorState, ...] = (ScissorState(),) * limits.MAX_VIEWPORTS
    blend_color: tuple[float, ...] = (0.0,) * 4
    stencil_ref: tuple[int, int] = (0, 0)
    sample_mask: int = 0xFFFFFFFF
    clip_planes: tuple[float, ...] = (0.0,) * (4 * limits.MAX_CLIP_PLANES)
    polygon_stipple: tuple[int, ...] = (0xFFFFFFFF,) * 32
    min_samples: int = 1
    sample_locations: tuple[tuple[int, int], ...] = ()  # like `SAMPLE_POSITIONS`, which give the rest
    window_rectangles: tuple[ScissorState, ...] = ()
    keeps_inside: bool = False
    default_levels: tuple[float, ...] = (1.0,) * 6


def _intersection(*boxes: tuple[int, ...]) -> records.Box:
    x0s, y0s, x1s, y1s = zip(*boxes)
    x0, y0 = max(x0s), max(y0s)
    return records.Box(x0, y0, max(min(x1s), x0), max(min(y1s), y0))


def _pixels_within(state: ViewportState, rasterizer: RasterizerState) -> tuple[int, ...]:
    """The box of pixels whose centres a polygon in the viewport's place would cover."""
    x0, y0, x1, y1 = (
        state.translate[axis] + sign * abs(state.scale[axis]) - 0.5 * rasterizer.half_pixel_center
        for sign in (-1, 1)
        for axis in (0, 1)
    )
    top, bottom = (math.floor(y) + 1 if rasterizer.bottom_edge_rule else math.ceil(y) for y in (y0, y1))
    return math.ceil(x0), top, math.ceil(x1), bottom


def whole_viewport(size: tuple[int, int], clip_halfz: bool) -> ViewportState:
    halves, (depth_scale, depth_translate) = (size[0] / 2, size[1] / 2), (1, 0) if clip_halfz else (0.5, 0.5)
    return ViewportState((*halves, depth_scale), (*halves, depth_translate))


def _viewport(
    state: ViewportState | None,
    scissor: ScissorState,
    rasterizer: RasterizerState,
    size: tuple[int, int],
    is_window: bool,
) -> records.Viewport:
    state = _IDENTITY if is_window else state or whole_viewport(size, rasterizer.clip_halfz)
    (width, height, depth), (x, y, z) = state.scale, state.translate
    centre = HALF_PIXEL * rasterizer.half_pixel_center
    record = records.Viewport(
        scale=(width * SUBPIXELS, height * SUBPIXELS, depth),
        translate=(x * SUBPIXELS - centre, y * SUBPIXELS - centre, z),
        z_high=1.0,
    )
    if not (rasterizer.depth_clip or is_window):
        ends = (z if rasterizer.clip_halfz else z - depth, z + depth)
        record.z_low, record.z_high = (min(max(end, 0.0), 1.0) for end in sorted(ends))

    boxes = [(0, 0, *size)]
    if rasterizer.scissor:
        boxes.append((scissor.minx, scissor.miny, scissor.maxx, scissor.maxy))
    record.box = record.point_box = _intersection(*boxes)
    if not is_window:
        record.box = _intersection(*boxes, _pixels_within(state, rasterizer))
    if rasterizer.point_tri_clip:
        record.point_box = record.box
    return record


def _cells(box: records.Box, rules: records.Coverage) -> records.Cells:
    """The rules of the early cull, which drops triangles that cover no sample.

    If samples lie off the pixels' centres, or primitives are dilated, it drops only what is off the screen.
    """
    margin = -(-rules.reach // SUBPIXELS)
    last = box.x1 - box.x0 + 2 * margin, box.y1 - box.y0 + 2 * margin
    bias = [(margin - first + 1) * SUBPIXELS - 1 for first in (box.x0, box.y0)]
    sampled = last[0] - 1 + (last[1] - 1 << Y_SHIFT) if margin else 0
    return records.Cells((bias[0], bias[1] + rules.bottom_edge_rule), last, sampled)


def _coverage(
    rasterizer: RasterizerState, code: PipelineCode, samples: int, chosen: tuple[tuple[int, int], ...]
) -> records.Coverage:
    record = records.Coverage(samples=samples, positions=1, bottom_edge_rule=rasterizer.bottom_edge_rule)
    if multisamples(rasterizer, samples):
        offsets = [
            (x * SUBPIXELS // 16, y * SUBPIXELS // 16)
            for x, y in (chosen + SAMPLE_POSITIONS[samples][len(chosen) :])[:samples]
        ]
        record.positions = samples
        record.sample_x[:samples], record.sample_y[:samples] = zip(*offsets)
        record.reach = max(abs(offset) for pair in offsets for offset in pair)
    if rasterizer.conservative_raster_mode is not ConservativeRaster.OFF:
        record.dilation = HALF_PIXEL + round(rasterizer.conservative_raster_dilate * SUBPIXELS)
    elif code.shade.linkage.smooth_polygons:
        record.dilation = HALF_PIXEL
    widest = max(limits.MAX_POINT_SIZE, limits.MAX_LINE_WIDTH) * code.shade.linkage.is_unfilled
    record.reach += record.dilation + int(widest * SUBPIXELS)
    for side, mode in enumerate((rasterizer.fill_front, rasterizer.fill_back)):
        is_culled = rasterizer.cull_mode >> side & 1
        record.faces[side ^ rasterizer.front_ccw] = records.FACE_CULLED if is_culled else _FACE_ACTIONS[mode]
    return record


def _polygon_offset(
    rasterizer: RasterizerState, corners: int, format: Format | None
) -> records.PolygonOffset:
    record = records.PolygonOffset(scale=rasterizer.offset_scale * SUBPIXELS, units=rasterizer.offset_units)
    if corners == 3:
        record.enabled[:] = rasterizer.offset_tri, rasterizer.offset_line, rasterizer.offset_point
    if not rasterizer.offset_units_unscaled:
        bits = layout(format).depth_bits if format else 0
        record.by_exponent = bool(format and layout(format).depth_is_float)
        # Two steps of a fixed-point format, since depth is rounded to float32 on its way there.
        record.units *= 2.0**-23 if record.by_exponent else 2 / ((1 << min(bits or 24, 24)) - 1)
    clamp = rasterizer.offset_clamp
    record.low, record.high = clamp if clamp < 0 else -math.inf, clamp if clamp > 0 else math.inf
    return record


def _line_rules(rasterizer: RasterizerState, code: PipelineCode, samples: int) -> records.LineRules:
    is_smooth, width = code.shade.linkage.smooth_lines, min(rasterizer.line_width, limits.MAX_LINE_WIDTH)
    is_stippled = (
        rasterizer.line_stipple_enable
        and not code.shade.linkage.is_round
        and rasterizer.conservative_raster_mode is ConservativeRaster.OFF
        and PolygonMode.LINE in fill_modes(rasterizer, code.corners)
    )
    return records.LineRules(
        width=max(int(width + 0.5), 1),
        is_rectangle=is_smooth or multisamples(rasterizer, samples),
        half_width=(width + is_smooth) * HALF_PIXEL,
        end_cap=is_smooth * HALF_PIXEL,
        last_pixel=rasterizer.line_last_pixel,
        stipple_pattern=rasterizer.line_stipple_pattern,
        stipple_repeat=is_stippled * (rasterizer.line_stipple_factor + 1),
    )


def _widest(rasterizer: RasterizerState, corners: int) -> float:
    """The greatest width in pixels of a primitive whose vertices all lie at one point."""
    point = limits.MAX_POINT_SIZE if rasterizer.point_size_per_vertex else rasterizer.point_size
    widths = min(point, limits.MAX_POINT_SIZE), min(rasterizer.line_width, limits.MAX_LINE_WIDTH), 0
    return widths[corners - 1]


def _depth_flip(func: Func) -> int:
    """The bits of a visibility buffer entry to invert: depth's if the greater wins, the id's if ties pass."""
    return -(1 << 32) * bool(func & Func.GREATER) | 0xFFFFFFFF * bool(func & Func.EQUAL)


def pipeline_record(
    key: PipelineKey, code: PipelineCode, parameters: Parameters, size: tuple[int, int]
) -> Pipeline:
    rasterizer, tests, shade = key.rasterizer.value, key.depth_stencil_alpha.value, code.shade
    _, depth_format, samples = key.target
    tests_anything = (
        depth_format and (tests.depth.enabled or tests.stencil[0].enabled) and not shade.is_sorted
    )
    colors = sum(1 << index for index in {*shade.sources, *shade.fetched_colors})
    is_window = not (key.gs or key.tes) and Stage(key.vs.value.tokens).has("VS_WINDOW_SPACE_POSITION")
    record = Pipeline(
        code=code.stages,
        corners=code.corners,
        toss_point=code.toss.in_kernels,
        is_deferred=shade.is_deferred and bool(code.stages.primitives),
        needs_quads=shade.stage.needs_quads,
        needs_depths=shade.needs_depths,
        is_sorted=shade.is_sorted,
        is_round=shade.linkage.is_round,
        passes_ties=bool(tests.depth.func & Func.EQUAL),
        futile_outcomes=Func.ALWAYS - tests.depth.func if shade.rejects_by_depth else 0,
        depth_flip=_depth_flip(tests.depth.func),
        attachments=colors | bool(tests_anything) << DEPTH_STENCIL if code.stages.primitives else 0,
        clip_planes=code.clip_planes,
        clip_halfz=rasterizer.clip_halfz,
        group_margin=2 + math.ceil(_widest(rasterizer, code.corners) / 2),
        coverage=_coverage(rasterizer, code, samples, parameters.sample_locations),
        offset=_polygon_offset(rasterizer, code.corners, depth_format),
        lines=_line_rules(rasterizer, code, samples),
        points=records.PointRules(
            size=rasterizer.point_size,
            is_legacy=has_legacy_points(rasterizer, samples),
            margin=shade.linkage.smooth_points * HALF_PIXEL,
            clip_centre=not (rasterizer.point_tri_clip or is_window),
        ),
        layer_word=-1,
        viewport_word=-1,
        provoking=0 if rasterizer.flatshade_first else code.corners - 1,
        user_planes=parameters.clip_planes,
        blend_color=parameters.blend_color,
        stencil_reference=parameters.stencil_ref,
        alpha_reference=tests.alpha.ref_value,
        sample_mask=parameters.sample_mask,
        polygon_stipple=parameters.polygon_stipple,
        smooth_half_width=min(rasterizer.line_width, limits.MAX_LINE_WIDTH) / 2,
        height=size[1],
    )
    packed_area = _LEAST_PACKED * SUBPIXELS**2 // record.coverage.positions
    record.least_packed = (1 << 31) - 1 if shade.is_sorted else 2 * packed_area
    if depth_format and not layout(depth_format).depth_is_float:
        record.depth_scale = (1 << layout(depth_format).depth_bits) - 1
    for index, each in enumerate(parameters.window_rectangles):
        record.window_rectangles[index] = records.Box(each.minx, each.miny, each.maxx, each.maxy)
    if geometry := code.geometry:
        record.has_geometry_shader = geometry.has_shader and not key.only_captures  # or else it is counted
        record.streams = sum(1 << stream for stream in geometry.output.stage.program.streams) or 1
        record.vertex_words, record.vertices_per_input = geometry.output.words, geometry.vertices_per_input
        for field, semantic in (("layer_word", "LAYER"), ("viewport_word", "VIEWPORT_INDEX")):
            if (register := geometry.output.stage.output(semantic)) is not None:
                setattr(record, field, geometry.output.word_of(register))
    for index in range(limits.MAX_VIEWPORTS if record.viewport_word >= 0 else 1):
        viewport = _viewport(
            parameters.viewports[index], parameters.scissors[index], rasterizer, size, is_window
        )
        viewport.cells = _cells(viewport.box, record.coverage)
        record.viewports[index] = viewport
    return record
