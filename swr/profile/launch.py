"""Running any command with profiling switched on, and collecting what its processes leave."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from swr import commands
from swr.profile import files
from swr.profile.merge import merge
from swr.profile.model import Profile

_EVERY_FRAME = {"KNOB_BUCKETS_START_FRAME": "0", "KNOB_BUCKETS_END_FRAME": str(2**32 - 1)}
_SWITCHES = {"KNOB_ENABLE_RDTSC": "1", "KNOB_BUCKETS_ENABLE_THREADVIZ": "1"}


def environment(folder: str | Path) -> dict[str, str]:
    """The variables that make each process save its profile under `folder`."""
    frames = {name: os.environ.get(name) or default for name, default in _EVERY_FRAME.items()}
    return frames | _SWITCHES | {"SWR_PROFILE_DIR": str(folder)}


def collect(folder: str | Path) -> Profile | None:
    paths = sorted(Path(folder).glob(f"*/{files.RDTSC}"))
    return merge([files.load(path) for path in paths]) if paths else None


def run(command: Sequence[str]) -> tuple[int, Profile | None]:
    """Run a command. Returns its exit status, and the merged profile of its processes if they left any."""
    with tempfile.TemporaryDirectory(prefix="swr-profile-", ignore_cleanup_errors=True) as folder:
        process = commands.start(command, os.environ | environment(folder))
        with commands.passing_signals(process):
            status = commands.status_of(process)
        return status, collect(folder)
