"""`swr knobs`."""

import json

import click


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def knobs(as_json: bool) -> None:
    """List the knobs, with the values that the environment gives them."""
    from swr.knobs import DECLARATIONS, GROUPS, by_full_name, read_knobs, spelled

    values = by_full_name(read_knobs())
    if as_json:
        rows = {
            knob.name: {
                "value": values[knob.name],
                "default": knob.default,
                "type": knob.type.__name__,
                "help": knob.help,
            }
            for knob in DECLARATIONS.values()
        }
        click.echo(json.dumps(rows, indent=2))
        return
    for group in GROUPS:
        click.secho(group, bold=True)
        for knob in (knob for knob in DECLARATIONS.values() if knob.group == group):
            default = "" if values[knob.name] == knob.default else f"  (default {spelled(knob.default)})"
            click.echo(f"  {knob.name}={spelled(values[knob.name])}{default}")
            click.echo(click.wrap_text(knob.help, 100, " " * 6, " " * 6))
