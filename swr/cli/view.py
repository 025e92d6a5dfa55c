"""`swr view`."""

import os
from typing import Any

import click

from swr.cli.options import Grouped, given, option, switch
from swr.cli.picture_options import GROUPS, request_of

_SERVING = [
    option(
        "--port",
        click.IntRange(0, 65535),
        "The port on this machine's loopback.  [default: any that is free]",
    ),
    switch("--no-browser", "Only print the address."),
]


@click.command(cls=Grouped, groups={"Serving": _SERVING, **GROUPS})
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
def view(files: tuple[str, ...], port: int | None, no_browser: bool | None, **values: Any) -> None:
    """Turn files by hand in a browser, until Ctrl-C. They stay here, and only pictures travel."""
    from swr.cli.command_of_view import as_command
    from swr.image.termination import cleaning_up
    from swr.io.source import naming
    from swr.io.views import view_of
    from swr.scene.figure.figure import figure_of
    from swr.viewer.exports import EXPORTERS
    from swr.viewer.studio import Show
    from swr.viewer.subject import Subject
    from swr.viewer.viewers import Page

    asked = request_of(files, given(**values))
    figure_of(**asked.figure)
    for path, _ in asked.files:
        with naming(path):
            os.stat(path)
    subject = Subject(asked.files, loading=asked.loading, material=asked.material, labels=asked.labels)
    show = Show(
        subject,
        asked.figure,
        view_of(asked.view, 0, None, is_named=False),
        EXPORTERS | {"command": as_command},
    )
    with cleaning_up((page := Page(show, port or 0, not no_browser)).close):
        subject.open()
        page.wait()
