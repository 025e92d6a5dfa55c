"""Keeps optimized IR away from a bug in LLVM's x86 back end.

On AVX-512, `select(lanes, new & BITS | old & ~BITS, old)` becomes one masked `vpternlog`, and for some
orders of its operands LLVM 22 gives it the wrong truth table (llvm-project issue 157929). A colour mask
or a stencil write mask has just that shape. A fence after the merge emits no instruction, and keeps the
`select` from being folded in.
"""

import re

_NAME = r'%(?:"[^"]*"|[\w.$-]+)'
_MASKED = re.compile(rf"^  ({_NAME}) = and <\d+ x i\d+> {_NAME}, (?:splat|<)", re.MULTILINE)
_UNION = re.compile(
    rf"^  ({_NAME}) = or (?:disjoint )?<(\d+) x i(32|64)> ({_NAME}), ({_NAME})$", re.MULTILINE
)


def fence_bit_merges(text: str) -> str:
    """The IR with a fence after each `or` of two vectors that constants have masked."""
    masked = set(_MASKED.findall(text))

    def fenced(match: re.Match[str]) -> str:
        result, lanes, bits, first, second = match.groups()
        if not masked >= {first, second}:
            return match[0]
        integers, floats = f"<{lanes} x i{bits}>", f"<{lanes} x {'float' if bits == '32' else 'double'}>"
        name = f"%merge.{match.start()}"
        return (
            f"  {name} = or {integers} {first}, {second}\n"
            f"  {name}.in = bitcast {integers} {name} to {floats}\n"
            f"  {name}.out = call {floats} @llvm.arithmetic.fence({floats} {name}.in)\n"
            f"  {result} = bitcast {floats} {name}.out to {integers}"
        )

    return _UNION.sub(fenced, text)
