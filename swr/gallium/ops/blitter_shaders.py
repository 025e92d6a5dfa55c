"""The shaders of a blit. It draws one triangle over the destination, under a scissor."""

from functools import cache
from typing import NamedTuple

from swr.gallium.binding.cso import CHECKS, Handle
from swr.state.enums import Mask
from swr.state.formats import Kind

_VERTEX = "VERT\nDCL IN[0]\nDCL OUT[0], POSITION\nMOV OUT[0], IN[0]\nEND"
# The source position, in texels, is `window position * CONST[0] + CONST[1]`. CONST[2] is the last texel, and
# CONST[3] turns texels into texture coordinates.
_DECLARATIONS = """FRAG
DCL IN[0], POSITION
DCL SV[0], SAMPLEID
DCL CONST[0..3]
DCL TEMP[0..1]
IMM[0] UINT32 {0, 2147483647}"""
_LOCATE = "MAD TEMP[0], IN[0].xyxx, CONST[0], CONST[1]"
_TO_COORDINATES = "MUL TEMP[0], TEMP[0], CONST[3]"
_TO_NEAREST_TEXEL = "MAX TEMP[0], TEMP[0], IMM[0].x\nMIN TEMP[0], TEMP[0], CONST[2]\nF2I TEMP[0], TEMP[0]"
_TO_OWN_SAMPLE = "MOV TEMP[0].w, SV[0].x"

# Each aspect has a unit: its semantic, and the channels in which that takes its value.
_OUTPUTS = {
    Mask.RGBA: ("COLOR", "xyzw", "xyzw"),
    Mask.Z: ("POSITION", "z", "x"),
    Mask.S: ("STENCIL", "y", "x"),
}
# From one kind of integer to the other, values are clamped.
_CONVERSIONS = {
    (Kind.UINT, Kind.SINT): "UMIN TEMP[1], TEMP[1], IMM[0].y",
    (Kind.SINT, Kind.UINT): "IMAX TEMP[1], TEMP[1], IMM[0].x",
}


class BlitShader(NamedTuple):
    aspects: tuple[Mask, ...]
    target: str
    filters: bool
    kinds: tuple[Kind, Kind]  # of the source and of the destination


@cache
def vertex_shader() -> Handle:
    return Handle("vs", CHECKS["vs"](_VERTEX))


@cache
def fragment_shader(variant: BlitShader) -> Handle:
    declarations, code = [_DECLARATIONS], [_LOCATE, _TO_COORDINATES if variant.filters else _TO_NEAREST_TEXEL]
    if variant.target.endswith("MSAA"):
        code.append(_TO_OWN_SAMPLE)
    for unit, aspect in enumerate(variant.aspects):
        semantic, written, swizzle = _OUTPUTS[aspect]
        declarations += [f"DCL OUT[{unit}], {semantic}", f"DCL SAMP[{unit}]"]
        code += [
            f"{'TEX_LZ' if variant.filters else 'TXF'} TEMP[1], TEMP[0], SAMP[{unit}], {variant.target}",
            _CONVERSIONS.get(variant.kinds, ""),
            f"MOV OUT[{unit}].{written}, TEMP[1].{swizzle}",
        ]
    return Handle("fs", CHECKS["fs"]("\n".join([*declarations, *code, "END"])))
