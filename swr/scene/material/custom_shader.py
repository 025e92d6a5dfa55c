"""A material's own shader: a Python function from a `Surface` to its colour."""

from collections.abc import Callable, Hashable
from typing import Any, NoReturn

from swr.errors import ShaderError
from swr.shader.tracing import MATERIAL, tracing
from swr.shader.values import PLACEHOLDER, Vec, ancestry, filled_in, to_float, vec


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


class CustomShader:
    """Traces a shader function once, with placeholders for its inputs that each object then fills in."""

    def __init__(self, function: Callable[[Surface], Any]) -> None:
        with tracing(function, MATERIAL):
            if (result := function(Surface())) is None:
                raise ShaderError("the shader returns nothing")
            if (color := to_float(result)).size == 2:
                raise ShaderError("a colour has 1, 3 or 4 components, not 2")
        self.has_alpha = color.size == 4
        self._rgba = color if self.has_alpha else vec(color.xxx if color.size == 1 else color, 1)
        self.reads = list(
            dict.fromkeys(each.detail for each in ancestry([color]) if each.template == PLACEHOLDER)
        )

    def rgba(self, read: Callable[[Any], Vec]) -> Vec:
        return filled_in(self._rgba, {detail: read(detail) for detail in self.reads})
