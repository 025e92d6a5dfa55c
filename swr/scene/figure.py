"""One call from objects to a picture that is ready to show."""

from collections.abc import Sequence

from swr.errors import InputError
from swr.scene.camera import Camera
from swr.scene.colors import Color
from swr.scene.frame import Frame
from swr.scene.objects import Objects, object_list
from swr.scene.renderer import Renderer


def render(
    objects: Objects,
    camera: Camera | None = None,
    size: tuple[int, int] = (1280, 720),
    *,
    samples: int = 4,
    background: Color = "white",
    outputs: Sequence[str] = ("color",),
) -> Frame:
    """A figure: antialiased, on white, and framed by `Camera.fit` unless a camera is given.

    For many frames, keep a `Renderer` instead.
    """
    try:
        width, height = size
    except (TypeError, ValueError):
        raise InputError(f"size must be (width, height), not {size!r}") from None
    with Renderer(width, height, samples=samples, background=background) as renderer:
        return renderer.render(object_list(objects), camera, outputs=outputs)
