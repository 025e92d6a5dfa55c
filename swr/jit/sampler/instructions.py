"""TGSI's texture opcodes: which operand means what, and what each opcode returns."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import and_
from typing import NamedTuple

from swr.jit.sampler import cube, filtering, lod
from swr.jit.sampler.footprint import Footprint, Lookup
from swr.jit.sampler.key import TextureKey, needs_lod
from swr.jit.sampler.texture import Level, Texture
from swr.jit.sampler.traits import traits_of
from swr.native.simd.arith import clamp, floor, select
from swr.native.simd.builder import prologue
from swr.native.simd.memory import Pointer
from swr.native.simd.value import Value, bitcast, boolean, f32, i32, splat, u32
from swr.state.limits import MAX_LAYERS

_X, _Y, _Z, _W = range(4)


class _Operands(NamedTuple):
    sources: Sequence[Sequence[Value]]
    offsets: Sequence[Value] | None
    has_quads: bool

    @property
    def lod_or_bias(self) -> Value:
        """The LOD or bias operand: in w, or in a source of its own if the coordinates fill the first."""
        return self.sources[0][_W] if len(self.sources) == 1 else self.sources[1][_X]


def _zero() -> Value:
    return splat(f32(0.0))


def _as_result(integers: Sequence[Value]) -> list[Value]:
    return [bitcast(splat(value), f32) for value in integers] + [_zero()] * (4 - len(integers))


def _layer_count(texture: Texture) -> Value:
    """The length of the array that a shader sees."""
    with prologue():
        return texture.view.layers // (cube.FACES if texture.traits.is_cube else 1)


def _true_size(texture: Texture, level: Level) -> list[Value]:
    """A level's size in texels. Unlike `Level.size`, it is zero for an empty buffer."""
    return [texture.view.width] if texture.traits.is_buffer else level.size[: texture.traits.axes]


def _lookup(texture: Texture, operands: _Operands, spare: int = _X) -> Lookup:
    """Decode a lookup's operands. A shadow reference with no room in the first is in `spare` of the last."""
    traits, first = texture.traits, operands.sources[0]
    coordinates, layer, face, reference = list(first[: traits.coordinates]), None, None, None
    if traits.is_array:
        nearest = i32(clamp(floor(first[traits.coordinates] + 0.5), 0.0, float(MAX_LAYERS)))
        layer = clamp(nearest, 0, _layer_count(texture) - 1) * (cube.FACES if traits.is_cube else 1)
    if traits.is_cube:
        face = cube.face_towards(coordinates)
        coordinates = face.coordinates(coordinates)
    if traits.is_shadow:
        place = max(traits.coordinates + traits.is_array, _Z)
        reference = first[place] if place <= _W else operands.sources[-1][spare]
        if limits := texture.layout.normalized_range:
            reference = clamp(reference, *limits)
    return Lookup(coordinates, layer, face, None if traits.is_cube else operands.offsets, reference)


# A LOD that is biased but not yet clamped, and the long axis if filtering is anisotropic.
_Detail = tuple[Value, lod.Streak | None]
_FindDetail = Callable[[Texture, _Operands, Lookup], _Detail]


def _from_gradients(
    texture: Texture,
    operands: _Operands,
    lookup: Lookup,
    gradients: Sequence[Sequence[Value]],
    bias: Value | float = 0.0,
) -> _Detail:
    count = texture.traits.coordinates
    gradients = [gradient[:count] for gradient in gradients]
    if lookup.face is not None:
        gradients = [lookup.face.gradient(operands.sources[0][:count], change) for change in gradients]
    detail, streak = lod.from_gradients(texture, gradients)
    return lod.biased(texture, detail, bias), streak


def _implicit(texture: Texture, operands: _Operands, lookup: Lookup, bias: Value | float = 0.0) -> _Detail:
    if not operands.has_quads:
        return lod.biased(texture, _zero(), bias), None
    return _from_gradients(texture, operands, lookup, lod.quad_gradients(operands.sources[0]), bias)


def _with_bias(texture: Texture, operands: _Operands, lookup: Lookup) -> _Detail:
    return _implicit(texture, operands, lookup, operands.lod_or_bias)


def _with_gradients(texture: Texture, operands: _Operands, lookup: Lookup) -> _Detail:
    return _from_gradients(texture, operands, lookup, operands.sources[1:3])


def _explicit(texture: Texture, operands: _Operands, lookup: Lookup) -> _Detail:
    return lod.biased(texture, operands.lod_or_bias), None


def _level_zero(texture: Texture, operands: _Operands, lookup: Lookup) -> _Detail:
    return lod.biased(texture, _zero()), None


def _sample(find_detail: _FindDetail, texture: Texture, operands: _Operands, spare: int = _X) -> list[Value]:
    lookup = _lookup(texture, operands, spare)
    if not needs_lod(texture.key):
        return texture.to_rgba(filtering.isotropic(texture, lookup, None))
    detail, streak = find_detail(texture, operands, lookup)
    detail = lod.clamped(texture, detail)
    if streak is None:
        return texture.to_rgba(filtering.isotropic(texture, lookup, detail))
    return texture.to_rgba(filtering.anisotropic(texture, lookup, detail, streak))


