import re
from typing import NamedTuple

import pytest

from swr.cli import main
from tests.io.samples import SIDES, pyramid_ply

BASE = [[3, 2, 1], [3, 1, 0]]  # triangles, so that no reader is compiled


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run `swr` in a folder that holds only pyramid.ply. Whether it had to compile is left out."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pyramid.ply").write_bytes(pyramid_ply("binary_little_endian", [*SIDES, *BASE]))

    def run_command(*args):
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        out, err = capsys.readouterr()
        return Result(stop.value.code, out, re.sub(r"swr: compiling for this CPU.*\n", "", err))

    return run_command
