"""Draws scenes in ParaView: `pvbatch paraview_scenes.py FOLDER`. It runs on ParaView's own Python."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from paraview import simple


def _colored(source: Any, array: str, **properties: Any) -> None:
    display = simple.Show(source)
    simple.ColorBy(display, ("POINTS", array))
    for name, value in properties.items():
        setattr(display, name, value)
    display.RescaleTransferFunctionToDataRange()
    display.SetScalarBarVisibility(simple.GetActiveView(), True)


def _contour(field: Any, *values: float) -> Any:
    return simple.Contour(field, ContourBy=["POINTS", "RTData"], Isosurfaces=list(values), ComputeScalars=1)


_SCENES: dict[str, Callable[[Any], None]] = {
    "isosurface": lambda field: _colored(_contour(field, 150, 220), "RTData"),
    "edges": lambda field: _colored(simple.Clip(field), "RTData", Representation="Surface With Edges"),
    "translucent": lambda field: _colored(_contour(field, 100, 150, 220), "RTData", Opacity=0.4),
    "points": lambda field: _colored(
        _contour(field, 150), "RTData", Representation="Points", PointSize=6, RenderPointsAsSpheres=1
    ),
    "volume": lambda field: _colored(field, "RTData", Representation="Volume"),
}


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    view = simple.CreateRenderView(ViewSize=[600, 400])
    for name, show in _SCENES.items():
        show(simple.Wavelet())
        view.CameraPosition, view.CameraViewUp = [3, 2, 4], [0, 1, 0]
        simple.ResetCamera()
        simple.SaveScreenshot(str(folder / f"{name}.png"))
        (folder / f"{name}.txt").write_text(view.GetRenderWindow().ReportCapabilities(), "utf-8")
        simple.HideAll()


main(Path(sys.argv[1]))
