"""A float32 volume at 1280x720, and what draws it or finds its isosurface: swr, VTK and OSPRay.

All take one ray a pixel and at least one trilinear sample a voxel, with no adaptive coarsening.
"""

import ctypes
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from profiling import embree

SIZE, FOV, LEVEL = (1280, 720), 45.0, 0.5
COLORS = np.array([[0.0, 0.1, 0.2, 0.8], [0.5, 0.9, 0.9, 0.8], [1.0, 0.9, 0.15, 0.1]])
# Value, and opacity over 1/256 of the side. A cloud is unlit and faint, so rays go right through it.
# Shells are lit and mostly empty, and end rays early.
LOOKS = {
    "cloud": np.array([[0, 0], [0.1, 0], [1, 0.03]]),
    "shells": np.array([[0, 0], [0.45, 0], [0.5, 0.15], [0.55, 0], [0.7, 0], [0.75, 0.8], [1, 0.8]]),
}


def gyroid(side: int) -> np.ndarray:
    """Rippled, and fading to nothing at the inscribed sphere: values from 0 to 1, indexed [z, y, x]."""
    axis, values = np.linspace(-1, 1, side, dtype=np.float32), np.empty((side,) * 3, np.float32)
    y, x = axis[:, None], axis[None, :]
    for layer, z in zip(values, axis):
        waves = sum(np.sin(11 * a) * np.cos(11 * b) for a, b in ((x, y), (y, z), (z, x)))
        ripple = np.sin(47 * x) * np.sin(43 * y) * np.sin(41 * z)
        fade = np.clip(3 * (1 - x * x - y * y - z * z), 0, 1)
        layer[:] = np.clip((0.45 + 0.3 * waves + 0.04 * ripple) * fade, 0, 1)
    return values


@dataclass
class Field:
    values: np.ndarray
    look: str  # one of `LOOKS`, "usual" for each renderer's own defaults, or "isosurface"

    @property
    def middle(self) -> float:
        return (len(self.values) - 1) / 2

    @property
    def opacity_distance(self) -> float:
        return len(self.values) / 256

    def eye(self, frame: int) -> np.ndarray:
        angle = 0.11 * frame + 0.3
        return self.middle * (1 + 3.0 * np.array([0.96 * np.sin(angle), 0.28, 0.96 * np.cos(angle)]))

    def as_vtk(self) -> Any:
        import pyvista

        (image := pyvista.ImageData(dimensions=self.values.shape))["values"] = self.values.ravel()
        return image


def field_named(workload: str) -> Field:
    """From a name such as volume-cloud-256."""
    _, look, side = workload.split("-")
    return Field(gyroid(int(side)), look)


class OnSwr:
    needs = "swr.scene.figure.figure"

    def __init__(self, field: Field) -> None:
        import swr

        self.field, self.is_usual = field, field.look == "usual"
        material = (
            None
            if self.is_usual
            else swr.Material(
                cmap=COLORS[:, 1:].tolist(),
                clim=(0, 1),
                opacity=LOOKS[field.look],
                opacity_distance=field.opacity_distance,
                lighting="headlight" if field.look == "shells" else "none",
            )
        )
        self.volume = swr.Volume(field.values.T, material=material)
        self.renderer = swr.Renderer(*SIZE, background="black", samples=4 if self.is_usual else 1)

    def render(self, frame: int) -> np.ndarray:
        import swr

        camera = swr.Camera.look_at(self.field.eye(frame), [self.field.middle] * 3, up="y", fov_y=FOV)
        return self.renderer.render(self.volume, camera).color


