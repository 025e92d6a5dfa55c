"""The names that TGSI text may use, and how large a shader may be."""

from typing import NamedTuple

from swr.state import limits
from swr.state.enums import ShaderStage

MAX_INSTRUCTIONS = 32768  # both as written and with every subroutine call expanded
MAX_NESTING = 64  # branches, loops, switches and calls, counted together
MAX_GEOMETRY_INVOCATIONS = 32

STAGES = dict(zip(("VERT", "FRAG", "GEOM", "TESS_CTRL", "TESS_EVAL", "COMP"), ShaderStage))

# The files that hold a whole patch: some registers for each of its vertices, and those of these semantics.
PATCH_FILES = ((ShaderStage.TESS_CTRL, "IN"), (ShaderStage.TESS_CTRL, "OUT"), (ShaderStage.TESS_EVAL, "IN"))
OF_WHOLE_PATCH = ("TESSOUTER", "TESSINNER", "PATCH")

REGISTER_COUNTS = {
    "IN": limits.MAX_VARYINGS + limits.MAX_PATCH_VARYINGS,
    "OUT": limits.MAX_VARYINGS + limits.MAX_PATCH_VARYINGS,
    "SV": 32,
    "ADDR": 8,
    "TEMP": 4096,
    "IMM": 4096,
    "CONST": 65536,  # in each buffer
    "SAMP": limits.MAX_SAMPLERS,
    "SVIEW": limits.MAX_SAMPLERS,
    "IMAGE": limits.MAX_IMAGES,
    "BUFFER": limits.MAX_SHADER_BUFFERS,
    "HWATOMIC": limits.MAX_ATOMIC_COUNTERS,
    "MEMORY": 4,
}
# The files whose first subscript is a buffer, and how many of those there are.
BUFFER_COUNTS = {"CONST": limits.MAX_CONSTANT_BUFFERS, "HWATOMIC": limits.MAX_ATOMIC_BUFFERS}
MEMORY_KINDS = ("GLOBAL", "SHARED", "PRIVATE", "INPUT")
MEMORY_HINTS = ("COHERENT", "RESTRICT", "VOLATILE", "STREAM_CACHE_POLICY")
WRITABLE_FILES = ("TEMP", "OUT", "ADDR")
READABLE_FILES = (*WRITABLE_FILES, "IN", "SV", "CONST", "IMM")

CHANNELS = "xyzw"
XYZW = (0, 1, 2, 3)

# The `struct` code of one component of an immediate.
IMMEDIATE_TYPES = {"FLT32": "f", "UINT32": "I", "INT32": "i", "FLT64": "d", "UINT64": "Q", "INT64": "q"}

INTERPOLATIONS = ("CONSTANT", "LINEAR", "PERSPECTIVE", "COLOR")
LOCATIONS = ("CENTER", "CENTROID", "SAMPLE")
RETURN_TYPES = ("UNORM", "SNORM", "SINT", "UINT", "FLOAT")

