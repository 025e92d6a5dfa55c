"""Draws the README's chart from the first table of performance.md: `python -m docs.speed_chart`."""

import re
from pathlib import Path

DOCS = Path(__file__).parent
CHART = DOCS / "speed.svg"
_ROW = re.compile(r"^\| `([\w-]+)` \|.*?\| \*\*([\d.]+)\*\* \|", re.MULTILINE)
_WIDTH, _LEFT, _LONGEST, _TOP, _STEP = 640, 130, 450, 40, 22


def ratios() -> dict[str, float]:
    table = (DOCS / "performance.md").read_text("utf-8").split("## Against llvmpipe")[1].split("\n## ")[0]
    return {name: float(ratio) for name, ratio in _ROW.findall(table)}


def chart() -> str:
    rows = sorted(ratios().items(), key=lambda row: -row[1])
    scale, bottom = _LONGEST / rows[0][1], _TOP + _STEP * len(rows)
    marks = [f'<text x="{_LEFT}" y="24" font-weight="bold">Frame rate on two cores, over llvmpipe\'s</text>']
    for rank, (name, ratio) in enumerate(rows):
        y, width = _TOP + _STEP * rank, round(ratio * scale)
        marks += [
            f'<text x="{_LEFT - 8}" y="{y + 13}" text-anchor="end">{name}</text>',
            f'<rect x="{_LEFT}" y="{y}" width="{width}" height="17" fill="#456ba3"/>',
            f'<text x="{_LEFT + width + 6}" y="{y + 13}">{ratio:g}</text>',
        ]
    even = _LEFT + round(scale)
    marks += [
        f'<path d="M{even} {_TOP - 4}V{bottom + 2}" stroke="#d9822b" stroke-width="2"/>',
        f'<text x="{even}" y="{bottom + 17}" text-anchor="middle">llvmpipe</text>',
    ]
    head = f'width="{_WIDTH}" height="{bottom + 28}" font-family="sans-serif" font-size="13" fill="#222"'
    paper = '<rect width="100%" height="100%" fill="white"/>'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {head}>', paper, *marks, "</svg>\n"])


if __name__ == "__main__":
    CHART.write_text(chart(), "utf-8")
