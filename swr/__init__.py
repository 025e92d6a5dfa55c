"""A tile-based multiprocess CPU renderer for very heavy geometry.

    swr.render(swr.load("bracket.ply")).save("bracket.png")

Names are imported on first use, because every worker process imports this package and needs none of them.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from swr.errors import DeviceLost, Error, InputError, OutOfMemory, ShaderError
    from swr.io.formats import load
    from swr.scene.camera import Camera
    from swr.scene.figure import render
    from swr.scene.films import film
    from swr.scene.frame import Frame
    from swr.scene.material import Material
    from swr.scene.objects import Lines, Mesh, Points
    from swr.scene.renderer import Renderer
    from swr.scene.shapes import glyphs

__all__ = [
    "Camera",
    "DeviceLost",
    "Error",
    "Frame",
    "InputError",
    "Lines",
    "Material",
    "Mesh",
    "OutOfMemory",
    "Points",
    "Renderer",
    "ShaderError",
    "ShaderTimeout",
    "film",
    "glyphs",
    "load",
    "render",
]

_SUBPACKAGES = ("batch", "gallium", "shader", "tgsi")
_HOMES = {
    "swr.errors": ("DeviceLost", "Error", "InputError", "OutOfMemory", "ShaderError", "ShaderTimeout"),
    "swr.io.formats": ("load",),
    "swr.scene.camera": ("Camera",),
    "swr.scene.figure": ("render",),
    "swr.scene.films": ("film",),
    "swr.scene.frame": ("Frame",),
    "swr.scene.material": ("Material",),
    "swr.scene.objects": ("Lines", "Mesh", "Points"),
    "swr.scene.renderer": ("Renderer",),
    "swr.scene.shapes": ("glyphs",),
}


def __getattr__(name: str) -> object:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"swr.{name}")
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("swr")
    for home, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, getattr(importlib.import_module(home), name))
    raise AttributeError(f"module 'swr' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]
