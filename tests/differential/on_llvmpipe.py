"""Draws a scene through OpenGL. Run it in a process of its own, since Mesa brings another LLVM.

A framebuffer object's first row is its bottom one. Rows are compared in memory order, so all that
Gallium calls clockwise or upper is anticlockwise or lower here.
"""

import ctypes
import os
from ctypes import c_double, c_float, c_int, c_uint, c_void_p
from functools import cache
from types import SimpleNamespace

import numpy as np

from swr.state.enums import BlendFactor, Face, SpriteCoordMode, TexMipFilter, TexWrap
from tests.differential import shaders
from tests.differential.scenes import COLOR_FORMATS, DEPTH_FORMATS, HEIGHT, WIDTH

GL = SimpleNamespace(
    BLEND=0xBE2,
    CULL_FACE=0xB44,
    DEPTH_TEST=0xB71,
    STENCIL_TEST=0xB90,
    SCISSOR_TEST=0xC11,
    COLOR_LOGIC_OP=0xBF2,
    DEPTH_CLAMP=0x864F,
    POLYGON_OFFSET_FILL=0x8037,
    CLIP_DISTANCE0=0x3000,
    PROGRAM_POINT_SIZE=0x8642,
    SAMPLE_MASK=0x8E51,
    FRAMEBUFFER_SRGB=0x8DB9,
    DITHER=0xBD0,
    PRIMITIVE_RESTART_FIXED_INDEX=0x8D69,
    POINT_SPRITE_COORD_ORIGIN=0x8CA0,
    LOWER_LEFT=0x8CA1,
    UPPER_LEFT=0x8CA2,
    FIRST_VERTEX=0x8E4D,
    LAST_VERTEX=0x8E4E,
    CW=0x900,
    CCW=0x901,
    FRONT=0x404,
    BACK=0x405,
    NEVER=0x200,
    CLEAR=0x1500,
    COLOR=0x1800,
    DEPTH_STENCIL=0x84F9,
    FRAMEBUFFER=0x8D40,
    COLOR_ATTACHMENT0=0x8CE0,
    DEPTH_ATTACHMENT=0x8D00,
    DEPTH_STENCIL_ATTACHMENT=0x821A,
    TEXTURE_2D=0xDE1,
    TEXTURE_2D_MULTISAMPLE=0x9100,
    MAG_FILTER=0x2800,
    MIN_FILTER=0x2801,
    WRAP_S=0x2802,
    WRAP_T=0x2803,
    BORDER_COLOR=0x1004,
    MIN_LOD=0x813A,
    MAX_LOD=0x813B,
    LOD_BIAS=0x8501,
    NEAREST=0x2600,
    RGBA=0x1908,
    NEAREST_MIPMAP_NEAREST=0x2700,
    UNSIGNED_BYTE=0x1401,
    FLOAT=0x1406,
    RGBA8=0x8058,
    DEPTH_STENCIL_MODE=0x90EA,
    STENCIL_INDEX=0x1901,
)
_STENCIL_OPS = (0x1E00, 0, 0x1E01, 0x1E02, 0x1E03, 0x8507, 0x8508, 0x150A)
_BLEND_FUNCS = (0x8006, 0x800A, 0x800B, 0x8007, 0x8008)
_FACTORS = {
    BlendFactor.ZERO: 0,
    BlendFactor.ONE: 1,
    BlendFactor.SRC_COLOR: 0x300,
    BlendFactor.INV_SRC_COLOR: 0x301,
    BlendFactor.SRC_ALPHA: 0x302,
    BlendFactor.INV_SRC_ALPHA: 0x303,
    BlendFactor.DST_ALPHA: 0x304,
    BlendFactor.INV_DST_ALPHA: 0x305,
    BlendFactor.DST_COLOR: 0x306,
    BlendFactor.INV_DST_COLOR: 0x307,
    BlendFactor.SRC_ALPHA_SATURATE: 0x308,
    BlendFactor.CONST_COLOR: 0x8001,
    BlendFactor.INV_CONST_COLOR: 0x8002,
    BlendFactor.CONST_ALPHA: 0x8003,
    BlendFactor.INV_CONST_ALPHA: 0x8004,
    BlendFactor.SRC1_ALPHA: 0x8589,
    BlendFactor.SRC1_COLOR: 0x88F9,
    BlendFactor.INV_SRC1_COLOR: 0x88FA,
    BlendFactor.INV_SRC1_ALPHA: 0x88FB,
}
_WRAPS = {
    TexWrap.REPEAT: 0x2901,
    TexWrap.MIRROR_REPEAT: 0x8370,
    TexWrap.CLAMP_TO_EDGE: 0x812F,
    TexWrap.CLAMP_TO_BORDER: 0x812D,
}
_COVER = """#version 400
void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }"""


