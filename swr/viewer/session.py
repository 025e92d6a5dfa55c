"""One client's thread. It keeps only the newest request of each kind, so nothing queues."""

import threading
from collections.abc import Callable
from typing import Any

from swr.errors import DeviceLost, Error
from swr.native.toolchain.build import on_compiling
from swr.viewer.messages import request_in
from swr.viewer.studio import Answer, Show, Studio

Send = Callable[[dict[str, Any], bytes], None]  # from any thread

_MOST_UNSHOWN = 2  # pictures: one is on its way while the next is drawn, however slow the link


class Session:
    def __init__(self, show: Show, send: Send) -> None:
        self._studio, self.send = Studio(show), send
        self._changed, self._wanted = threading.Condition(), dict[str, dict[str, Any]]()
        self._unshown, self._is_closed = 0, False
        threading.Thread(target=self._work, name="swr viewer", daemon=True).start()

    def receive(self, text: Any) -> None:
        """Take a client's message, or raise `Malformed`."""
        kind, fields = request_in(text)
        with self._changed:
            if kind == "shown":
                self._unshown = max(self._unshown - 1, 0)
            else:
                self._wanted[kind] = fields
            self._changed.notify()
        if kind == "draw":
            self.send({"type": "heard"}, b"")

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()

    def _next(self) -> tuple[str, dict[str, Any]] | None:
        with self._changed:
            while not self._is_closed:
                kinds = [kind for kind in self._wanted if kind != "draw" or self._unshown < _MOST_UNSHOWN]
                if kinds:
                    return (kind := min(kinds, key="draw".__eq__)), self._wanted.pop(kind)
                self._changed.wait()
        return None

    def _answer(self, kind: str, fields: dict[str, Any]) -> Answer:
        try:
            return getattr(self._studio, kind)(**fields)
        except DeviceLost:  # the renderer starts new workers
            return getattr(self._studio, kind)(**fields)

    def _work(self) -> None:
        on_compiling.set(lambda: self.send({"type": "compiling"}, b""))
        while request := self._next():
            kind, fields = request
            header = {"type": kind, "id": fields.pop("id", None)}
            try:
                answer, picture = self._answer(kind, fields)
            except Exception as error:
                cause = str(error) if isinstance(error, Error) else f"{type(error).__name__}: {error}"
                answer, picture = {"error": cause}, b""
            with self._changed:
                self._unshown += kind == "draw" and bool(picture)
            self.send(header | answer, picture)
        self._studio.close()