class OnVtk:
    """The fixed-point ray caster; or, for the usual look, whatever PyVista chooses."""

    needs = "pyvista"

    def __init__(self, field: Field) -> None:
        import pyvista

        self.field, self.plotter = field, pyvista.Plotter(off_screen=True, window_size=SIZE)
        self.plotter.set_background("black")
        self.plotter.camera.view_angle, self.plotter.camera.focal_point = FOV, [field.middle] * 3
        if field.look == "usual":
            self.plotter.add_volume(field.as_vtk(), show_scalar_bar=False, reset_camera=False)
        else:
            self.plotter.render_window.SetMultiSamples(0)
            self.plotter.renderer.RemoveAllLights()
            self.plotter.add_light(pyvista.Light(light_type="headlight", color="white"))
            self.plotter.renderer.AddVolume(self._volume())

    def _volume(self) -> Any:
        from vtkmodules import vtkCommonDataModel, vtkRenderingCore, vtkRenderingVolume

        colors, opacity = (
            vtkRenderingCore.vtkColorTransferFunction(),
            vtkCommonDataModel.vtkPiecewiseFunction(),
        )
        for point in COLORS:
            colors.AddRGBPoint(*point)
        for point in LOOKS[self.field.look]:
            opacity.AddPoint(*point)
        mapper = vtkRenderingVolume.vtkFixedPointVolumeRayCastMapper(
            auto_adjust_sample_distances=0, sample_distance=1.0, image_sample_distance=1.0
        )
        mapper.SetInputData(self.field.as_vtk())
        style = vtkRenderingCore.vtkVolumeProperty(ambient=0.2, diffuse=0.8, specular=0)
        style.SetColor(colors)
        style.SetScalarOpacity(opacity)
        style.SetScalarOpacityUnitDistance(self.field.opacity_distance)
        style.SetInterpolationTypeToLinear()
        style.SetShade(self.field.look == "shells")
        return vtkRenderingCore.vtkVolume(mapper=mapper, property=style)

    def render(self, frame: int) -> np.ndarray:
        import pyvista

        self.plotter.camera.position, self.plotter.camera.up = self.field.eye(frame), (0, 1, 0)
        self.plotter.renderer.ResetCameraClippingRange()
        window, pixels = self.plotter.render_window, pyvista.convert_array(np.zeros(4, np.uint8), deep=True)
        window.Render()
        window.GetRGBACharPixelData(0, 0, SIZE[0] - 1, SIZE[1] - 1, 1, pixels, 0)
        return np.array(pyvista.convert_array(pixels)).reshape(*SIZE[::-1], 4)[::-1]


@cache
def ospray() -> ctypes.CDLL:
    return embree.compiled("ospray", "-lospray")


class OnOspray:
    """Its scivis renderer, whose opacities are densities."""

    needs = None

    def __init__(self, field: Field) -> None:
        values, real = np.linspace(0, 1, 201), ctypes.c_float
        colors = np.column_stack([np.interp(values, COLORS[:, 0], each) for each in COLORS.T[1:]])
        density = -np.log1p(-np.interp(values, *LOOKS[field.look].T))
        self.field, self.pixels = field, np.empty((*SIZE[::-1], 4), np.uint8)
        self.shared = colors.astype(np.float32), (density / density.max()).astype(np.float32)
        tables = *(each.ctypes for each in self.shared), len(values)
        style = real(density.max() / field.opacity_distance), field.look == "shells"
        if ospray().setup(field.values.ctypes, len(field.values), *tables, *style, *SIZE, real(FOV)):
            raise RuntimeError("OSPRay did not start")

    def render(self, frame: int) -> np.ndarray:
        eye = self.field.eye(frame).astype(np.float32)
        ospray().render(eye.ctypes, ctypes.c_float(self.field.middle), self.pixels.ctypes)
        return self.pixels[::-1]


class SwrContour:
    """`render` gives the number of triangles."""

    needs = "swr.io.formats"

    def __init__(self, field: Field) -> None:
        import swr

        self.volume = swr.Volume(field.values.T)

    def render(self, frame: int) -> int:
        import swr

        return len(swr.load(self.volume, contour=("values", LEVEL + 1e-4 * frame))[0].faces)


class FlyingEdges:
    needs = "pyvista"

    def __init__(self, field: Field) -> None:
        from vtkmodules import vtkCommonCore, vtkFiltersCore

        assert vtkCommonCore.vtkSMPTools.SetBackend("STDThread")
        self.edges = vtkFiltersCore.vtkFlyingEdges3D(compute_normals=True, compute_scalars=False)
        self.edges.SetInputData(field.as_vtk())

    def render(self, frame: int) -> int:
        self.edges.SetValue(0, LEVEL + 1e-4 * frame)
        self.edges.Update()
        return self.edges.GetOutput().GetNumberOfCells()


def maker(renderer: str, look: str) -> Any:
    """The class that does the work, with its library loaded so that this is not timed."""
    makers = {"swr": OnSwr, "vtk": OnVtk, "ospray": OnOspray}
    chosen: Any = (makers | {"swr": SwrContour, "vtk": FlyingEdges} if look == "isosurface" else makers)[
        renderer
    ]
    import_module(chosen.needs) if chosen.needs else ospray()
    return chosen
