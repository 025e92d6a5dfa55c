"""The flat things that annotations are made of. Places are in pixels from the top left corner of the page."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from swr.scene.annotation.text import measured
from swr.scene.material.colors import Rgba
from swr.scene.objects.scalar_range import Scale

FONT_SIZE = 17  # of numbers, at a `Page.unit` of 1

Point = tuple[float, float]


class Page(NamedTuple):
    """The picture that annotations are laid out for."""

    width: int
    height: int
    unit: float  # the factor on the usual size of text, bars and axes
    ink: Rgba
    paper: Rgba

    @property
    def em(self) -> float:
        return FONT_SIZE * self.unit

    def pixels(self, length: float) -> int:
        return max(round(length * self.unit), 1)

    def faint(self, strength: float) -> Rgba:
        """The ink, thinned."""
        return (*self.ink[:3], strength)


class Rect(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def grown(self, by: float) -> "Rect":
        return Rect(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def meets(self, other: "Rect") -> bool:
        is_level = self.top < other.bottom and other.top < self.bottom
        return is_level and self.left < other.right and other.left < self.right


class Words(NamedTuple):
    """Text as Matplotlib reads it: maths lies between dollar signs, and a backslash makes one plain."""

    text: str
    x: float
    y: float
    size: float  # of an em
    color: Rgba
    anchor: Point = 0.5, 0.5  # the shares of its `rect` that lie to the left of (x, y), and above
    is_upwards: bool = False
    backing: Rgba | None = None

    @property
    def rect(self) -> Rect:
        width, height = measured(self.text, self.size)[:: -1 if self.is_upwards else 1]
        left, top = self.x - self.anchor[0] * width, self.y - self.anchor[1] * height
        return Rect(left, top, left + width, top + height)

    def within(self, room: float) -> "Words":
        """The words, smaller if they would be longer than this."""
        length = measured(self.text, self.size)[0]
        return self if length <= room else self._replace(size=max(int(self.size * room / length), 1))

    def beyond(self, point: np.ndarray, direction: np.ndarray) -> "Words":
        """The words, just wholly beyond a point in a direction of unit length."""
        (x, y), (across, down), (left, top, right, bottom) = point.tolist(), direction.tolist(), self.rect
        reach = (abs(across) * (right - left) + abs(down) * (bottom - top)) / 2
        return self._replace(x=x + reach * across, y=y + reach * down, anchor=(0.5, 0.5))


class Stroke(NamedTuple):
    start: Point
    end: Point
    width: float
    color: Rgba
    head: float = 0  # the length of an arrow's


class Dot(NamedTuple):
    x: float
    y: float
    radius: float
    color: Rgba


class Patch(NamedTuple):
    rect: Rect
    color: Rgba


class Ramp(NamedTuple):
    """The colours of a scale, and its opacity as how much of the ramp's thickness they fill."""

    rect: Rect
    scale: Scale
    is_upright: bool
    rest: Rgba  # of the thickness


Mark = Words | Stroke | Dot | Patch | Ramp


def outline(rect: Rect, page: Page) -> list[Mark]:
    """A line just outside a rectangle."""
    line = page.pixels(1)
    left, top, right, bottom = rect.grown(line)
    sides = [(left, y, right, y + line) for y in (top, rect.bottom)]
    sides += [(x, top, x + line, bottom) for x in (left, rect.right)]
    return [Patch(Rect(*side), page.ink) for side in sides]


def stroke(start: np.ndarray, end: np.ndarray, width: float, color: Rgba, head: float = 0) -> Stroke:
    return Stroke((float(start[0]), float(start[1])), (float(end[0]), float(end[1])), width, color, head)


class Room:
    """What is still free of a page."""

    def __init__(self, page: Page) -> None:
        self._page, self._taken = page, list[Rect]()

    def has(self, rect: Rect) -> bool:
        is_inside = min(rect) >= 0 and rect.right <= self._page.width and rect.bottom <= self._page.height
        return is_inside and not any(map(rect.meets, self._taken))

    def take(self, rect: Rect) -> None:
        self._taken.append(rect)

    def first_free(self, choices: Iterable[Words], spare: float = 0) -> Words | None:
        """Take the room for the first of some words that fits, with this much to spare."""
        if chosen := next((each for each in choices if self.has(each.rect.grown(spare))), None):
            self.take(chosen.rect)
        return chosen
