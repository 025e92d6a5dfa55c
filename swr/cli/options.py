"""How values are written on the command line. The Python API checks whether they are valid."""

import glob
import os
import re
import sys
from collections.abc import Callable, Sequence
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


def _range(text: str) -> tuple[float | None, float | None]:
    low, high = (float(end) if end.strip() else None for end in re.split("[,:]", text))
    return low, high


def _direction(text: str) -> str | tuple[float, float, float]:
    return _point(text) if "," in text else text


def _whole_plane(text: str) -> tuple[tuple[float, float, float], ...]:
    origin, normal = map(_point, text.split(":"))
    return origin, normal


def _plane(text: str) -> str | tuple[tuple[float, float, float], ...]:
    return _whole_plane(text) if "," in text else text


def _assignment(text: str) -> tuple[str, str]:
    name, path = text.split("=", 1)
    return name, path


def _levels(text: str) -> tuple[str, list[float]]:
    name, levels = text.rsplit("=", 1)
    return name, list(map(float, levels.split(",")))


def _named_range(text: str) -> tuple[str, float | None, float | None]:
    name, ends = text.rsplit("=", 1)
    return name, *_range(ends)


def _seeded(text: str) -> str | tuple[str, int]:
    name, _, count = text.rpartition("=")
    return (name, int(count)) if name and count.isdecimal() else text


def _opacity(text: str) -> float | list[tuple[float | None, float | None]]:
    return list(map(_range, text.split(","))) if ":" in text else float(text)


def _label(text: str) -> tuple[str, tuple[float, float, float]]:
    place, words = text.split(":", 1)
    return words, _point(place)


SIZE = Syntax("WxH", "a width and a height of at least 1 pixel, such as 1280x720", _size)
POINT = Syntax("X,Y,Z", "three numbers, such as 1,0,2.5", _point)
DIRECTION = Syntax("AXIS", "an axis such as y or -z, or three numbers such as 0,1,0", _direction)
COLOR = Syntax("COLOR", "a name, #rrggbb, or floats such as 1,0.5,0", _color)
RANGE = Syntax("LOW,HIGH", "two numbers, such as 0,250", _range)
PLANE = Syntax("PLANE", "an axis such as -z, or a point and a normal such as 0,0,5:0,0,1", _plane)
WHOLE_PLANE = Syntax("PLANE", "a point and a normal, such as 0,0,5:0,0,1", _whole_plane)
LEVELS = Syntax("NAME=V1,V2", "an array and its values, such as Temp=400,600", _levels)
NAMED_RANGE = Syntax("NAME=LOW,HIGH", "an array and two numbers, such as Temp=400,600", _named_range)
SEEDED = Syntax("NAME[=N]", "an array, and perhaps a count, such as V=200", _seeded)
OPACITY = Syntax("N", "a number, or values with their opacities, such as 40:0,200:0.8", _opacity)
LABEL = Syntax("X,Y,Z:TEXT", "a point and some words, such as 0,0,2:Inlet", _label)
OUTPUT_FILE = Syntax("OUTPUT=FILE", "an output and a file, such as depth=depth.npy", _assignment)


class Qualified(click.Option):
    """A flag that may be followed by a word. Alone, its value is True."""

    def __init__(self, flag: str, word: str, help: str, takes: Callable[[str], bool] | None = None) -> None:
        super().__init__(
            [flag], metavar=f"[{word}]", help=help, callback=lambda _, __, value: value == "" or value
        )
        self.takes = takes or (lambda following: not (following.startswith("-") or os.path.exists(following)))


class Grouped(click.Command):
    """A command whose help lists its options under headings."""

    def __init__(self, *arguments: Any, groups: dict[str, list[click.Option]], **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self._groups = groups
        self.params += [each for group in groups.values() for each in group]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """A word after a `Qualified` flag may instead be a file, which click would take for its value."""
        flags = {each.opts[0]: each for each in self.params if isinstance(each, Qualified)}
        alone = (
            word in flags and not flags[word].takes(after) for word, after in zip(args, [*args[1:], "-"])
        )
        return super().parse_args(ctx, [word + "=" * is_alone for word, is_alone in zip(args, alone)])

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, group in self._groups.items():
            with formatter.section(heading):
                formatter.write_dl([row for each in group if (row := each.get_help_record(ctx))])


def option(flags: str, value: Any, help: str, **settings: Any) -> click.Option:
    """An option with a value. `value` is its type or, for plain text, its name in the help."""
    if isinstance(value, str):
        return click.Option(flags.split(), metavar=value, help=help, **settings)
    metavar = None if isinstance(value, Syntax) else "N"
    return click.Option(flags.split(), type=value, metavar=metavar, help=help, **settings)


def switch(flags: str, help: str) -> click.Option:
    """A flag whose value is None unless it is given."""
    return click.Option([flags], is_flag=True, default=None, help=help)


def expanded(names: Sequence[str]) -> list[str]:
    """The files that names such as `*.ply` stand for. The shells of Windows leave that to the program."""
    if sys.platform != "win32":
        return list(names)
    patterns = map(os.path.expanduser, names)
    return [
        name
        for each in patterns
        for name in ([each] if os.path.lexists(each) else sorted(glob.glob(each)) or [each])
    ]


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set. The rest keep the defaults of the Python API."""
    return {name: value for name, value in options.items() if value is not None}
