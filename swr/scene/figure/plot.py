"""`plot`, which draws figures in Matplotlib's axes."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.image.extras import import_extra
from swr.scene.annotation import text
from swr.scene.annotation.layout import Annotations, Contents
from swr.scene.camera.auto_point_size import with_fitting_points
from swr.scene.camera.camera import Camera
from swr.scene.common import checks
from swr.scene.convert.detect import with_material
from swr.scene.figure.figure import check_settings
from swr.scene.figure.picture import DPI, Picture
from swr.scene.material.colors import Color, parse_color
from swr.scene.material.material import Material
from swr.scene.objects.scalar_range import sharing, spans_of
from swr.state.checked import checked


def _for_each(name: str, value: Any, count: int) -> list[Any]:
    if not (isinstance(value, list | tuple) and len(value) == count):
        raise InputError(f"for {count} axes, {name} must be a list of {count}")
    return list(value)


def plot(
    objects: Any,
    camera: Camera | None = None,
    ax: Any = None,
    *,
    material: Material | None = None,
    title: Any = None,
    font_size: float | None = None,
    background: Color | None = None,
    samples: int = 4,
    ambient_occlusion: bool = False,
    eye_dome: bool | None = None,
    knobs: Mapping[str, object] | None = None,
    **settings: Any,
) -> Any:
    """Draw a figure in a Matplotlib axes, by default a new one, and return that. The settings are `render`'s.

    The model has the resolution that the figure is saved at, and all else is Matplotlib's own artists.
    `font_size` is in points. With several axes, `objects` has a scene for each and `title` a title for each,
    and they share the camera, the range of colours and one bar.
    """
    matplotlib = import_extra("matplotlib", "swr.plot")
    from swr.scene.figure import artists, panels

    if fixed := settings.keys() & {"size", "scale", "dpi"}:
        raise TypeError(
            f"swr.plot has no setting {fixed.pop()!r}; give Matplotlib's figure a figsize and a dpi"
        )
    check_settings(settings, inspect.signature(Annotations).parameters)
    asked, is_one = Annotations(**settings), not np.iterable(ax)
    axes = [ax] if is_one else list(np.ravel(ax))
    if ax is not None and not (axes and all(getattr(each, "name", "") == "rectilinear" for each in axes)):
        raise InputError(f"ax must be a flat Matplotlib axes, or a list of them, not {ax!r:.60}")
    scenes = [objects] if is_one else _for_each("objects", objects, len(axes))
    titles = [title] * len(axes) if is_one or title is None else _for_each("title", title, len(axes))
    titles = [text.checked("title", each or "") for each in titles]
    font_size = None if font_size is None else checks.number("font_size", font_size, above=0, below=1000)
    paper = None if background is None else parse_color(background)
    picture: dict[str, Any] = {
        "samples": samples,
        "ambient_occlusion": ambient_occlusion,
        "eye_dome": eye_dome,
        "knobs": knobs,
    }
    Picture((1, 1), **picture)  # so that a fault in them shows now

    scenes = [with_material(each, material) for each in scenes]
    everything = [each for scene in scenes for each in scene]
    camera = checked("camera", camera, Camera | None) or Camera.fit(everything)
    whole = Contents(asked, everything)
    if not is_one:
        spans = spans_of(everything)
        scenes = [sharing(scene, spans) for scene in scenes]
        camera = camera._showing(whole.box)
    if ax is None:
        axes = [
            ax := import_extra(f"{matplotlib.__name__}.pyplot", "swr.plot").subplots(layout="constrained")[1]
        ]
    made = []
    for own, scene, words in zip(axes, scenes, titles):
        width, height = np.ceil(own.bbox.size / own.figure.dpi * DPI).astype(int).tolist()
        contents = Contents(asked, with_fitting_points(scene, camera, (width, height)))
        made.append(
            panels.Panel(own, contents, camera, font_size, paper if paper and paper[3] else None, **picture)
        )
        if words:
            string, options = artists.typeset(words)
            own.set_title(string, **options | ({"size": 1.2 * font_size} if font_size else {}))
    panels.add_bars(made[-1], axes, whole)
    if whole.entries:
        panels.add_legend(made[0], axes, whole.entries)
    for panel in made:
        panel.lay_out()
    return ax
