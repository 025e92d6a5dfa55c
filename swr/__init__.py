"""A tile-based multiprocess CPU renderer for very heavy geometry.

    swr.render(swr.load("bracket.ply")).save("bracket.png")

Names are imported on first use, because every worker process imports this package and needs none of them.
"""

import importlib

TYPE_CHECKING = False  # `typing` would double what a worker takes to start
if TYPE_CHECKING:
    from swr.errors import DeviceLost, Error, InputError, OutOfMemory, ShaderError
    from swr.io.facts import times
    from swr.io.formats import load
    from swr.scene.camera.camera import Camera
    from swr.scene.convert.glyphs import glyphs
    from swr.scene.figure.figure import render
    from swr.scene.figure.film import film
    from swr.scene.figure.plot import plot
    from swr.scene.material.material import Material
    from swr.scene.objects.label import Label
    from swr.scene.objects.primitives import Lines, Mesh, Points
    from swr.scene.objects.volume import Volume
    from swr.scene.render.frame import Frame
    from swr.scene.render.renderer import Renderer
    from swr.viewer.viewers import view

__all__ = [
    "Camera",
    "DeviceLost",
    "Error",
    "Frame",
    "InputError",
    "Label",
    "Lines",
    "Material",
    "Mesh",
    "OutOfMemory",
    "Points",
    "Renderer",
    "ShaderError",
    "ShaderTimeout",
    "Volume",
    "film",
    "glyphs",
    "load",
    "plot",
    "render",
    "times",
    "view",
]

_SUBPACKAGES = ("batch", "gallium", "shader", "tgsi")
_HOMES = {
    "swr.errors": ("DeviceLost", "Error", "InputError", "OutOfMemory", "ShaderError", "ShaderTimeout"),
    "swr.io.formats": ("load",),
    "swr.io.facts": ("times",),
    "swr.scene.objects.volume": ("Volume",),
    "swr.scene.camera.camera": ("Camera",),
    "swr.scene.figure.figure": ("render",),
    "swr.scene.figure.plot": ("plot",),
    "swr.scene.objects.label": ("Label",),
    "swr.viewer.viewers": ("view",),
    "swr.scene.figure.film": ("film",),
    "swr.scene.render.frame": ("Frame",),
    "swr.scene.material.material": ("Material",),
    "swr.scene.objects.primitives": ("Lines", "Mesh", "Points"),
    "swr.scene.render.renderer": ("Renderer",),
    "swr.scene.convert.glyphs": ("glyphs",),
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
