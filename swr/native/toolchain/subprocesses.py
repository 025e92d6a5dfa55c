"""Starting our own modules as child processes, and ending them with their parent."""

import os
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from swr.system import system

PACKAGE = Path(__file__).parents[2]
_ROOT = str(PACKAGE.parent)


def _command(module: str, args: Sequence[str], first: str) -> list[str]:
    search_path = [_ROOT, *map(os.path.abspath, filter(None, sys.path))]
    run = f"runpy.run_module({module!r}, run_name='__main__')"
    return [sys.executable, "-c", f"import runpy, sys; sys.path[:] = {search_path!r}; {first}; {run}", *args]


def python_command(module: str, *args: str) -> list[str]:
    """A command that runs one of our modules with this interpreter and this copy of swr."""
    return _command(module, args, "pass")


def dependent_command(module: str, *args: str) -> list[str]:
    """A command that runs one of our modules and exits when this process ends, however that happens."""
    return _command(module, args, f"from {__name__} import exit_with; exit_with({os.getpid()})")


def bare_command(script: str) -> list[str]:
    """A command that starts quickly, and whose script can import only the standard library and swr."""
    flags = "-SPB" if sys.dont_write_bytecode else "-SP"
    return [sys.executable, flags, "-c", f"import sys; sys.path.insert(0, {_ROOT!r}); {script}"]


def exit_with(parent: int) -> None:
    """Exit this process when `parent` ends."""

    def watch() -> None:
        system.await_end_of_parent(parent)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def death_of(pid: int, status: int) -> str:
    how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
    return f"worker process {pid} {how}"
