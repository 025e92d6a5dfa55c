"""Runs the pipeline's tests as other machines would.

    python -m fuzz.machines MACHINE... [-- PYTEST_ARGUMENT...]

`oldest` and `newest` install those versions of NumPy, Numba and llvmlite under build/, and use them.
"""

import os
import subprocess
import sys
import tomllib
from collections.abc import Callable
from functools import partial

import click

from swr.native.simd.target import X86_LEVELS
from tests.shared_files import ROOT

Setup = tuple[dict[str, str], list[str]]  # variables, and arguments for pytest

_PIPELINE = [
    *(f"tests/frontend/test_{name}.py" for name in ("triangles", "clip", "lines", "points", "stream_output")),
    "tests/backend",
    "tests/core/test_containment.py",
    "tests/scene/render/test_buffers.py",
]
_COMPILERS = ("llvmlite", "numba", "numpy")


def _libraries(name: str) -> Setup:
    allowed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    wanted = [each for each in allowed if each.startswith(_COMPILERS)]
    if name == "oldest":
        wanted = [each.partition(",")[0].replace(">=", "==") for each in wanted]
    folder = ROOT / "build" / name
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    subprocess.run([*pip, "install", "--quiet", "--upgrade", "--target", folder, *wanted], check=True)
    variables = {"PYTHONPATH": str(folder)}
    versions = f"print(*(f'{{name}} {{__import__(name).__version__}}' for name in {_COMPILERS}), sep=', ')"
    subprocess.run([sys.executable, "-c", versions], env=os.environ | variables, check=True)
    return variables, []


MACHINES: dict[str, Callable[[], Setup]] = {
    **{level: lambda level=level: ({"SWR_ISA": level}, []) for level in X86_LEVELS},
    "in-process": lambda: ({"SWR_ONLY_POSIX": "1"}, []),
    **{name: partial(_libraries, name) for name in ("oldest", "newest")},
}


@click.command(help=__doc__, epilog=f"Machines: {', '.join(MACHINES)}.")
@click.argument("words", metavar="MACHINE...", nargs=-1, required=True)
def main(words: tuple[str, ...]) -> None:
    machines, given = (
        [each for each in words if each in MACHINES],
        [each for each in words if each not in MACHINES],
    )
    if not machines:
        raise click.UsageError(f"name at least one of {', '.join(MACHINES)}")
    failed = []
    for name in machines:
        click.echo(name)
        variables, arguments = MACHINES[name]()
        command = [sys.executable, "-m", "pytest", "-q", *arguments, *(given or _PIPELINE)]
        if subprocess.run(command, cwd=ROOT, env=os.environ | variables, check=False).returncode:
            failed.append(name)
    if failed:
        raise click.ClickException(f"tests failed for {', '.join(failed)}")


if __name__ == "__main__":
    main()