@cache
def _context():
    from profiling.peer import open_gl

    os.environ["GALLIVM_PERF"] = "no_aos_sampling"  # or it would filter with weights of eight bits
    return open_gl()


@cache
def _entry_point(name):
    find = ctypes.CDLL("libEGL.so.1").eglGetProcAddress
    find.restype = c_void_p
    return ctypes.cast(find(f"gl{name}".encode()), ctypes.CFUNCTYPE(None))


def gl(name, *args):
    """Call an entry point. Python floats go as `float`, and arrays as pointers."""

    def as_c(arg):
        if isinstance(arg, np.ndarray):
            return c_void_p(arg.ctypes.data)
        return c_float(arg) if isinstance(arg, float) else c_int(arg) if isinstance(arg, int) else arg

    _entry_point(name)(*map(as_c, args))
    assert (error := _context().error) == "GL_NO_ERROR", f"gl{name}{args}: {error}"


def _switch(**capabilities):
    for name, is_on in capabilities.items():
        gl("Enable" if is_on else "Disable", getattr(GL, name))


def _create(kind, *args):
    name = c_uint()
    gl(f"Create{kind}s", *args, 1, ctypes.byref(name))
    return name.value


def _target(format, samples):
    if samples > 1:
        texture = _create("Texture", GL.TEXTURE_2D_MULTISAMPLE)
        gl("TextureStorage2DMultisample", texture, samples, format, WIDTH, HEIGHT, True)
    else:
        texture = _create("Texture", GL.TEXTURE_2D)
        gl("TextureStorage2D", texture, 1, format, WIDTH, HEIGHT)
        for parameter in (GL.MIN_FILTER, GL.MAG_FILTER):
            gl("TextureParameteri", texture, parameter, GL.NEAREST)
    return texture


def _set_rasterizer(draw):
    rasterizer = draw.rasterizer
    _switch(
        CULL_FACE=rasterizer.cull_mode,
        SCISSOR_TEST=rasterizer.scissor,
        DEPTH_CLAMP=not rasterizer.depth_clip,
        POLYGON_OFFSET_FILL=rasterizer.offset_tri,
        PROGRAM_POINT_SIZE=rasterizer.point_size_per_vertex,
    )
    for plane in range(2):
        gl("Enable" if rasterizer.clip_plane_enable >> plane & 1 else "Disable", GL.CLIP_DISTANCE0 + plane)
    gl("CullFace", GL.FRONT if rasterizer.cull_mode == Face.FRONT else GL.BACK)
    gl("FrontFace", GL.CW if rasterizer.front_ccw else GL.CCW)
    gl("ProvokingVertex", GL.FIRST_VERTEX if rasterizer.flatshade_first else GL.LAST_VERTEX)
    gl("PolygonOffset", rasterizer.offset_scale, rasterizer.offset_units)
    gl("LineWidth", rasterizer.line_width)
    gl("PointSize", rasterizer.point_size)
    is_upper = rasterizer.sprite_coord_mode is SpriteCoordMode.UPPER_LEFT
    gl("PointParameteri", GL.POINT_SPRITE_COORD_ORIGIN, GL.LOWER_LEFT if is_upper else GL.UPPER_LEFT)
    gl("Viewport", *draw.viewport)
    gl("DepthRange", *map(c_double, draw.depth_range))
    gl("Scissor", *draw.scissor)
    gl("SampleMaski", 0, draw.sample_mask)


