"""Running tasks on the workers of a Dask cluster. They read and write the job's files themselves."""

import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from swr.batch.executors.budget import Budget
from swr.batch.executors.executor import Executor
from swr.batch.job.render_settings import RenderSettings
from swr.batch.tasks.replies import Reply, reply_of
from swr.batch.tasks.session import Session
from swr.batch.tasks.tasks import CompositeFrame, MeasurePiece, PartialFrame, Task
from swr.errors import DeviceLost, Error, InputError

_CONNECT_SECONDS, _PATIENCE_SECONDS = 20, 5
_TASKS_A_WORKER = 2  # one loads or saves while the other draws
_SHARE_FOR_PIECES = 0.4  # of a worker's memory; Dask spills at 0.6

# In a worker: the session of the newest run.
_sessions: dict[str, Session] = {}
_opening = threading.Lock()


def _in_session(
    settings: RenderSettings, knobs: Mapping[str, Any], work: Callable[..., Any], *inputs: Reply
) -> Reply:
    def do(*arguments: Any) -> Any:
        with _opening:
            if (session := _sessions.get(settings.run)) is None:
                _sessions.clear()
                worker, session = _dask().get_worker(), Session(settings)
                budget = Budget(settings, knobs, worker.state.nthreads, worker.memory_manager.memory_limit)
                # Other workers may share the machine, and would all pin theirs to the same CPUs.
                session.share = budget.share(1, _SHARE_FOR_PIECES * budget.memory, may_pin=False)
                _sessions[settings.run] = session
        return work(session, *arguments)

    return _following(do, *inputs)


def _following(work: Callable[..., Any], *inputs: Reply) -> Reply:
    """Call `work` on the outcomes of earlier tasks, unless one is an error. Their warnings are passed on."""
    outcomes = [each.outcome for each in inputs]
    error = next((each for each in outcomes if isinstance(each, Error)), None)
    outcome, messages = Reply(error) if error else reply_of(work, *outcomes)
    return Reply(outcome, (*(message for each in inputs for message in each.messages), *messages))


def _merge(first: Reply, second: Reply) -> Reply:
    return _following(PartialFrame.before, first, second)


def _tree(merge: Callable[[Any, Any], Any], layers: list[Any]) -> Any:
    if middle := len(layers) // 2:
        return merge(_tree(merge, layers[:middle]), _tree(merge, layers[middle:]))
    return layers[0]


def _release(run: str) -> None:
    if session := _sessions.pop(run, None):
        session.is_cancelled = True


def _home(piece: int, pieces: int, workers: Sequence[str]) -> str:
    """The worker for a piece. Each worker gets neighbouring pieces, so that merging keeps their order."""
    return workers[piece * len(workers) // pieces]


def _dask() -> Any:
    try:
        import distributed
    except ImportError:
        ways = 'pip install "dask[distributed]", or pip install ".[dask]" in a clone of swr'
        raise InputError(f"a scheduler needs Dask: {ways}") from None
    return distributed


class DaskExecutor(Executor):
    def __init__(self, settings: RenderSettings, knobs: Mapping[str, Any], address: str) -> None:
        super().__init__(settings)
        self._knobs, self._address = knobs, address

    @cached_property
    def _client(self) -> Any:
        dask = _dask()
        try:
            dask.comm.get_address_host_port(self._address)  # without one, a client would start a cluster
            return dask.Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except ValueError as error:
            raise InputError(f"{self._address!r} is not a scheduler's address: {error}") from None
        except OSError:
            raise Error(f"no Dask scheduler answers at {self._address}") from None

    def slots(self) -> int:
        return len(self._workers())

    def _workers(self) -> list[str]:
        while not (workers := sorted(self._client.nthreads())):
            try:
                self._client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
            except TimeoutError:
                warnings.warn(
                    f"waiting for a worker: start one with `dask worker {self._address}`", stacklevel=1
                )
        return workers

    def _replies(self, tasks: Sequence[Task], alone: bool) -> Iterator[tuple[Task, Reply]]:
        waiting, running = deque(tasks), dict[Any, Task]()
        ended = _dask().as_completed(loop=self._client.loop)
        while waiting or running:
            workers = self._checked(self._workers)
            while waiting and len(running) < (1 if alone else _room_for(waiting[0], len(workers))):
                ended.add(future := self._checked(partial(self._submit, waiting[0], workers)))
                running[future] = waiting.popleft()
            for future in ended.next_batch():
                yield running.pop(future), self._checked(partial(self._reply, future))

    def _checked(self, ask: Callable[[], Any]) -> Any:
        try:
            return ask()
        except Exception as error:
            cause = str(error).strip().partition("\n")[0]
            raise Error(
                f"the Dask cluster at {self._address} failed: {type(error).__name__}: {cause}"
            ) from None

    def _reply(self, future: Any) -> Any:
        try:
            return future.result()
        except _dask().KilledWorker:  # Dask itself has already tried it on other workers
            return Reply(DeviceLost("it killed each worker that tried it"))

    def _submit(self, task: Task, workers: list[str]) -> Any:
        def submit(work: Callable[..., Any], *inputs: Any, home: str | None = None) -> Any:
            place = {"workers": [home], "allow_other_workers": True} if home else {}
            call = partial(_in_session, self._settings, self._knobs, work)  # Dask must not look inside these
            return self._client.submit(call, *inputs, pure=False, **place)

        files = task.step.files
        if isinstance(task, MeasurePiece):
            return submit(task.run, home=_home(task.piece, len(files), workers))
        if not isinstance(task, CompositeFrame):
            return submit(task.run)
        runs: dict[str, list[str]] = {}
        for piece, file in enumerate(files):
            runs.setdefault(_home(piece, len(files), workers), []).append(file)
        layers = [submit(partial(task.draw, files=run), home=home) for home, run in runs.items()]
        return submit(task.finish, _tree(partial(self._client.submit, _merge), layers))

    def close(self) -> None:
        if "_client" not in vars(self):  # it never connected
            return
        with suppress(Exception):  # the cluster may be gone
            if self._client.status == "running":
                self._client.run(_release, self._settings.run, on_error="ignore")
        self._client.close()


def _room_for(task: Task, workers: int) -> int:
    """How many such tasks to submit at once. Pieces go all together, or only the first workers get any."""
    if isinstance(task, MeasurePiece):
        return max(len(task.step.files), _TASKS_A_WORKER * workers)
    return _TASKS_A_WORKER * (1 if isinstance(task, CompositeFrame) else workers)
