"""Shares a page between the model and its annotations."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from swr.errors import InputError
from swr.scene.annotation import colorbar, grid, legend, scale_bar, text, ticks
from swr.scene.annotation.callouts import callouts, extremes_of
from swr.scene.annotation.marks import Mark, Page, Patch, Rect, Room, Stroke, Words
from swr.scene.annotation.orientation_axes import REACH, axes_marker
from swr.scene.camera import framing
from swr.scene.camera.camera import Camera
from swr.scene.camera.lenses import Margins
from swr.scene.common import aabb, checks
from swr.scene.objects.base import SceneObject
from swr.scene.objects.fields import unknown_array
from swr.scene.objects.label import Label
from swr.scene.objects.scalar_range import Scale, color_scales
from swr.scene.objects.scene_extent import scene_bounds

_MARGIN, _TITLE_SIZE = 18, 26
_MOST_MARGINS = 0.5  # of the page: a bar or axes that would take more of a small picture is left out
_LEAST_BAR = 145  # the side of the page along a bar, at a `Page.unit` of 1


def _flag_or(name: str, value: Any, meanings: Mapping[Any, Any]) -> Any:
    is_flag = isinstance(value, int | np.bool_) and value in (0, 1)
    if not (is_flag or (isinstance(value, str) and value in meanings)):
        words = " or ".join(repr(each) for each in meanings if isinstance(each, str))
        raise InputError(f"{name} must be True, False, {words}, not {value!r:.60}")
    return meanings[bool(value) if is_flag else value]


def _titles(value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        return tuple(f"{axis} ({text.checked('grid', value)})" if value else axis for axis in "xyz")
    if isinstance(value, list | tuple) and len(value) == 3:
        return tuple(text.checked("each title of grid", each) for each in value)
    if not isinstance(value, int | np.bool_):
        raise InputError(f"grid must be True, a unit, or three titles, not {value!r:.60}")
    return tuple("xyz") if value else ()


def _unit(value: Any) -> str | None:
    if isinstance(value, str):
        return text.checked("scale_bar", value)
    return "" if checks.flag("scale_bar", value) else None


def _category_names(value: Any) -> dict[float, str] | None:
    if not isinstance(value, Mapping):
        return {} if checks.flag("legend", value) else None
    try:
        numbers = list(map(float, value))
    except (TypeError, ValueError):
        raise InputError(
            f"legend must be True, or names for the values of an array, not {value!r:.60}"
        ) from None
    return {
        number: text.checked("each name in legend", name) for number, name in zip(numbers, value.values())
    }


class Annotations:
    """The settings of a figure that ask for annotations, checked."""

    def __init__(
        self,
        axes: bool = False,
        colorbar: bool | str = True,
        label: str | Mapping[str, str] | None = None,
        number_format: str | None = None,
        grid: bool | str | Sequence[str] = False,
        scale_bar: bool | str = False,
        extremes: bool | str = False,
        legend: bool | Mapping[Any, str] = False,
    ) -> None:
        self.has_axes = checks.flag("axes", axes)
        sides = {True: "right", False: None, "right": "right", "bottom": "bottom"}
        self.bar_side: str | None = _flag_or("colorbar", colorbar, sides)
        self.label, self.number_format, self.grid_titles = label, number_format, _titles(grid)
        for words in label.values() if isinstance(label, Mapping) else [label or ""]:
            text.checked("label", words)
        if number_format is not None:
            text.checked("number_format", ticks.formatted(checks.text("number_format", number_format), 1.0))
        self.unit = _unit(scale_bar)
        kinds = {True: ("max", "min"), False: (), "max": ("max",), "min": ("min",)}
        self.extremes: tuple[str, ...] = _flag_or("extremes", extremes, kinds)
        self.category_names = _category_names(legend)


class Contents:
    """What the annotations need to know of a list of objects, whatever the camera."""

    def __init__(self, asked: Annotations, objects: list[SceneObject]) -> None:
        self.asked, self.objects = asked, objects
        self.labels = [each for each in objects if isinstance(each, Label)]
        self.entries = [] if asked.category_names is None else legend.named_entries(objects)
        self.bars: dict[Scale, str] = {}  # with their labels
        scales, showing = color_scales(objects), dict[Scale, list[SceneObject]]()
        for each, scale in scales.items():  # objects that differ only in opacity share a bar
            showing.setdefault(scale._replace(opacities=()), []).append(each)
        self.scales = list(showing)
        for plain, alike in showing.items():
            self.labels += extremes_of(alike, asked.extremes, asked.number_format)
            names = asked.category_names
            if categories := [] if names is None else legend.category_entries(alike, plain, names):
                self.entries += categories
            elif asked.bar_side:
                with_opacity = (scales[each] for each in alike if scales[each].opacities)
                self.bars[next(with_opacity, plain)] = self._label_of(plain)
        if self.bars and isinstance(asked.label, Mapping):
            for name in asked.label.keys() - (shown := {scale.name: scale for scale in showing}):
                raise InputError(f"label: {unknown_array(name, shown)}")
        needs_box = asked.grid_titles or asked.unit is not None or self.labels
        self.box = scene_bounds(framing.shown(objects)) if needs_box else None
        sizes = (
            max(each.material.point_size or 1, each.material.line_width) for each in objects if needs_box
        )
        self.bulge = max(sizes, default=0) / 2  # how many pixels points and lines may stand out

    def _label_of(self, scale: Scale) -> str:
        label = self.asked.label
        return label if isinstance(label, str) else (label or {}).get(scale.name, text.escaped(scale.label))


class Layout:
    """The marks around the edges of a page, which no camera changes, and the margins that they leave."""

    def __init__(
        self, contents: Contents, page: Page, title: str | None = None, is_bare: bool = False
    ) -> None:
        """One that `is_bare` leaves the legend and the bars to its caller."""
        self._contents, self._page, self.fixed = contents, page, list[Mark]()
        self._free = Rect(0, 0, page.width, page.height)
        if not is_bare:
            self._add_legend()
            self._add_bars()
        if title:
            margin = page.pixels(_MARGIN)
            heading = Words(title, page.width / 2, margin, _TITLE_SIZE * page.unit, page.ink, (0.5, 0))
            self.fixed.append(heading := heading.within(0.96 * page.width))
            self._free = self._free._replace(
                top=min(heading.rect.bottom, int(_MOST_MARGINS * self._free.bottom))
            )
        self._has_axes = contents.asked.has_axes and 2 * REACH * page.unit <= _MOST_MARGINS * page.width

    def _add_legend(self) -> None:
        rows = legend.rows_of(self._contents.entries, page := self._page)
        if (room := legend.room_for_legend(rows, page)) <= _MOST_MARGINS * page.height:
            self._free = self._free._replace(bottom=page.height - room)
            self.fixed += legend.legend(rows, page, self._free.bottom)

    def _add_bars(self) -> None:
        page, pattern = self._page, self._contents.asked.number_format
        is_upright = self._contents.asked.bar_side == "right"
        if (page.height if is_upright else page.width) < _LEAST_BAR * page.unit:
            return
        for scale, label in self._contents.bars.items():
            free, room = self._free, colorbar.room_for_bar(is_upright, pattern, page)
            if is_upright and free.right - room >= (1 - _MOST_MARGINS) * page.width:
                self._free = free._replace(right=free.right - room)
                self.fixed += colorbar.upright_bar(
                    scale, label, pattern, page, free._replace(left=free.right - room)
                )
            elif not is_upright and free.bottom - room >= (1 - _MOST_MARGINS) * page.height:
                self._free = free._replace(bottom=free.bottom - room)
                self.fixed += colorbar.level_bar(
                    scale, label, pattern, page, free._replace(top=free.bottom - room)
                )

    def _box(self, camera: Camera) -> np.ndarray | None:
        return aabb.union([self._contents.box, camera._box])

    def aimed(self, camera: Camera, size: tuple[int, int], scale: float) -> Camera:
        """The camera for a picture of `scale` times `size`. A fitted one moves clear of the annotations."""
        page, free, asked = self._page, self._free, self._contents.asked
        box = self._box(camera) if asked.grid_titles else None
        inner = Margins() if box is None else grid.room_for_grid(box, asked.grid_titles, page)
        if asked.unit is not None:
            inner = inner._replace(bottom=inner.bottom + scale_bar.room_for_scale_bar(page))
        across = (inner.left + inner.right) / (free.right - free.left)
        down = (inner.top + inner.bottom) / (free.bottom - free.top)
        squeeze = _MOST_MARGINS / max(across, down, _MOST_MARGINS)
        outer = 0, free.top, page.width - free.right, page.height - free.bottom
        sides = [edge + squeeze * own for edge, own in zip(outer, inner)]
        corner = max(min(2 * REACH * page.unit * self._has_axes, 0.75 * page.width - sides[0] - sides[2]), 0)
        margins = Margins(*(each * size[0] / page.width for each in (*sides, corner)))
        return camera._for_figure(size, scale, margins, has_grid=box is not None)

    def marks(self, camera: Camera, depths: Callable[[], np.ndarray], scale: float) -> "Marks":
        """Those that follow an `aimed` camera. The page has `scale` pixels for each of a material's."""
        page, free, contents, asked = self._page, self._free, self._contents, self._contents.asked
        box, room, marks = self._box(camera), Room(page), Marks([], {})
        for side in (free._replace(top=0, bottom=free.top), free._replace(left=free.right, right=page.width)):
            room.take(side)
        room.take(Rect(0, free.bottom, page.width, page.height))
        middle = np.zeros(3) if box is None else box.mean(axis=0)
        if self._has_axes:
            marks.over["axes"] = axes_marker(camera._orientation, page, free.bottom)
        if asked.unit is not None and box is not None:
            marks.over["scale_bar"] = scale_bar.scale_bar(asked.unit, middle, camera, page, free)
        for mark in (mark for some in marks.over.values() for mark in some):
            if isinstance(mark, Stroke):
                room.take(Rect(*np.minimum(mark.start, mark.end), *np.maximum(mark.start, mark.end)))
            elif isinstance(mark, Words | Patch):
                room.take(mark.rect)
        if contents.labels:
            bulge = contents.bulge * scale * (seen := depths()).shape[1] / page.width
            marks.over["label"] = callouts(contents.labels, middle, camera, page, room, seen, bulge)
        if asked.grid_titles and box is not None:
            marks.under.extend(grid.lines_behind(box, asked.grid_titles, camera, page))
            numbers = grid.numbers_around(box, asked.grid_titles, camera, page, room, contents.bulge * scale)
            return marks._replace(over={"grid": numbers, **marks.over})
        return marks


class Marks(NamedTuple):
    under: list[Stroke]  # the model
    over: dict[str, list[Mark]]  # by the annotation that they are of, from back to front
