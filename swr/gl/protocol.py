"""The layout of every message and command. A row's name is that of the method that carries it out.

Fields have the names of Gallium's wherever they are passed straight on. Enums pass unchanged too, since
`swr.state.enums` has the protocol's numbers; those of formats and queries differ, and have tables.
"""

from typing import NamedTuple

from swr.gallium import QueryType
from swr.gl.layout import Layout, Record

VERSION = 2  # the client numbers its own resources, and data goes through shared memory


class Row(NamedTuple):
    name: str
    layout: Layout


def _table(rows: dict[int, tuple[str, str]]) -> dict[int, Row]:
    return {number: Row(name, Layout(notation)) for number, (name, notation) in rows.items()}


# A message is its length, its number and its body.
HELLO, UPLOAD = 8, 14
MESSAGES = _table({
    HELLO: ("hello", "| data"),
    10: ("ping", ""),
    11: ("agree_version", "version"),
    9: ("send_caps", ""),
    1: ("send_old_caps", ""),
    12: ("create", "handle target format bind width height depth layers last_level samples size"),
    3: ("release", "handle"),
    6: ("submit", "| data"),
    13: ("download", "handle level box:6u _ offset"),
    UPLOAD: ("upload", "handle level box:6u _ offset"),
    7: ("wait", "handle blocks"),
})  # fmt: skip

TO_SERVER, TO_CLIENT = 1, 2  # the directions of a transfer

# A command's header has its number in bits 0 to 7, a kind of object in 8 to 15, and its length above.
CLIENT_COMMANDS = _table({
    0: ("skip", ""),
    28: ("select_context", "number"),
    29: ("create_context", "number"),
    30: ("destroy_context", "number"),
    43: ("transfer", "handle level _ _ _ box:6u offset direction"),
    44: ("skip", ""),  # the unused rest of the room for transfers
    45: ("copy_in", "handle level _ pitches:2u box:6u source offset"),
    52: ("skip", ""),  # a hint that some shaders will be used together
})  # fmt: skip

_CREATE, _BIND, _DESTROY = 1, 2, 3
_BLEND = """
    independent_blend_enable:1 logicop_enable:1 dither:1 alpha_to_coverage:1 alpha_to_one:1 _:27 logicop_func
    | blend_enable:1 rgb_func:3 rgb_src_factor:5 rgb_dst_factor:5
      alpha_func:3 alpha_src_factor:5 alpha_dst_factor:5 colormask:4"""
_RASTERIZER = """
    flatshade:1 depth_clip:1 clip_halfz:1 rasterizer_discard:1 flatshade_first:1 light_twoside:1
    sprite_coord_mode:1 point_quad_rasterization:1 cull_mode:2 fill_front:2 fill_back:2 scissor:1 front_ccw:1
    clamp_vertex_color:1 clamp_fragment_color:1 offset_line:1 offset_point:1 offset_tri:1 poly_smooth:1
    poly_stipple_enable:1 point_smooth:1 point_size_per_vertex:1 multisample:1 line_smooth:1
    line_stipple_enable:1 line_last_pixel:1 half_pixel_center:1 bottom_edge_rule:1
    force_persample_interp:1
    point_size:f sprite_coord_enable line_stipple_pattern:16 line_stipple_factor:8 clip_plane_enable:8
    line_width:f offset_units:f offset_scale:f offset_clamp:f"""
_SAMPLER = """
    wrap_s:3 wrap_t:3 wrap_r:3 min_img_filter:2 min_mip_filter:2 mag_img_filter:2 compare_mode:1
    compare_func:3 seamless_cube_map:1 max_anisotropy:6 lod_bias:f min_lod:f max_lod:f border:4u"""
OBJECTS = {
    1: ("blend", _BLEND),
    2: ("rasterizer", _RASTERIZER),
    3: ("depth_stencil_alpha", "depth:1 writes:1 func:3 _:3 alpha:1 alpha_func:3 faces:2u alpha_ref:f"),
    4: ("shader", "stage place:31 continues:1 _ output_count | data"),
    5: ("vertex_elements", "| src_offset instance_divisor vertex_buffer_index src_format"),
    6: ("view", "resource format:24 _:8 first last swizzle_r:3 swizzle_g:3 swizzle_b:3 swizzle_a:3"),
    7: ("sampler", _SAMPLER),
    8: ("surface", "resource format level first_layer:16 last_layer:16"),
    9: ("query", "type:16 index:16 offset resource"),
    10: ("stream_target", "resource offset size"),
}
_BOUND_ALONE = (1, 2, 3, 5)

