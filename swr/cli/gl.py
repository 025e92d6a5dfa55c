"""`swr gl`."""

import sys
from pathlib import Path

import click

from swr.errors import Error


@click.command(context_settings={"allow_interspersed_args": False})
@click.option(
    "--mesa",
    "prefix",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="PREFIX",
    help="Use the Mesa that is installed here.  [default: the active conda environment's, or the system's]",
)
@click.argument("command", nargs=-1, required=True, type=click.UNPROCESSED, metavar="-- COMMAND...")
def gl(command: tuple[str, ...], prefix: Path | None) -> int:
    """Run an unmodified OpenGL program on swr.

    Needs Linux, and Mesa's EGL and software drivers. Exits with the command's status.
    """
    if sys.platform != "linux":
        raise Error("`swr gl` runs only on Linux; the other commands and the Python API run here")
    from swr.gl.job import run

    return run(command, lambda message: click.echo(f"swr: {message}", err=True), prefix)