def _set_tests(draw):
    depth, sides = draw.tests.depth, draw.tests.stencil
    _switch(DEPTH_TEST=depth.enabled, STENCIL_TEST=sides[0].enabled)
    gl("DepthFunc", GL.NEVER + depth.func)
    gl("DepthMask", depth.writemask)
    for face, side, reference in zip((GL.FRONT, GL.BACK), sides, draw.stencil_references):
        gl("StencilFuncSeparate", face, GL.NEVER + side.func, reference, side.valuemask)
        gl(
            "StencilOpSeparate",
            face,
            *(_STENCIL_OPS[op] for op in (side.fail_op, side.zfail_op, side.zpass_op)),
        )
        gl("StencilMaskSeparate", face, side.writemask)


def _set_blend(draw):
    blend = draw.blend
    _switch(COLOR_LOGIC_OP=blend.logicop_enable)
    gl("LogicOp", GL.CLEAR + int(f"{blend.logicop_func:04b}"[::-1], 2))  # the same truth table, backwards
    gl("BlendColor", *draw.blend_color)
    for index in range(len(shaders.SWIZZLES)):
        target = blend.for_target(index)
        factors = (
            target.rgb_src_factor,
            target.rgb_dst_factor,
            target.alpha_src_factor,
            target.alpha_dst_factor,
        )
        gl("Enablei" if target.blend_enable else "Disablei", GL.BLEND, index)
        gl("BlendEquationSeparatei", index, _BLEND_FUNCS[target.rgb_func], _BLEND_FUNCS[target.alpha_func])
        gl("BlendFuncSeparatei", index, *(_FACTORS[factor] for factor in factors))
        gl("ColorMaski", index, *(target.colormask >> channel & 1 for channel in range(4)))


def _set_sampler(texture, sampler):
    has_mipmaps = sampler.min_mip_filter is not TexMipFilter.NONE
    minifier = GL.NEAREST_MIPMAP_NEAREST + 2 * sampler.min_mip_filter if has_mipmaps else GL.NEAREST
    parameters = {
        GL.WRAP_S: _WRAPS[sampler.wrap_s],
        GL.WRAP_T: _WRAPS[sampler.wrap_t],
        GL.MIN_FILTER: minifier + sampler.min_img_filter,
        GL.MAG_FILTER: GL.NEAREST + sampler.mag_img_filter,
        GL.LOD_BIAS: sampler.lod_bias,
        GL.MIN_LOD: sampler.min_lod,
        GL.MAX_LOD: sampler.max_lod,
        GL.BORDER_COLOR: sampler.border_color,
    }
    for name, value in parameters.items():
        gl("TextureParameterfv", texture, name, np.array(value, np.float32))
    gl("BindTextureUnit", 0, texture)


def _draw(draw):
    context, texts = _context(), {stage: text.glsl for stage, text in shaders.stages(draw.shaders).items()}
    program = context.program(texts["vs"], texts["fs"], texts.get("gs"))
    if "k" in program:
        program["k"].write(draw.constants[: program["k"].array_length])
    array = _create("VertexArray")
    for index, values in enumerate(draw.attributes):
        gl("EnableVertexArrayAttrib", array, index)
        gl("VertexArrayVertexBuffer", array, index, context.buffer(values).glo, c_void_p(0), 16)
    gl("VertexArrayBindingDivisor", array, 4, 1)
    gl("UseProgram", program.glo)
    gl("BindVertexArray", array)
    mode, indices, instances = draw.mode, draw.indices, len(draw.attributes[-1])
    if indices is None:
        gl("DrawArraysInstanced", mode, 0, len(draw.attributes[0]), instances)
    else:
        gl("VertexArrayElementBuffer", array, context.buffer(indices).glo)
        index_type = GL.UNSIGNED_BYTE + (indices.itemsize & 6)
        gl("DrawElementsInstanced", mode, len(indices), index_type, c_void_p(0), instances)


@cache
def _fetcher(sampler_type):
    return _context().program(
        _COVER,
        f"#version 400\nuniform {sampler_type} image; uniform int which; out vec4 result;"
        "void main() { result = vec4(texelFetch(image, ivec2(gl_FragCoord.xy), which)); }",
    )


@cache
def _float_target():
    return _context().simple_framebuffer((WIDTH, HEIGHT), dtype="f4")


