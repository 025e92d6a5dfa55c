"""Runs the user's function, and blames what goes wrong on a line of it."""

import inspect
import os
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from swr.errors import ShaderError

VERTEX, FRAGMENT, MATERIAL = "vertex", "fragment", "material's"

_stage: ContextVar[str | None] = ContextVar("stage", default=None)
_LIBRARIES = os.path.dirname(os.path.dirname(__file__)) + os.sep, os.path.dirname(np.__file__) + os.sep


def only_in(what: str, *stages: str) -> None:
    if (stage := _stage.get()) not in (None, *stages):
        raise ShaderError(f"{what} cannot be used in a {stage} shader")


@contextmanager
def tracing(function: Callable[..., Any], stage: str) -> Iterator[None]:
    """Trace `function` in the block. Any error becomes a `ShaderError` with the user's file and line."""
    if not callable(function):
        raise ShaderError(f"a {stage} shader must be a function, not {type(function).__name__}")
    token = _stage.set(stage)
    try:
        yield
    except Exception as error:
        raise ShaderError(f"{_place(function, error)}: {_cause(error)}") from error
    finally:
        _stage.reset(token)


def _cause(error: Exception) -> str:
    if isinstance(error, TypeError) and "ufunc" in str(error):
        return "NumPy cannot compute with a shader's value: use the functions of swr.shader"
    return str(error) if isinstance(error, ShaderError) else f"{type(error).__name__}: {error}"


def _place(function: Callable[..., Any], error: Exception) -> str:
    """The line to blame: the innermost outside swr and NumPy, or else where the function begins."""
    frames = traceback.extract_tb(error.__traceback__)
    if own := [frame for frame in frames if not frame.filename.startswith(_LIBRARIES)]:
        return f"{own[-1].filename}, line {own[-1].lineno}, in {own[-1].name}"
    code = getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None)
    return f"{code.co_filename}, line {code.co_firstlineno}, in {code.co_name}" if code else repr(function)
