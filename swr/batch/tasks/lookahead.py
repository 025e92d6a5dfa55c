"""Loads the step of a process's next task while that of its present task is drawn."""

import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from swr.batch.job.steps import Step
from swr.batch.tasks.replies import Reply, reply_of
from swr.errors import Error

EXPANSION = 10  # the peak of loading a compressed file, over its size
WORTH_THREADS_BYTES = 8 << 20  # of files; a smaller model is better drawn twice, side by side


class _Drawing(NamedTuple):
    step: Step
    read: Callable[[Step], Any]
    spare_bytes: float


class Lookahead:
    """Holds at most one step ahead. It starts once the next step is known and the present one is loaded."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._expected: Step | None = None
        self._drawing: _Drawing | None = None
        self._ahead: tuple[Step, Future[Reply]] | None = None

    def expect(self, step: Step) -> None:
        """Note, from any thread, that a later task will draw this step."""
        with self._lock:
            self._expected = step
            self._start_if_due()

    def drawing(self, step: Step, read: Callable[[Step], Any], spare_bytes: float) -> None:
        """Note that a step is loaded. Another may be `read` from now on, if it fits in `spare_bytes`."""
        with self._lock:
            self._drawing = _Drawing(step, read, spare_bytes)
            self._start_if_due()

    def take(self, step: Step) -> Any:
        """Wait for what is being read. Return it, and give its warnings, if it is this step; or else None.

        A failure also gives None: it may have been for lack of the memory that the last step held.
        """
        with self._lock:
            ahead, self._ahead, self._drawing = self._ahead, None, None
            if self._expected == step:
                self._expected = None
        if ahead is None:
            return None
        outcome, messages = ahead[1].result()
        if ahead[0] != step or isinstance(outcome, Error):
            return None
        for message in messages:
            warnings.warn(message, stacklevel=1)
        return outcome

    def close(self) -> None:
        """Let go of the session, and of any step that has been loaded."""
        with self._lock:
            self._expected = self._drawing = self._ahead = None

    def _start_if_due(self) -> None:
        step, drawing = self._expected, self._drawing
        if step is None or drawing is None or self._ahead or step == drawing.step:
            return
        if (size := sum(step.sizes)) >= WORTH_THREADS_BYTES and EXPANSION * size <= drawing.spare_bytes:
            self._expected, self._ahead = None, (step, reply := Future[Reply]())
            threading.Thread(
                target=lambda: reply.set_result(reply_of(drawing.read, step)), daemon=True
            ).start()
