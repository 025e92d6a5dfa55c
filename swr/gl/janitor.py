"""A process that clears up after `swr gl` if that is killed. It reads what there is to clear from a pipe."""

import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_START = "import sys; sys.path[:] = sys.argv[1:]; from swr.gl.janitor import main; main()"


class Janitor:
    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._process = process

    def note(self, chore: str, subject: str) -> None:
        """Tell the janitor of something to clear up. `chore` is a key of `_CHORES`."""
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps([chore, subject]).encode() + b"\n")

    def note_process(self, pid: int) -> None:
        self.note("process", f"{pid} {_birth(pid)}")


@contextmanager
def standing_by() -> Iterator[Janitor]:
    """Run the janitor, in a session of its own so that it outlasts a signal to the whole group."""
    command = [sys.executable, "-I", "-c", _START, str(Path(__file__).parents[2]), *filter(None, sys.path)]
    with subprocess.Popen(
        command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True
    ) as process:
        try:
            yield Janitor(process)
        finally:
            process.kill()


def _birth(pid: int) -> str:
    """When a process started, which tells it from a later one with the same id."""
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[19].decode()
    return "gone"


def _kill(subject: str) -> None:
    pid, birth = subject.split()
    if _birth(int(pid)) == birth != "gone":
        os.kill(int(pid), signal.SIGKILL)


def _clear_fixed_path(path: str) -> None:
    from swr.gl import fixed_path

    fixed_path.clear(path)


_CHORES: dict[str, Callable[[str], None]] = {
    "process": _kill,
    "folder": shutil.rmtree,
    "fixed path": _clear_fixed_path,
}


def main() -> None:
    notes = dict(map(json.loads, sys.stdin.read().splitlines()))
    for chore, do in _CHORES.items():
        if chore in notes:
            with suppress(OSError):
                do(notes[chore])
