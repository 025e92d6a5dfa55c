"""Values as colours. With the map from black to white, a pixel's byte tells the value that it was given."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import swr
from tests.scene.models import ABOVE, SQUARE, cube, from_above, sphere, square, unlit

GRAY = ["black", "white"]
TETRAHEDRON = swr.Mesh(
    [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)], [[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]]
)


def gray(scalars="v", **arguments):
    return unlit(**{"scalars": scalars, "cmap": GRAY} | arguments)


def swatches(values, **arguments):
    """The frame of a row of points, one to a pixel."""
    places = np.outer(np.arange(len(values)) - (len(values) - 1) / 2, (1, 0, 0))
    points = swr.Points(places, point_data={"v": values}, material=gray(**arguments))
    return swr.Renderer(len(values), 1).render(points, from_above(1))


def reds(frame):
    return frame.color[0, :, 0].tolist()


@pytest.mark.parametrize("smooth", [None, True])
def test_on_a_tetrahedron_cell_values_are_flat_and_point_values_are_gradients(smooth):
    values, outputs = np.array([0, 1, 2, 3]), ("color", "face_id", "vertex_ids", "barycentric", "mask")
    camera = swr.Camera.look_at((3, 3, 3), (0, 0, 0))
    cells, points = (
        swr.Renderer(64, 64).render(
            TETRAHEDRON.replace(material=gray(smooth=smooth), **{kind: {"v": values}}), camera, outputs
        )
        for kind in ("cell_data", "point_data")
    )
    assert_array_equal(cells.color[cells.mask, 0], 85 * cells.face_id[cells.mask])
    assert len(set(cells.color[cells.mask, 0])) == 3 and cells.clim == points.clim == (0, 3)
    expected = (points.barycentric * values[points.vertex_ids]).sum(axis=2) * 85
    assert_allclose(points.color[points.mask, 0], expected[points.mask], atol=1.01)
    assert len(set(points.color[points.mask, 0])) > 100


def test_the_value_is_interpolated_and_then_mapped():
    ramp = square(scale=4, point_data={"v": [0, 1, 1, 0]})
    renderer = swr.Renderer(8, 8)

    def row(**arguments):
        return renderer.render(ramp.replace(material=gray(**arguments)), ABOVE).color[4, :, :3].tolist()

    red, green, blue = np.eye(3, dtype=int) * 255
    assert_array_equal(row(cmap=["red", "lime", "blue"], bands=3), [red] * 3 + [green] * 2 + [blue] * 3)
    assert_allclose(
        np.array(row(log_scale=True, clim=(0.01, 1)))[:, 0],
        127.5 * (np.log10(np.arange(1, 16, 2) / 16) + 2),
        atol=1,
    )


def test_named_maps_are_the_published_ones():
    viridis = [[68, 1, 84], [33, 145, 140], [253, 231, 37]]
    assert swatches([0, 0.5, 1], cmap="viridis").color[0, :, :3].tolist() == viridis
    assert swatches([1, 0], cmap="viridis_r").color[0, :, :3].tolist() == viridis[::2]
    assert swatches([0, 1], cmap="coolwarm").color[0, :, :3].tolist() == [[59, 76, 192], [180, 4, 38]]
    assert swatches(np.arange(10), cmap="tab10").color[0, 1, :3].tolist() == [255, 127, 14]


def test_nan_and_infinity_stay_out_of_the_range():
    frame = swatches([0, 1, np.nan, np.inf, -np.inf], nan_color=(0.2, 0, 0))
    assert frame.clim == (0, 1) and reds(frame) == [0, 255, 51, 255, 0]
    assert swatches([0, 1, np.nan], nan_color="transparent").color[0, :, 3].tolist() == [255, 255, 0]


@pytest.mark.parametrize("log_scale", [False, True])
def test_constant_and_empty_fields_render(log_scale):
    constant = swatches([7.1, 7.1], log_scale=log_scale)
    assert constant.clim == (7.1, 7.1) and reds(constant) == [128, 128]
    assert reds(swatches([np.nan, np.nan], log_scale=log_scale, nan_color="red")) == [255, 255]
    for values in ([3] * 4, [np.nan] * 4, [0] * 4):
        assert swr.render(
            square(point_data={"v": values}, material=gray(log_scale=log_scale)), size=(200, 150)
        ).color.std()


def test_a_fixed_range_has_colours_for_what_lies_outside():
    values = [-1, 0.1, 0.4, 0.7, 9]
    assert reds(swatches(values, clim=(0.1, 0.7)))[::2] in ([0, 127, 255], [0, 128, 255])
    marked = swatches(values, clim=(0.1, 0.7), below_color=(0.2, 0, 0), above_color=(0.4, 0, 0))
    assert np.delete(reds(marked), 2).tolist() == [51, 0, 255, 102] and marked.clim == (0.1, 0.7)
    assert swatches(values, clim=(0, None)).clim == (0, 9)


def test_a_log_scale_spans_the_positive_values():
    frame = swatches(
        [-5, 0, 1e-3, 1, 1e6, np.nan], log_scale=True, below_color=(0.2, 0, 0), nan_color=(0.4, 0, 0)
    )
    assert frame.clim == (1e-3, 1e6) and reds(frame) == [51, 51, 0, 85, 255, 102]


@pytest.mark.parametrize(
    ("offset", "step"), [(1e12, 1e-2), (0, 1e-200), (0, 1e200), (-5, 1), (2**40, 1), (0, 1e-6)]
)
def test_values_that_float32_cannot_hold_are_told_apart(offset, step):
    assert_allclose(reds(swatches(offset + step * np.arange(4))), [0, 85, 170, 255], atol=1)


@pytest.mark.parametrize(
    ("rows", "component", "value"),
    [
        ([3, 4, 12], None, 13),
        ([3, 4], None, 5),
        (np.array([200, 0, 150], np.uint8), None, 250),
        ([3, 4, 12], 1, 4),
        ([3, 4, 12], "z", 12),
        ([7], None, 7),
        ([1, 2, 3, 4, 5, 6], "yz", 5),
        ([50, 0, 0, 0, 0, 0], "von_mises", 50),  # pure tension
        ([9, 9, 9, 0, 10, 0], "von_mises", 10 * 3**0.5),  # pressure, and pure shear
        ([[9, 0, 10], [0, 9, 0], [10, 0, 9]], "von_mises", 10 * 3**0.5),
    ],
)
def test_vectors_and_tensors_give_one_number(rows, component, value):
    frame = swatches(
        np.array([rows, np.zeros_like(rows)]), scalars="v" if component is None else ("v", component)
    )
    assert frame.clim == pytest.approx((0, value)) and reds(frame) == [255, 0]


def test_one_range_spans_faces_lines_and_instances_that_show_an_array():
    objects = [
        square(scale=0.5, shift=(-3.5, 0.5, 0), cell_data={"v": [0]}, material=gray()),
        swr.Lines(
            [(-2.5, -4, 0), (-2.5, 4, 0), (-1.5, -4, 0), (-1.5, 4, 0)],
            [[0, 1], [2, 3]],
            cell_data={"v": [1, 2]},
            material=gray(),
        ),
        square(
            scale=0.5, instances=[(-0.5, 0.5, 0), (0.5, 0.5, 0)], instance_data={"v": [3, 5]}, material=gray()
        ),
        swr.Points([(1.5, 0.5, 0), (2.5, 0.5, 0)], cell_data={"other": [100, 200]}, material=gray("other")),
    ]
    frame = swr.Renderer(8, 8).render(objects, ABOVE)
    assert frame.color[3, :7, 0].tolist() == [0, 51, 102, 153, 255, 0, 255] and frame.clim == (0, 5)
    assert swr.Renderer(8, 8).render(square()).clim is None


def test_a_copy_with_other_data_is_not_drawn_from_the_old():
    renderer, mesh = swr.Renderer(1, 1), square(cell_data={"v": [0]}, material=gray(clim=(0, 1)))
    copies = [mesh, mesh.replace(cell_data={"v": [1]}), mesh, mesh.replace(material=gray(clim=(-1, 0)))]
    assert [reds(renderer.render(each, from_above(1)))[0] for each in copies] == [0, 255, 0, 255]


@pytest.mark.parametrize("normals", ["flat", "given", "smooth"])
def test_a_warp_moves_the_normals_and_the_framing(normals):
    ball, material = (
        sphere(4000, **{} if normals == "given" else {"normals": None}),
        {"smooth": normals == "smooth" or None},
    )
    target = ball.vertices[:, [1, 2, 0]] * (1, 2, 1) + (20, 0, 0)
    warped = ball.replace(
        point_data={"u": (target - ball.vertices) / 4},
        material=swr.Material(warp="u", warp_scale=4, **material),
    )
    baked = swr.Mesh(target, ball.faces, material=swr.Material(smooth=normals != "flat"))
    actual, expected = (
        swr.Renderer(64, 64).render(each, None, ("mask", "normal")) for each in (warped, baked)
    )
    assert_allclose(warped.bounds, baked.bounds, atol=1e-5)
    assert_array_equal(actual.mask, expected.mask)
    assert np.percentile(np.abs((actual.normal * expected.normal).sum(axis=2))[actual.mask], 2) > 0.999


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scalars": "heat"}, "unknown array 'heat'; choose from 'c', 'u', 'stress'"),
        ({"scalars": "stress"}, "'stress' needs a component; choose from 0 to 5, xx, .* von_mises"),
        ({"scalars": ("u", 3)}, "'u' has no component 3; choose from 0 to 2, x, y, z, magnitude"),
        ({"scalars": ("u", "von_mises")}, "no component 'von_mises'"),
        ({"warp": "heat"}, "unknown point array 'heat'; for warp, choose from 'u'"),
        ({"warp": "stress"}, "'stress' is not of vectors"),
        ({"texture": np.ones((1, 1, 3))}, "a texture needs an object with uvs"),
    ],
)
def test_an_array_that_will_not_do_lists_those_that_would(arguments, message):
    mesh = square(point_data={"u": SQUARE, "stress": np.ones((4, 6))}, cell_data={"c": [1]})
    with pytest.raises(swr.InputError, match=message):
        swr.render(mesh.replace(material=swr.Material(**arguments)), size=(8, 8))


def test_masked_values_count_as_nan():
    values = np.ma.masked_equal([0, 1, -9999, 1, 0, 1], -9999)
    mesh = cube(cell_data={"v": values}, material=unlit(scalars="v", nan_color="lime"))
    frame = swr.Renderer(8, 8).render(mesh, swr.Camera.fit(mesh, "-y"))
    assert frame.clim == (0, 1) and frame.color[4, 4].tolist() == [0, 255, 0, 255]


def test_a_map_may_be_a_function_as_matplotlibs_are():
    material = unlit(scalars="v", clim=(0, 1), cmap=lambda shares: np.outer(shares**2, (1, 0, 0)))
    frame = swr.Renderer(8, 8).render(square(cell_data={"v": [0.6]}, material=material), ABOVE)
    assert frame.color[4, 4].tolist() == [round(255 * 0.36), 0, 0, 255]
