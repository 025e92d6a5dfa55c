"""Draws the README's chart from the first two tables of performance.md: `python -m docs.speed_chart`."""

import re
from pathlib import Path

DOCS = Path(__file__).parent
CHART = DOCS / "speed.svg"
_ROW = re.compile(r"^\| `([\w-]+)` \|.*?\| \*\*([\d.]+)\*\* \|", re.MULTILINE)
_PANELS = {"Figures": "PyVista", "Workloads": "llvmpipe"}  # each table's heading, and its peer
_WIDTH, _LEFT, _LONGEST, _TOP, _STEP = 440, 120, 270, 40, 22  # of a panel


def ratios(heading: str) -> dict[str, float]:
    table = (DOCS / "performance.md").read_text("utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return {name: float(ratio) for name, ratio in _ROW.findall(table)}


def _panel(heading: str, left: int, scale: float) -> list[str]:
    rows, peer = sorted(ratios(heading).items(), key=lambda row: -row[1]), _PANELS[heading]
    marks = [f'<text x="{left}" y="24" font-weight="bold">{heading}: frame rate over {peer}\'s</text>']
    for rank, (name, ratio) in enumerate(rows):
        y, width = _TOP + _STEP * rank, round(ratio * scale)
        marks += [
            f'<text x="{left - 8}" y="{y + 13}" text-anchor="end">{name}</text>',
            f'<rect x="{left}" y="{y}" width="{width}" height="17" fill="#456ba3"/>',
            f'<text x="{left + width + 6}" y="{y + 13}">{ratio:g}</text>',
        ]
    even, bottom = left + round(scale), _TOP + _STEP * len(rows)
    return [
        *marks,
        f'<path d="M{even} {_TOP - 4}V{bottom + 2}" stroke="#d9822b" stroke-width="2"/>',
        f'<text x="{even}" y="{bottom + 17}" text-anchor="middle">{peer}</text>',
    ]


def chart() -> str:
    tables = [ratios(heading) for heading in _PANELS]
    scale = _LONGEST / max(max(table.values()) for table in tables)
    marks = [mark for rank, name in enumerate(_PANELS) for mark in _panel(name, _LEFT + rank * _WIDTH, scale)]
    size = f'width="{_WIDTH * len(tables)}" height="{_TOP + _STEP * max(map(len, tables)) + 28}"'
    head = f'xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13" fill="#222"'
    return "\n".join([f"<svg {head}>", '<rect width="100%" height="100%" fill="white"/>', *marks, "</svg>\n"])


if __name__ == "__main__":
    CHART.write_text(chart(), "utf-8")