def _read(texture, samples, is_integer=False):
    context, program = _context(), _fetcher(f"{'u' * is_integer}sampler2D{'MS' * (samples > 1)}")
    framebuffer = _float_target()
    framebuffer.use()
    gl("BindTextureUnit", 0, texture)
    planes = []
    for sample in range(samples):
        program["which"] = sample
        context.vertex_array(program, []).render(vertices=3)
        planes.append(
            np.frombuffer(framebuffer.read(components=4, dtype="f4"), "f4").reshape(HEIGHT, WIDTH, 4)
        )
    return np.stack(planes, axis=2)


def _reset():
    names = "BLEND CULL_FACE DEPTH_TEST STENCIL_TEST SCISSOR_TEST COLOR_LOGIC_OP DITHER"
    _switch(**dict.fromkeys(names.split(), False), FRAMEBUFFER_SRGB=True, SAMPLE_MASK=True)
    _switch(PRIMITIVE_RESTART_FIXED_INDEX=True)
    for plane in range(2):
        gl("Disable", GL.CLIP_DISTANCE0 + plane)
    gl("ColorMask", True, True, True, True)
    gl("DepthMask", True)
    gl("StencilMask", 0xFF)


def _bind_cleared(scene, colors, depth):
    framebuffer, points = (
        _create("Framebuffer"),
        GL.COLOR_ATTACHMENT0 + np.arange(len(colors), dtype=np.int32),
    )
    gl("BindFramebuffer", GL.FRAMEBUFFER, framebuffer)
    has_stencil = "S8" in scene.depth_stencil.name
    gl(
        "FramebufferTexture",
        GL.FRAMEBUFFER,
        GL.DEPTH_STENCIL_ATTACHMENT if has_stencil else GL.DEPTH_ATTACHMENT,
        depth,
        0,
    )
    for point, texture in zip(points.tolist(), colors):
        gl("FramebufferTexture", GL.FRAMEBUFFER, point, texture, 0)
    gl("DrawBuffers", len(points), points)
    gl("ClearBufferfi", GL.DEPTH_STENCIL, 0, scene.clear_depth, scene.clear_stencil)
    for index, format in enumerate(scene.colors):
        if "UINT" in format.name:
            gl("ClearBufferuiv", GL.COLOR, index, np.uint32(np.round(np.array(scene.clear_color) * 255)))
        else:
            gl("ClearBufferfv", GL.COLOR, index, np.float32(scene.clear_color))


def render(scene):
    """Each attachment by name, as (y, x, sample, channel)."""
    _context()
    _reset()
    colors = [_target(COLOR_FORMATS[format][0], scene.samples) for format in scene.colors]
    depth, texture = (
        _target(DEPTH_FORMATS[scene.depth_stencil][0], scene.samples),
        _create("Texture", GL.TEXTURE_2D),
    )
    _bind_cleared(scene, colors, depth)
    gl("TextureStorage2D", texture, len(scene.texture), GL.RGBA8, *scene.texture[0].shape[1::-1])
    for level, texels in enumerate(scene.texture):
        gl("TextureSubImage2D", texture, level, 0, 0, *texels.shape[1::-1], GL.RGBA, GL.UNSIGNED_BYTE, texels)
    for draw in scene.draws:
        for apply in (_set_rasterizer, _set_tests, _set_blend):
            apply(draw)
        _set_sampler(texture, draw.sampler)
        _draw(draw)

    _reset()
    images = {"depth": _read(depth, scene.samples)[..., :1]}
    if "S8" in scene.depth_stencil.name:
        gl("TextureParameteri", depth, GL.DEPTH_STENCIL_MODE, GL.STENCIL_INDEX)
        images["stencil"] = _read(depth, scene.samples, is_integer=True)[..., :1]
    for index, (format, target) in enumerate(zip(scene.colors, colors)):
        if "SRGB" in format.name:  # the bytes themselves, since llvmpipe decodes them roughly
            gl("GenTextures", 1, ctypes.byref(view := c_uint()))
            kind = GL.TEXTURE_2D_MULTISAMPLE if scene.samples > 1 else GL.TEXTURE_2D
            gl("TextureView", view, kind, target, GL.RGBA8, 0, 1, 0, 1)
            target = view.value
        images[index] = _read(target, scene.samples, is_integer="UINT" in format.name)
    return images
