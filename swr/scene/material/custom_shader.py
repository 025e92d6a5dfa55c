"""A material's own shader: a Python function from a `Surface` to its colour."""

from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, NoReturn

from swr.errors import ShaderError
from swr.shader import constant, to_int
from swr.shader.tracing import MATERIAL, tracing
from swr.shader.values import LITERAL, PLACEHOLDER, Vec, ancestry, filled_in, to_float, vec

_MOST_PARAMETERS = 1024  # rows of constants. Any further numbers are compiled into the code


def _placeholder(detail: Hashable, size: int) -> Vec:
    return Vec(PLACEHOLDER, [], size, float, detail)


class Surface:
    """The inputs of a material's shader at one pixel."""

    __slots__ = ("color", "normal", "pixel", "position", "to_eye", "uv")

    def __init__(self) -> None:
        self.color = _placeholder("color", 3)  # what it would have without the shader, before lighting
        self.position = _placeholder("position", 3)  # these three are in world space
        self.normal = _placeholder("normal", 3)
        self.to_eye = _placeholder("to_eye", 3)
        self.uv = _placeholder("uv", 2)
        self.pixel = _placeholder("pixel", 2)  # column and row

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a surface has no {name!r}; choose from {', '.join(self.__slots__)}, data")

    def data(self, name: str, component: int | str | None = None) -> Vec:
        """Return one number of the object's point, cell or instance data, chosen as `scalars` would."""
        if not (isinstance(name, str) and isinstance(component, int | str | None)):
            raise ShaderError("data takes an array's name, and perhaps the number or name of a component")
        return _placeholder((name, component), 1)


def _is_parameter(value: Vec) -> bool:
    """Whether it is a literal that a row of float32 holds exactly as an immediate would."""
    if value.template != LITERAL:
        return False
    return value.kind is float or (value.kind is int and all(abs(each) <= 1 << 24 for each in value.detail))


class ShaderProgram:
    """What a shader computes, whatever its numbers. Those are parameters, so equal programs share code."""

    def __init__(self, color: Vec, parameters: list[Vec]) -> None:
        self._color, steps = color, ancestry([color])
        self._rows = {each.serial: row for row, each in enumerate(parameters)}
        ranks = {each.serial: rank for rank, each in enumerate(steps)}
        self._steps = tuple(
            (
                each.template,
                tuple(ranks[source.serial] for source in each.sources),
                each.size,
                each.kind,
                None if each.serial in self._rows else each.detail,
            )
            for each in steps
        )
        self._hash = hash(self._steps)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ShaderProgram) and self._steps == other._steps

    def rgba(self, read: Callable[[Any], Vec], first_row: int) -> Vec:
        """Compute the colour. `read` gives the surface's inputs, and the parameters lie from that row on."""
        read = cache(read)

        def actual(value: Vec) -> Vec | None:
            if value.serial not in self._rows:
                return read(value.detail) if value.template == PLACEHOLDER else None
            numbers = constant(first_row + self._rows[value.serial])[: value.size]
            return numbers if value.kind is float else to_int(numbers)

        color = filled_in(self._color, actual)
        return color if color.size == 4 else vec(color.xxx if color.size == 1 else color, 1)


class CustomShader:
    """Traces a shader function once, with placeholders for its inputs that each object then fills in."""

    def __init__(self, function: Callable[[Surface], Any]) -> None:
        with tracing(function, MATERIAL):
            if (result := function(Surface())) is None:
                raise ShaderError("the shader returns nothing")
            if (color := to_float(result)).size == 2:
                raise ShaderError("a colour has 1, 3 or 4 components, not 2")
        steps, self.has_alpha = ancestry([color]), color.size == 4
        self.reads = list(dict.fromkeys(each.detail for each in steps if each.template == PLACEHOLDER))
        parameters = list(filter(_is_parameter, steps))[:_MOST_PARAMETERS]
        self.program = ShaderProgram(color, parameters)
        self.numbers = tuple(number for each in parameters for number in (*each.detail, 0, 0, 0)[:4])
