"""Passes every public call of a screen or a context through interceptors: the profiler's, and the tools'.

An intercepted object becomes one of a subclass, so that a plain one pays nothing.
"""

import inspect
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial, wraps
from typing import Any, NamedTuple

from swr.state.enums import Flush

# `record_draws` has a block, so it is seen as two calls. The second has the argument `completed`.
BEGIN_RECORDING, END_RECORDING = "record_draws", "end_record_draws"


class Call(NamedTuple):
    target: Any  # a screen or a context
    method: str
    arguments: dict[str, Any]  # those that were given, by name

    @property
    def ends_frame(self) -> bool:
        """Whether it marks the end of a frame. Ask only once it has succeeded."""
        is_marked = self.method == "flush" and self.arguments.get("flags", 0) & Flush.END_OF_FRAME
        return bool(is_marked) or self.method == "flush_frontbuffer"


Proceed = Callable[[], Any]
Interceptor = Callable[[Call, Proceed], Any]  # it must proceed once, and return the result


class _Thread(threading.local):
    is_in_call = False


call_lock, _thread = threading.RLock(), _Thread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=call_lock.acquire, after_in_parent=call_lock.release, after_in_child=call_lock.release
    )


def one_at_a_time(call: Call, proceed: Proceed) -> Any:
    """An interceptor behind which others see the calls of all threads in the order of their effects."""
    with call_lock:
        return proceed()


@cache
def public_methods(kind: type) -> dict[str, inspect.Signature]:
    methods = {name: each for name, each in vars(kind).items() if inspect.isfunction(each)}
    return {name: inspect.signature(method) for name, method in methods.items() if not name.startswith("_")}


def _run(interceptors: tuple[Interceptor, ...], call: Call, proceed: Proceed) -> Any:
    if _thread.is_in_call:  # an interceptor or a callback may make calls of its own
        return proceed()
    for interceptor in reversed(interceptors):
        proceed = partial(interceptor, call, proceed)
    _thread.is_in_call = True
    try:
        return proceed()
    finally:
        _thread.is_in_call = False


def end_recording(block: Any, completed: bool) -> None:
    """Leave the block of `record_draws`, either at its end or as an exception would."""
    block.__exit__(*((None, None, None) if completed else (GeneratorExit, GeneratorExit(), None)))


def _wrapped(name: str, method: Callable[..., Any], interceptors: tuple[Interceptor, ...]) -> Any:
    _, *parameters = inspect.signature(method).parameters

    def call(self: Any, /, *args: Any, **keywords: Any) -> Any:
        arguments = dict(zip(parameters, args), **keywords)
        return _run(interceptors, Call(self, name, arguments), partial(method, self, *args, **keywords))

    @contextmanager
    def record_draws(self: Any) -> Iterator[Any]:
        block, completed = method(self), False
        draws = _run(interceptors, Call(self, BEGIN_RECORDING, {}), block.__enter__)
        try:
            yield draws
            completed = True
        finally:
            ending = Call(self, END_RECORDING, {"completed": completed})
            _run(interceptors, ending, partial(end_recording, block, completed))

    return wraps(method)(record_draws if name == BEGIN_RECORDING else call)


@cache
def _subclass(base: type, kind: type, interceptors: tuple[Interceptor, ...]) -> type:
    methods = {name: _wrapped(name, getattr(base, name), interceptors) for name in public_methods(kind)}
    return type(base.__name__, (base,), methods)


def intercept(target: Any, kind: type, interceptors: tuple[Interceptor, ...]) -> None:
    """From now on, the public methods that `target` has from `kind` go through these, outermost first."""
    if interceptors:
        target.__class__ = _subclass(target.__class__, kind, interceptors)
