"""The values that a shader computes with. Each remembers how it was made, so a result is its own program."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from numbers import Integral, Real
from typing import Any, NoReturn

import numpy as np

from swr.errors import ShaderError

# How a value is made, where that is not by one instruction.
LITERAL, REGISTER, SWIZZLE, JOIN, PLACEHOLDER = "literal", "register", "swizzle", "join", "placeholder"

_CHANNELS = {letter: index for letters in ("xyzw", "rgba") for index, letter in enumerate(letters)}
_KINDS: dict[Any, type] = {(bool, np.bool_): bool, Integral: int, Real: float}
_LARGEST_POWER = 1024  # that is multiplied out
_serials = itertools.count()

Operator = Callable[[Any, Any], "Vec"]


def _both_ways(operator: Operator) -> tuple[Operator, Operator]:
    return operator, lambda a, b: operator(b, a)


def by_kind(for_floats: str | None, for_ints: str | None, result: type | None = None) -> Operator:
    """Make an operator from a float and an integer opcode. Without the latter, integers become floats."""

    def operator(a: Any, b: Any) -> Vec:
        a, b = promoted(a, b, least=int if for_ints else float)
        if (opcode := for_floats if a.kind is float else for_ints) is None:
            raise ShaderError("shifts and bitwise operators take integers or conditions, not floats")
        return instruction(opcode, a, b, kind=result)

    return operator


def _bitwise(opcode: str) -> Operator:
    def operator(a: Any, b: Any) -> Vec:
        a, b = as_vec(a), as_vec(b)
        return instruction(opcode, a, b) if a.kind is b.kind is bool else by_kind(None, opcode)(a, b)

    return operator


def _add(a: Any, b: Any) -> Vec:
    a, b = promoted(a, b)
    for product, term in ((a, b), (b, a)):
        if product.template == "MUL {}, {}, {}":
            return instruction("MAD", *product.sources, term)
    return instruction("ADD" if a.kind is float else "UADD", a, b)


def _subtract(a: Any, b: Any) -> Vec:
    """Subtract, never as a fused multiply-add, so that equal products cancel."""
    a, b = promoted(a, b)
    return instruction("ADD" if a.kind is float else "UADD", a, -b)


def _modulo(a: Any, b: Any) -> Vec:
    """The remainder, which has the sign of `b` as in Python."""
    a, b = promoted(a, b)
    if a.kind is float:
        return a - (a // b) * b
    rest = instruction("MOD", a, b)
    return select((rest != 0) & (rest ^ b < 0), rest + b, rest)


def _floor_divide(a: Any, b: Any) -> Vec:
    a, b = promoted(a, b)
    return instruction("FLR", a / b) if a.kind is float else instruction("IDIV", a - a % b, b)


def _power(base: Any, exponent: Any) -> Vec:
    """Raise to a power. A whole one is multiplied out, which is quicker and lets the base be negative."""
    if not (isinstance(exponent, Real) and 1 <= float(exponent) <= _LARGEST_POWER and exponent % 1 == 0):
        return each_channel("POW", base, exponent)
    if exponent == 1:
        return base
    root = _power(base, exponent // 2)
    return root * root * base if exponent % 2 else root * root


class Vec:
    """One to four floats, integers or conditions, whose values are known only when the shader runs.

    Operators work on each component, and a single component is broadcast to any size. `v.x`, `v.zyx`,
    `v.rgb` and `v[0]` pick components. `rows @ v` multiplies by a matrix.
    """

    __slots__ = ("detail", "kind", "serial", "size", "sources", "template")
    __array_ufunc__ = None  # so that an array on the left leaves the operator to us

    def __init__(
        self, template: str, sources: Iterable[Vec], size: int, kind: type, detail: Any = None
    ) -> None:
        """`template` is one of the names above, or an instruction with `{}` for each operand."""
        self.template, self.sources, self.size, self.kind = template, tuple(sources), size, kind
        self.detail, self.serial = detail, next(_serials)

    __add__, __radd__ = _both_ways(_add)
    __sub__, __rsub__ = _both_ways(_subtract)
    __mul__, __rmul__ = _both_ways(by_kind("MUL", "UMUL"))
    __truediv__, __rtruediv__ = _both_ways(by_kind("DIV", None))
    __floordiv__, __rfloordiv__ = _both_ways(_floor_divide)
    __mod__, __rmod__ = _both_ways(_modulo)
    __pow__, __rpow__ = _both_ways(_power)
    __and__, __rand__ = _both_ways(_bitwise("AND"))
    __or__, __ror__ = _both_ways(_bitwise("OR"))
    __xor__, __rxor__ = _both_ways(_bitwise("XOR"))
    __lshift__, __rlshift__ = _both_ways(by_kind(None, "SHL"))
    __rshift__, __rrshift__ = _both_ways(by_kind(None, "ISHR"))
    __lt__, __gt__ = _both_ways(by_kind("FSLT", "ISLT", bool))
    __ge__, __le__ = _both_ways(by_kind("FSGE", "ISGE", bool))
    __eq__: Any = by_kind("FSEQ", "USEQ", bool)
    __ne__: Any = by_kind("FSNE", "USNE", bool)

    def __neg__(self) -> Vec:
        return self._signed("MOV {}, -{}", "INEG")

    def __abs__(self) -> Vec:
        return self._signed("MOV {}, |{}|", "IABS")

    def _signed(self, for_floats: str, for_ints: str) -> Vec:
        is_float = self.kind is float
        return Vec(for_floats, [self], self.size, float) if is_float else instruction(for_ints, to_int(self))

    def __invert__(self) -> Vec:
        return self ^ (True if self.kind is bool else -1)

    def __matmul__(self, other: Any) -> Vec:
        return dot(self, other)

    def __rmatmul__(self, rows: Iterable[Any]) -> Vec:
        return vec(*(dot(row, self) for row in rows))

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Vec]:
        return (self[index] for index in range(self.size))

    def __getitem__(self, index: int | slice) -> Vec:
        picked = range(self.size)[index]
        return self._swizzled(picked if isinstance(picked, range) else [picked])

    def __getattr__(self, letters: str) -> Vec:
        if not (len(letters) <= 4 and all(_CHANNELS.get(letter, 4) < self.size for letter in letters)):
            raise AttributeError(f"a value of {_components(self.size)} has no .{letters}")
        return self._swizzled([_CHANNELS[letter] for letter in letters])

    def _swizzled(self, channels: Iterable[int]) -> Vec:
        if not (channels := tuple(channels)):
            raise ShaderError("this slice has no components")
        return Vec(SWIZZLE, [self], len(channels), self.kind, channels)

    def __bool__(self) -> NoReturn:
        raise ShaderError(
            "Python cannot branch on a shader's value: use select(condition, a, b), & | ~, minimum or maximum"
        )

    def __float__(self) -> NoReturn:
        raise ShaderError("a shader's value is not a Python number: use the functions of swr.shader")

    __index__ = __float__

    def __repr__(self) -> str:
        return f"<Vec: {self.size} {self.kind.__name__}>"


def _components(count: int) -> str:
    return f"{count} component{'s' * (count != 1)}"


def as_vec(value: Any) -> Vec:
    if isinstance(value, Vec):
        return value
    for types, kind in _KINDS.items():
        if isinstance(value, types):
            return Vec(LITERAL, [], 1, kind, (kind(value),))
    if isinstance(value, tuple | list | np.ndarray):
        return vec(*value)
    raise ShaderError(f"expected a number or a shader's value, not {type(value).__name__}")


def vec(*parts: Any) -> Vec:
    """One value with the components of all the parts, as in `vec(v.xyz, 1)`."""
    values = promoted(*parts, least=bool)
    if not 1 <= (size := sum(each.size for each in values)) <= 4:
        raise ShaderError(f"a value has 1 to 4 components, not {size}")
    if all(each.template == LITERAL for each in values):
        return Vec(LITERAL, [], size, values[0].kind, sum((each.detail for each in values), ()))
    return values[0] if len(values) == 1 else Vec(JOIN, values, size, values[0].kind)


def _converted(value: Vec, kind: type) -> Vec:
    if value.kind is kind:
        return value
    if value.template == LITERAL:
        return Vec(LITERAL, [], value.size, kind, tuple(map(kind, value.detail)))
    if value.kind is bool:
        return select(value, kind(1), kind(0))
    return instruction("I2F" if kind is float else "F2I", value, kind=kind)


def to_float(value: Any) -> Vec:
    return _converted(as_vec(value), float)


def to_int(value: Any) -> Vec:
    """Convert to integers, rounding towards zero."""
    return _converted(as_vec(value), int)


def promoted(*values: Any, least: type = int) -> list[Vec]:
    """Convert the values to the widest kind among them: bool, then int, then float."""
    vectors = list(map(as_vec, values))
    kind = max([least, *(each.kind for each in vectors)], key=[bool, int, float].index)
    return [_converted(each, kind) for each in vectors]


def _common_size(values: Iterable[Vec]) -> int:
    *others, size = sorted({each.size for each in values})
    if others not in ([], [1]):
        raise ShaderError(f"cannot combine {others[-1]} components with {size}")
    return size


def instruction(opcode: str, *sources: Vec, kind: type | None = None) -> Vec:
    """The result of an opcode that works on each component."""
    template = f"{opcode} {{}}" + ", {}" * len(sources)
    return Vec(template, sources, _common_size(sources), kind or sources[-1].kind)


def each_channel(opcode: str, *operands: Any) -> Vec:
    """Apply a scalar opcode, which takes one float at a time, to each component."""
    values = promoted(*operands, least=float)
    channels = range(_common_size(values))
    return vec(*(instruction(opcode, *(each[k % each.size] for each in values)) for k in channels))


def select(condition: Any, if_true: Any, if_false: Any) -> Vec:
    """A shader's `if`, for each component. Both sides are computed."""
    if (condition := as_vec(condition)).kind is not bool:
        raise ShaderError(f"select takes a condition such as x > 0, not {condition.kind.__name__}s")
    return instruction("UCMP", condition, *promoted(if_true, if_false, least=bool))


def dot(a: Any, b: Any) -> Vec:
    a, b = promoted(a, b, least=float)
    if a.size != b.size:
        raise ShaderError(f"cannot take the dot product of {_components(a.size)} with {b.size}")
    return a * b if a.size == 1 else Vec(f"DP{a.size} {{}}, {{}}, {{}}", [a, b], 1, float)


def ancestry(results: Iterable[Vec]) -> list[Vec]:
    """The results and all that they are made from, each after its sources."""
    found, waiting = {}, list(results)
    while waiting:
        if (value := waiting.pop()).serial not in found:
            found[value.serial] = value
            waiting += value.sources
    return [found[serial] for serial in sorted(found)]


def filled_in(result: Vec, actual: Callable[[Vec], Vec | None]) -> Vec:
    """Copy a computation, replacing each value for which `actual` gives another."""
    copies: dict[int, Vec] = {}
    for each in ancestry([result]):
        if (copy := actual(each)) is None:
            sources = [copies[source.serial] for source in each.sources]
            copy = Vec(each.template, sources, each.size, each.kind, each.detail)
        copies[each.serial] = copy
    return copies[result.serial]
