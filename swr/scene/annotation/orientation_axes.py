"""The orientation axes: three arrows in the bottom left corner, along the world's axes."""

import math

import numpy as np

from swr.scene.annotation.marks import Mark, Page, Room, Words, stroke

# In pixels, at a `Page.unit` of 1.
_ARM, _SHAFT, _HEAD, _LETTER_GAP = 48, 2.4, 12, 11
REACH = 72  # from its middle to the edges of the picture

_COLORS = {"X": (0.84, 0.19, 0.19, 1.0), "Y": (0.16, 0.60, 0.22, 1.0), "Z": (0.20, 0.42, 0.90, 1.0)}
_TURNS = np.radians(
    sorted(range(-180, 180, 10), key=abs)
)  # by which a letter goes round its tip to find room


def axes_marker(orientation: np.ndarray, page: Page, bottom: float) -> list[Mark]:
    """Return the arrows, back to front, and then the letters. An axis seen end-on is only a letter."""
    directions, room, unit = dict(zip(_COLORS, orientation.T)), Room(page), page.unit
    middle, arrows, letters = np.array([REACH * unit, bottom - REACH * unit]), list[Mark](), list[Mark]()
    for letter, (x, y, _) in sorted(directions.items(), key=lambda item: item[1][2]):
        if _ARM * unit * (shortening := math.hypot(x, y)) >= 2:
            tip = middle + _ARM * unit * np.array([x, -y])
            arrows.append(stroke(middle, tip, _SHAFT * unit, _COLORS[letter], _HEAD * unit * shortening))
    for letter, (x, y, _) in sorted(directions.items(), key=lambda item: abs(item[1][2])):
        heading = math.atan2(-y, x) if _ARM * math.hypot(x, y) >= 2 else 0.75 * math.pi
        tip = middle + _ARM * unit * np.array([x, -y])
        gaps = (
            gap * np.array([math.cos(heading + turn), math.sin(heading + turn)])
            for gap in (1, 2)
            for turn in _TURNS
        )
        places = ((tip + _LETTER_GAP * unit * gap).tolist() for gap in gaps)
        letters += filter(
            None, [room.first_free(Words(letter, x, y, page.em, _COLORS[letter]) for x, y in places)]
        )
    return arrows + letters
