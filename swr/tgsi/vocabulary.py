"""The names that TGSI text may use, and how large a shader may be."""

from typing import NamedTuple

from swr.state import limits
from swr.state.enums import ShaderStage

MAX_INSTRUCTIONS = 32768  # both as written and with every subroutine call expanded
MAX_NESTING = 64  # branches, loops, switches and calls, counted together
MAX_VERTEX_STREAMS = 4
MAX_GEOMETRY_INVOCATIONS = 32

STAGES = {"VERT": ShaderStage.VERTEX, "FRAG": ShaderStage.FRAGMENT, "GEOM": ShaderStage.GEOMETRY}

REGISTER_COUNTS = {
    "IN": limits.MAX_VARYINGS,
    "OUT": limits.MAX_VARYINGS,
    "SV": 16,
    "ADDR": 8,
    "TEMP": 4096,
    "IMM": 4096,
    "CONST": 65536,  # in each buffer
    "SAMP": limits.MAX_SAMPLERS,
    "SVIEW": limits.MAX_SAMPLERS,
}
WRITABLE_FILES = ("TEMP", "OUT", "ADDR")
READABLE_FILES = (*WRITABLE_FILES, "IN", "SV", "CONST", "IMM")

CHANNELS = "xyzw"
XYZW = (0, 1, 2, 3)

# The `struct` code of one component of an immediate.
IMMEDIATE_TYPES = {"FLT32": "f", "UINT32": "I", "INT32": "i", "FLT64": "d", "UINT64": "Q", "INT64": "q"}

INTERPOLATIONS = ("CONSTANT", "LINEAR", "PERSPECTIVE", "COLOR")
LOCATIONS = ("CENTER", "CENTROID", "SAMPLE")
RETURN_TYPES = ("UNORM", "SNORM", "SINT", "UINT", "FLOAT")

_BETWEEN_STAGES = "POSITION COLOR BCOLOR FOG PSIZE GENERIC NORMAL TEXCOORD CLIPDIST LAYER VIEWPORT_INDEX"
_SEMANTICS = {
    ("VERT", "IN"): f"{_BETWEEN_STAGES} EDGEFLAG",
    ("VERT", "OUT"): f"{_BETWEEN_STAGES} CLIPVERTEX EDGEFLAG",
    ("VERT", "SV"): "VERTEXID VERTEXID_NOBASE BASEVERTEX INSTANCEID BASEINSTANCE DRAWID",
    ("GEOM", "IN"): f"{_BETWEEN_STAGES} CLIPVERTEX PRIM_ID",
    ("GEOM", "OUT"): f"{_BETWEEN_STAGES} CLIPVERTEX PRIM_ID",
    ("GEOM", "SV"): "PRIM_ID INVOCATIONID",
    ("FRAG", "IN"): f"{_BETWEEN_STAGES} PRIM_ID FACE PCOORD",
    ("FRAG", "OUT"): "COLOR POSITION STENCIL SAMPLEMASK",
    ("FRAG", "SV"): "POSITION FACE PRIM_ID SAMPLEID SAMPLEPOS SAMPLEMASK HELPER_INVOCATION",
}
SEMANTICS = {(STAGES[stage], file): frozenset(names.split()) for (stage, file), names in _SEMANTICS.items()}

INPUT_PRIMITIVE_VERTICES = {
    "POINTS": 1,
    "LINES": 2,
    "TRIANGLES": 3,
    "LINES_ADJACENCY": 4,
    "TRIANGLES_ADJACENCY": 6,
}

_FLAG = range(2)
PROPERTIES: dict[str, range | tuple[str, ...]] = {
    "FS_BLEND_EQUATION_ADVANCED": range(1 << 32),
    "FS_COLOR0_WRITES_ALL_CBUFS": _FLAG,
    "FS_COORD_ORIGIN": ("UPPER_LEFT", "LOWER_LEFT"),
    "FS_COORD_PIXEL_CENTER": ("HALF_INTEGER", "INTEGER"),
    "FS_DEPTH_LAYOUT": range(5),
    "FS_EARLY_DEPTH_STENCIL": _FLAG,
    "FS_POST_DEPTH_COVERAGE": _FLAG,
    "GS_INPUT_PRIMITIVE": tuple(INPUT_PRIMITIVE_VERTICES),
    "GS_INVOCATIONS": range(MAX_GEOMETRY_INVOCATIONS + 1),
    "GS_MAX_OUTPUT_VERTICES": range(limits.MAX_GEOMETRY_VERTICES + 1),
    "GS_OUTPUT_PRIMITIVE": ("POINTS", "LINE_STRIP", "TRIANGLE_STRIP"),
    "LAYER_VIEWPORT_RELATIVE": _FLAG,
    "LEGACY_MATH_RULES": _FLAG,
    "MUL_ZERO_WINS": _FLAG,
    "NEXT_SHADER": (*STAGES, "TESS_CTRL", "TESS_EVAL", "COMP"),
    "NUM_CLIPDIST_ENABLED": range(limits.MAX_CLIP_PLANES + 1),
    "NUM_CULLDIST_ENABLED": range(limits.MAX_CLIP_PLANES + 1),
    "SEPARABLE_PROGRAM": _FLAG,
    "VS_PROHIBIT_UCPS": _FLAG,
    "VS_WINDOW_SPACE_POSITION": _FLAG,
}
REQUIRED_PROPERTIES = {
    ShaderStage.GEOMETRY: ("GS_INPUT_PRIMITIVE", "GS_OUTPUT_PRIMITIVE", "GS_MAX_OUTPUT_VERTICES")
}


class TextureLayout(NamedTuple):
    """Which channels of a texture instruction's operands mean something for one target."""

    coordinates: str  # with the layer, the shadow reference and the sample
    gradients: str


TEXTURE_TARGETS = {
    "BUFFER": TextureLayout("x", ""),
    "1D": TextureLayout("x", "x"),
    "2D": TextureLayout("xy", "xy"),
    "3D": TextureLayout("xyz", "xyz"),
    "CUBE": TextureLayout("xyz", "xyz"),
    "RECT": TextureLayout("xy", "xy"),
    "1D_ARRAY": TextureLayout("xy", "x"),
    "2D_ARRAY": TextureLayout("xyz", "xy"),
    "CUBEARRAY": TextureLayout("xyzw", "xyz"),
    "2D_MSAA": TextureLayout("xyw", ""),
    "2D_ARRAY_MSAA": TextureLayout("xyzw", ""),
    "SHADOW1D": TextureLayout("xz", "x"),
    "SHADOW2D": TextureLayout("xyz", "xy"),
    "SHADOWCUBE": TextureLayout("xyzw", "xyz"),
    "SHADOWRECT": TextureLayout("xyz", "xy"),
    "SHADOW1D_ARRAY": TextureLayout("xyz", "x"),
    "SHADOW2D_ARRAY": TextureLayout("xyzw", "xy"),
    "SHADOWCUBEARRAY": TextureLayout("xyzw", "xyz"),
}
