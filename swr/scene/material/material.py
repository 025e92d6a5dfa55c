"""How an object looks."""

import dataclasses
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from numbers import Integral
from operator import attrgetter
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.scene.common import checks
from swr.scene.material import colormaps, opacities
from swr.scene.material.colors import Color, Rgba, parse_color
from swr.scene.material.custom_shader import CustomShader, Surface
from swr.scene.material.texture import Texture, checked_filter, checked_wrap, texture_of
from swr.state.limits import MAX_CLIP_PLANES, MAX_LINE_WIDTH, MAX_POINT_SIZE

LIGHTINGS = ("kit", "headlight", "none")
BLENDINGS = ("composite", "maximum")
DEFAULT_COLOR: Rgba = (0.62, 0.70, 0.80, 1.0)  # for an object with no colour of any kind

_PLAIN_NAMES = "opacity", "lighting", "cull", "line_width", "point_size", "spheres", "tubes"
_PLAIN, _PLAIN_SETTINGS = {"color", *_PLAIN_NAMES}, attrgetter(*_PLAIN_NAMES)

Scalars = str | tuple[str, int | str]
Plane = tuple[tuple[float, ...], tuple[float, ...]]  # a point on it, and its normal


@dataclass(frozen=True, kw_only=True)
class Material:
    """The look of an object. Colours are floats 0-1, names or `#hex`, and sizes are in pixels.

    An object is coloured by its `scalars`; or else by `color`, or its own colours, times its `texture`.
    `shader` may change that colour, and `lighting` then shades it. docs/scenes.md describes every argument.
    """

    color: Color | None = field(default=None, compare=False, kw_only=False)
    opacity: float | Sequence[tuple[float, float]] = 1.0
    alpha_cutoff: float | None = None
    lighting: str = "kit"
    texture: Any = field(default=None, compare=False)
    texture_filter: str | tuple[str, str, str] = "linear"
    texture_wrap: str | tuple[str, str] | None = None
    shader: Callable[[Surface], Any] | None = field(default=None, compare=False)

    scalars: Scalars | None = None
    cmap: str | Sequence[Color] | Callable[[np.ndarray], Any] = "viridis"
    clim: tuple[float | None, float | None] | None = None
    log_scale: bool = False
    bands: int | None = None
    nan_color: Color = (0.6, 0.6, 0.6, 1.0)
    below_color: Color | None = None
    above_color: Color | None = None

    warp: str | None = None
    warp_scale: float = 1.0
    smooth: bool | None = None
    feature_angle: float = 30.0
    clip_planes: Sequence[Plane] = ()
    cull: str | None = None

    edges: bool | str = False
    edge_color: Color = (0.1, 0.11, 0.13, 1.0)
    wireframe: bool = False
    line_width: float = 1.0
    point_size: float | None = None
    spheres: bool = False
    tubes: bool = False

    opacity_distance: float | None = None
    blending: str = "composite"

    rgba: Rgba | None = field(default=None, init=False)
    _texture: Texture | None = field(default=None, init=False)
    _shader: CustomShader | None = field(default=None, init=False)
    # If it draws an object's own arrays as they are: all that tells it from another, but for its colour.
    _plain_look: Hashable = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        fields = vars(self)
        for name, value in (given := self._given()).items():
            value, default = _CHECKS[name](name, value), _DEFAULTS[name]
            fields[name] = default if default is not None and value == default else value
        if self.color is not None:
            fields["rgba"] = parse_color(self.color)
        if self.texture is not None:
            fields["_texture"] = self.texture.base
        if self.shader is not None:
            fields["_shader"] = CustomShader(self.shader)
        is_plain = given.keys() <= _PLAIN and not self._opacities
        fields["_plain_look"] = (self.rgba and self.rgba[3], *_PLAIN_SETTINGS(self)) if is_plain else None
        if self.log_scale and any(end is not None and end <= 0 for end in self.clim or ()):
            raise InputError(f"with log_scale, clim must be above 0, not {self.clim}")

    @property
    def _opacities(self) -> opacities.Function:
        """The opacity as a function of the scalars, or nothing if it is a number."""
        return self.opacity if isinstance(self.opacity, tuple) else ()

    @property
    def _alpha(self) -> float:
        return self.opacity if isinstance(self.opacity, float) else 1.0

    @cached_property
    def _palette(self) -> colormaps.Palette:
        below, above = (
            None if end is None else parse_color(end) for end in (self.below_color, self.above_color)
        )
        cmap = colormaps.checked(self.cmap)
        return colormaps.Palette(cmap, self.bands, below, above, parse_color(self.nan_color))

    def _given(self) -> dict[str, Any]:
        """Return the arguments that are not the defaults. One that equals its default is that object."""
        fields = vars(self)
        return {name: fields[name] for name, default in _DEFAULTS.items() if fields[name] is not default}

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Material, **self._given()), ()

    def __repr__(self) -> str:
        shown = {name: repr(value) for name, value in self._given().items()}
        if self.texture is not None:
            shown["texture"] = f"<{self.texture.shape[1]}x{self.texture.shape[0]} pixels>"
        if not isinstance(self.cmap, str):
            shown["cmap"] = f"<{len(self._palette.cmap)} colours>"
        return f"Material({', '.join(map('='.join, shown.items()))})"


