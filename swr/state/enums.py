"""Gallium's constants. `PIPE_BLENDFACTOR_SRC_ALPHA` is `BlendFactor.SRC_ALPHA`, and so on.

Compiled code compares some of these by number, so they are all integers.
"""

from enum import IntEnum, IntFlag, auto


class _FromZero(IntEnum):
    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[int]) -> int:
        return count


class ShaderStage(_FromZero):
    VERTEX = auto()
    FRAGMENT = auto()
    GEOMETRY = auto()
    TESS_CTRL = auto()
    TESS_EVAL = auto()
    COMPUTE = auto()


class Prim(_FromZero):
    POINTS = auto()
    LINES = auto()
    LINE_LOOP = auto()
    LINE_STRIP = auto()
    TRIANGLES = auto()
    TRIANGLE_STRIP = auto()
    TRIANGLE_FAN = auto()
    QUADS = auto()
    QUAD_STRIP = auto()
    POLYGON = auto()
    LINES_ADJACENCY = auto()
    LINE_STRIP_ADJACENCY = auto()
    TRIANGLES_ADJACENCY = auto()
    TRIANGLE_STRIP_ADJACENCY = auto()
    PATCHES = auto()


class TextureTarget(_FromZero):
    BUFFER = auto()
    TEXTURE_1D = auto()
    TEXTURE_2D = auto()
    TEXTURE_3D = auto()
    TEXTURE_CUBE = auto()
    TEXTURE_RECT = auto()
    TEXTURE_1D_ARRAY = auto()
    TEXTURE_2D_ARRAY = auto()
    TEXTURE_CUBE_ARRAY = auto()


class Bind(IntFlag):
    DEPTH_STENCIL = auto()
    RENDER_TARGET = auto()
    BLENDABLE = auto()
    SAMPLER_VIEW = auto()
    VERTEX_BUFFER = auto()
    INDEX_BUFFER = auto()
    CONSTANT_BUFFER = auto()
    DISPLAY_TARGET = auto()
    STREAM_OUTPUT = auto()
    SHADER_BUFFER = auto()
    SHADER_IMAGE = auto()
    GLOBAL = auto()
    COMMAND_ARGS_BUFFER = auto()
    QUERY_BUFFER = auto()
    VOLUME = auto()  # swr's own: a 3D texture for `cast_rays` alone, which may be larger than others


class ImageAccess(IntFlag):
    READ = auto()
    WRITE = auto()
    READ_WRITE = READ | WRITE


class Usage(_FromZero):
    DEFAULT = auto()
    IMMUTABLE = auto()
    DYNAMIC = auto()
    STREAM = auto()
    STAGING = auto()


class ResourceFlag(IntFlag):
    MAP_PERSISTENT = auto()
    MAP_COHERENT = auto()
    SPARSE = auto()


class TransferUsage(IntFlag):
    READ = auto()
    WRITE = auto()
    MAP_DIRECTLY = auto()
    DISCARD_RANGE = auto()
    DISCARD_WHOLE_RESOURCE = auto()
    DONTBLOCK = auto()
    UNSYNCHRONIZED = auto()
    FLUSH_EXPLICIT = auto()
    PERSISTENT = auto()
    COHERENT = auto()
    SNAPSHOT = auto()  # swr's own: the data is a copy, which is the caller's to keep


class Clear(IntFlag):
    DEPTH = auto()
    STENCIL = auto()
    COLOR0 = auto()
    COLOR1 = auto()
    COLOR2 = auto()
    COLOR3 = auto()
    COLOR4 = auto()
    COLOR5 = auto()
    COLOR6 = auto()
    COLOR7 = auto()
    COLOR = COLOR0 | COLOR1 | COLOR2 | COLOR3 | COLOR4 | COLOR5 | COLOR6 | COLOR7
    DEPTHSTENCIL = DEPTH | STENCIL


class Flush(IntFlag):
    END_OF_FRAME = auto()
    DEFERRED = auto()
    ASYNC = auto()
    HINT_FINISH = auto()
    TOP_OF_PIPE = auto()
    BOTTOM_OF_PIPE = auto()


class Mask(IntFlag):
    R = auto()
    G = auto()
    B = auto()
    A = auto()
    Z = auto()
    S = auto()
    RGBA = R | G | B | A
    ZS = Z | S


class Func(_FromZero):
    """A comparison function. Bit 0 passes when less, bit 1 when equal and bit 2 when greater."""

    NEVER = auto()
    LESS = auto()
    EQUAL = auto()
    LEQUAL = auto()
    GREATER = auto()
    NOTEQUAL = auto()
    GEQUAL = auto()
    ALWAYS = auto()


