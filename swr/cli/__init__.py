"""The `swr` command, with one module for each subcommand.

A subcommand imports what it needs when it runs, so that `swr --help` is quick.
"""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from swr.cli.batch import batch
from swr.cli.compile import compile_ahead
from swr.cli.demo import demo
from swr.cli.gl import gl
from swr.cli.info import info
from swr.cli.knobs import knobs
from swr.cli.profile import profile
from swr.cli.render import render
from swr.cli.replay import replay
from swr.cli.report import report
from swr.cli.tune import tune
from swr.cli.view import view
from swr.errors import Error, InputError

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


@click.group(
    commands=[batch, compile_ahead, demo, gl, info, knobs, profile, render, replay, report, tune, view],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="swr", message="swr %(version)s")
def group() -> None:
    """Render heavy meshes on the CPU, with no GPU and no display."""


def main(args: Sequence[str] | None = None) -> NoReturn:
    """Run a command. Whatever goes wrong is one line on standard error."""
    atexit.register(gc.freeze)  # or Python spends a tenth of a second on garbage as it ends
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a pipe on Windows has few letters
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            # Click would expand titles and profiled commands too, as if they were the names of files.
            sys.exit(group.main(args, "swr", standalone_mode=False, windows_expand_args=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(_BAD_INPUT)
    except click.ClickException as error:
        _stop(error.format_message(), error.exit_code)
    except click.Abort:
        _stop("interrupted", _INTERRUPTED)
    except InputError as error:
        _stop(str(error), _BAD_INPUT)
    except (Error, MemoryError, OSError) as error:
        _stop(str(error) or "out of memory", _FAILED)


def _say(message: str) -> None:
    click.echo(f"swr: {' '.join(message.splitlines())}", err=True)


def _stop(message: str, status: int) -> NoReturn:
    _say(message)
    sys.exit(status)
