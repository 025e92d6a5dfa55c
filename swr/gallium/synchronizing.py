"""The part of `Context` that keeps it in step: with its own jobs, with other contexts, and after a loss."""

import threading
import weakref
from collections.abc import Callable
from contextlib import suppress

from swr.errors import DeviceLost, InputError
from swr.gallium.binding import Binding, Bound
from swr.gallium.descriptions import FramebufferState
from swr.gallium.queue import Fence, Queue
from swr.gallium.resources import Resource
from swr.knobs import Knobs
from swr.state.checked import checked
from swr.state.enums import Flush, ResetStatus


class Flushes:
    """The latest flush of each context of a screen. The others come after it."""

    def __init__(self) -> None:
        self._fences: weakref.WeakKeyDictionary[Queue, Fence] = weakref.WeakKeyDictionary()
        self._lock = threading.Lock()

    def add(self, queue: Queue, fence: Fence) -> None:
        with self._lock:
            self._fences[queue] = fence
        Resource.next_epoch()

    def finish_others(self, own: Queue) -> None:
        with self._lock:
            fences = [fence for queue, fence in self._fences.items() if queue is not own]
        for fence in fences:
            if not fence.ring.pool.loss:
                fence.finish()


class Synchronizing(Binding):
    def __init__(self, knobs: Knobs, flushes: Flushes) -> None:
        super().__init__()
        self._queue, self._flushes = Queue(knobs), flushes
        self._epoch: int | None = None  # of resources, when this context last looked at its own
        self._resets_reported = 0
        self._finalizer = weakref.finalize(self, self._queue.abandon)
        self._finalizer.atexit = False

    def _catch_up(self) -> None:
        """Every call that queues work or touches memory begins here."""
        if self._epoch == Resource.epoch:
            return
        if not self._finalizer.alive:
            raise InputError("this context has been destroyed")
        epoch = Resource.epoch
        self._flushes.finish_others(self._queue)
        self._queue.drop_stale_tiles()
        self._bound.forget_derived()
        self._epoch = epoch

    def flush(self, flags: Flush = Flush(0)) -> Fence:
        """Send everything drawn so far on its way to its surfaces. The fence signals when it has arrived.

        Unless the flush is ASYNC or DEFERRED, what other contexts do from now on comes after it.
        """
        flags = checked("flags", flags, Flush)
        self._catch_up()
        self._queue.store()
        fence = self._queue.fence()
        if not flags & (Flush.ASYNC | Flush.DEFERRED):
            self._flushes.add(self._queue, fence)
        return fence

    def flush_resource(self, resource: Resource) -> None:
        self._catch_up()
        self._queue.store(
            self._queue.targets.holding(checked("resource", resource, Resource).live("resource"))
        )

    def fence_server_sync(self, fence: Fence) -> None:
        """Later work comes after the fence. This thread helps to reach it."""
        checked("fence", fence, Fence).finish()

    def texture_barrier(self, flags: int = 0) -> None:
        """Let later draws sample what has been drawn to the bound surfaces."""
        self._catch_up()
        self._queue.store()
        self._queue.barrier()

    def memory_barrier(self, flags: int = 0) -> None:
        """Maps are always coherent, so every kind of barrier comes to ordering the jobs."""
        self._catch_up()
        self._queue.barrier()

    def get_device_reset_status(self) -> ResetStatus:
        """Whether a worker has died since the last call, or since the callback was last called."""
        with suppress(DeviceLost):
            self._queue.check()
        is_news = self._resets_reported != self._queue.resets and not self._queue.on_reset
        self._resets_reported = self._queue.resets
        return ResetStatus.UNKNOWN_CONTEXT_RESET if is_news else ResetStatus.NO_RESET

    def set_device_reset_callback(self, callback: Callable[[ResetStatus], None] | None) -> None:
        """It is called inside whichever call finds the loss, just before that raises `DeviceLost`."""
        if not (callback is None or callable(callback)):
            raise InputError(f"callback must be a function or None, not {type(callback).__name__}")
        self._resets_reported = self._queue.resets if self._queue.on_reset else self._resets_reported
        self._queue.on_reset = callback and (lambda: callback(ResetStatus.UNKNOWN_CONTEXT_RESET))

    def destroy(self) -> None:
        """Finish its work and free what it holds. Dropping a context frees it too, but stores nothing."""
        if self._finalizer.alive:
            with suppress(DeviceLost):
                self._queue.use_framebuffer(FramebufferState())
            self._finalizer.detach()
            self._queue.close()
            self._epoch, self._bound = None, Bound()
