"""Isosurfaces, thresholds and streamlines, on fields whose answers are known."""

from collections import Counter

import numpy as np
import pytest

import swr
from tests.shared_files import require_module


def sides_of(mesh):
    faces = [list(face) for face in (mesh.faces if isinstance(mesh.faces, np.ndarray) else mesh._indices)]
    return Counter((a, b) for face in faces for a, b in zip(face, face[1:] + face[:1]))


def is_closed(mesh):
    """Whether every side of a face is also, the other way round, that of just one other."""
    sides = sides_of(mesh)
    return all(count == sides[b, a] == 1 for (a, b), count in sides.items())


def volume_within(mesh):
    return np.linalg.det(mesh.vertices.astype(float)[mesh._indices]).sum() / 6


@pytest.fixture
def image():
    pyvista = require_module("pyvista")
    grid = pyvista.ImageData(dimensions=(25, 31, 37), spacing=(0.1, 0.08, 1 / 15), origin=(-1.2,) * 3)
    x, y, _ = grid.points.T
    grid.point_data.update({"r": np.linalg.norm(grid.points, axis=1), "x": x, "V": np.c_[-y, x, 0 * x]})
    grid.cell_data["c"] = grid.cell_centers().points[:, 0]
    return grid


KINDS = {
    "image": lambda grid: grid,
    "rectilinear": lambda grid: grid.cast_to_rectilinear_grid(),
    "structured": lambda grid: grid.cast_to_structured_grid(),
    "hexahedra": lambda grid: grid.cast_to_unstructured_grid(),
    "tetrahedra": lambda grid: grid.cast_to_unstructured_grid().triangulate(),
}


@pytest.mark.parametrize("kind", KINDS)
def test_an_isosurface_of_distance_is_a_closed_sphere(image, kind):
    (sphere,) = swr.load(KINDS[kind](image), contour=("r", 0.93))
    assert is_closed(sphere) and volume_within(sphere) == pytest.approx(4 / 3 * np.pi * 0.93**3, rel=0.01)
    assert np.linalg.norm(sphere.vertices, axis=1) == pytest.approx(0.93, abs=0.004)
    assert (sphere.normals * sphere.vertices).sum(axis=1).min() > 0.93 * 0.99
    assert sphere.point_data["x"] == pytest.approx(sphere.vertices[:, 0], abs=1e-6)
    assert np.asarray(sphere.point_data["r"]) == pytest.approx(0.93)
    assert sphere.cell_data["c"] == pytest.approx(
        sphere.vertices[[face[0] for face in sphere.faces], 0], abs=0.051
    )


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["f4", "f8", "u1", "i2", "i8"])
@pytest.mark.parametrize("spacing", [1, (1, -2, 1)])
def test_noise_has_no_cracks_in_any_case_of_a_cube(order, dtype, spacing):
    values = np.pad(np.random.default_rng(1).integers(0, 100, (70, 14, 33)), 1).astype(dtype, order=order)
    (mesh,) = swr.load(swr.Volume(values, spacing=spacing), contour=("values", 49.5))
    crossed = sum(np.diff(values > 49.5, axis=axis).sum() for axis in range(3))
    assert is_closed(mesh) and len(mesh.vertices) == crossed
    assert volume_within(mesh) < 0  # its faces look towards the higher values, which are inside


def adaptive(field, on, ratio=2, axes=3, seed=0):
    """A square or a cube from -1.5 to 1.5, with boxes of two finer levels that touch in every way."""
    pyvista, model = require_module("pyvista"), require_module("vtkmodules.vtkCommonDataModel")
    rng, levels = np.random.default_rng(seed), [[((0,) * axes, 6)]]
    places = np.array(list(np.ndindex((6,) * axes)))
    finer = places[rng.random(len(places)) < 0.3]
    levels.append([(place * ratio, ratio) for place in finer])
    levels.append([((place * ratio + rng.integers(ratio, size=axes)) * ratio, ratio) for place in finer[::2]])
    (mesh := model.vtkNonOverlappingAMR()).Initialize(list(map(len, levels)))
    for level, boxes in enumerate(levels):
        step, flat = 0.5 / ratio**level, 3 - axes
        for number, (first, count) in enumerate(boxes):
            (image := model.vtkImageData()).SetDimensions(*[count + 1] * axes, *[1] * flat)
            image.SetOrigin(*np.multiply(first, step) - 1.5, *[0] * flat), image.SetSpacing(step, step, step)
            grid = pyvista.wrap(image)
            at = grid.points if on == "point" else grid.cell_centers().points
            values = pyvista.convert_array(field(at), "f", deep=True)
            getattr(image, f"Get{on.title()}Data")().AddArray(values)
            mesh.SetDataSet(level, number, image)
    return mesh


