"""The viewer in a notebook. Its messages go over the kernel's own channel."""

import re
from pathlib import Path
from typing import Any

import anywidget

from swr.scene.camera.camera import SIZE
from swr.viewer.messages import Malformed
from swr.viewer.session import Session
from swr.viewer.studio import HasCamera, Show

_ASSETS = Path(__file__).with_name("assets")
_IMPORT = re.compile(r'^import .* from "\./(.+)";\n', re.MULTILINE)
_MOST_CLIENTS = 4  # a page that is reloaded takes no leave, so the one that spoke longest ago goes


def _modules(name: str) -> dict[str, str]:
    """The texts of a module and, before it, of all that it imports. A widget can have only one."""
    text = (_ASSETS / name).read_text("utf-8")
    needed = {other: own for each in _IMPORT.findall(text) for other, own in _modules(each).items()}
    return needed | {name: _IMPORT.sub("", text)}


class Widget(HasCamera, anywidget.AnyWidget):
    _esm = "".join(_modules("widget.js").values())
    _css = (_ASSETS / "viewer.css").read_text("utf-8")

    def __init__(self, show: Show) -> None:
        self._show, self._sessions = show, dict[str, Session]()
        super().__init__()
        self.layout.height = f"{show.figure.get('size', (0, 0.75 * SIZE[1]))[1]:.0f}px"
        self.on_msg(self._receive)

    def _receive(self, _: Any, content: Any, buffers: Any) -> None:
        """`content` has the name of one of the widget's views, and its message or else None as it goes."""
        if not (isinstance(content, list) and len(content) == 2 and isinstance(client := content[0], str)):
            return

        def send(header: dict[str, Any], picture: bytes) -> None:
            self.send([client, header], [picture] if picture else None)

        session = self._sessions.pop(client, None) or Session(self._show, send)
        try:
            session.receive(content[1])
            self._sessions[client] = session
        except Malformed:
            session.close()
        while len(self._sessions) > _MOST_CLIENTS:
            self._sessions.pop(next(iter(self._sessions))).close()

    def _tell(self, header: dict[str, Any]) -> None:
        for session in self._sessions.values():
            session.send(header, b"")

    def close(self) -> None:
        while self._sessions:
            self._sessions.popitem()[1].close()
        super().close()