def _color(name: str, value: Any) -> Color:
    rgba = parse_color(value)
    return value if isinstance(value, str) else rgba[: len(value)]


def _pixels(limit: float, name: str, value: Any) -> float:
    if (pixels := checks.number(name, value, above=0)) > limit:
        raise InputError(f"{name} must be at most {limit:g} pixels, not {pixels:g}")
    return pixels


def _scalars(name: str, value: Any) -> Scalars:
    match value:
        case str():
            return value
        case [str(array), str() | Integral() as component]:
            return array, component if isinstance(component, str) else int(component)
    raise InputError(f"{name} must be an array's name, or (name, component), not {value!r:.60}")


def _clim(name: str, value: Any) -> tuple[float | None, float | None]:
    try:
        low, high = (None if end is None else checks.number(name, end) for end in value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be two finite numbers, (low, high), not {value!r}") from None
    if low is not None and high is not None and low > high:
        raise InputError(f"{name} must be (low, high), not {value!r}; to reverse a cmap, add _r to its name")
    return low, high


def _planes(name: str, value: Any) -> tuple[Plane, ...]:
    planes = checks.numbers(name, value).astype(float)
    if planes.size and (planes.shape[-2:] != (2, 3) or planes.ndim > 3):
        raise InputError(f"{name} must be a list of (point, normal), not an array of shape {planes.shape}")
    planes = planes.reshape(-1, 2, 3)
    if not (np.isfinite(planes).all() and planes[:, 1].any(axis=1).all()):
        raise InputError(f"{name} must be finite, with no normal of (0, 0, 0)")
    if len(planes) > MAX_CLIP_PLANES:
        raise InputError(f"there can be {MAX_CLIP_PLANES} {name}, not {len(planes)}")
    return tuple((tuple(point), tuple(normal)) for point, normal in planes.tolist())


def _edges(name: str, value: Any) -> bool | str:
    if not (isinstance(value, str | Integral | np.bool_) and value in (True, False, "feature")):
        raise InputError(f"{name} must be True, False or 'feature', not {value!r}")
    return value if isinstance(value, str) else bool(value)


# From an argument's name and what the caller gave, to what the material keeps.
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("color", "nan_color", "below_color", "above_color", "edge_color"), _color),
    **dict.fromkeys(("log_scale", "smooth", "wireframe", "spheres", "tubes"), checks.flag),
    "opacity": opacities.checked,
    "opacity_distance": partial(checks.number, above=0),
    "blending": partial(checks.choice, choices=BLENDINGS),
    "lighting": partial(checks.choice, choices=LIGHTINGS),
    "texture": lambda _, value: np.asarray(texture_of(value)),
    "texture_filter": checked_filter,
    "texture_wrap": checked_wrap,
    "alpha_cutoff": partial(checks.within, low=0, high=math.inf),
    "shader": lambda _, value: value,
    "scalars": _scalars,
    "cmap": lambda _, value: colormaps.checked(value),
    "clim": _clim,
    "bands": partial(checks.count, most=colormaps.STEPS),
    "warp": checks.text,
    "warp_scale": checks.number,
    "feature_angle": partial(checks.within, low=0, high=180),
    "clip_planes": _planes,
    "cull": partial(checks.choice, choices=("back", "front")),
    "edges": _edges,
    "line_width": partial(_pixels, MAX_LINE_WIDTH),
    "point_size": partial(_pixels, MAX_POINT_SIZE),
}
_DEFAULTS = {each.name: each.default for each in dataclasses.fields(Material) if each.init}


def array_name(scalars: Scalars | None) -> str | None:
    """The array that a material's `scalars` names, without any component."""
    return scalars[0] if isinstance(scalars, tuple) else scalars


def checked_arguments(given: Mapping[str, Any]) -> dict[str, Any]:
    """Some arguments of `Material`, as a material holds them."""
    material = Material(**given)
    return {name: getattr(material, name) for name in given}
