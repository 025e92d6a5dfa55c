"""A signal in the middle of a write leaves the old file, and nothing else."""

import os
import signal
import subprocess
import sys

import pytest

from swr.image.atomic import replacing

HALF_WRITTEN = """
import os, pathlib, signal, sys
from swr.image.atomic import replacing
{before}
with replacing(pathlib.Path(sys.argv[1])) as file:
    file.write(b"new")
    file.flush()
    signal.raise_signal({number})
"""
AS_ON_NFS = "del os.O_TMPFILE"


@pytest.mark.parametrize(
    ("before", "number", "status", "content"),
    [
        ("", signal.SIGKILL, -signal.SIGKILL, b"old"),
        (AS_ON_NFS, signal.SIGTERM, -signal.SIGTERM, b"old"),
        (f"{AS_ON_NFS}; signal.signal(1, signal.SIG_DFL)", signal.SIGHUP, -signal.SIGHUP, b"old"),
        ("signal.signal(1, signal.SIG_IGN)", signal.SIGHUP, 0, b"new"),
    ],
)
def test_a_signal_leaves_no_partial_file(tmp_path, before, number, status, content):
    (path := tmp_path / "a.png").write_bytes(b"old")
    script = HALF_WRITTEN.format(before=before, number=int(number))
    assert subprocess.run([sys.executable, "-c", script, path], check=False).returncode == status
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], content)


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_has_the_usual_mode_and_can_be_written_by_its_name(tmp_path, monkeypatch, has_links):
    def refuse(*_, **__):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    (usual := tmp_path / "usual").touch()
    with replacing(path := tmp_path / "a") as file:
        subprocess.run(["cp", __file__, file.name], check=True)
    assert (path.stat().st_mode, path.stat().st_size) == (usual.stat().st_mode, os.path.getsize(__file__))
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