@pytest.mark.parametrize("on", ["point", "cell"])
@pytest.mark.parametrize("ratio", [2, 4])
class TestLevelsOfRefinement:
    def test_a_sphere_is_closed(self, on, ratio):
        mesh = adaptive(lambda at: np.linalg.norm(at, axis=1), on, ratio)
        (sphere,) = swr.load(mesh, contour=("f", 1.07))
        assert is_closed(sphere) and np.linalg.norm(sphere.vertices, axis=1) == pytest.approx(1.07, abs=0.13)

    @pytest.mark.parametrize("seed", range(3))
    def test_noise_is_open_only_at_the_boundary(self, on, ratio, seed):
        mesh = adaptive(lambda at: np.sin(at @ (401, 733, 977)), on, ratio, seed=seed)
        (noise,) = swr.load(mesh, contour=("f", 0.01))
        uses = Counter(frozenset(side) for side in sides_of(noise).elements())
        rim = [list(side) for side, count in uses.items() if count % 2]
        assert np.abs(noise.vertices[rim]).max(axis=2) == pytest.approx(1.5)

    def test_a_plane_is_flat_and_whole(self, on, ratio):
        (plane,) = swr.load(adaptive(lambda at: at @ (0.1, 0.2, 1), on, ratio), contour=("f", 0.013))
        inner = plane.vertices[(np.abs(plane.vertices) <= 1).all(axis=1)]
        assert inner @ (0.1, 0.2, 1) == pytest.approx(0.013, abs=1e-6)
        a, b, c = plane.vertices[plane._indices].swapaxes(0, 1)
        assert np.cross(b - a, c - a)[:, 2].sum() / 2 == pytest.approx(9)

    def test_an_isoline_is_closed(self, on, ratio):
        mesh = adaptive(lambda at: np.linalg.norm(at, axis=1), on, ratio, axes=2)
        (ring,) = swr.load(mesh, contour=("f", 1.07))
        assert set(np.bincount(np.ravel(ring.segments))) == {2}

    def test_a_threshold_cuts_only_what_it_hides(self, on, ratio):
        mesh = adaptive(lambda at: np.c_[at[:, 2], at[:, 0]], on, ratio)
        (plane,) = swr.load(mesh, contour=(("f", 0), 0.013), threshold=(("f", 1), -0.001, None))
        a, b, c = plane.vertices[plane._indices].swapaxes(0, 1)
        assert np.cross(b - a, c - a)[:, 2].sum() / 2 == pytest.approx(4.5)


def test_several_levels_and_a_clip(image):
    (shells,) = swr.load(image, contour=("r", [0.5, 1]), clip="z")
    assert set(np.round(shells.point_data["r"], 6)) == {0.5, 1} and shells.vertices[:, 2].max() < 1e-6


def test_a_slice_has_isolines(image):
    (ring,) = swr.load(image, slice=((0, 0, 0.6), "z"), contour=("r", 1))
    assert np.linalg.norm(np.diff(ring.vertices[ring.segments], axis=1), axis=2).sum() == pytest.approx(
        2 * np.pi * 0.8, rel=0.005
    )


def test_cells_with_no_value_leave_a_hole():
    values = np.indices((9, 9, 9))[0].astype(float)
    values[4, 4, 4] = np.nan
    (plane,) = swr.load(swr.Volume(values), contour=("values", 4.5))
    assert plane.triangle_count == 2 * (64 - 4) and np.isfinite(plane.vertices).all()


@pytest.mark.parametrize("kind", list(KINDS)[:4])
@pytest.mark.parametrize(("name", "low", "high"), [("c", -0.3, 0.5), ("r", 0.5, 1.01)])
def test_a_threshold_keeps_the_cells_that_vtk_does(image, kind, name, low, high):
    (kept,) = swr.load(KINDS[kind](image), threshold=(name, low, high))
    theirs = image.threshold((low, high), scalars=name, all_scalars=True)
    assert volume_within(kept) == pytest.approx(theirs.volume, rel=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_streamlines_of_a_rotation_are_circles(image, kind):
    (lines,) = swr.load(KINDS[kind](image), streamlines=("V", [(0.7, 0, 0.31)]))
    assert np.hypot(*lines.vertices.T[:2]) == pytest.approx(0.7, abs=1e-3)
    assert lines.material.tubes and np.ptp(lines.vertices[:, 0]) == pytest.approx(1.4, abs=0.01)
    assert lines.point_data["x"] == pytest.approx(lines.vertices[:, 0], abs=1e-5)


def test_seeds_are_alike_in_every_run(image):
    first, second = (swr.load(image, streamlines=("V", 20))[0] for _ in range(2))
    assert np.array_equal(first.vertices, second.vertices) and len(set(first.vertices[:, 2].round(4))) == 20


def test_an_image_is_a_volume_as_it_is_and_other_grids_are_resampled(image):
    look = swr.Material(scalars="x")
    (volume,) = swr.load(image, volume=True, material=look)
    assert volume.values[:, 3, 5] == pytest.approx(np.linspace(-1.2, 1.2, 25), abs=1e-6)
    with pytest.warns(UserWarning, match="resampled"):
        (other,) = swr.load(image.cast_to_unstructured_grid(), volume=True, material=look)
    assert other.bounds == pytest.approx(volume.bounds, abs=1e-4)
    assert other.values[:, 3, 5] == pytest.approx(np.linspace(-1.2, 1.2, len(other.values)), abs=1e-4)


def test_objects_in_memory_take_a_material_and_every_keyword():
    box = require_module("trimesh").creation.box()
    (half,) = swr.load(box, clip="x", material=swr.Material("red"))
    assert half.material.color == "red" and half.bounds[:, 0].tolist() == [-0.5, 0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"contour": ("r", 9)}, "no contour at 9: 'r' spans .* to 2.078"),
        ({"contour": ("T", 1)}, "'T'.*'r'"),
        ({"contour": ("r", np.nan)}, "values of contour"),
        ({"contour": "r"}, r"\(name, values\)"),
        ({"threshold": ("r", 8, 9)}, "no cell lies in"),
        ({"threshold": ("r", 2, 1)}, "2 is above 1"),
        ({"streamlines": "r"}, "need a vector"),
        ({"streamlines": ("V", [(9, 9, 9)])}, "seeds lie outside"),
        ({"blocks": "lid"}, "no block is called 'lid'"),
        ({"step": 3}, "not a series"),
    ],
)
def test_bad_input_is_named(image, keywords, message):
    with pytest.raises(swr.InputError, match=message):
        swr.load(image, **keywords)


def test_one_level_of_several_out_of_range_is_a_warning(image):
    with pytest.warns(UserWarning, match="no contour at 9"):
        assert len(swr.load(image, contour=("r", [1, 9]))) == 1
