"""Writes a figure as PDF or SVG: the picture as an image, and all else as shapes and text."""

import os
import threading
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from swr.image.atomic import replacing
from swr.scene.annotation.layout import Marks
from swr.scene.annotation.marks import Page
from swr.scene.figure.artists import Artists
from swr.scene.material.colors import Rgba

# Text stays text, and the same figure gives the same bytes.
_STYLE = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "swr", "svg.image_inline": True}
_NO_DATES: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_styling = threading.Lock()  # Matplotlib's style is the whole process's


def write_vector(
    path: str | os.PathLike[Any], picture: np.ndarray, page: Page, marks: Marks, background: Rgba, dpi: float
) -> None:
    kind = Path(path).suffix[1:].lower()
    with _styling, matplotlib.rc_context(), replacing(Path(path)) as file:
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        figure = Figure((page.width / dpi, page.height / dpi), dpi, facecolor=background)
        ax = figure.add_axes((0, 0, 1, 1))
        ax.set_axis_off()
        ax.imshow(picture, aspect="auto", interpolation="none")
        Artists(ax, 72 / dpi).show(page, *marks)
        figure.savefig(file, format=kind, metadata=_NO_DATES[kind])
