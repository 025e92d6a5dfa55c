"""The output merge: blending, logic ops and colour masks, from a fragment's colour to a pixel's words."""

from collections.abc import Callable, Sequence
from functools import cache

from swr.jit.formats import decode, encode, write_bits
from swr.jit.formats.channels import clamp_or_zero
from swr.native.simd.arith import maximum, minimum
from swr.native.simd.value import Value, constant, f32, splat, u32
from swr.state.enums import BlendFactor, BlendFunc, LogicOp, Mask
from swr.state.formats import Format, layout
from swr.state.pipeline import BlendState, RenderTargetBlendState

Vectors = Callable[[], Sequence[Value]]  # emits its code only if it is called
Equation = tuple[BlendFunc, BlendFactor, BlendFactor]

_ALPHA = 3
_INVERSE = BlendFactor.ZERO - BlendFactor.ONE

# The colour that a factor reads, and whether it reads that colour's alpha for every component.
_FACTORS = {
    BlendFactor.SRC_COLOR: ("source", False),
    BlendFactor.SRC_ALPHA: ("source", True),
    BlendFactor.SRC1_COLOR: ("source1", False),
    BlendFactor.SRC1_ALPHA: ("source1", True),
    BlendFactor.DST_COLOR: ("destination", False),
    BlendFactor.DST_ALPHA: ("destination", True),
    BlendFactor.CONST_COLOR: ("constant", False),
    BlendFactor.CONST_ALPHA: ("constant", True),
}
_EXTREMES = {BlendFunc.MIN: minimum, BlendFunc.MAX: maximum}  # these ignore the factors
_SUMS: dict[BlendFunc, Callable[[Value, Value], Value]] = {
    BlendFunc.ADD: lambda source, destination: source + destination,
    BlendFunc.SUBTRACT: lambda source, destination: source - destination,
    BlendFunc.REVERSE_SUBTRACT: lambda source, destination: destination - source,
}


def _equations(target: RenderTargetBlendState) -> list[Equation]:
    rgb = (target.rgb_func, target.rgb_src_factor, target.rgb_dst_factor)
    return [rgb, rgb, rgb, (target.alpha_func, target.alpha_src_factor, target.alpha_dst_factor)]


def _colors_read(target: RenderTargetBlendState) -> set[str]:
    colors = set()
    for func, *factors in _equations(target):
        if (
            func in _EXTREMES
            or factors[1] is not BlendFactor.ZERO
            or BlendFactor.SRC_ALPHA_SATURATE in factors
        ):
            colors.add("destination")
        colors |= {color for plain, (color, _) in _FACTORS.items() if {plain, plain + _INVERSE} & {*factors}}
    return colors


def _factor(factor: BlendFactor, colors: dict[str, Vectors], component: int) -> Value:
    if factor > _INVERSE:  # up to 2 for a signed format: like hardware, this does not clamp it
        return 1.0 - _factor(BlendFactor(factor - _INVERSE), colors, component)
    if factor is BlendFactor.SRC_ALPHA_SATURATE and component != _ALPHA:
        return minimum(colors["source"]()[_ALPHA], 1.0 - colors["destination"]()[_ALPHA])
    if factor not in _FACTORS:
        return f32(1.0)
    color, reads_alpha = _FACTORS[factor]
    return colors[color]()[_ALPHA if reads_alpha else component]


def _blend(equation: Equation, colors: dict[str, Vectors], component: int) -> Value:
    func, source_factor, destination_factor = equation
    if func in _EXTREMES:
        return _EXTREMES[func](colors["source"]()[component], colors["destination"]()[component])

    def term(color: str, factor: BlendFactor) -> Value:
        if factor is BlendFactor.ZERO:  # exactly, even of an infinity
            return splat(f32(0.0))
        return colors[color]()[component] * _factor(factor, colors, component)

    return _SUMS[func](term("source", source_factor), term("destination", destination_factor))


def _logic(op: LogicOp, source: Value, destination: Value) -> Value:
    """Apply a logic op, as the union of the true rows of its truth table."""
    result = constant(0, u32, source.lanes)
    for row in range(4):
        if op >> row & 1:
            result |= (source if row & 2 else ~source) & (destination if row & 1 else ~destination)
    return result


def _blends(state: BlendState, index: int, format: Format) -> bool:
    return state.for_target(index).blend_enable and not state.logicop_enable and layout(format).can_blend


def _has_logic_op(state: BlendState, format: Format) -> bool:
    row = layout(format)
    return state.logicop_enable and state.logicop_func != LogicOp.COPY and not (row.is_float or row.is_srgb)


def reads_destination(state: BlendState, index: int, format: Format) -> bool:
    """Whether `merge` will ask for the old words."""
    target = state.for_target(index)
    return (
        write_bits(format, target.colormask) != write_bits(format, Mask.RGBA)
        or _has_logic_op(state, format)
        or (_blends(state, index, format) and "destination" in _colors_read(target))
    )


def uses_second_source(state: BlendState) -> bool:
    target = state.rt[0]
    return target.blend_enable and not state.logicop_enable and "source1" in _colors_read(target)


def merge(
    state: BlendState,
    index: int,
    format: Format,
    source: Sequence[Value],
    source1: Sequence[Value] | None,
    blend_color: Vectors,
    old_words: Vectors,
) -> list[Value]:
    """Merge fragments into colour buffer `index`, giving its new words. Each callback runs at most once."""
    target, row, old_words = state.for_target(index), layout(format), cache(old_words)
    destination = cache(lambda: decode(format, old_words()))
    color = [splat(value) for value in source]

    def clamped(values: Vectors) -> Vectors:
        limits = row.normalized_range
        return cache(
            lambda: [splat(clamp_or_zero(value, *limits) if limits else value) for value in values()]
        )

    if _blends(state, index, format):
        colors: dict[str, Vectors] = {
            "source": clamped(lambda: source),
            "source1": clamped(lambda: source1 or [f32(0.0)] * 4),
            "constant": clamped(blend_color),
            "destination": destination,
        }
        color = [_blend(equation, colors, component) for component, equation in enumerate(_equations(target))]
    if row.has_shared_exponent:  # its channels have no bits of their own to mask
        return encode(format, [color[k] if target.colormask >> k & 1 else destination()[k] for k in range(3)])

    words, pixel_bits = encode(format, color), write_bits(format, Mask.RGBA)
    if _has_logic_op(state, format):
        words = [
            _logic(state.logicop_func, *pair) & bits for *pair, bits in zip(words, old_words(), pixel_bits)
        ]
    return [
        word if written == bits else word & written | old_words()[k] & (bits & ~written)
        for k, (word, written, bits) in enumerate(
            zip(words, write_bits(format, target.colormask), pixel_bits)
        )
    ]
