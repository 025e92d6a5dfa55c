"""The shaders of a blit. It draws one triangle over the destination, under a scissor."""

from functools import cache

from swr.gallium.handles import CHECKS, Handle
from swr.state.enums import Mask

# Vertices 0, 1 and 2 become (-1, -1), (3, -1) and (-1, 3).
_VERTEX = """VERT
DCL SV[0], VERTEXID
DCL OUT[0], POSITION
DCL TEMP[0]
IMM[0] UINT32 {1, 2, 0, 0}
IMM[1] FLT32 {4.0, 2.0, -1.0, 0.0}
IMM[2] FLT32 {0.0, 0.0, 0.0, 1.0}
AND TEMP[0].xy, SV[0].xxxx, IMM[0]
U2F TEMP[0].xy, TEMP[0]
MAD OUT[0].xy, TEMP[0], IMM[1], IMM[1].zzzz
MOV OUT[0].zw, IMM[2]
END
"""

# Each aspect has a unit: its semantic, and the channels in which that takes its value.
_OUTPUTS = {
    Mask.RGBA: ("COLOR", "xyzw", "xyzw"),
    Mask.Z: ("POSITION", "z", "xxxx"),
    Mask.S: ("STENCIL", "y", "xxxx"),
}


@cache
def vertex_shader() -> Handle:
    return Handle("vs", CHECKS["vs"](_VERTEX))


@cache
def fragment_shader(aspects: tuple[Mask, ...], target: str) -> Handle:
    """The source position is `window position * CONST[0] + CONST[1]`. Samples are copied one to one."""
    copies_samples = target.endswith("MSAA")
    lines = ["FRAG", "DCL IN[0], POSITION", "DCL CONST[0..1]", "DCL TEMP[0..1]", "DCL SV[0], SAMPLEID"]
    for unit, aspect in enumerate(aspects):
        lines += [f"DCL OUT[{unit}], {_OUTPUTS[aspect][0]}", f"DCL SAMP[{unit}]"]
    lines.append("MAD TEMP[0], IN[0].xyxx, CONST[0], CONST[1]")
    if copies_samples:
        lines += ["F2I TEMP[0], TEMP[0]", "MOV TEMP[0].w, SV[0].xxxx"]
    for unit, aspect in enumerate(aspects):
        _, written, swizzle = _OUTPUTS[aspect]
        lines.append(f"{'TXF' if copies_samples else 'TEX_LZ'} TEMP[1], TEMP[0], SAMP[{unit}], {target}")
        lines.append(f"MOV OUT[{unit}].{written}, TEMP[1].{swizzle}")
    return Handle("fs", CHECKS["fs"]("\n".join([*lines, "END"])))
