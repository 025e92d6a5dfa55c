"""The part of `Context` that keeps it in step: with its own jobs, with other contexts, and after a loss."""

import weakref
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any, NoReturn, TypeVar

from swr.errors import DeviceLost, InputError
from swr.gallium.attaching import Attaching
from swr.gallium.fences import Fence, Flushes
from swr.gallium.queue import Queue
from swr.gallium.resources import Resource, alive
from swr.knobs import Knobs
from swr.state.checked import U32, checked
from swr.state.enums import Flush, ResetStatus

T = TypeVar("T")
NO_FLAGS = Flush(0)
_REMEMBERED = 1024


class _Destroyed:
    """Takes the place of a destroyed context's state and queue, so that a live one need not be checked."""

    def __getattr__(self, name: str, *value: object) -> NoReturn:
        raise InputError("this context has been destroyed")

    __setattr__ = __getattr__


class Synchronizing(Attaching):
    def __init__(self, knobs: Knobs, flushes: Flushes) -> None:
        super().__init__()
        self._queue, self._flushes = Queue(knobs, weakref.WeakMethod(self._note_reset)), flushes
        self._epoch: int | None = None  # of resources, when this context last looked at its own
        self._recent: dict[Hashable, Any] = {}  # oldest first
        self._reset_status = ResetStatus.NO_RESET
        self._reset_callback: Callable[[ResetStatus], None] | None = None
        self._finalizer = weakref.finalize(self, self._queue.abandon)
        self._finalizer.atexit = False

    def _remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        recent = self._recent
        if (value := recent.get(key)) is None:
            value = recent[key] = make()
            if len(recent) > _REMEMBERED:
                del recent[next(iter(recent))]
        return value

    def _catch_up(self) -> None:
        """Every call that queues work or touches memory begins here."""
        if self._epoch != (epoch := Resource.epoch):
            self._queue.check()
            self._flushes.finish_others(self._queue)
            self._drop_stale_tiles()
            self._bound.forget_derived()
            self._epoch = epoch

    def flush(self, flags: Flush = NO_FLAGS) -> Fence:
        """Send everything drawn so far on its way to its surfaces. The fence signals when it has arrived.

        Unless the flush is ASYNC or DEFERRED, what other contexts do from now on comes after it.
        """
        flags = checked("flags", flags, Flush)
        self._catch_up()
        self._store()
        fence = self._queue.fence()
        if not flags & (Flush.ASYNC | Flush.DEFERRED):
            self._flushes.add(self._queue, fence)
        return fence

    def flush_resource(self, resource: Resource) -> None:
        alive("resource", resource, Resource)
        self._catch_up()
        self._store_resource(resource)

    def fence_server_sync(self, fence: Fence) -> None:
        """Later work comes after the fence. This thread helps to reach it."""
        self._finish(checked("fence", fence, Fence))

    def _finish(self, fence: Fence, timeout: float | None = None) -> bool:
        """As `Fence.finish`, but a loss that it finds counts as reported by this context."""
        try:
            return fence.finish(timeout)
        finally:
            self._queue.check()

    def texture_barrier(self, flags: int = 0) -> None:
        """Let later draws sample what has been drawn to the bound surfaces."""
        checked("flags", flags, U32)
        self._catch_up()
        self._store()
        self._queue.barrier()

    def memory_barrier(self, flags: int = 0) -> None:
        """Maps and shaders are always coherent, so every kind of barrier comes to ordering the jobs."""
        checked("flags", flags, U32)
        self._catch_up()
        self._queue.barrier()

    def _give_up(self) -> None:
        """Stop its jobs, for a caller that is about to drop it."""
        self._queue.ring.stop()

    def _note_reset(self, status: ResetStatus) -> None:
        if self._reset_callback:
            self._reset_callback(status)
        else:
            self._reset_status = status

    def get_device_reset_status(self) -> ResetStatus:
        """Whether a worker has died since the last call, unless the callback has been told of it."""
        with suppress(DeviceLost):
            self._queue.check()
        status, self._reset_status = self._reset_status, ResetStatus.NO_RESET
        return status

    def set_device_reset_callback(self, callback: Callable[[ResetStatus], None] | None) -> None:
        """It is called inside whichever call finds the loss, just before that raises `DeviceLost`."""
        if not (callback is None or callable(callback)):
            raise InputError(f"callback must be a function or None, not {type(callback).__name__}")
        self._reset_callback = callback

    def destroy(self) -> None:
        """Finish its work and free what it holds. Dropping a context frees it too, but stores nothing."""
        if self._finalizer.detach():
            if not self._queue.ring.loss:
                with suppress(DeviceLost):
                    self._store()
            self._queue.close()
            gone: Any = _Destroyed()
            self._epoch, self._queue, self._bound = None, gone, gone