def _sample_projected(texture: Texture, operands: _Operands) -> list[Value]:
    *xyz, w = operands.sources[0]
    return _sample(_implicit, texture, operands._replace(sources=[[*(part / w for part in xyz), w]]))


def _gather(texture: Texture, operands: _Operands) -> list[Value]:
    lookup = _lookup(texture, operands)
    corners = Footprint(texture, lookup, texture.base, linear=splat(boolean(True))).corners()
    component = bitcast(_zero() if texture.traits.is_shadow else operands.sources[1][_X], i32)

    def chosen(red: Value, green: Value, blue: Value, alpha: Value) -> Value:
        return select(component < 2, select(component == 1, green, red), select(component == 2, blue, alpha))

    # A 1D target has only one row, which then serves as both.
    return [chosen(*texture.to_rgba(corners[corner % len(corners)])) for corner in (2, 3, 1, 0)]


class TexelAddress(NamedTuple):
    """A texel's integer position. In lanes where `exists` is false it is another, which is safe to read."""

    level: Level
    position: list[Value]
    layer: Value | None
    exists: Value


def locate(
    texture: Texture, address: Sequence[Value], offsets: Sequence[Value] | None = None, reads_w: bool = True
) -> TexelAddress:
    traits, checks = texture.traits, []
    integers = [bitcast(part, i32) for part in address]

    def checked(index: Value, count: Value) -> Value:
        checks.append(u32(index) < u32(count))
        return select(checks[-1], index, 0)

    level = texture.base
    if reads_w and traits.has_levels:
        level = texture.level(checked(integers[_W], texture.levels))
    if reads_w and traits.is_multisampled:
        sample = u32(checked(integers[_W], texture.view.samples))
        level = level._replace(offset=level.offset + sample * texture.view.sample_pitch)
    position = integers[: traits.axes]
    if offsets:
        position = [index + offset for index, offset in zip(position, offsets)]
    position = [checked(index, extent) for index, extent in zip(position, _true_size(texture, level))]
    layer = checked(integers[traits.axes], texture.layers) if traits.is_array or traits.is_cube else None
    return TexelAddress(level, position, layer, reduce(and_, checks))


def texel_at(texture: Texture, place: TexelAddress) -> list[Value]:
    """Read a texel as RGBA, or zeros where it does not exist."""
    return [select(place.exists, value, 0.0) for value in texture.to_rgba(texture.read(*place[:3]))]


def _fetch(texture: Texture, operands: _Operands, reads_w: bool = True) -> list[Value]:
    return texel_at(texture, locate(texture, operands.sources[0], operands.offsets, reads_w))


def _query_size(texture: Texture, operands: _Operands) -> list[Value]:
    """TXQ: a level's size and the number of levels. A level that the view lacks has a size of zero."""
    traits = texture.traits
    index = bitcast(operands.sources[0][_X] if traits.has_levels else _zero(), i32)
    size = _true_size(texture, texture.level(index)) + [_layer_count(texture)] * traits.is_array
    exists = u32(index) < u32(texture.levels)
    return [*_as_result([select(exists, extent, 0) for extent in size])[:3], bitcast(texture.levels, f32)]


def _query_lod(texture: Texture, operands: _Operands) -> list[Value]:
    detail, _ = _implicit(texture, operands, _lookup(texture, operands))
    return [lod.mip_position(texture, lod.clamped(texture, detail)), detail, _zero(), _zero()]


_OPCODES: dict[str, Callable[[Texture, _Operands], list[Value]]] = {
    "TEX": partial(_sample, _implicit),
    "TEX2": partial(_sample, _implicit),
    "TXP": _sample_projected,
    "TXB": partial(_sample, _with_bias),
    "TXB2": partial(_sample, _with_bias, spare=_Y),
    "TXL": partial(_sample, _explicit),
    "TXL2": partial(_sample, _explicit, spare=_Y),
    "TEX_LZ": partial(_sample, _level_zero),
    "TXD": partial(_sample, _with_gradients),
    "TG4": _gather,
    "TXF": _fetch,
    "TXF_LZ": partial(_fetch, reads_w=False),
    "TXQ": _query_size,
    "TXQS": lambda texture, operands: _as_result([texture.view.samples]),
    "LODQ": _query_lod,
}


def texture_instruction(
    key: TextureKey | None,
    view: Pointer,
    sampler: Pointer,
    opcode: str,
    target: str,
    sources: Sequence[Sequence[Value]],
    offsets: Sequence[Value] | None,
    has_quads: bool,
) -> list[Value]:
    """Emit one instruction. Its sources and its result are four `f32` of raw bits each.

    `view` and `sampler` must be usable in the prologue, and a `key` of None means that nothing is bound.
    With `has_quads`, each four lanes are a 2x2 quad, row by row; without, the implicit LOD is zero.
    """
    if key is None:
        return [_zero()] * 4
    vectors = [[splat(part) for part in source] for source in sources]
    operands = _Operands(vectors, offsets and [splat(offset) for offset in offsets], has_quads)
    return _OPCODES[opcode](Texture(key, traits_of(target), view, sampler), operands)
