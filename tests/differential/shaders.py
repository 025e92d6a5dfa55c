"""One description of a draw's shaders, written out as GLSL and as TGSI.

Vertices have five attributes: a position, a colour, coordinates, two clip distances with a point size, and
a shift for each instance. A fragment shader starts with the colour in `c` or TEMP[0] and applies its steps.
"""

from typing import NamedTuple


class Text(NamedTuple):
    glsl: str
    tgsi: str


class Shaders(NamedTuple):
    corners: int
    interpolation: tuple[str, str]  # of the colour and of the coordinates
    steps: tuple[str, ...]
    integer_targets: tuple[bool, ...]
    has_second_source: bool
    clip_distances: int
    doubles: bool  # whether a geometry shader adds a shifted copy of each primitive


QUALIFIERS = {"PERSPECTIVE": "smooth", "LINEAR": "noperspective", "CONSTANT": "flat"}
SWIZZLES = ("xyzw", "yzwx", "wzyx", "zxyw")  # tell the targets apart

_IMMEDIATES = "IMM[0] FLT32 {0.5, 3.0, -1.0, 0.0625}\nIMM[1] FLT32 {255.0, 0.25, 1.0, 0.0}"


def _texture_step(call, instruction):
    return Text(
        f"t = uv * 3.0 - 1.0; c = mix(c, {call}, 0.5);",
        f"MAD TEMP[1], IN[1], IMM[0].y, IMM[0].z; {instruction}, SAMP[0], 2D;"
        "LRP TEMP[0], IMM[0].x, TEMP[1], TEMP[0]",
    )


STEPS = {
    "tint": Text("c = c * k[0] + k[1];", "MAD TEMP[0], TEMP[0], CONST[0], CONST[1]"),
    "mix": Text("c = mix(c, uv, k[0]);", "LRP TEMP[0], CONST[0], IN[1], TEMP[0]"),
    "branch": Text(
        "if (uv.x < k[0].x) c = c.yxwz; else c.x *= c.y;",
        "FSLT TEMP[1].x, IN[1].x, CONST[0].x; UIF TEMP[1].x; MOV TEMP[0], TEMP[0].yxwz; ELSE;"
        "MUL TEMP[0].x, TEMP[0].x, TEMP[0].y; ENDIF",
    ),
    "face": Text("c = gl_FrontFacing ? c : c.zyxw;", "UCMP TEMP[0], SV[0].x, TEMP[0], TEMP[0].zyxw"),
    "window": Text(
        "c.xy = fract(gl_FragCoord.xy * 0.0625);", "MUL TEMP[1], SV[1], IMM[0].w; FRC TEMP[0].xy, TEMP[1]"
    ),
    "z and w": Text("c.zw = gl_FragCoord.zw * 0.25;", "MUL TEMP[0].zw, SV[1], IMM[1].y"),
    "primitive": Text(
        "c.y = fract(float(gl_PrimitiveID) * 0.0625);",
        "I2F TEMP[1], SV[2].x; MUL TEMP[1], TEMP[1], IMM[0].w; FRC TEMP[0].y, TEMP[1]",
    ),
    "sample": Text(
        "c.z = float(gl_SampleID) * 0.25;", "I2F TEMP[1], SV[3].x; MUL TEMP[0].z, TEMP[1], IMM[1].y"
    ),
    "sprite": Text("c.xy = gl_PointCoord;", "MOV TEMP[0].xy, IN[2]"),
    "derivatives": Text(
        "c = clamp(vec4(dFdx(uv.xy), dFdy(uv.zw)) * 3.0 + c, 0.0, 1.0);",
        "DDX TEMP[1].xy, IN[1]; DDY TEMP[1].zw, IN[1]; MAD_SAT TEMP[0], TEMP[1], IMM[0].y, TEMP[0]",
    ),
    "texture": _texture_step("texture(image, t.xy)", "TEX TEMP[1], TEMP[1]"),
    "level": _texture_step("textureLod(image, t.xy, t.w)", "TXL TEMP[1], TEMP[1]"),
    "discard": Text("if (uv.z < 0.25) discard;", "ADD TEMP[1], IN[1].z, -IMM[1].y; KILL_IF TEMP[1]"),
    "depth": Text("gl_FragDepth = uv.w;", "MOV OUT[7].z, IN[1].w"),
}
_PRIMITIVES = {  # in and out of a geometry shader
    1: ("points", "points"),
    2: ("lines", "line_strip"),
    3: ("triangles", "triangle_strip"),
}


def _is_per_sample(shaders):
    """Then inputs say so, since it is open where they are otherwise taken."""
    return "sample" in shaders.steps


def _glsl_varyings(shaders, direction, suffix=""):
    first, second = (QUALIFIERS[mode] for mode in shaders.interpolation)
    if _is_per_sample(shaders):
        first, second = f"{first} sample", f"{second} sample"
    return f"{direction} Varyings {{ {first} vec4 color; {second} vec4 uv; }} {suffix};"


def _tgsi_varyings(file, shaders):
    semantics = ["POSITION", "GENERIC[0]", "GENERIC[1]", "PSIZE"] + ["CLIPDIST"] * bool(
        shaders.clip_distances
    )
    return [f"DCL {file}[{index}], {semantic}" for index, semantic in enumerate(semantics)]


def _text(glsl, tgsi):
    lines = [line.strip() for each in tgsi for line in each.split(";")]
    return Text("\n".join(["#version 400", *glsl]), "\n".join([*lines, "END"]))


