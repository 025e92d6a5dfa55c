"""The looks that people really ask for, drawn by swr and by PyVista.

Both draw with 4 samples and their own default lights, so the pictures are alike but not equal. For
translucency PyVista takes its default, which is an approximation, while swr stays exact.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from profiling.workloads import Part, Workload, blob, streamlines

COLOR = 0.8, 0.7, 0.5
_PYVISTAS_NAMES = {
    "edges": "show_edges",
    "spheres": "render_points_as_spheres",
    "tubes": "render_lines_as_tubes",
}


@dataclass
class Figure(Workload):
    material: dict[str, Any] = field(default_factory=dict)  # arguments of `swr.Material`
    ambient_occlusion: bool = False


def particles(count: int) -> Part:
    return Part("points", np.random.default_rng(6).normal(0, 0.4, (count, 3)).astype(np.float32))


def rods(count: int, sides: int = 64) -> Part:
    """Cylinders as CAD tessellates them: every triangle runs the whole length."""
    rng = np.random.default_rng(7)
    centre, along = rng.uniform(-0.7, 0.7, (count, 1, 3)), rng.normal(size=(count, 1, 3))
    along /= np.linalg.norm(along, axis=-1, keepdims=True)
    u = np.cross(along, (0.3, 0.5, 0.8))
    u /= np.linalg.norm(u, axis=-1, keepdims=True)
    angle = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None]
    normals = np.cos(angle) * u + np.sin(angle) * np.cross(along, u)
    ends = [centre + 0.01 * normals + sign * 0.25 * along for sign in (-1, 1)]
    a = np.arange(sides)
    b = (a + 1) % sides
    faces = np.concatenate([np.stack([a, b, a + sides], 1), np.stack([b, b + sides, a + sides], 1)])
    indices = (faces + 2 * sides * np.arange(count)[:, None, None]).reshape(-1, 3).astype(np.uint32)
    positions, normals = (
        np.concatenate(each, 1).reshape(-1, 3).astype("f4") for each in (ends, [normals] * 2)
    )
    return Part("triangles", positions, indices, normals)


def _shells() -> list[Part]:
    return [blob(250_000, radius) for radius in (0.4, 0.6, 0.8, 1.0)]


FIGURES: dict[str, Callable[[], Figure]] = {
    "antialiased-1m": lambda: Figure([blob(1_000_000)]),
    "edges-1m": lambda: Figure([blob(1_000_000)], material={"edges": True}),
    "occlusion-1m": lambda: Figure([blob(1_000_000)], ambient_occlusion=True),
    "glass-1m": lambda: Figure(_shells(), material={"opacity": 0.3}),
    "mist-1m": lambda: Figure([particles(1_000_000)], material={"opacity": 0.1, "point_size": 2}),
    "threads-1m": lambda: Figure([streamlines(5_000, 200)], material={"opacity": 0.1}),
    "spheres-1m": lambda: Figure([particles(1_000_000)], material={"spheres": True, "point_size": 8}),
    "wide-lines-1m": lambda: Figure([streamlines(5_000, 200)], material={"line_width": 4}),
    "tubes-1m": lambda: Figure([streamlines(5_000, 200)], material={"line_width": 4, "tubes": True}),
    "rods-250k": lambda: Figure([rods(2_000)]),
}


class OnPyVista:
    def __init__(self, figure: Figure) -> None:
        import pyvista

        options = {_PYVISTAS_NAMES.get(name, name): value for name, value in figure.material.items()}
        self.figure, self.pyvista = figure, pyvista
        self.plotter = plotter = pyvista.Plotter(off_screen=True, window_size=list(figure.size))
        plotter.render_window.SetMultiSamples(4)
        for part in figure.parts:
            cells = {}
            if part.mode != "points":
                kind = "lines" if part.mode == "lines" else "faces"
                cells[kind] = pyvista.CellArray.from_regular_cells(part.indices.astype(np.int64))
            data = pyvista.PolyData(part.positions, **cells)
            if part.normals is not None:
                data.point_data.active_normals = part.normals
            plotter.add_mesh(data, color=COLOR, **options).prop.interpolation = "phong"
        if figure.ambient_occlusion:
            plotter.enable_ssao(radius=0.1, kernel_size=16)
        self._is_shown = False

    def render(self, frame: int) -> np.ndarray:
        plotter, (width, height) = self.plotter, self.figure.size
        plotter.camera_position = [tuple(self.figure.eye(frame)), (0, 0, 0), (0, 1, 0)]
        plotter.camera.view_angle = self.figure.fov_y
        plotter.renderer.ResetCameraClippingRange()
        if self._is_shown:
            plotter.render_window.Render()
        else:
            plotter.show(auto_close=False)
        self._is_shown = True
        array = self.pyvista.convert_array(np.empty((width * height, 4), np.uint8))
        plotter.render_window.GetRGBACharPixelData(0, 0, width - 1, height - 1, 1, array, 0)
        return np.array(self.pyvista.convert_array(array)).reshape(height, width, 4)[::-1]
