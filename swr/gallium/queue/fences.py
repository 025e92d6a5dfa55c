"""Fences, and the order that flushes give to the contexts of a screen. Any thread may use them."""

import threading
import time
import weakref
from contextlib import suppress

from swr.core.ring import Ring
from swr.errors import DeviceLost
from swr.gallium.resource.resources import Resource

_POLL_SECONDS = 1e-4


class Fence:
    """A fence, which signals once a ring's first `jobs` have retired."""

    def __init__(self, ring: Ring, jobs: int) -> None:
        self.ring, self.jobs = ring, jobs

    def finish(self, timeout: float | None = None) -> bool:
        """Wait for up to `timeout` seconds. Without workers no wait would ever end, so it does the work."""
        ring, deadline = self.ring, time.monotonic() + (timeout or 0)
        while not ring.has_retired(self.jobs):
            if timeout is None or ring.pool.state.threads == 1:
                ring.help_until(self.jobs)
            elif time.monotonic() < deadline:
                time.sleep(_POLL_SECONDS)
            else:
                return False
        return True


class Flushes:
    """The latest flush of each context of a screen. What the others do afterwards comes after it."""

    def __init__(self) -> None:
        self._fences: weakref.WeakKeyDictionary[object, Fence] = weakref.WeakKeyDictionary()
        self._lock = threading.Lock()

    def add(self, owner: object, fence: Fence) -> None:
        with self._lock:
            self._fences[owner] = fence
        Resource.next_epoch()

    def finish_others(self, own: object) -> None:
        with self._lock:
            fences = [fence for owner, fence in self._fences.items() if owner is not own]
        for fence in fences:
            with suppress(DeviceLost):  # each context reports a loss for itself
                fence.finish()
