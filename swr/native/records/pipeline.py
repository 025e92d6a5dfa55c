"""Fixed-function state as the workers read it. The API thread writes a block once and never changes it.

Window positions are in *subpixels*, 256 to a pixel, shifted so that the centre of pixel p lies at 256 p.
Rows grow downwards, so a triangle of positive area is clockwise.
"""

from swr.native.simd.layout import Record, array, inline
from swr.native.simd.value import f32, i32, i64, u32
from swr.state.limits import MAX_CLIP_PLANES, MAX_SAMPLES, MAX_VIEWPORTS, MAX_WINDOW_RECTANGLES

SUBPIXEL_BITS = 8
SUBPIXELS = 1 << SUBPIXEL_BITS
HALF_PIXEL = SUBPIXELS // 2

# Only geometry that leaves this square is clipped. It holds the largest target, and is as wide as
# lets an edge function that crosses a tile fit 32 bits: 2 * 64 pixels * 64000 * 256 < 2**31.
GUARD_CENTRE = 16384.0 * SUBPIXELS
GUARD_REACH = 32000.0 * SUBPIXELS

# What becomes of a triangle of one winding.
FACE_FILL, FACE_LINES, FACE_POINTS, FACE_CULLED = range(4)

# The toss points that kernels must know of. Earlier ones only take code out of `Stages`.
TOSS_SETUP_TRIS, TOSS_BIN_TRIS, TOSS_RS = range(1, 4)


class Box(Record):
    """Pixels from (x0, y0) up to but not including (x1, y1)."""

    x0 = i32
    y0 = i32
    x1 = i32
    y1 = i32


class Cells(Record):
    """How a viewport is divided into cells for the early cull; see `swr.native.raster.sample_cull`."""

    bias = array(i32, 2)  # subpixels
    last = array(i32, 2)
    sampled = u32  # for each axis, how many from the second on may hold samples


class Viewport(Record):
    scale = array(f32, 3)  # x and y in subpixels
    translate = array(f32, 3)
    z_low = f32  # depth is clamped to this range
    z_high = f32
    box = inline(Box)  # viewport, scissor and framebuffer, intersected
    point_box = inline(Box)  # without the viewport, which clips a point by its centre alone
    cells = inline(Cells)


class Stages(Record):
    """The code id of each stage of a pipeline."""

    assemble = u32
    geometry = u32  # zero unless vertices are stored; see `frontend.geometry`
    positions = u32
    primitives = u32  # zero if nothing is rasterized
    rasterize = u32  # zero for the deferred rasterizer, which every tile has
    setup = u32
    shade = u32  # zero if a deferred draw has no colour to write


class Coverage(Record):
    """The rules that decide which samples a primitive covers."""

    samples = u32
    positions = u32  # as many, or one if they all lie at the pixel's centre
    sample_x = array(i32, MAX_SAMPLES)  # from the pixel's centre
    sample_y = array(i32, MAX_SAMPLES)
    bottom_edge_rule = i32  # 0 or 1
    dilation = i32  # how far a triangle's edges move outwards, for smooth and conservative polygons
    reach = i32  # how far outside a triangle's bounds its pixels can lie, all things considered
    faces = array(u32, 2)  # a FACE_ action for positive and for negative area


class PolygonOffset(Record):
    enabled = array(u32, 3)  # by FACE_ action
    units = f32
    by_exponent = u32  # whether `units` counts steps of a float at the triangle's depth
    scale = f32  # per subpixel
    low = f32
    high = f32


class LineRules(Record):
    width = i32  # whole pixels, for aliased lines
    is_rectangle = u32  # multisampled and smooth lines are true rectangles...
    half_width = f32  # ...this wide, in subpixels,
    end_cap = f32  # and this much longer at each end
    last_pixel = u32
    stipple_pattern = u32
    stipple_repeat = u32  # zero if lines are not stippled


class PointRules(Record):
    size = f32  # pixels, unless the shader writes one; generated code puts it in each vertex
    is_legacy = u32  # whole sizes around the pixel that holds the centre
    margin = i32  # added on each side, for smooth points
    clip_centre = u32


class Pipeline(Record):
    code = inline(Stages)
    corners = u32  # of each rasterized primitive
    toss_point = u32  # or zero
    # A deferred draw leaves depth and primitive ids in the tile, and only the pixels that stay are shaded.
    is_deferred = u32
    is_sorted = u32  # as well as deferred: its fragments go into the A-buffer, and hide nothing
    passes_ties = u32  # whether those pass the depth test at the very depth of what is opaque
    is_round = u32  # its points are spheres, and its lines tubes
    least_packed = i32  # twice the area, in subpixels, from which the back end rasterizes a small primitive
    needs_quads = u32
    needs_depths = u32  # whether a forward draw reads `Shading.depths`
    futile_outcomes = (
        u32  # the `Func` bits of comparisons of depth that leave a fragment with no effect at all
    )
    depth_flip = i64  # XOR with (depth key << 32 | id), and the lesser signed number wins the pixel
    depth_scale = f32  # from window depth to key; zero if the key is the float's own bits
    attachments = u32  # a bit for each that the draw touches
    clip_planes = u32  # a bit for each plane that cuts; see `records.front`
    clip_halfz = u32
    group_margin = i32  # pixels: how far outside its vertices a deferred primitive can cover anything
    coverage = inline(Coverage)
    offset = inline(PolygonOffset)
    lines = inline(LineRules)
    points = inline(PointRules)
    # Stored vertices
    has_geometry_shader = u32
    vertex_words = u32  # zero unless vertices are stored
    vertices_per_input = u32
    streams = u32  # a bit for each that has vertices
    layer_word = i32  # where a stored vertex has it, or -1
    viewport_word = i32
    provoking = u32  # which corner
    # Read by generated code alone
    user_planes = array(f32, 4 * MAX_CLIP_PLANES)
    blend_color = array(f32, 4)
    stencil_reference = array(u32, 2)
    alpha_reference = f32
    sample_mask = u32
    polygon_stipple = array(u32, 32)
    window_rectangles = array(Box, MAX_WINDOW_RECTANGLES)
    smooth_half_width = f32  # pixels
    height = f32  # of the framebuffer
    viewports = array(Viewport, MAX_VIEWPORTS)
