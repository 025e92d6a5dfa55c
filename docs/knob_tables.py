"""Writes the tables of knobs.md from `swr/knobs.py`. `make docs` runs it."""

import re
from pathlib import Path

from swr.knobs import DECLARATIONS, GROUPS, spelled

PAGE = Path(__file__).with_name("knobs.md")


def table(group: str) -> str:
    rows = [
        f"| `{k.name}` | {spelled(k.default)} | {k.help} |" for k in DECLARATIONS.values() if k.group == group
    ]
    return "\n".join(["| Knob | Default | Effect |", "| --- | --- | --- |", *rows, ""])


def updated(text: str) -> str:
    """Each group's table is the first under the heading of its name."""
    for group in GROUPS:
        before, heading, rest = text.partition(f"## {group}\n")
        text = before + heading + re.sub(r"(?m)(^\|.*\n)+", table(group), rest, count=1)
    return text


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text("utf-8")), "utf-8")
