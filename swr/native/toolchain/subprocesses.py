"""Starting our own modules as child processes, and ending them with their parent."""

import os
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path

_PARENT_POLL_SECONDS = 0.5


def _command(module: str, args: Sequence[str], first: str) -> list[str]:
    search_path = [str(Path(__file__).parents[3]), *map(os.path.abspath, filter(None, sys.path))]
    run = f"runpy.run_module({module!r}, run_name='__main__')"
    return [sys.executable, "-c", f"import runpy, sys; sys.path[:] = {search_path!r}; {first}; {run}", *args]


def python_command(module: str, *args: str) -> list[str]:
    """A command that runs one of our modules with this interpreter and this copy of swr."""
    return _command(module, args, "pass")


def dependent_command(module: str, *args: str) -> list[str]:
    """A command that runs one of our modules and exits when this process ends, however that happens."""
    return _command(module, args, f"from {__name__} import exit_with; exit_with({os.getpid()})")


def exit_with(parent: int) -> None:
    """Exit this process when `parent` ends, by polling the parent's id.

    A pipe would be held open by any child that it has forked, and PR_SET_PDEATHSIG follows only the thread
    that started us. Windows never changes the parent's id, and may put a launcher in between.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL_SECONDS)
        os._exit(0)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
