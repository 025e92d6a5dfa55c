"""From a Python function to a Gallium shader."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import chain, count
from typing import Any

from swr import tgsi
from swr.errors import ShaderError
from swr.shader.inputs import attribute, varying
from swr.shader.listing import DEPTH, DISCARD, listing
from swr.shader.tracing import FRAGMENT, VERTEX, tracing
from swr.shader.values import LITERAL, Vec, as_vec, to_float

_ALWAYS_FLOATS = ("POSITION", "PSIZE", DEPTH)


def vertex(function: Callable[..., Any]) -> tgsi.Program:
    """A vertex shader, from a function whose parameters are the vertex elements.

    It returns the clip position; or a tuple of that and the varyings; or a dictionary by TGSI semantic.
    """
    with tracing(function, VERTEX):
        semantics = chain(["POSITION"], map("GENERIC[{}]".format, count()))
        return _program("VERT", _called(function, attribute), semantics)


def fragment(function: Callable[..., Any]) -> tgsi.Program:
    """A fragment shader, from a function whose parameters are the varyings.

    It returns a colour; or a tuple with one for each buffer; or a dictionary by TGSI semantic, which may also
    have a `DEPTH`, and a condition to `DISCARD` on.
    """
    with tracing(function, FRAGMENT):
        return _program("FRAG", _called(function, varying), map("COLOR[{}]".format, count()))


def _called(function: Callable[..., Any], read: Callable[[int], Vec]) -> Any:
    parameters = inspect.signature(function).parameters.values()
    required = [each for each in parameters if each.default is each.empty]
    return function(*map(read, range(len(required))))


def _output(semantic: str, given: Any) -> Vec:
    """Convert a returned value to an output. Literal integers become floats, so that (1, 0, 0) is red."""
    value = as_vec(given)
    if semantic == DEPTH and value.size != 1:
        raise ShaderError(f"DEPTH has 1 component, not {value.size}")
    is_integer = isinstance(given, Vec) and value.kind is int and value.template != LITERAL
    keeps_kind = semantic == DISCARD or (is_integer and semantic not in _ALWAYS_FLOATS)
    return value if keeps_kind else to_float(value)


def _program(stage: str, result: Any, semantics: Iterable[str]) -> tgsi.Program:
    if result is None:
        raise ShaderError("the shader returns nothing")
    if not isinstance(result, Mapping):
        is_several = isinstance(result, tuple) and result and as_vec(result[0]).size > 1
        values = result if is_several else [result]
        # A fragment shader's parameters are floats.
        result = dict(zip(semantics, map(to_float, values) if stage == "VERT" else values))
    text = listing(stage, {semantic: _output(semantic, value) for semantic, value in result.items()})
    try:
        return tgsi.parse(text)
    except ShaderError as error:  # its line is in a text that the user has not seen
        raise ShaderError(re.sub(r"^line \d+: ", "", str(error))) from None