def vertex(shaders):
    glsl = [f"layout(location = {index}) in vec4 a{index};" for index in range(5)]
    glsl += [_glsl_varyings(shaders, "out"), "void main() {"]
    glsl += ["gl_Position = a4 * a0.w + a0; color = a1; uv = a2; gl_PointSize = a3.w;"]
    glsl += [f"gl_ClipDistance[{k}] = a3[{k}];" for k in range(shaders.clip_distances)]
    tgsi = ["VERT", "DCL IN[0..4]", *_tgsi_varyings("OUT", shaders)]
    tgsi += ["MAD OUT[0], IN[4], IN[0].w, IN[0]; MOV OUT[1], IN[1]; MOV OUT[2], IN[2]; MOV OUT[3].x, IN[3].w"]
    tgsi += [f"MOV OUT[4].{channel}, IN[3]" for channel in "xy"[: shaders.clip_distances]]
    return _text([*glsl, "}"], tgsi)


def geometry(shaders):
    taken, made = _PRIMITIVES[shaders.corners]
    glsl = [f"layout({taken}) in; layout({made}, max_vertices = 6) out;"]
    glsl += [_glsl_varyings(shaders, "in", "given[]"), _glsl_varyings(shaders, "out"), "void main() {"]
    tgsi = ["GEOM", f"PROPERTY GS_INPUT_PRIMITIVE {taken.upper()}", "PROPERTY GS_MAX_OUTPUT_VERTICES 6"]
    tgsi += [f"PROPERTY GS_OUTPUT_PRIMITIVE {made.upper()}", "DCL SV[0], PRIM_ID", "DCL OUT[5], PRIM_ID"]
    tgsi += [*_tgsi_varyings("IN[]", shaders), *_tgsi_varyings("OUT", shaders)]
    tgsi += ["IMM[0] FLT32 {0, 0, 0, 0}", "IMM[1] FLT32 {0.125, -0.0625, 0.0625, 0}"]
    for copy, shift in enumerate(("vec4(0)", "vec4(0.125, -0.0625, 0.0625, 0)")):
        for k in range(shaders.corners):
            glsl += [
                f"gl_Position = {shift} * gl_in[{k}].gl_Position.w + gl_in[{k}].gl_Position;",
                f"color = given[{k}].color.{SWIZZLES[copy]}; uv = given[{k}].uv;",
                f"gl_PointSize = gl_in[{k}].gl_PointSize; gl_PrimitiveID = gl_PrimitiveIDIn;",
                *(
                    f"gl_ClipDistance[{n}] = gl_in[{k}].gl_ClipDistance[{n}];"
                    for n in range(shaders.clip_distances)
                ),
                "EmitVertex();",
            ]
            tgsi += [
                f"MAD OUT[0], IMM[{copy}], IN[{k}][0].w, IN[{k}][0]",
                f"MOV OUT[1], IN[{k}][1].{SWIZZLES[copy]}; MOV OUT[2], IN[{k}][2]",
                f"MOV OUT[3].x, IN[{k}][3]; MOV OUT[5].x, SV[0]",
                *(f"MOV OUT[4].{channel}, IN[{k}][4]" for channel in "xy"[: shaders.clip_distances]),
                "EMIT IMM[0].x",
            ]
        glsl.append("EndPrimitive();")
        tgsi.append("ENDPRIM IMM[0].x")
    return _text([*glsl, "}"], tgsi)


def fragment(shaders):
    outputs = list(enumerate((False, False) if shaders.has_second_source else shaders.integer_targets))
    glsl = ["uniform vec4 k[2]; uniform sampler2D image;", _glsl_varyings(shaders, "in")]
    tgsi = [
        "FRAG",
        "DCL CONST[0..1]",
        "DCL SAMP[0]",
        "DCL TEMP[0..1]",
        "DCL IN[2], PCOORD",
        "DCL OUT[7], POSITION",
    ]
    location = "SAMPLE" if _is_per_sample(shaders) else "CENTER"
    tgsi += [f"DCL IN[{k}], GENERIC[{k}], {mode}, {location}" for k, mode in enumerate(shaders.interpolation)]
    tgsi += [f"DCL SV[{k}], {name}" for k, name in enumerate(("FACE", "POSITION", "PRIM_ID", "SAMPLEID"))]
    for k, is_integer in outputs:
        place = f"location = 0, index = {k}" if shaders.has_second_source else f"location = {k}"
        glsl.append(f"layout({place}) out {'u' * is_integer}vec4 result{k};")
        tgsi.append(f"DCL OUT[{k}], COLOR[{k}]")

    glsl += ["void main() { vec4 t, c = color;", *(STEPS[step].glsl for step in shaders.steps)]
    tgsi += [_IMMEDIATES, "MOV TEMP[0], IN[0]", *(STEPS[step].tgsi for step in shaders.steps)]
    for k, is_integer in outputs:
        if is_integer:
            glsl.append(f"result{k} = uvec4(clamp(c.{SWIZZLES[k]}, 0.0, 1.0) * 255.0);")
            tgsi.append(f"MOV_SAT TEMP[1], TEMP[0].{SWIZZLES[k]}; MUL TEMP[1], TEMP[1], IMM[1].x")
            tgsi.append(f"F2U OUT[{k}], TEMP[1]")
        else:
            glsl.append(f"result{k} = c.{SWIZZLES[k]};")
            tgsi.append(f"MOV OUT[{k}], TEMP[0].{SWIZZLES[k]}")
    return _text([*glsl, "}"], tgsi)


def stages(shaders):
    """By Gallium's names."""
    return {"vs": vertex(shaders), "fs": fragment(shaders)} | (
        {"gs": geometry(shaders)} if shaders.doubles else {}
    )
