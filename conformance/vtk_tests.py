"""Runs one of VTK's Python tests, and saves what its window last showed.

python -m conformance.vtk_tests SCRIPT PICTURE
"""

import os
import random
import runpy
import sys
from pathlib import Path
from typing import Any

import numpy as np


def main(script: Path, picture: Path) -> None:
    """A test would compare its window with a baseline, or leave it open for whoever ran it to do so."""
    from vtkmodules import vtkRenderingCore as core
    from vtkmodules.test import Testing
    from vtkmodules.vtkCommonCore import vtkMath
    from vtkmodules.vtkIOImage import vtkPNGWriter

    def save(window: Any, *_: object, **__: object) -> None:
        window.Render()
        source = core.vtkWindowToImageFilter(input=window, read_front_buffer=False)
        writer = vtkPNGWriter(file_name=str(picture), input_connection=source.GetOutputPort())
        writer.Write()
        picture.with_suffix(".txt").write_text(window.ReportCapabilities(), "utf-8")

    os.environ.pop("DISPLAY", None)  # or its interactor would wait for a user
    Testing.compareImage = save
    Testing.vtkTest.assertImageMatch = lambda _, window, *__, **___: save(window)
    Testing.main = Testing.test
    vtkMath.RandomSeed(6), random.seed(6), np.random.seed(6)
    sys.argv, sys.path[0] = [str(script)], str(script.parent)
    names = runpy.run_path(str(script), run_name="__main__")
    shown = [each for each in names.values() if hasattr(each, "GetRenderWindow") and not callable(each)]
    windows = [each for each in names.values() if isinstance(each, core.vtkRenderWindow)]
    if window := next(filter(None, [*windows, *(each.GetRenderWindow() for each in shown)]), None):
        save(window)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
