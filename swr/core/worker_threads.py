"""Workers as threads of the API process, for systems that have no worker processes."""

import threading
from collections.abc import Callable, Sequence

from swr.core.heap import Block


class WorkerThreads:
    """Each makes one call to the compiled loop, and holds Python's lock only before and after it."""

    def __init__(self, serve: Callable[[int], int]) -> None:
        self._serve = serve
        self._threads: list[threading.Thread] = []

    @property
    def ids(self) -> list[int]:
        return [thread.native_id or 0 for thread in self._threads]

    def start(self, memories: Sequence[Block]) -> None:
        """Start a worker on each `Worker` record. If it raises `OSError`, those in `ids` did start."""
        for memory in memories:
            thread = threading.Thread(target=self._work, args=(memory,), name="swr worker", daemon=True)
            try:
                thread.start()
            except RuntimeError as error:
                raise OSError(None, str(error)) from None
            self._threads.append(thread)

    def _work(self, memory: Block) -> None:
        self._serve(memory.address)

    def kill(self) -> None:
        """Do nothing, since a thread cannot be killed. It ends soon after its work has been stopped."""

    def join(self) -> None:
        for thread in self._threads:
            thread.join()
