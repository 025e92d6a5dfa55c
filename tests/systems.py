"""What tests must know of the system that they run on."""

import sys
from contextlib import suppress
from pathlib import Path

import pytest

from swr.system import system

IS_WINDOWS = sys.platform == "win32"
KILLED = 9 if IS_WINDOWS else -9  # the status of a process after `os.kill(pid, 9)`


def posix_only(what):
    return pytest.mark.skipif(IS_WINDOWS, reason=f"Windows has no {what}")


linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has this")
windows_only = pytest.mark.skipif(not IS_WINDOWS, reason="only Windows does this")
needs_worker_processes = pytest.mark.skipif(
    not system.has_worker_processes, reason="workers are threads here"
)


def link(path: Path, target):
    """Make a symbolic link, or skip the test: Windows asks for a privilege, and wine only pretends."""
    with suppress(*[OSError] * IS_WINDOWS):
        path.symlink_to(target)
    if not path.is_symlink():
        pytest.skip("symbolic links cannot be made here")
