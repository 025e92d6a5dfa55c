"""`swr profile`."""

from pathlib import Path

import click


@click.command(context_settings={"allow_interspersed_args": False})
@click.option("-o", "folder", metavar="DIR", default=".", help="Where the files go. [default: here]")
@click.argument("command", nargs=-1, required=True, type=click.UNPROCESSED, metavar="-- COMMAND...")
def profile(folder: str, command: tuple[str, ...]) -> int:
    """Profile any command that uses swr, and say what to change.

    Leaves rdtsc.txt, trace.json and report.html in DIR, and exits with the command's status.
    """
    from swr.report.commands import profile_command

    status, summary = profile_command(command, Path(folder))
    if summary:
        click.echo(summary)
    else:
        causes = "it never used swr, never reached KNOB_BUCKETS_START_FRAME, or was killed"
        click.echo(f"swr: {command[0]} left no profile: {causes}", err=True)
    return status
