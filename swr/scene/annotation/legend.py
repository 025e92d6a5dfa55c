"""A legend: rows of swatches along the bottom, for objects that have names and for arrays of categories."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from swr.scene.annotation.colorbar import colors_at, share_of
from swr.scene.annotation.marks import Dot, Mark, Page, Patch, Rect, Words
from swr.scene.annotation.text import escaped, measured
from swr.scene.material.colors import Rgba
from swr.scene.objects import fields
from swr.scene.objects.base import SceneObject
from swr.scene.objects.primitives import Lines, Points
from swr.scene.objects.scalar_range import Scale
from swr.scene.objects.volume import Volume
from swr.scene.render.draw_items import plain_color

_MOST_CATEGORIES, _MOST_ROWS = 20, 4
_SWATCH, _GAP, _APART, _ROW = 1.1, 0.35, 1.1, 1.45  # in ems
_LEAST_ALPHA = 0.35  # so that the swatch of something all but clear can be seen


class Entry(NamedTuple):
    text: str
    color: Rgba
    shape: str = "face"  # or "line" or "point"


def named_entries(objects: Sequence[SceneObject]) -> list[Entry]:
    """One for each name whose first object has a single colour."""
    entries: dict[str, Entry] = {}
    for each in objects:
        material = each.material
        is_plain = material.rgba or (
            each.colors is None and not each._cell_colors and material.texture is None
        )
        if each.name and each.name not in entries and each._scalars is None and is_plain:
            red, green, blue, alpha = material.rgba or plain_color(each._mode)
            is_line = isinstance(each, Lines) or material.wireframe
            shape = "line" if is_line else "point" if isinstance(each, Points) else "face"
            color = red, green, blue, max(alpha * material._alpha, _LEAST_ALPHA)
            entries[each.name] = Entry(escaped(each.name), color, shape)
    return list(entries.values())


def _categories(objects: Sequence[SceneObject], scale: Scale) -> list[float]:
    """The values that some objects show, if they are a few whole numbers. A series has all in its range."""
    found = set[float]()
    for each in objects:
        assert each._scalars
        choice = fields.choose(each, each._scalars)
        if isinstance(each, Volume) or isinstance(choice.component, str):
            return []
        values = fields.values_of(choice.array, choice.component)
        for some in (values[:1000], values):  # the first few spare sorting a field that is no such thing
            found.update(np.unique(some[np.isfinite(some)]).astype(float).tolist())
            if len(found) > _MOST_CATEGORIES or not all(map(float.is_integer, found)):
                return []
    low, high = map(round, scale.clim)
    is_series = any(each._shared_range for each in objects) and high - low < _MOST_CATEGORIES
    return list(range(low, high + 1)) if is_series and found else sorted(found)


def category_entries(objects: Sequence[SceneObject], scale: Scale, names: Mapping[float, str]) -> list[Entry]:
    """For the objects that have this scale. There are none unless its array is one of categories."""
    values = [each for each in _categories(objects, scale) if each > 0 or not scale.is_log]
    values = list(names) if names and values else values
    colors = colors_at(scale, np.array([share_of(scale, value) for value in values])) / 255
    words = (names.get(value, escaped(f"{scale.label} {value:.0f}")) for value in values)
    return [Entry(text, tuple(color)) for text, color in zip(words, colors.tolist())]


def _width(entry: Entry, page: Page) -> float:
    return min(measured(entry.text, page.em)[0] + (_SWATCH + _GAP + _APART) * page.em, page.width)


def rows_of(entries: Sequence[Entry], page: Page) -> list[list[Entry]]:
    """As many as fit, and then a count of the rest."""
    rows, taken = list[list[Entry]](), float(page.width)
    for entry in entries:
        if (taken := taken + _width(entry, page)) > page.width:
            rows, taken = [*rows, []], _width(entry, page)
        rows[-1].append(entry)
    most = max(min(_MOST_ROWS, int(page.height / 4 / (_ROW * page.em))), 1)
    if len(rows) > most:
        rest = Entry(f"and {sum(map(len, rows[most - 1 :]))} more", (0, 0, 0, 0))
        return [*rows[: most - 1], [rest]]
    return rows


def room_for_legend(rows: list[list[Entry]], page: Page) -> int:
    return round((len(rows) * _ROW + 0.5) * page.em) if rows else 0


def legend(rows: list[list[Entry]], page: Page, top: float) -> list[Mark]:
    marks, em = list[Mark](), page.em
    for number, row in enumerate(rows):
        x = (page.width - sum(_width(each, page) for each in row) + _APART * em) / 2
        y = top + (number + 0.5) * _ROW * em
        for entry in row:
            half = (0.1 if entry.shape == "line" else 0.38) * em
            patch = Patch(Rect(x, y - half, x + _SWATCH * em, y + half), entry.color)
            marks.append(
                Dot(x + _SWATCH * em / 2, y, 0.3 * em, entry.color) if entry.shape == "point" else patch
            )
            words = Words(entry.text, left := x + (_SWATCH + _GAP) * em, y, em, page.ink, (0, 0.5))
            marks.append(words.within(page.width - left))
            x += _width(entry, page)
    return marks