_BETWEEN_STAGES = (
    "POSITION COLOR BCOLOR FOG PSIZE GENERIC NORMAL TEXCOORD CLIPDIST LAYER VIEWPORT_INDEX FACE_NORMAL"
)
_SUBGROUP = "SIZE INVOCATION EQ_MASK GE_MASK GT_MASK LE_MASK LT_MASK"
SUBGROUP_SEMANTICS = tuple(f"SUBGROUP_{name}" for name in _SUBGROUP.split())
_OF_PATCHES = f"{_BETWEEN_STAGES} CLIPVERTEX {' '.join(OF_WHOLE_PATCH)}"
_SEMANTICS = {
    ("VERT", "IN"): f"{_BETWEEN_STAGES} EDGEFLAG",
    ("VERT", "OUT"): f"{_BETWEEN_STAGES} CLIPVERTEX EDGEFLAG BULGE",
    ("VERT", "SV"): "VERTEXID VERTEXID_NOBASE BASEVERTEX INSTANCEID BASEINSTANCE DRAWID",
    ("TESS_CTRL", "IN"): f"{_BETWEEN_STAGES} CLIPVERTEX",
    ("TESS_CTRL", "OUT"): _OF_PATCHES,
    ("TESS_CTRL", "SV"): "PRIM_ID INVOCATIONID VERTICESIN TESS_DEFAULT_OUTER_LEVEL TESS_DEFAULT_INNER_LEVEL",
    ("TESS_EVAL", "IN"): _OF_PATCHES,
    ("TESS_EVAL", "OUT"): f"{_BETWEEN_STAGES} CLIPVERTEX",
    ("TESS_EVAL", "SV"): "PRIM_ID TESSCOORD TESSOUTER TESSINNER VERTICESIN",
    ("COMP", "SV"): "THREAD_ID BLOCK_ID BLOCK_SIZE GRID_SIZE WORK_DIM",
    ("GEOM", "IN"): f"{_BETWEEN_STAGES} CLIPVERTEX PRIM_ID",
    ("GEOM", "OUT"): f"{_BETWEEN_STAGES} CLIPVERTEX PRIM_ID",
    ("GEOM", "SV"): "PRIM_ID INVOCATIONID",
    ("FRAG", "IN"): f"{_BETWEEN_STAGES} PRIM_ID FACE PCOORD",
    ("FRAG", "OUT"): "COLOR POSITION STENCIL SAMPLEMASK",
    ("FRAG", "SV"): "POSITION FACE PRIM_ID SAMPLEID SAMPLEPOS SAMPLEMASK HELPER_INVOCATION BARYCENTRIC",
}
SEMANTICS = {
    (STAGES[stage], file): frozenset((*names.split(), *SUBGROUP_SEMANTICS * (file == "SV")))
    for (stage, file), names in _SEMANTICS.items()
}

INPUT_PRIMITIVE_VERTICES = {
    "POINTS": 1,
    "LINES": 2,
    "TRIANGLES": 3,
    "LINES_ADJACENCY": 4,
    "TRIANGLES_ADJACENCY": 6,
}

_FLAG = range(2)
FIXED_BLOCK = ("CS_FIXED_BLOCK_WIDTH", "CS_FIXED_BLOCK_HEIGHT", "CS_FIXED_BLOCK_DEPTH")
# Mesa prints these as numbers.
NUMBERED_VALUES = {
    "TES_PRIM_MODE": {"1": "LINES", "4": "TRIANGLES", "7": "QUADS"},
    "TES_SPACING": {"0": "FRACTIONAL_ODD", "1": "FRACTIONAL_EVEN", "2": "EQUAL"},
}
PROPERTIES: dict[str, range | tuple[str, ...]] = {
    **dict.fromkeys(FIXED_BLOCK, range(limits.MAX_GROUP_SIZE + 1)),
    **{name: tuple(values.values()) for name, values in NUMBERED_VALUES.items()},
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
    "NEXT_SHADER": tuple(STAGES),
    "NUM_CLIPDIST_ENABLED": range(limits.MAX_CLIP_PLANES + 1),
    "NUM_CULLDIST_ENABLED": range(limits.MAX_CLIP_PLANES + 1),
    "SEPARABLE_PROGRAM": _FLAG,
    "TCS_VERTICES_OUT": range(1, limits.MAX_PATCH_VERTICES + 1),
    "TES_POINT_MODE": _FLAG,
    "TES_VERTEX_ORDER_CW": _FLAG,
    "VS_PROHIBIT_UCPS": _FLAG,
    "VS_WINDOW_SPACE_POSITION": _FLAG,
}
REQUIRED_PROPERTIES = {
    ShaderStage.GEOMETRY: ("GS_INPUT_PRIMITIVE", "GS_OUTPUT_PRIMITIVE", "GS_MAX_OUTPUT_VERTICES"),
    ShaderStage.TESS_CTRL: ("TCS_VERTICES_OUT",),
    ShaderStage.TESS_EVAL: ("TES_PRIM_MODE",),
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
