"""Lanes: this process on a thread, or a helper process. Each takes tasks in order and posts their outcomes.

A helper ends as soon as its parent's pipe closes.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any, NamedTuple

from swr.batch.job.render_settings import RenderSettings
from swr.batch.tasks.replies import Reply
from swr.batch.tasks.session import Allowance, Session
from swr.batch.tasks.tasks import Task, reply_of
from swr.core.pool import _death_of
from swr.errors import DeviceLost
from swr.native.toolchain.subprocesses import python_command

READY, DONE, ENDED = "ready", "done", "ended"

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_EXIT_SECONDS = 10


class Event(NamedTuple):
    process: "TaskProcess"
    kind: str
    reply: Reply


class TaskProcess:
    def __init__(self, settings: RenderSettings, events: SimpleQueue[Event]) -> None:
        self.tasks: deque[Task] = deque()  # sent, and not yet taken back with their outcomes
        self.is_ready = False
        self._settings, self._events = settings, events

    def send(self, share: Allowance, task: Task) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        """Tell it to end, without waiting."""
        raise NotImplementedError

    def join(self) -> None:
        raise NotImplementedError


class _Server:
    """Does the tasks of an inbox until it finds None."""

    def __init__(self) -> None:
        self.inbox = SimpleQueue[tuple[RenderSettings, Allowance, Task] | None]()
        self.session: Session | None = None

    def serve(self, reply: Callable[[str, Reply], object]) -> None:
        reply(READY, Reply(None))
        for order in iter(self.inbox.get, None):
            reply(DONE, reply_of(self._do, *order))
        self.session = None

    def _do(self, settings: RenderSettings, share: Allowance, task: Task) -> Any:
        self.session = self.session or Session(settings)
        self.session.share = share
        return task.run(self.session)


class OwnProcess(TaskProcess):
    def __init__(self, settings: RenderSettings, events: SimpleQueue[Event]) -> None:
        super().__init__(settings, events)
        self._server = _Server()
        self._thread = threading.Thread(
            target=self._server.serve, args=[lambda *reply: events.put(Event(self, *reply))], daemon=True
        )
        self._thread.start()

    def send(self, share: Allowance, task: Task) -> None:
        self.tasks.append(task)
        self._server.inbox.put((self._settings, share, task))

    def stop(self) -> None:
        if session := self._server.session:
            session.is_cancelled = True
        self._server.inbox.put(None)

    def join(self) -> None:
        self._thread.join()


class ChildProcess(TaskProcess):
    def __init__(self, settings: RenderSettings, events: SimpleQueue[Event]) -> None:
        super().__init__(settings, events)
        self._process = subprocess.Popen(
            python_command("swr.batch.executors.child_main"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ),
            process_group=0,  # Ctrl-C is for the parent to handle
        )
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as replies, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._events.put(Event(self, *pickle.load(replies)))
        self._process.wait()
        self._events.put(Event(self, ENDED, Reply(DeviceLost(_death_of(self._process)))))

    def send(self, share: Allowance, task: Task) -> None:
        self.tasks.append(task)
        _write(self._process.stdin, (self._settings, share, task))

    def stop(self) -> None:
        if self.tasks or not self.is_ready:
            self._process.kill()
        _write(self._process.stdin, None)

    def join(self) -> None:
        self._thread.join(_EXIT_SECONDS)
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()


def _write(pipe: IO[bytes] | None, message: Any) -> None:
    assert pipe
    with suppress(OSError):  # the reader has died, which is noticed elsewhere
        pipe.write(pickle.dumps(message))
        pipe.flush()


def serve_the_parent() -> None:
    """What a loader prints or reads must not get into the pipes."""
    orders, replies, server = open(os.dup(0), "rb"), open(os.dup(1), "wb"), _Server()  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    def listen() -> None:
        try:
            while order := pickle.load(orders):
                server.inbox.put(order)
        except Exception:
            os._exit(1)
        server.inbox.put(None)

    threading.Thread(target=listen, daemon=True).start()
    server.serve(lambda *reply: _write(replies, reply))
