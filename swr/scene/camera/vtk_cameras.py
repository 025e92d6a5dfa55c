"""The settings of a camera of VTK's, from one in memory or from a file that ParaView saved."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from xml.etree import ElementTree

from swr.errors import InputError


class Settings(NamedTuple):
    position: Any
    focal_point: Any
    view_up: Any
    view_angle: float = 30.0
    parallel_scale: float = 1.0
    is_parallel: bool = False
    is_horizontal: bool = False  # whether the angle is from side to side
    centre: tuple[float, float] = 0.0, 0.0


# A `.pvcc` file's properties, in the order of `Settings`. The first three are required.
_PROPERTIES = "Position", "FocalPoint", "ViewUp", "ViewAngle", "ParallelScale", "ParallelProjection"
_METHODS = *_PROPERTIES, "UseHorizontalViewAngle", "WindowCenter"


def _in_file(path: str | os.PathLike[Any]) -> Settings:
    try:
        found = {
            each.get("name"): [float(part.get("value", "")) for part in each.iter("Element")]
            for each in ElementTree.parse(path).iter("Property")
            if each.get("name", "").removeprefix("Camera") in _PROPERTIES
        }
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"not a camera file of ParaView's: {error}") from None
    given: dict[str, Any] = {}
    for field, name in zip(Settings._fields, _PROPERTIES):
        if numbers := found.get(f"Camera{name}"):
            given[field] = numbers[0] if field in Settings._field_defaults else numbers
        elif field not in Settings._field_defaults:
            raise InputError(f"not a camera file of ParaView's: it has no Camera{name}")
    return Settings(**given)


@contextmanager
def settings_of(source: Any) -> Iterator[Settings]:
    """A fault that is found in them within the block names their file."""
    if isinstance(source, str | os.PathLike):
        try:
            yield _in_file(source)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    elif hasattr(camera := getattr(source, "camera", source), "GetFocalPoint"):
        yield Settings(*(getattr(camera, f"Get{name}")() for name in _METHODS))
    elif hasattr(source, "viewup") or (isinstance(source, list | tuple) and len(source) == 3):
        yield Settings(source[0], source[1], source[2])  # PyVista's `camera_position`
    else:
        raise InputError(
            f"from_vtk needs a VTK or PyVista camera, or a .pvcc file, not {type(source).__name__}"
        )
