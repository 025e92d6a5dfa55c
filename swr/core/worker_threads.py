"""Workers as threads of the API process, for systems that have no worker processes."""

import threading
from collections.abc import Callable, Sequence

from swr.core.heap import Block
from swr.system import system


class WorkerThreads:
    """Each makes one call to the compiled loop, and holds Python's lock only before and after it."""

    pids: Sequence[int] = ()

    def __init__(self, serve: Callable[[int], int]) -> None:
        self._serve = serve
        self._threads: list[threading.Thread] = []

    def start(self, memory: Block, cpu: int | None) -> None:
        thread = threading.Thread(target=lambda: self._serve(memory.address), name="swr worker", daemon=True)
        try:
            thread.start()
        except RuntimeError as error:
            raise OSError(None, str(error)) from None
        self._threads.append(thread)
        if cpu is not None and thread.native_id:
            system.pin(thread.native_id, cpu)

    def watch(self) -> None:
        """Do nothing, since a thread cannot die alone."""

    def kill(self) -> None:
        """Do nothing, since a thread cannot be killed. It ends soon after its work has been stopped."""

    def join(self) -> None:
        for thread in self._threads:
            thread.join()
