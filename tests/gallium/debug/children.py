"""Runs a function of `programs` in a process of its own, with debug variables set."""

import json
import os
import subprocess
import sys

from swr.gallium.debug.variables import Variables
from tests.shared_files import ROOT


def run_child(folder, program, typed="", status=0, **variables):
    environment = {name: value for name, value in os.environ.items() if name not in Variables._fields}
    child = subprocess.run(
        [sys.executable, "-c", f"from tests.gallium.debug.programs import *; {program}"],
        cwd=folder,
        env=environment | {"PYTHONPATH": str(ROOT)} | variables,
        input=typed,
        capture_output=True,
        text=True,
        check=False,
    )
    assert child.returncode == status, child.stderr
    return child


def entries(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def write_entries(path, lines):
    path.write_text("".join(json.dumps(each) + "\n" for each in lines))