STENCIL = Record("enabled:1 func:3 fail_op:3 zpass_op:3 zfail_op:3 valuemask:8 writemask:8")
STREAM_STRIDES = Record("stride:4u")
STREAM_OUTPUT = Record(
    "register_index:8 start_component:2 num_components:3 output_buffer:3 dst_offset:16 stream"
)
# A draw is longer if it has patches, and longer still if it is indirect.
_DRAW = "start count mode is_indexed instance_count index_bias:i start_instance restarts restart _ _ captured"
PATCH_DRAW = Record("vertices_per_patch drawid")
INDIRECT_DRAW = Record("_ _ buffer offset stride draw_count indirect_draw_count_offset indirect_draw_count")

_SCISSOR = "minx:16 miny:16 maxx:16 maxy:16"
CONTEXT_COMMANDS = _table({
    **{_CREATE | kind << 8: (f"create_{name}", f"handle {rest}") for kind, (name, rest) in OBJECTS.items()},
    **{_BIND | kind << 8: (f"bind_{OBJECTS[kind][0]}", "handle") for kind in _BOUND_ALONE},
    **{_DESTROY | kind << 8: ("destroy_object", "handle") for kind in OBJECTS},
    4: ("set_viewports", "first | scale:3f translate:3f"),
    5: ("set_framebuffer", "_ depth_stencil | handle"),
    6: ("set_vertex_buffers", "| stride offset resource"),
    7: ("clear", "buffers color:4u depth:d stencil:8"),
    8: ("draw", f"{_DRAW} | data"),
    10: ("set_views", "stage first | handle"),
    11: ("set_index_buffer", "resource | size offset"),
    12: ("set_constants", "stage slot | data"),
    13: ("set_stencil_ref", "front:8 back:8"),
    14: ("set_blend_color", "color:4f"),
    15: ("set_scissors", f"first | {_SCISSOR}"),
    16: ("blit", f"mask:8 filter:2 scissors:1 is_conditional:1 blends:1 _:19 {_SCISSOR} dst:9i src:9i"),
    17: ("copy", "dst dst_level corner:3u src src_level box:6u"),
    18: ("set_samplers", "stage first | handle"),
    19: ("begin_query", "handle"),
    20: ("end_query", "handle"),
    21: ("offer_result", "handle"),
    22: ("set_polygon_stipple", "rows:32u"),
    23: ("set_clip_planes", "| plane:4f"),
    24: ("set_sample_mask", "mask"),
    25: ("set_stream_targets", "_ | handle"),
    26: ("set_condition", "handle condition mode"),
    27: ("set_uniform_buffer", "stage slot offset size resource"),
    31: ("bind_shader", "handle stage"),
    32: ("set_default_levels", "outer:4f inner:2f"),
    33: ("set_min_samples", "count"),
    34: ("set_shader_buffers", "stage first | offset size resource"),
    35: ("set_images", "stage first | format access:2 _:30 first last resource"),
    36: ("memory_barrier", "flags"),
    37: ("launch_grid", "block:3u grid:3u indirect offset"),
    38: ("set_empty_framebuffer", "width:16 height:16 layers:16 samples:8"),
    39: ("texture_barrier", "flags"),
    42: ("store_result", "handle resource waits result_type offset index:i"),
    47: ("clear_texture", "resource level box:6u | data"),
})  # fmt: skip

# These come for every draw, and frame after frame the same. Their methods only prepare what is to be done.
PREPARED = ("set_vertex_buffers", "set_index_buffer", "draw")

QUERY_TYPES = {
    0: QueryType.OCCLUSION_COUNTER,
    1: QueryType.OCCLUSION_PREDICATE,
    2: QueryType.TIMESTAMP,
    4: QueryType.TIME_ELAPSED,
    5: QueryType.PRIMITIVES_GENERATED,
    6: QueryType.PRIMITIVES_EMITTED,
    8: QueryType.SO_OVERFLOW_PREDICATE,
    11: QueryType.OCCLUSION_PREDICATE_CONSERVATIVE,
    12: QueryType.SO_OVERFLOW_ANY_PREDICATE,
}
