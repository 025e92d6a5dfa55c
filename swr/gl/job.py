"""Running one command with a server of its own."""

import _thread
import os
import resource
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from traceback import walk_stack
from types import FrameType

from swr import commands
from swr.errors import Error
from swr.gl import fixed_path, janitor, mesa, ranks
from swr.gl.listener import listen
from swr.knobs import read_knobs

_LONGEST_FOLDER = 80  # a socket's path may have 107 bytes
_GRACE_SECONDS = 0.3


class _Abandoned(BaseException):
    """The command has ended while the server was at some long work of its."""


def _private_folder() -> tempfile.TemporaryDirectory[str]:
    fits = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
    return tempfile.TemporaryDirectory(prefix="swr-gl-", dir=None if fits else "/tmp")


def _start_at_fixed_path(
    start: Callable[..., subprocess.Popen[bytes]],
    private: str,
    stack: ExitStack,
    listeners: list[socket.socket],
) -> subprocess.Popen[bytes]:
    path = fixed_path.PATH
    with ExitStack() as attempt, suppress(subprocess.SubprocessError):
        attempt.enter_context(fixed_path.mount_point(path))
        process = start(preexec_fn=partial(fixed_path.cover, path, private))
        stack.push(attempt.pop_all())
        return process
    listeners.append(stack.enter_context(fixed_path.occupied(path)))
    return start()


def _serve_until_it_ends(
    listeners: list[socket.socket], process: subprocess.Popen[bytes], warn: Callable[[str], None]
) -> int:
    """Returns how many connections were made. The driver is imported while the command starts up."""
    from swr.gallium import Screen
    from swr.gl.server import Server

    Screen()  # which starts any trace or profile
    server, stopped = Server(listeners, warn), threading.Event()

    def watch() -> None:
        process.wait()
        server.stop()
        while not stopped.wait(_GRACE_SECONDS):
            _thread.interrupt_main(signal.SIGALRM)

    def abandon(_: int, frame: FrameType | None) -> None:
        """Raise in the main thread, but not within a finalizer, which would swallow the exception."""
        if not (stopped.is_set() or any(each.f_code.co_name == "__del__" for each, _ in walk_stack(frame))):
            raise _Abandoned

    signal.signal(signal.SIGALRM, abandon)
    threading.Thread(target=watch, name="swr gl", daemon=True).start()
    with suppress(_Abandoned):
        try:
            server.serve()
        finally:
            stopped.set()
    return server.accepted


def run(command: Sequence[str], warn: Callable[[str], None], mesa_prefix: Path | None = None) -> int:
    """Run a command on swr, and return its exit status. It must be called on the main thread."""
    if sys.platform != "linux":
        raise Error("OpenGL programs can be run on Linux only")
    with ExitStack() as stack:
        chores = stack.enter_context(janitor.standing_by())
        folder = Path(stack.enter_context(_private_folder()))
        chores.note("folder", str(folder))
        private = str(folder / "socket")
        environment = mesa.environment(os.environ, folder, mesa_prefix) | {mesa.SOCKET_VARIABLE: private}
        probe, listeners = mesa.Probe(environment), [stack.enter_context(listen(private))]
        read_knobs()  # a bad knob is reported before the command starts
        start = partial(commands.start, command, environment)
        if probe.takes_any_socket():
            process = start()
        else:
            chores.note("fixed path", fixed_path.PATH)
            process = _start_at_fixed_path(start, private, stack, listeners)
        chores.note_process(process.pid)
        stack.callback(process.kill)
        ranks.keep_to_own_cores()
        # Mesa opens sockets without ever closing one. The command keeps the limit that it was given.
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
        with commands.passing_signals(process):
            connections = _serve_until_it_ends(listeners, process, warn)
        if not connections:
            warn(f"{command[0]} drew nothing on swr: it made no OpenGL context, or chose a driver of its own")
        return commands.status_of(process)
