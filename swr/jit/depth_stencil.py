"""The stencil and depth tests, on `u32` stencil values and depth keys."""

import operator
from collections.abc import Callable

from swr.native.simd.arith import maximum, minimum, select
from swr.native.simd.value import Operand, Value, boolean, constant, unify
from swr.state.enums import Func, StencilOp
from swr.state.pipeline import DepthStencilAlphaState, StencilState

STENCIL_MAX = 0xFF

_COMPARISONS: dict[Func, Callable[[Value, Value], Value]] = {
    Func.NEVER: lambda a, b: constant(False, boolean, a.lanes),
    Func.LESS: operator.lt,
    Func.EQUAL: operator.eq,
    Func.LEQUAL: operator.le,
    Func.GREATER: operator.gt,
    Func.NOTEQUAL: operator.ne,
    Func.GEQUAL: operator.ge,
    Func.ALWAYS: lambda a, b: constant(True, boolean, a.lanes),
}

# Only the low eight bits of a result count.
_STENCIL_OPS: dict[StencilOp, Callable[[Value, Value], Operand]] = {
    StencilOp.KEEP: lambda old, reference: old,
    StencilOp.ZERO: lambda old, reference: old & 0,
    StencilOp.REPLACE: lambda old, reference: reference,
    StencilOp.INCR: lambda old, reference: minimum(old + 1, STENCIL_MAX),
    StencilOp.DECR: lambda old, reference: maximum(old, 1) - 1,
    StencilOp.INCR_WRAP: lambda old, reference: old + 1,
    StencilOp.DECR_WRAP: lambda old, reference: old - 1,
    StencilOp.INVERT: lambda old, reference: ~old,
}


def compare(func: Func, a: Operand, b: Operand) -> Value:
    """The lanes in which `a func b` holds."""
    return _COMPARISONS[func](*unify(a, b))


def _stencil_sides(state: DepthStencilAlphaState) -> list[StencilState]:
    """The stencil states in use: none, one for both faces, or the front's and the back's."""
    front, back = state.stencil
    if not front.enabled:
        return []
    return [front, back] if back.enabled and back != front else [front]


def _outcome_ops(side: StencilState) -> tuple[StencilOp, StencilOp, StencilOp]:
    return side.fail_op, side.zfail_op, side.zpass_op


def writes_stencil(state: DepthStencilAlphaState) -> bool:
    return any(side.writemask and {*_outcome_ops(side)} != {StencilOp.KEEP} for side in _stencil_sides(state))


def test(
    state: DepthStencilAlphaState,
    mask: Value,
    front_facing: Value,
    new_key: Value | None,
    old_key: Value | None,
    old_stencil: Value | None,
    reference: Value,
) -> tuple[Value, Value | None, Value | None]:
    """Run both tests. Returns the lanes that pass, then the depth keys and stencil values to store.

    A test whose plane is absent passes. A plane that is absent, or that the state never writes, gives None.
    """
    sides = _stencil_sides(state)

    def by_facing(formula: Callable[[StencilState], Value]) -> Value:
        return select(front_facing, *map(formula, sides)) if len(sides) == 2 else formula(sides[0])

    passed_stencil = mask
    if sides and old_stencil is not None:
        passed_stencil &= by_facing(
            lambda side: compare(side.func, reference & side.valuemask, old_stencil & side.valuemask)
        )

    passed, key = passed_stencil, None
    if state.depth.enabled and new_key is not None and old_key is not None:
        passed &= compare(state.depth.func, new_key, old_key)
        key = select(passed, new_key, old_key) if state.depth.writemask else None

    if old_stencil is None or not writes_stencil(state):
        return passed, key, None

    def updated(side: StencilState) -> Value:
        fail, depth_fail, both_pass = (_STENCIL_OPS[op](old_stencil, reference) for op in _outcome_ops(side))
        new = select(passed, both_pass, select(passed_stencil, depth_fail, fail))
        return new & side.writemask | old_stencil & ~side.writemask

    return passed, key, select(mask, by_facing(updated), old_stencil)
