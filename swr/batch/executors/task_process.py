"""The processes that run tasks on this machine. Each takes its tasks in order, and posts their replies."""

import os
import pickle
import subprocess
import sys
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from swr.batch.job.render_settings import RenderSettings
from swr.batch.tasks.lookahead import Lookahead
from swr.batch.tasks.replies import Reply, reply_of
from swr.batch.tasks.session import Allowance, Session
from swr.batch.tasks.tasks import Task
from swr.errors import DeviceLost
from swr.native.toolchain.subprocesses import death_of, python_command

READY, DONE, ENDED = "ready", "done", "ended"

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_EXIT_SECONDS = 10
# Ctrl-C is for the parent to handle.
if sys.platform == "win32":
    _OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _OWN_GROUP: dict[str, Any] = {"process_group": 0}


Event = tuple["TaskProcess", str, Reply]  # who posts it, READY, DONE or ENDED, and the reply
Order = tuple[RenderSettings, Allowance, Task]


class TaskProcess(ABC):
    def __init__(self, settings: RenderSettings, events: SimpleQueue[Event]) -> None:
        self.tasks: deque[Task] = deque()  # those that have been sent and not yet answered
        self.is_ready = False
        self._settings, self._events = settings, events
        self._thread = threading.Thread(target=self._post_events, daemon=True)
        self._thread.start()

    def send(self, share: Allowance, task: Task) -> None:
        self.tasks.append(task)
        self._deliver((self._settings, share, task))

    @abstractmethod
    def _deliver(self, order: Order | None) -> None: ...

    @abstractmethod
    def _post_events(self) -> None: ...

    def stop(self) -> None:
        """Tell the process to end, without waiting for it."""
        self._deliver(None)

    def join(self) -> None:
        self._thread.join()


class _Server:
    """Runs the tasks in its inbox until it finds None there."""

    def __init__(self) -> None:
        self._inbox = SimpleQueue[Order | None]()
        self.session: Session | None = None
        self._lookahead = Lookahead()

    def post(self, order: Order | None) -> None:
        """Put an order in the inbox, from another thread."""
        if order and (step := order[2].step_to_load_ahead):
            self._lookahead.expect(step)
        self._inbox.put(order)

    def serve(self, reply: Callable[[str, Reply], object]) -> None:
        reply(READY, Reply(None))
        for order in iter(self._inbox.get, None):
            reply(DONE, reply_of(self._do, *order))
        self.session = None
        self._lookahead.close()

    def _do(self, settings: RenderSettings, share: Allowance, task: Task) -> Any:
        self.session = self.session or Session(settings, self._lookahead)
        self.session.share = share
        return task.run(self.session)


class OwnProcess(TaskProcess):
    """The calling process, which runs tasks on a thread."""

    def __init__(self, settings: RenderSettings, events: SimpleQueue[Event]) -> None:
        self._server = _Server()
        super().__init__(settings, events)

    def _deliver(self, order: Order | None) -> None:
        if order is None and (session := self._server.session):
            session.is_cancelled = True
        self._server.post(order)

    def _post_events(self) -> None:
        self._server.serve(lambda kind, reply: self._events.put((self, kind, reply)))


class ChildProcess(TaskProcess):
    """A child process, which ends as soon as the pipe from its parent closes."""

    def __init__(self, settings: RenderSettings, events: SimpleQueue[Event]) -> None:
        self._process = subprocess.Popen(
            python_command("swr.batch.executors.child_main"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ),
            **_OWN_GROUP,
        )
        super().__init__(settings, events)

    def _post_events(self) -> None:
        assert self._process.stdout
        with self._process.stdout as replies, suppress(EOFError, pickle.UnpicklingError):
            while True:
                event, reply = pickle.load(replies)
                self._events.put((self, event, reply))
        self._process.wait()
        self._events.put(
            (self, ENDED, Reply(DeviceLost(death_of(self._process.pid, self._process.returncode))))
        )

    def _deliver(self, order: Order | None) -> None:
        if order is None and (self.tasks or not self.is_ready):
            self._process.kill()
        _write(self._process.stdin, order)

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
    """Run tasks that come on standard input. What a loader prints or reads is kept out of the pipes."""
    orders, replies, server = open(os.dup(0), "rb"), open(os.dup(1), "wb"), _Server()  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    def listen() -> None:
        try:
            while order := pickle.load(orders):
                server.post(order)
        except Exception:
            os._exit(1)
        server.post(None)

    threading.Thread(target=listen, daemon=True).start()
    server.serve(lambda *reply: _write(replies, reply))
