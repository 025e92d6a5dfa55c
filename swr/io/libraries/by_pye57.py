"""E57, through pye57. Each scan is a cloud, where its pose puts it."""

from pathlib import Path
from typing import Any

import numpy as np

from swr.image.extras import import_extra
from swr.io.attributes import scaled_colors
from swr.io.libraries.apart import apart
from swr.io.model import Model, model_of_objects
from swr.io.source import Source
from swr.scene.objects.primitives import Points

_AXES, _CHANNELS = ("cartesianX", "cartesianY", "cartesianZ"), ("colorRed", "colorGreen", "colorBlue")


def _read(path: Path) -> list[tuple[str | None, dict[str, Any]]]:
    scans = []
    with import_extra("pye57", "E57").E57(str(path)) as file:
        for number in range(file.scan_count):
            node = file.get_header(number).node
            fields = file.read_scan(number, intensity=True, colors=True, ignore_missing_fields=True)
            scans.append((node["name"].value() if node.isDefined("name") else None, fields))
    return scans


def read(source: Source) -> Model:
    clouds = []
    for name, fields in apart("E57", _read, source.path.absolute()):
        points = np.column_stack([fields.pop(axis) for axis in _AXES])
        has_colors = fields.keys() >= set(_CHANNELS)
        colors = (
            scaled_colors(np.column_stack([fields.pop(each) for each in _CHANNELS])) if has_colors else None
        )
        clouds.append(Points(points, colors=colors, point_data=fields, name=name))
    return model_of_objects(clouds)
