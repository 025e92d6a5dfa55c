"""The scene's shaders, as TGSI. They are compiled like anyone's.

Vertex constants are rows of three matrices for the object's model: to clip space, to view space, and for
normals to view space. Fragment constants are the material's colour in buffer 0, and in buffer 1 the scale
and offset that turn a window position into the direction of the eye.
"""

from functools import cache
from typing import NamedTuple

TO_CLIP, TO_VIEW, NORMAL_TO_VIEW, MODEL_ROWS = 0, 4, 7, 10
POSITION, NORMAL, COLOR, INSTANCE = range(4)  # vertex attributes; an instance matrix takes three


class Look(NamedTuple):
    """What decides an object's shaders."""

    lighting: str
    has_normals: bool  # without them, a lit surface is shaded flat
    has_colors: bool
    instance_rows: int  # 0, 1 for offsets, or 3 for matrices


def _rows(destination: str, opcode: str, first: str, vector: str, count: int, start: int) -> list[str]:
    return [f"{opcode} {destination}.{'xyzw'[row]}, {first}[{start + row}], {vector}" for row in range(count)]


def _cross(destination: str, a: str, b: str) -> list[str]:
    return [
        f"MUL {destination}.xyz, {a}.zxyw, {b}.yzxw",
        f"MAD {destination}.xyz, {a}.yzxw, {b}.zxyw, -{destination}",
    ]


def _normalize(register: str) -> list[str]:
    """A vector of zero length stays so. IMM[0].w is a tiny number."""
    return [
        f"DP3 {register}.w, {register}, {register}",
        f"MAX {register}.w, {register}.wwww, IMM[0].wwww",
        f"RSQ {register}.w, {register}.wwww",
        f"MUL {register}.xyz, {register}, {register}.wwww",
    ]


@cache
def vertex_shader(look: Look) -> str:
    lines = ["VERT", *(f"DCL IN[{index}]" for index in range(INSTANCE + 3))]
    lines += ["DCL OUT[0], POSITION", "DCL OUT[1], GENERIC[0]", "DCL OUT[2], GENERIC[1]"]
    lines += [
        f"DCL CONST[0..{MODEL_ROWS - 1}]",
        "DCL TEMP[0..2]",
        f"MOV TEMP[0], IN[{POSITION}]",
        f"MOV TEMP[1], IN[{NORMAL}]",
    ]
    if look.instance_rows == 1:
        lines.append(f"ADD TEMP[0].xyz, IN[{POSITION}], IN[{INSTANCE}]")
    elif look.instance_rows == 3:
        lines += _rows("TEMP[0]", "DP4", "IN", f"IN[{POSITION}]", 3, INSTANCE)
        for row in range(3):  # normals follow the matrix of cofactors, which needs no inverse
            lines += _cross("TEMP[2]", f"IN[{INSTANCE + (row + 1) % 3}]", f"IN[{INSTANCE + (row + 2) % 3}]")
            lines.append(f"DP3 TEMP[1].{'xyz'[row]}, TEMP[2], IN[{NORMAL}]")
        lines.append(f"DP3 TEMP[2].w, TEMP[2], IN[{INSTANCE + 2}]")  # the determinant: a mirror flips them
        lines.append("CMP TEMP[1].xyz, TEMP[2].wwww, -TEMP[1], TEMP[1]")
    lines += _rows("OUT[0]", "DP4", "CONST", "TEMP[0]", 4, TO_CLIP)
    if look.lighting != "none" and look.has_normals:
        lines += _rows("OUT[1]", "DP3", "CONST", "TEMP[1]", 3, NORMAL_TO_VIEW)
    elif look.lighting != "none":
        lines += _rows("OUT[1]", "DP4", "CONST", "TEMP[0]", 3, TO_VIEW)
    if look.has_colors:
        lines.append(f"MOV OUT[2].xyz, IN[{COLOR}]")
    return "\n".join([*lines, "END"])


_HEADLIGHT = """
MAD TEMP[0].x, |TEMP[0].zzzz|, IMM[0].yyyy, IMM[0].xxxx
MUL OUT[0].xyz, TEMP[1], TEMP[0].xxxx
"""

