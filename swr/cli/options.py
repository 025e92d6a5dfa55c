"""How values are written on the command line. What they may be is for the Python API to say."""

import re
from collections.abc import Callable
from typing import Any

import click


class Syntax(click.ParamType):
    """An option's value, read by a function that raises `ValueError` if it is not written as `name` shows."""

    def __init__(self, name: str, example: str, parse: Callable[[str], Any]) -> None:
        self.name, self._example, self._parse = name, example, parse

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError:
            self.fail(f"expected {self._example}, not {value!r}", param, ctx)


def _size(text: str) -> tuple[int, int]:
    width, height = map(int, re.split("[xX,]", text))
    if min(width, height) < 1:
        raise ValueError
    return width, height


def _point(text: str) -> tuple[float, float, float]:
    x, y, z = map(float, text.split(","))
    return x, y, z


def _color(text: str) -> str | tuple[float, ...]:
    return tuple(map(float, text.split(","))) if re.match(r"[-\d.]+,", text) else text


def _assignment(text: str) -> tuple[str, str]:
    name, path = text.split("=", 1)
    return name, path


SIZE = Syntax("WxH", "a width and a height of at least 1 pixel, such as 1280x720", _size)
POINT = Syntax("X,Y,Z", "three numbers, such as 1,0,2.5", _point)
COLOR = Syntax("COLOR", "a name, #rrggbb, or floats such as 1,0.5,0", _color)
OUTPUT_FILE = Syntax("OUTPUT=FILE", "an output and a file, such as depth=depth.npy", _assignment)


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set. The rest keep the defaults of the Python API."""
    return {name: value for name, value in options.items() if value is not None}
