"""Descriptions of fixed-function state, with the members and meanings of Gallium's `pipe_*_state`."""

from typing import Annotated

from swr.errors import InputError
from swr.state import limits
from swr.state.checked import U8, U16, U32, Exact, description
from swr.state.enums import (
    BlendFactor,
    BlendFunc,
    ConservativeRaster,
    Face,
    Func,
    LogicOp,
    Mask,
    PolygonMode,
    SpriteCoordMode,
    StencilOp,
    TexCompare,
    TexFilter,
    TexMipFilter,
    TexWrap,
)

# Four numbers that are read as floats or as integers, whichever the format that they meet holds.
ColorUnion = tuple[Exact, Exact, Exact, Exact]

# Direct3D's patterns, in sixteenths of a pixel from its centre.
SAMPLE_POSITIONS = {
    1: ((0, 0),),
    2: ((4, 4), (-4, -4)),
    4: ((-2, -6), (6, -2), (-6, 2), (2, 6)),
    8: ((1, -3), (-1, 3), (5, 1), (-3, -5), (-5, 5), (-7, -1), (3, 7), (7, -7)),
}


@description
class RenderTargetBlendState:
    blend_enable: bool = False
    rgb_func: BlendFunc = BlendFunc.ADD
    rgb_src_factor: BlendFactor = BlendFactor.ONE
    rgb_dst_factor: BlendFactor = BlendFactor.ZERO
    alpha_func: BlendFunc = BlendFunc.ADD
    alpha_src_factor: BlendFactor = BlendFactor.ONE
    alpha_dst_factor: BlendFactor = BlendFactor.ZERO
    colormask: Mask = Mask.RGBA

    def validate(self) -> None:
        if self.colormask & Mask.ZS:
            raise InputError("RenderTargetBlendState.colormask can have only R, G, B and A")


@description
class BlendState:
    rt: tuple[RenderTargetBlendState, ...] = (RenderTargetBlendState(),)
    independent_blend_enable: bool = False
    logicop_enable: bool = False
    logicop_func: LogicOp = LogicOp.COPY
    dither: bool = False  # accepted and ignored, as the specification allows
    alpha_to_coverage: bool = False
    alpha_to_one: bool = False
    order_independent: bool = False  # swr's own: blend in order of depth, in place of all the above

    def validate(self) -> None:
        if not 1 <= len(self.rt) <= limits.MAX_COLOR_BUFFERS:
            raise InputError(
                f"BlendState.rt must have 1 to {limits.MAX_COLOR_BUFFERS} items, not {len(self.rt)}"
            )

    def for_target(self, index: int) -> RenderTargetBlendState:
        if not self.independent_blend_enable:
            return self.rt[0]
        return self.rt[index] if index < len(self.rt) else RenderTargetBlendState()


@description
class DepthState:
    enabled: bool = False
    writemask: bool = True
    func: Func = Func.LESS


@description
class StencilState:
    enabled: bool = False
    func: Func = Func.ALWAYS
    valuemask: U8 = 0xFF
    writemask: U8 = 0xFF
    fail_op: StencilOp = StencilOp.KEEP
    zfail_op: StencilOp = StencilOp.KEEP
    zpass_op: StencilOp = StencilOp.KEEP


@description
class AlphaState:
    enabled: bool = False
    func: Func = Func.ALWAYS
    ref_value: float = 0.0


@description
class DepthStencilAlphaState:
    depth: DepthState = DepthState()
    stencil: tuple[StencilState, StencilState] = (StencilState(), StencilState())  # front, back
    alpha: AlphaState = AlphaState()


@description
class RasterizerState:
    # Shading
    flatshade: bool = False
    flatshade_first: bool = False
    light_twoside: bool = False
    clamp_vertex_color: bool = False
    clamp_fragment_color: bool = False
    # Polygons
    front_ccw: bool = False
    cull_mode: Face = Face.NONE
    fill_front: PolygonMode = PolygonMode.FILL
    fill_back: PolygonMode = PolygonMode.FILL
    poly_stipple_enable: bool = False
    poly_smooth: bool = False
    offset_point: bool = False
    offset_line: bool = False
    offset_tri: bool = False
    offset_units: float = 0.0
    offset_units_unscaled: bool = False
    offset_scale: float = 0.0
    offset_clamp: float = 0.0
    conservative_raster_mode: ConservativeRaster = ConservativeRaster.OFF  # for filled triangles
    conservative_raster_dilate: float = 0.0
    subpixel_precision_x: Annotated[int, range(1)] = 0  # no bias is offered
    subpixel_precision_y: Annotated[int, range(1)] = 0
    # Lines
    line_width: float = 1.0
    line_smooth: bool = False
    line_stipple_enable: bool = False
    line_stipple_pattern: U16 = 0xFFFF
    line_stipple_factor: U8 = 0  # each bit repeats this many times, plus one
    line_last_pixel: bool = False
    # Points
    point_size: float = 1.0
    point_size_per_vertex: bool = False
    point_smooth: bool = False
    point_quad_rasterization: bool = False
    point_tri_clip: bool = False
    sprite_coord_enable: U32 = 0
    sprite_coord_mode: SpriteCoordMode = SpriteCoordMode.UPPER_LEFT
    # Everything
    scissor: bool = False
    multisample: bool = False
    force_persample_interp: bool = False
    half_pixel_center: bool = True
    bottom_edge_rule: bool = False
    clip_halfz: bool = False
    depth_clip: bool = True
    clip_plane_enable: U8 = 0
    rasterizer_discard: bool = False

    def validate(self) -> None:
        most = limits.MAX_CONSERVATIVE_DILATE
        if not 0 <= self.conservative_raster_dilate <= most:
            raise InputError(f"RasterizerState.conservative_raster_dilate must be from 0 to {most}")
        for name in ("line_width", "point_size"):
            if getattr(self, name) < 0:
                raise InputError(f"RasterizerState.{name} must not be negative, but is {getattr(self, name)}")


@description
class SamplerState:
    wrap_s: TexWrap = TexWrap.REPEAT
    wrap_t: TexWrap = TexWrap.REPEAT
    wrap_r: TexWrap = TexWrap.REPEAT
    min_img_filter: TexFilter = TexFilter.NEAREST
    mag_img_filter: TexFilter = TexFilter.NEAREST
    min_mip_filter: TexMipFilter = TexMipFilter.NONE
    compare_mode: TexCompare = TexCompare.NONE
    compare_func: Func = Func.LEQUAL
    normalized_coords: bool = True
    lod_bias: float = 0.0
    min_lod: float = -1000.0
    max_lod: float = 1000.0
    border_color: ColorUnion = (0, 0, 0, 0)
    max_anisotropy: Annotated[int, range(limits.MAX_ANISOTROPY + 1)] = 0
    seamless_cube_map: bool = False


@description
class ViewportState:
    """The viewport: window coordinates are `ndc * scale + translate`. Row 0 is the first in memory."""

    scale: tuple[float, float, float] = (1.0, 1.0, 1.0)
    translate: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def validate(self) -> None:
        for name, numbers_given in (("scale", self.scale), ("translate", self.translate)):
            if max(map(abs, numbers_given)) > limits.MAX_VIEWPORT_EXTENT:
                raise InputError(
                    f"ViewportState.{name} must be within {limits.MAX_VIEWPORT_EXTENT}, not {numbers_given}"
                )


@description
class ScissorState:
    """The scissor rectangle. The minimum is inclusive and the maximum exclusive."""

    minx: U16 = 0
    miny: U16 = 0
    maxx: U16 = 0xFFFF
    maxy: U16 = 0xFFFF
