"""`view`, and the viewer that it returns outside a notebook."""

import html
import os
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from getpass import getuser
from pathlib import Path
from typing import Any, Self

from swr.image.extras import import_extra
from swr.io.facts import AnyPath
from swr.io.readers import is_scan
from swr.io.views import view_of
from swr.scene.camera.camera import Camera
from swr.scene.convert.detect import Objects, library_of, object_list
from swr.scene.figure.figure import figure_of
from swr.scene.material.material import Material
from swr.state.checked import checked
from swr.viewer.exports import EXPORTERS, as_python
from swr.viewer.studio import HasCamera, Show
from swr.viewer.subject import Subject


def _is_remote() -> bool:
    has_screen = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    return "SSH_CONNECTION" in os.environ or not has_screen


@contextmanager
def _opened_in_browser(url: str) -> Iterator[None]:
    """Go through a private file, since other users can read a browser's arguments."""
    with tempfile.TemporaryDirectory(prefix="swr-view-") as folder:
        (page := Path(folder, "open.html")).write_text(
            f'<meta http-equiv="refresh" content="0;url={html.escape(url)}">'
        )
        threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()
        yield


class Page(HasCamera):
    """A viewer at `url`, until it is closed or the program ends."""

    def __init__(self, show: Show, port: int = 0, browser: bool = True) -> None:
        import_extra("aiohttp", "the viewer"), import_extra("simplejpeg", "the viewer")
        from swr.viewer.server import ADDRESS, Server

        self._show, self._open, self._is_closed = show, ExitStack(), threading.Event()
        self._server = server = self._open.enter_context(closing(Server(show, port)))
        self.url = server.url
        print(self.url, flush=True)
        if _is_remote():
            with suppress(KeyError, OSError):  # a container's user may have no name
                tunnel = f"ssh -N -L {server.port}:{ADDRESS}:{server.port} {getuser()}@{socket.gethostname()}"
                print(f"From another machine, first run: {tunnel}", flush=True)
        elif browser:
            self._open.enter_context(_opened_in_browser(self.url))

    def _tell(self, header: dict[str, Any]) -> None:
        self._server.tell(header)

    def wait(self) -> None:
        """Serve until `close` is called, or until Ctrl-C raises `KeyboardInterrupt`."""
        while not self._is_closed.wait(1 if sys.platform == "win32" else None):  # there no signal ends a wait
            pass

    def close(self) -> None:
        self._open.close()
        self._is_closed.set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<swr viewer at {self.url}>"


def _is_in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _subject_of(source: Any, material: dict[str, Any]) -> Subject:
    """Data sets stay as they are, so that their solids can be cut."""
    listed = list(source) if isinstance(source, list | tuple | Iterator) else [source]
    if listed and all(isinstance(each, str | os.PathLike) for each in listed):
        return Subject([(path, is_scan(path)) for path in map(os.fspath, listed)], material=material)
    objects = [part for each in listed for part in ([each] if library_of(each) else object_list(each))]
    return Subject(objects=objects, material=material)


def view(
    objects: Objects | AnyPath | Sequence[AnyPath],
    camera: Camera | None = None,
    *,
    material: Material | None = None,
    port: int = 0,
    browser: bool = True,
    block: bool | None = None,
    **settings: Any,
) -> Any:
    """Turn objects by hand: in a widget in a notebook, and elsewhere in a page. The settings are `render`'s.

    `objects` may also be data sets of other libraries, or the paths of files.
    The viewer that is returned has a `camera`, which can also be set, and `close()`. A page has a `url` too.
    With `block`, which is the default for a script on a terminal, this returns only after Ctrl-C.
    """
    figure_of(**settings)
    material, camera = (
        checked("material", material, Material | None),
        checked("camera", camera, Camera | None),
    )
    subject = _subject_of(objects, material._given() if material else {})
    subject.open()
    exporters = EXPORTERS if subject.has_files else {"python": as_python}
    show = Show(subject, settings, camera or view_of("iso", 0, None), exporters)
    if _is_in_notebook():
        import_extra("anywidget", "the viewer"), import_extra("simplejpeg", "the viewer")
        from swr.viewer.widget import Widget

        return Widget(show)
    page = Page(show, port, browser)
    is_script = not (hasattr(sys, "ps1") or sys.flags.interactive) and bool(sys.stdin and sys.stdin.isatty())
    if is_script if block is None else block:
        with page, suppress(KeyboardInterrupt):
            page.wait()
    return page
