"""What a client may ask for. It keeps the whole view, and sends that with each request.

A view can name no file and no code: it has only the keys that are listed here.
"""

import json
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

MOST_BYTES = 1 << 16
_MOST_PIXELS = {"draw": 48 << 20, "save": 256 << 20}  # an 8K screen has 33 million


class Malformed(Exception):
    """No page of ours would have sent the message."""


Rule = Callable[[Any], bool]


def _number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _a(kind: type) -> Rule:
    return lambda value: type(value) is kind


def _between(low: float, high: float) -> Rule:
    return lambda value: _number(value) and low <= value <= high


def _either(*rules: Rule) -> Rule:
    return lambda value: any(rule(value) for rule in rules)


def _row(*rules: Rule) -> Rule:
    return lambda value: (
        type(value) is list
        and len(value) == len(rules)
        and all(map(lambda rule, each: rule(each), rules, value))
    )


def _list(rule: Rule) -> Rule:
    return lambda value: type(value) is list and all(map(rule, value))


def _table(required: Mapping[str, Rule], **optional: Rule) -> Rule:
    rules = {**required, **optional}
    return lambda value: (
        type(value) is dict
        and required.keys() <= value.keys() <= rules.keys()
        and all(rules[key](each) for key, each in value.items())
    )


def _side(value: Any) -> bool:
    return type(value) is int and 1 <= value <= 32768


_TEXT, _FLAG, _WHOLE, _POINT = _a(str), _a(bool), _a(int), _row(_number, _number, _number)
_END, _ARRAY = _either(_number, _a(type(None))), _either(_TEXT, _row(_TEXT, _either(_TEXT, _WHOLE)))
_CAMERA = _table({"eye": _POINT, "target": _POINT, "up": _POINT}, fov_y=_number, ortho_height=_number)
MATERIAL = {
    "scalars": _ARRAY,
    "cmap": _TEXT,
    "clim": _row(_END, _END),
    "edges": _either(_FLAG, _TEXT),
    "opacity": _either(_number, _list(_row(_number, _number))),
    "point_size": _number,
}
LOAD = {
    "step": _WHOLE,
    "volume": _FLAG,
    "clip": _either(_TEXT, _row(_POINT, _POINT)),
    "contour": _row(_TEXT, _list(_number)),
}
_VIEW = _table(
    {"hidden": _list(_WHOLE), "material": _table({}, **MATERIAL), "load": _table({}, **LOAD)},
    camera=_CAMERA,
    background=_TEXT,
)
_OF_A_VIEW = {"id": _WHOLE, "view": _VIEW, "size": _row(_side, _side), "density": _between(0.1, 8)}
_REQUESTS = {
    "hello": {},
    "shown": {},  # the client has put up a picture, so there is room for another
    "draw": _OF_A_VIEW | {"moving": _FLAG},
    "fit": _OF_A_VIEW | {"side": _TEXT},
    "pick": _OF_A_VIEW | {"at": _row(_number, _number)},
    "save": _OF_A_VIEW | {"pixels": _row(_side, _side)},
    "export": _OF_A_VIEW | {"form": _TEXT, "keyframes": _list(_CAMERA)},
}
_PAIRS = "size", "at", "pixels"


class Request(NamedTuple):
    type: str
    fields: dict[str, Any]


def request_in(text: Any) -> Request:
    try:
        fields = json.loads(text) if isinstance(text, str) and len(text) <= MOST_BYTES else {}
        rule = _table(_REQUESTS[kind := fields.pop("type")])
    except (ValueError, RecursionError, LookupError, TypeError, AttributeError):
        raise Malformed from None
    if not rule(fields) or ("view" in fields and kind != "fit" and "camera" not in fields["view"]):
        raise Malformed
    return Request(kind, {key: tuple(each) if key in _PAIRS else each for key, each in fields.items()})


def is_too_large(kind: str, size: tuple[int, int], scale: float) -> bool:
    return math.prod(size) * scale**2 > _MOST_PIXELS[kind]
