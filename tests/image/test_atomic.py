"""A signal in the middle of a write leaves the old file, and nothing else."""

import os
import signal
import subprocess
import sys
import time

import pytest

from swr.image.atomic import replacing
from tests.systems import linux_only, posix_only

HALF_WRITTEN = """
import os, pathlib, signal, sys
from swr.image.atomic import replacing
{before}
with replacing(pathlib.Path(sys.argv[1])) as file:
    file.write(b"new")
    file.flush()
    signal.raise_signal({number})
"""
COPY = "import shutil, sys; shutil.copyfile(*sys.argv[1:])"
AS_ON_NFS = "vars(os).pop('O_TMPFILE', None)"


@posix_only("such signals")
@pytest.mark.parametrize(
    ("before", "number", "status", "content"),
    [
        pytest.param("", 9, -9, b"old", marks=linux_only),
        (AS_ON_NFS, 15, -15, b"old"),
        (f"{AS_ON_NFS}; signal.signal(1, signal.SIG_DFL)", 1, -1, b"old"),
        ("signal.signal(1, signal.SIG_IGN)", 1, 0, b"new"),
    ],
)
def test_a_signal_leaves_no_partial_file(tmp_path, before, number, status, content):
    (path := tmp_path / "a.png").write_bytes(b"old")
    script = HALF_WRITTEN.format(before=before, number=number)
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
        subprocess.run([sys.executable, "-c", COPY, __file__, file.name], check=True)
    assert (path.stat().st_mode, path.stat().st_size) == (usual.stat().st_mode, os.path.getsize(__file__))
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_file_that_another_program_has_open_for_a_moment_is_replaced(tmp_path, monkeypatch):
    (path := tmp_path / "a").write_bytes(b"old")
    with path.open("rb") as reader:
        monkeypatch.setattr(time, "sleep", lambda _: reader.close())
        with replacing(path) as file:
            file.write(b"new")
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"new")
