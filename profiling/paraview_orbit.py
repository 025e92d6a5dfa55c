"""Orbits an isosurface of 5 million triangles in ParaView: `pvbatch paraview_orbit.py FRAMES FOLDER`."""

import json
import statistics
import sys
import time
from pathlib import Path

from paraview import simple


def main(frames: int, folder: Path) -> None:
    field = simple.Wavelet(WholeExtent=[-180, 180] * 3)
    surface = simple.Contour(field, ContourBy=["POINTS", "RTData"], Isosurfaces=[110, 150, 190])
    view = simple.CreateRenderView(ViewSize=[1920, 1080], CameraPosition=[3, 2, 4])
    simple.Show(surface)
    simple.Render()
    seconds = []
    for _ in range(frames):
        start = time.perf_counter()
        simple.GetActiveCamera().Azimuth(3)
        simple.Render()
        view.GetRenderWindow().WaitForCompletion()
        seconds.append(time.perf_counter() - start)
    simple.SaveScreenshot(str(folder / "picture.png"))
    triangles = surface.GetDataInformation().GetNumberOfCells()
    result = {"ms": 1e3 * statistics.median(seconds), "triangles": triangles}
    (folder / "result.json").write_text(json.dumps(result), "utf-8")


main(int(sys.argv[1]), Path(sys.argv[2]))
