"""Marks as Matplotlib's artists, in an axes that the page fills."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib import collections, patches
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from swr.scene.annotation import text
from swr.scene.annotation.colorbar import colors_at, fills_at
from swr.scene.annotation.marks import Dot, Mark, Page, Patch, Ramp, Stroke, Words
from swr.scene.annotation.raster import BACKING, HEAD_WIDTH

_CIRCLE = np.exp(2j * np.pi * np.arange(32) / 32)
_LOWER = 0.07  # ems: Matplotlib's box around words has less room above them than ours
_RAMP_STEPS = 256


def typeset(words: str) -> tuple[str, dict[str, Any]]:
    """The string and the options with which Matplotlib shows some words as our raster does."""
    return (
        (words, {"parse_math": True})
        if text.has_maths(words)
        else (text.plain(words), {"parse_math": False, "usetex": False})
    )


def _corners(left: float, top: float, right: float, bottom: float) -> list[tuple[float, float]]:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def _stroke_outline(line: Stroke) -> np.ndarray:
    start, end = complex(*line.start), complex(*line.end)
    neck, half = abs(end - start) - line.head, line.width / 2
    side = np.array([half * 1j, neck + half * 1j, neck + max(line.head * HEAD_WIDTH / 2, half) * 1j])
    return start + np.concatenate([side, [neck + line.head], side[::-1].conj()]) * np.exp(
        1j * np.angle(end - start)
    )


def _ramp_shapes(ramp: Ramp) -> list[tuple[Any, Any]]:
    """Each step reaches to the far end and the next covers it, so that no seam shows between them."""
    count, (left, top, right, bottom) = ramp.scale.palette.bands or _RAMP_STEPS, ramp.rect
    starts, shares = np.arange(count) / count, np.linspace(0, 1, _RAMP_STEPS)

    def placed(along: Any, across: Any) -> np.ndarray:
        x, y = (across, along) if ramp.is_upright else (along, across)
        return np.column_stack([left + (right - left) * np.array(x), bottom - (bottom - top) * np.array(y)])

    colors = colors_at(ramp.scale, starts + 0.5 / count) / 255
    shapes = [(placed([each, 1, 1, each], [0, 0, 1, 1]), color) for each, color in zip(starts, colors)]
    rest = placed([0, *shares, 1], [1, *fills_at(ramp.scale, shares), 1])
    return [*shapes, (rest, ramp.rest)] if ramp.scale.opacities else shapes


def _shapes(mark: Mark) -> list[tuple[Any, Any]]:
    """The outline and the colour of each polygon that a mark is made of."""
    if isinstance(mark, Stroke | Dot):
        rim = (
            _stroke_outline(mark)
            if isinstance(mark, Stroke)
            else complex(mark.x, mark.y) + mark.radius * _CIRCLE
        )
        return [(np.column_stack([rim.real, rim.imag]), mark.color)]
    if isinstance(mark, Patch):
        return [(_corners(*mark.rect), mark.color)]
    return _ramp_shapes(mark) if isinstance(mark, Ramp) else []


class Artists:
    """Each annotation has texts, and a collection of its shapes, whose `gid` is its name.

    When the marks change, those artists are only moved, so they keep any style that they have been given.
    """

    def __init__(self, ax: Axes, points_a_pixel: float) -> None:
        self._ax, self._points = ax, points_a_pixel
        self._to_axes = Affine2D()
        self._transform = self._to_axes + ax.transAxes
        self._artists: dict[Hashable, Any] = {}
        self._colors: dict[Hashable, Any] = {}  # the last that the layout gave each

    def show(self, page: Page, under: list[Stroke], over: Mapping[str, Iterable[Mark]]) -> list[Any]:
        """Return the artists that had to be added."""
        self._to_axes.clear().scale(1 / page.width, -1 / page.height).translate(0, 1)
        before, shown = set(self._artists), set[Hashable]()
        if under:
            self._lines(under)
        for role, marks in over.items():
            self._polygons(role, [shape for mark in marks for shape in _shapes(mark)])
            for words in (mark for mark in marks if isinstance(mark, Words)):
                count = next(n for n in range(len(shown) + 1) if (role, words.text, n) not in shown)
                shown.add(key := (role, words.text, count))
                self._words(key, role, words)
        for lost in (self._artists[each] for each in before - shown):
            if isinstance(lost, Text):  # this hides it, and leaves `visible` to the user
                lost.set(position=(-1e5, -1e5), clip_on=True)
        return [artist for key, artist in self._artists.items() if key not in before]

    def _add(self, key: Hashable, artist: Any, role: str, order: float) -> None:
        artist.set(transform=self._transform, gid=role, zorder=order, in_layout=False)
        self._artists[key] = self._ax.add_artist(artist)

    def _recolor(self, key: Hashable, setter: Any, colors: Any) -> None:
        if not np.array_equal(self._colors.get(key, ()), colors):
            setter(colors)
            self._colors[key] = colors

    def _lines(self, lines: list[Stroke]) -> None:
        if "under" not in self._artists:
            self._add(
                "under", collections.LineCollection([], linewidths=lines[0].width * self._points), "grid", -1
            )
        self._artists["under"].set_segments([line[:2] for line in lines])
        self._recolor("under", self._artists["under"].set_color, [line.color for line in lines])

    def _polygons(self, role: str, shapes: list[tuple[Any, Any]]) -> None:
        if role not in self._artists:
            self._add(role, collections.PolyCollection([], linewidths=0, snap=False), role, 2)
        self._artists[role].set_verts([outline for outline, _ in shapes])
        self._recolor(role, self._artists[role].set_facecolor, [color for _, color in shapes])

    def _words(self, key: Hashable, role: str, words: Words) -> None:
        if key not in self._artists:
            string, options = typeset(words.text)
            artist = Text(0, 0, string, size=words.size * self._points, va="center", ha="center", **options)
            artist.set_rotation(90 * words.is_upwards)
            if words.backing:
                artist.set_bbox(
                    {"boxstyle": patches.BoxStyle("round", pad=BACKING), "fc": words.backing, "lw": 0}
                )
            self._add(key, artist, role, 3)
        (left, top, right, bottom), lower = words.rect, _LOWER * words.size
        x, y = (
            (left + right) / 2 + lower * words.is_upwards,
            (top + bottom) / 2 + lower * (not words.is_upwards),
        )
        self._artists[key].set(position=(x, y), clip_on=False)
        self._recolor(key, self._artists[key].set_color, words.color)
