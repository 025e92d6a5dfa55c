"""`swr info`."""

import json
from typing import Any

import click


@click.command()
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def info(file: str, as_json: bool) -> None:
    """Describe a file: its counts, bounds, blocks and times, and each array's components and range."""
    from swr.io.facts import facts_of

    facts = facts_of(file)
    if as_json:
        click.echo(json.dumps(facts))
        return
    arrays = facts.pop("arrays")
    for name, value in facts.items():
        click.echo(f"{name.replace('_', ' '):12}{_readable(value) or 'none'}")
    if arrays:
        click.echo("\n" + _table([("array", "on", "components", "range"), *map(_row, arrays)]))


def _row(array: dict[str, Any]) -> tuple[str, ...]:
    ends = " to ".join(f"{end:.6g}" for end in array["range"]) if array["range"] else "no finite value"
    is_magnitude = array["range"] and array["components"] > 1
    return array["name"], array["on"], str(array["components"]), ends + " in magnitude" * bool(is_magnitude)


def _table(rows: list[tuple[str, ...]]) -> str:
    widths = [max(map(len, column)) + 2 for column in zip(*rows)]
    return "\n".join("".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _readable(value: Any) -> str:
    match value:
        case int():
            return f"{value:,}"
        case [float(first), *_]:
            return f"{len(value):,} from {first:.8g} to {value[-1]:.8g}"
        case [[*_], [*_]]:
            return " to ".join("(" + ", ".join(f"{x:.8g}" for x in corner) + ")" for corner in value)
    return ", ".join(value or ())