class StencilOp(_FromZero):
    KEEP = auto()
    ZERO = auto()
    REPLACE = auto()
    INCR = auto()
    DECR = auto()
    INCR_WRAP = auto()
    DECR_WRAP = auto()
    INVERT = auto()


class BlendFunc(_FromZero):
    ADD = auto()
    SUBTRACT = auto()
    REVERSE_SUBTRACT = auto()
    MIN = auto()
    MAX = auto()


class BlendFactor(IntEnum):
    """A blend factor. Adding 16 to one gives its inverse, one minus the factor."""

    ONE = 1
    SRC_COLOR = 2
    SRC_ALPHA = 3
    DST_ALPHA = 4
    DST_COLOR = 5
    SRC_ALPHA_SATURATE = 6
    CONST_COLOR = 7
    CONST_ALPHA = 8
    SRC1_COLOR = 9
    SRC1_ALPHA = 10
    ZERO = 17
    INV_SRC_COLOR = 18
    INV_SRC_ALPHA = 19
    INV_DST_ALPHA = 20
    INV_DST_COLOR = 21
    INV_CONST_COLOR = 23
    INV_CONST_ALPHA = 24
    INV_SRC1_COLOR = 25
    INV_SRC1_ALPHA = 26


class LogicOp(_FromZero):
    """A logic op, whose number is its truth table: the result is bit `2 * source + destination`."""

    CLEAR = auto()
    NOR = auto()
    AND_INVERTED = auto()
    COPY_INVERTED = auto()
    AND_REVERSE = auto()
    INVERT = auto()
    XOR = auto()
    NAND = auto()
    AND = auto()
    EQUIV = auto()
    NOOP = auto()
    OR_INVERTED = auto()
    COPY = auto()
    OR_REVERSE = auto()
    OR = auto()
    SET = auto()


class Face(IntFlag):
    NONE = 0
    FRONT = 1
    BACK = 2
    FRONT_AND_BACK = 3


class PolygonMode(_FromZero):
    FILL = auto()
    LINE = auto()
    POINT = auto()


class ConservativeRaster(_FromZero):
    OFF = auto()
    POST_SNAP = auto()


class SpriteCoordMode(_FromZero):
    UPPER_LEFT = auto()
    LOWER_LEFT = auto()


class TexWrap(_FromZero):
    REPEAT = auto()
    CLAMP = auto()
    CLAMP_TO_EDGE = auto()
    CLAMP_TO_BORDER = auto()
    MIRROR_REPEAT = auto()
    MIRROR_CLAMP = auto()
    MIRROR_CLAMP_TO_EDGE = auto()
    MIRROR_CLAMP_TO_BORDER = auto()


class TexFilter(_FromZero):
    NEAREST = auto()
    LINEAR = auto()


class TexMipFilter(_FromZero):
    NEAREST = auto()
    LINEAR = auto()
    NONE = auto()


class TexCompare(_FromZero):
    NONE = auto()
    R_TO_TEXTURE = auto()


class Swizzle(_FromZero):
    X = auto()
    Y = auto()
    Z = auto()
    W = auto()
    ZERO = auto()
    ONE = auto()


class QueryType(_FromZero):
    OCCLUSION_COUNTER = auto()
    OCCLUSION_PREDICATE = auto()
    OCCLUSION_PREDICATE_CONSERVATIVE = auto()
    TIMESTAMP = auto()
    TIMESTAMP_DISJOINT = auto()
    TIME_ELAPSED = auto()
    PRIMITIVES_GENERATED = auto()
    PRIMITIVES_EMITTED = auto()
    SO_STATISTICS = auto()
    SO_OVERFLOW_PREDICATE = auto()
    SO_OVERFLOW_ANY_PREDICATE = auto()
    GPU_FINISHED = auto()
    PIPELINE_STATISTICS = auto()


class QueryValueType(_FromZero):
    I32 = auto()
    U32 = auto()
    I64 = auto()
    U64 = auto()


class RenderCondMode(_FromZero):
    WAIT = auto()
    NO_WAIT = auto()
    BY_REGION_WAIT = auto()
    BY_REGION_NO_WAIT = auto()


class ResetStatus(_FromZero):
    NO_RESET = auto()
    GUILTY_CONTEXT_RESET = auto()
    INNOCENT_CONTEXT_RESET = auto()
    UNKNOWN_CONTEXT_RESET = auto()
