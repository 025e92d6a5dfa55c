"""Passes every public call of a screen and its contexts through watchers.

A watched object becomes one of a subclass, so a plain one pays nothing and a profiled one stays profiled.
Watched calls run one at a time, whatever their thread: watchers see them in the order of their effects.
"""

import inspect
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial, wraps
from typing import Any, NamedTuple

from swr.gallium.context import Context
from swr.gallium.draw_lists import DrawList
from swr.gallium.screen import Screen

# `record_draws` has a block, so it is seen as two calls. The second has the argument `completed`.
BEGIN_RECORDING, END_RECORDING = "record_draws", "end_record_draws"

METHODS: dict[type, dict[str, inspect.Signature]] = {
    kind: {
        name: inspect.signature(method)
        for name, method in inspect.getmembers(kind, inspect.isfunction)
        if not name.startswith("_")
    }
    for kind in (Screen, Context)
}


class Call(NamedTuple):
    target: Any  # a screen or a context
    method: str
    arguments: dict[str, Any]  # those that were given, by name


Proceed = Callable[[], Any]
Watcher = Callable[[Call, Proceed], Any]  # it must proceed once, and return the result


def kind_of(target: Screen | Context) -> type:
    return Screen if isinstance(target, Screen) else Context


class _Thread(threading.local):
    is_in_call = False


turn, _thread = threading.RLock(), _Thread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=turn.acquire, after_in_parent=turn.release, after_in_child=turn.release)


def _run(watchers: tuple[Watcher, ...], call: Call, proceed: Proceed) -> Any:
    if _thread.is_in_call:  # a blit makes calls of its own, and so may a watcher
        return proceed()
    for watcher in reversed(watchers):
        proceed = partial(watcher, call, proceed)
    with turn:
        _thread.is_in_call = True
        try:
            return proceed()
        finally:
            _thread.is_in_call = False


def _watched_method(name: str, method: Callable[..., Any], watchers: tuple[Watcher, ...]) -> Any:
    signature = inspect.signature(method)

    @wraps(method)
    def watched(self: Any, *args: Any, **keywords: Any) -> Any:
        _, *arguments = signature.bind(self, *args, **keywords).arguments.items()
        result = _run(watchers, Call(self, name, dict(arguments)), partial(method, self, *args, **keywords))
        if name == "context_create":
            watch(result, watchers)
        return result

    return watched


def end_recording(block: Any, completed: bool) -> None:
    """Leave the block of `record_draws`, either at its end or as an exception would."""
    block.__exit__(*((None, None, None) if completed else (GeneratorExit, GeneratorExit(), None)))


def _watched_recording(method: Callable[..., Any], watchers: tuple[Watcher, ...]) -> Any:
    @contextmanager
    def record_draws(self: Context) -> Iterator[DrawList]:
        block, completed = method(self), False
        draws = _run(watchers, Call(self, BEGIN_RECORDING, {}), block.__enter__)
        try:
            yield draws
            completed = True
        finally:
            ending = Call(self, END_RECORDING, {"completed": completed})
            _run(watchers, ending, partial(end_recording, block, completed))

    return record_draws


@cache
def _watched_class(base: type, kind: type, watchers: tuple[Watcher, ...]) -> type:
    methods = {name: _watched_method(name, getattr(base, name), watchers) for name in METHODS[kind]}
    if BEGIN_RECORDING in methods:
        methods[BEGIN_RECORDING] = _watched_recording(getattr(base, BEGIN_RECORDING), watchers)
    return type(base.__name__, (base,), methods)


def watch(target: Screen | Context, watchers: tuple[Watcher, ...]) -> None:
    base: type = type(target)
    target.__class__ = _watched_class(base, kind_of(target), watchers)
