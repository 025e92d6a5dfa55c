"""What a Gallium shader can read: attributes, varyings, constants, system values and textures."""

from collections.abc import Collection
from typing import Any, NamedTuple

from swr.errors import ShaderError
from swr.shader.tracing import FRAGMENT, VERTEX, only_in
from swr.shader.values import REGISTER, Vec, to_float, to_int, vec
from swr.state import limits
from swr.tgsi.vocabulary import LOCATIONS, REGISTER_COUNTS


class Register(NamedTuple):
    """A register that a shader declares. One with a `semantic` is numbered when the program is written."""

    file: str
    number: str = ""
    semantic: str = ""


_INTERPOLATIONS = ("PERSPECTIVE", "LINEAR", "CONSTANT")
_SYSTEM_VALUES = {  # stage, file, size, kind
    "VERTEXID": (VERTEX, "SV", 1, int),
    "INSTANCEID": (VERTEX, "SV", 1, int),
    "POSITION": (FRAGMENT, "IN", 4, float),
    "PCOORD": (FRAGMENT, "IN", 2, float),
    "FACE_NORMAL": (FRAGMENT, "IN", 3, float),
    "BARYCENTRIC": (FRAGMENT, "SV", 3, float),
    "FACE": (FRAGMENT, "SV", 1, bool),
    "PRIM_ID": (FRAGMENT, "SV", 1, int),
    "SAMPLEID": (FRAGMENT, "SV", 1, int),
}


def _slot(what: str, number: int, count: int) -> int:
    only_in(what, VERTEX, FRAGMENT)
    if number not in range(count):
        raise ShaderError(f"{what} must be numbered 0 to {count - 1}, not {number!r}")
    return int(number)


def _choice(what: str, name: str, names: Collection[str]) -> str:
    if name not in names:
        raise ShaderError(f"unknown {what} {name!r}; choose from {', '.join(names)}")
    return name


def _read(register: Register, integer: bool) -> Vec:
    return Vec(REGISTER, [], 4, int if integer else float, register)


def attribute(index: int, *, integer: bool = False) -> Vec:
    """The four components of a vertex element."""
    only_in("an attribute", VERTEX)
    return _read(Register("IN", f"[{_slot('an attribute', index, limits.MAX_VERTEX_ELEMENTS)}]"), integer)


def varying(
    index: int, interpolate: str = "PERSPECTIVE", location: str = "CENTER", *, integer: bool = False
) -> Vec:
    """The four components of `GENERIC[index]`. Integers are never interpolated."""
    only_in("a varying", FRAGMENT)
    semantic = f"GENERIC[{_slot('a varying', index, limits.MAX_VARYINGS)}]"
    mode = "CONSTANT" if integer else _choice("interpolation", interpolate, _INTERPOLATIONS)
    return _read(
        Register("IN", "", f"{semantic}, {mode}, {_choice('location', location, LOCATIONS)}"), integer
    )


def constant(row: int, buffer: int = 0, *, integer: bool = False) -> Vec:
    """Four words of a constant buffer."""
    row = _slot("a constant", row, REGISTER_COUNTS["CONST"])
    buffer = _slot("a constant buffer", buffer, limits.MAX_CONSTANT_BUFFERS)
    return _read(Register("CONST", f"[{buffer}][{row}]"), integer)


def matrix(row: int, buffer: int = 0, shape: tuple[int, int] = (4, 4)) -> tuple[Vec, ...]:
    """Constants from `row` on, as the rows of a matrix for `@`."""
    return tuple(constant(row + step, buffer)[: shape[1]] for step in range(shape[0]))


def system(semantic: str) -> Vec:
    """A value that the pipeline makes, by its name in TGSI."""
    stage, file, size, kind = _SYSTEM_VALUES[_choice("system value", semantic, _SYSTEM_VALUES)]
    only_in(semantic, stage)
    return Vec(REGISTER, [], size, kind, Register(file, "", semantic + ", LINEAR" * (file == "IN")))


def _texture(opcode: str, unit: int, at: Vec, target: str, kind: type) -> Vec:
    unit = _slot("a texture", unit, limits.MAX_SAMPLERS)
    return Vec(f"{opcode} {{}}, {{}}, SAMP[{unit}], {target}", [at], 4, kind, Register("SAMP", f"[{unit}]"))


def _padded(at: Vec, last: Any) -> Vec:
    return vec(at, *[0] * (3 - at.size), last)


def sample(unit: int, at: Any, lod: Any = None) -> Vec:
    """Sample a 1D, 2D or 3D texture. Without `lod`, a fragment shader finds the mip level itself."""
    if (at := to_float(at)).size > 3:
        raise ShaderError("a texture has 1 to 3 coordinates, not 4")
    opcode, operand = ("TEX", at) if lod is None else ("TXL", _padded(at, lod))
    return _texture(opcode, unit, operand, f"{at.size}D", float)


def fetch(unit: int, at: Any, sample: Any = None, *, integer: bool = False) -> Vec:
    """Read one texel: of a buffer at one coordinate, or of a 2D texture at two and perhaps a `sample`."""
    at, kind = to_int(at), int if integer else float
    if at.size != 2 and (at.size != 1 or sample is not None):
        raise ShaderError(f"fetch takes 1 coordinate for a buffer or 2 for a texture, not {at.size}")
    if sample is None:
        return _texture("TXF_LZ", unit, at, "BUFFER" if at.size == 1 else "2D", kind)
    return _texture("TXF", unit, _padded(at, to_int(sample)), "2D_MSAA", kind)
