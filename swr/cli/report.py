"""`swr report`."""

from pathlib import Path

import click


@click.command()
@click.argument("rdtsc_txt")
@click.argument("other", required=False)
@click.option("-o", "html", metavar="HTML", required=True, help="The page to write.")
def report(rdtsc_txt: str, other: str | None, html: str) -> None:
    """Write the report of a saved profile, or of two side by side.

    A profile is an rdtsc.txt, swr's or OpenSWR's. The trace.json beside it is read too.
    """
    from swr.report.commands import report_saved

    click.echo(report_saved([Path(path) for path in (rdtsc_txt, other) if path is not None], Path(html)))
