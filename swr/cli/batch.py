"""`swr batch`."""

import os
import re
import time
from pathlib import Path
from typing import Any

import click

from swr.cli.options import Syntax, given
from swr.errors import Error, InputError

_MOST_CAUSES = 20
_GUESSES = {
    True: "The inputs look like a series, so they get one camera and colour range. To frame each alone, set"
    " series = false.",
    False: "Each input is framed alone. For one camera and colour range, set series = true.",
}


def _shard(text: str) -> tuple[int, int]:
    index, count = map(int, text.split("/"))
    return index, count


def _bytes(text: str) -> float:
    if not (found := re.fullmatch(r"([\d.]+) *([MGT])(I?)B?", text.upper())):
        raise ValueError
    return float(found[1]) * (1024 if found[3] else 1000) ** ("MGT".index(found[2]) + 2)


def _from_here(path: Path) -> str:
    try:
        return os.path.relpath(path)
    except ValueError:  # it is on another drive
        return str(path)


@click.command()
@click.argument("job", metavar="JOB.toml")
@click.option("--dry-run", is_flag=True, help="Check the job, and list the files that would be made.")
@click.option("--force", is_flag=True, help="Also make what is up to date.")
@click.option("--cores", type=int, metavar="N", help="Use no more.  [default: all that are allowed]")
@click.option(
    "--memory",
    type=Syntax("SIZE", "a size such as 800MB or 16GB", _bytes),
    help="Plan to use no more.  [default: three quarters of what is free]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Draw on the Dask cluster that has this scheduler.")
@click.option(
    "--shard",
    type=Syntax("I/N", "two whole numbers, such as 3/8", _shard),
    help="Make only share I of N, for an array job. I may count from 0 or from 1.",
)
def batch(job: str, dry_run: bool, **options: Any) -> None:
    """Render a job of many files and views. A second run does only what is missing or out of date."""
    from swr.batch.job.job import Job
    from swr.batch.runs.run import run

    start, checked = time.monotonic(), Job(job)
    if len(checked.steps) > 1 and "series" not in checked.document.keys:
        click.echo(_GUESSES[bool(checked.shared)], err=True)
    report = run(checked, dry_run=dry_run, **given(**options))
    if dry_run:
        click.echo(b"".join(os.fsencode(_from_here(path)) + b"\n" for path in report.made), nl=False)
        click.echo(f"{len(report.made)} to make, {len(report.kept)} up to date", err=True)
        return
    causes = list(dict.fromkeys(" ".join(str(error).splitlines()) for error in report.failed.values()))
    for cause in causes[:_MOST_CAUSES]:
        click.echo(f"swr: {cause}", err=True)
    click.echo(f"{len(report.made)} made in {time.monotonic() - start:.1f} s, {len(report.kept)} up to date")
    if report.failed:
        kind = InputError if all(isinstance(each, InputError) for each in report.failed.values()) else Error
        raise kind(f"{job}: {len(report.failed)} could not be made; the manifest has the cause of each")
