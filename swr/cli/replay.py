"""`swr replay`."""

import click

from swr.errors import Error


@click.command()
@click.argument("file")
@click.option("-o", "--output", metavar="PICTURE", help="Save the last frame.")
def replay(file: str, output: str | None) -> None:
    """Draw a GALLIUM_TRACE file again, and compare the pixels."""
    from swr.gallium.replay import replay_trace

    outcome = replay_trace(file, output)
    if outcome.differing_lines:
        raise Error(f"{file}: {outcome}")
    click.echo(f"{file}: {outcome}")