# A warm key light from the upper left with a highlight, a cool fill from the right, sky above, and a rim.
# Light adds up in squared colours, which is near enough to linear.
_KIT_CONSTANTS = """
IMM[1] FLT32 {-0.50, 0.64, 0.583, 0.0}
IMM[2] FLT32 {0.70, 0.66, 0.60, 0.0}
IMM[3] FLT32 {0.80, -0.20, 0.566, 0.0}
IMM[4] FLT32 {0.17, 0.20, 0.26, 0.0}
IMM[5] FLT32 {-0.281, 0.360, 0.890, 0.17}
IMM[6] FLT32 {0.05, 0.10, 0.11, 0.12}
IMM[7] FLT32 {0.25, 0.0, 0.0, 0.0}
"""
_KIT = """
MAD TEMP[2].xy, IN[2], CONST[1][0], CONST[1][0].zwzw
MOV TEMP[2].z, IMM[0].zzzz
{unit_eye}
DP3 TEMP[2].x, TEMP[0], TEMP[2]
ADD TEMP[2].y, TEMP[2].xxxx, IMM[7].{leeway}
CMP TEMP[0].xyz, TEMP[2].yyyy, -TEMP[0], TEMP[0]
MAD TEMP[3].x, TEMP[0].yyyy, IMM[6].xxxx, IMM[6].yyyy
MAD TEMP[3].x, |TEMP[2].xxxx|, IMM[6].zzzz, TEMP[3].xxxx
ADD_SAT TEMP[2].x, IMM[0].zzzz, -|TEMP[2].xxxx|
MUL TEMP[2].x, TEMP[2].xxxx, TEMP[2].xxxx
MUL TEMP[2].x, TEMP[2].xxxx, TEMP[2].xxxx
MAD TEMP[3].xyz, TEMP[2].xxxx, IMM[6].wwww, TEMP[3].xxxx
DP3_SAT TEMP[2].x, TEMP[0], IMM[1]
MAD TEMP[3].xyz, TEMP[2].xxxx, IMM[2], TEMP[3]
DP3_SAT TEMP[2].x, TEMP[0], IMM[3]
MAD TEMP[3].xyz, TEMP[2].xxxx, IMM[4], TEMP[3]
DP3_SAT TEMP[2].x, TEMP[0], IMM[5]
{sharpen}
MUL TEMP[2].x, TEMP[2].xxxx, IMM[5].wwww
MUL TEMP[1].xyz, TEMP[1], TEMP[1]
MAD TEMP[1].xyz, TEMP[1], TEMP[3], TEMP[2].xxxx
SQRT OUT[0].x, TEMP[1].xxxx
SQRT OUT[0].y, TEMP[1].yyyy
SQRT OUT[0].z, TEMP[1].zzzz
"""


@cache
def fragment_shader(look: Look) -> str:
    """Centroids keep an antialiased sliver from taking values from outside it. Derivatives need centres."""
    lines = ["FRAG", f"DCL IN[0], GENERIC[0], PERSPECTIVE{', CENTROID' * look.has_normals}"]
    lines += [
        "DCL IN[1], GENERIC[1], PERSPECTIVE, CENTROID",
        "DCL IN[2], POSITION, LINEAR",
        "DCL OUT[0], COLOR",
    ]
    lines += [
        "DCL CONST[0][0]",
        "DCL CONST[1][0]",
        "DCL TEMP[0..3]",
        "IMM[0] FLT32 {0.2, 0.8, 1.0, 1e-37}",
        _KIT_CONSTANTS,
    ]
    lines += [f"MOV TEMP[1], {'IN[1]' if look.has_colors else 'CONST[0][0]'}", "MOV OUT[0].w, IMM[0].zzzz"]
    if look.lighting == "none":
        return "\n".join([*lines, "MOV OUT[0].xyz, TEMP[1]", "END"])

    if look.has_normals:
        lines.append("MOV TEMP[0], IN[0]")
    else:
        lines += ["DDX TEMP[2], IN[0]", "DDY TEMP[3], IN[0]", *_cross("TEMP[0]", "TEMP[2]", "TEMP[3]")]
    lines += _normalize("TEMP[0]")
    # Both sides are lit. Near a silhouette a smooth normal may lean away a little and still be the front's.
    kit = _KIT.format(
        unit_eye="\n".join(_normalize("TEMP[2]")),
        leeway="xxxx" if look.has_normals else "yyyy",
        sharpen="\n".join(["MUL TEMP[2].x, TEMP[2].xxxx, TEMP[2].xxxx"] * 6),
    )
    return "\n".join([*lines, kit if look.lighting == "kit" else _HEADLIGHT, "END"])
