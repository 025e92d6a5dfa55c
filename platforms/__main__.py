"""Runs swr on an emulated platform. What that needs is installed first, by sudo for Debian's packages.

Windows also needs micromamba on the PATH.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
from PIL import Image

from platforms.aarch64 import AArch64
from platforms.guest import ROOT, Guest, call
from platforms.suites import SUITES
from platforms.windows import Windows

GUESTS = {"windows": Windows, "aarch64": AArch64}

_DEMO = ["-m", "swr", "demo", "--triangles", "200000", "--size", "640x360", "--output"]
_MOST_MEAN_DIFFERENCE = 0.01  # of 255: the model is made with each platform's own sines
_PASSING_ON = {"ignore_unknown_options": True, "allow_interspersed_args": False}


def _installed(for_tests: bool) -> Guest:
    options = click.get_current_context().find_root().params
    guest = GUESTS[options["platform"]](options["home"] / options["platform"])
    try:
        guest.install(for_tests)
    except FileNotFoundError as error:
        raise click.ClickException(f"installing {options['platform']} needs {error.filename}") from None
    except subprocess.CalledProcessError as error:
        raise click.ClickException(f"installing {options['platform']} failed: {error}") from None
    return guest


@click.group(help=__doc__)
@click.option(
    "--home",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    default=ROOT / ".platforms",  # hidden, or setuptools would follow wine's link to / in search of packages
    help="Where the platforms are kept.  [default: .platforms]",
)
@click.argument("platform", type=click.Choice(list(GUESTS)))
def main(home: Path, platform: str) -> None:
    pass


@main.command()
def draw() -> None:
    """Draw the demo there and here, and compare the pictures."""
    guest = _installed(for_tests=False)
    with tempfile.TemporaryDirectory() as folder:
        there, here = Path(folder, "there.png"), Path(folder, "here.png")
        if status := guest.run([*_DEMO, guest.name_of(there)]):
            raise click.ClickException(f"the demo ended with status {status}")
        call(sys.executable, *_DEMO, here)
        difference = np.abs(np.subtract(Image.open(there), Image.open(here), dtype=int))
    click.echo(f"{difference.any(axis=2).sum()} pixels differ, by at most {difference.max()} of 255")
    if difference.mean() > _MOST_MEAN_DIFFERENCE:
        raise click.ClickException("that is more than rounding")


@main.command(context_settings=_PASSING_ON)
@click.argument("arguments", nargs=-1)
@click.pass_context
def test(context: click.Context, arguments: tuple[str, ...]) -> None:
    """Run its share of the tests, or else pytest with these arguments."""
    chosen = arguments or SUITES[context.find_root().params["platform"]]
    context.exit(_installed(for_tests=True).run(["-m", "pytest", "-q", *chosen]))


@main.command(context_settings=_PASSING_ON)
@click.argument("arguments", nargs=-1, required=True)
@click.pass_context
def python(context: click.Context, arguments: tuple[str, ...]) -> None:
    """Run its Python in the checkout, with these arguments."""
    context.exit(_installed(for_tests=True).run(arguments))


if __name__ == "__main__":
    main()
