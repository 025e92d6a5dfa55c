"""`GALLIUM_TRACE`: records every call, and the memory that the program writes with no call."""

import os
import weakref
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cache
from itertools import count
from multiprocessing.util import Finalize
from typing import Any

import numpy as np

from swr.gallium.debug import values
from swr.gallium.debug.inspecting import DrawLists, bound_state, finish_jobs, resources_in
from swr.gallium.debug.interception import Call, Interceptor, Proceed, call_lock, public_methods
from swr.gallium.debug.trace_file import Entry, Writer
from swr.gallium.exports import Context, Resource, Snapshot, Transfer, TransferUsage
from swr.state.checked import checker

_PAGE_BYTES = 1 << 18  # memory is compared and recorded in pieces of this size
_CALLERS_OWN = ("priv", "callback")  # arguments that mean nothing to the driver
_LEAVING_CONTENTS_ALONE = ("create_", "bind_", "set_", "resource_memory", "resource_destroy")
_ANNOUNCING_WRITES = ("resource_changed", "transfer_flush_region", "transfer_unmap")  # the program's own


class _MappedMemory:
    """Memory that the program can write: a map, or all of a persistent buffer."""

    def __init__(self, owner: int, memory: np.ndarray) -> None:
        self._owner, self._memory = owner, memory
        self._recorded: dict[int, str] = {}  # the checksum of each page, by its offset
        self.version = 0  # of its resource, when those were taken

    def catch_up(self, version: int) -> None:
        """Forget the checksums if the driver has written here, as the program may put the old bytes back."""
        if version != self.version:
            self._recorded, self.version = {}, version

    def _changed_pages(self) -> Iterator[tuple[int, np.ndarray]]:
        raw = np.ascontiguousarray(self._memory).reshape(-1).view(np.uint8)
        for offset in range(0, raw.size, _PAGE_BYTES):
            if values.checksum(page := raw[offset : offset + _PAGE_BYTES]) != self._recorded.get(offset):
                yield offset, page

    def has_changed(self) -> bool:
        return any(self._changed_pages())

    def changes(self) -> Iterator[Entry]:
        for offset, page in self._changed_pages():
            copy = page.copy()  # another thread may be writing
            self._recorded[offset] = values.checksum(copy)
            yield {"write": self._owner, "offset": offset, "data": values.pack(copy.tobytes())}


def _canonical(call: Call, name: str) -> Any:
    """An argument, with a plain number in place of an enum turned into that enum."""
    signature, value = public_methods(call.target.__class__).get(call.method), call.arguments[name]
    annotation = signature and name in signature.parameters and signature.parameters[name].annotation
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        with suppress(ValueError):
            return checker(annotation)(value)
    return None if name in _CALLERS_OWN else value


class _Trace:
    def __init__(self, path: str) -> None:
        self._writer, self._lists = Writer(path), DrawLists()
        self._ids, self._next_id = weakref.WeakKeyDictionary[Any, int](), count(1)
        self._released = deque[int]()  # the garbage collector adds to it at any time
        self._contexts = weakref.WeakSet[Context]()
        self._mapped = weakref.WeakKeyDictionary[Resource, dict[Transfer | None, _MappedMemory]]()
        Finalize(None, self._close, exitpriority=0)  # unlike `atexit`, it also runs in a pool's processes

    def _close(self) -> None:
        with call_lock:
            self._writer.close()

    def _adopt(self, made: Any) -> int:
        number = self._ids[made] = next(self._next_id)
        weakref.finalize(made, self._released.append, number)
        return number

    def record(self, call: Call, proceed: Proceed) -> Any:
        if self._writer.is_closed:
            return proceed()
        self._prepare(call)
        arguments = {name: values.encode(_canonical(call, name), self._ids) for name in call.arguments}
        self._writer.begin({"call": call.method, "on": self._ids.get(call.target), "with": arguments})
        try:
            result = proceed()
        except BaseException as error:
            self._writer.finish({"raised": f"{type(error).__name__}: {error}"})
            raise
        self._writer.finish(self._outcome(result))
        self._follow(call, result)
        return result

    def _prepare(self, call: Call) -> None:
        """Write what has happened between calls, as far as this one depends on it."""
        if released := [self._released.popleft() for _ in range(len(self._released))]:
            self._writer.write({"release": released})
        if not isinstance(call.target, Context) and call.target not in self._ids:
            knobs = values.changed_fields(call.target.knobs)
            self._writer.write({"screen": self._adopt(call.target), "knobs": knobs})
        if self._mapped and not call.method.startswith(_LEAVING_CONTENTS_ALONE):
            is_draw = call.method.startswith("draw_")
            used = self._lists.drawn_by(call) if is_draw else call.arguments.values()
            state = bound_state(call.target) if call.method == "launch_grid" else {}
            self._record_writes(resources_in((*used, state)))

    def _record_writes(self, used: Iterable[Resource]) -> None:
        changed = []
        for resource in dict.fromkeys(used):
            for mapped in self._mapped.get(resource, {}).values():
                mapped.catch_up(resource.version)
                if mapped.has_changed():
                    changed.append(mapped)
        if changed:
            finish_jobs(self._contexts)  # one of them may be halfway through writing there
        for mapped in changed:
            for entry in mapped.changes():
                self._writer.write(entry)

    def _outcome(self, result: Any) -> Entry:
        if not isinstance(result, values.OBJECTS):
            return {"returned": None if isinstance(result, np.ndarray) else values.encode(result, self._ids)}
        outcome: Entry = {"made": self._adopt(result)}
        if isinstance(result, Snapshot) or (
            isinstance(result, Transfer) and TransferUsage.READ in result.usage
        ):
            outcome["checksum"] = values.checksum(result.data)
        return outcome

    def _follow_memory(self, resource: Resource, transfer: Transfer | None, memory: np.ndarray) -> None:
        if (owner := self._ids.get(transfer or resource)) is not None:
            self._mapped.setdefault(resource, {}).setdefault(transfer, _MappedMemory(owner, memory))

    def _follow(self, call: Call, result: Any) -> None:
        self._lists.note(call, result)
        if call.method in _ANNOUNCING_WRITES:
            for resource in resources_in(call.arguments):
                for mapped in self._mapped.get(resource, {}).values():
                    mapped.version = resource.version
        match call.method:
            case "context_create":
                self._contexts.add(result)
            case "resource_memory":
                self._follow_memory(call.arguments["resource"], None, result)
            case "transfer_map" if result and TransferUsage.WRITE in result.usage:
                self._follow_memory(result.resource, result, result.data)
            case "transfer_unmap":
                transfer = call.arguments["transfer"]
                self._mapped.get(transfer.resource, {}).pop(transfer, None)
            case "end_query":
                finish_jobs([call.target])  # so a condition that does not wait decides as it will in a replay


def tracer(path: str) -> Interceptor:
    """The interceptor that records. A forked child begins a trace of its own at its first call."""
    trace_of = cache(lambda process: _Trace(path))
    trace_of(os.getpid())
    return lambda call, proceed: trace_of(os.getpid()).record(call, proceed)
