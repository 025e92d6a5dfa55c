"""Volumes against Beer's law. They are black and on white, so a pixel is the light that gets through."""

import math
import pickle

import numpy as np
import pytest

import swr
from swr import Material

SIDE = 65
FROM_ABOVE = swr.Camera.look_at((0, 0, 5), (0, 0, 0), ortho_height=2.6)
ACROSS = np.hypot(*(np.mgrid[:SIDE, :SIDE] - SIDE // 2)) * 2.6 / SIDE  # each pixel's distance from the axis


def radii(count):
    return np.linalg.norm(np.mgrid[(slice(-1.2, 1.2, count * 1j),) * 3], axis=0).astype(np.float32)


def cube(values, **look):
    return swr.Volume(values, (-1.2,) * 3, 2.4 / (np.array(values.shape) - 1), material=Material(**look))


def ball(count=64, opacity=0.4, **look):
    function = [(1 - 1e-3, opacity), (1 + 1e-3, 0)]
    return cube(
        radii(count), **{"color": "black", "lighting": "none", "opacity_distance": 1} | look, opacity=function
    )


def sheet(z, color="white", opacity=1, left=-2):
    corners = [(left, -2, z), (2, -2, z), (2, 2, z), (left, 2, z)]
    return swr.Mesh(corners, [[0, 1, 2, 3]], material=Material(color, lighting="none", opacity=opacity))


def seen(objects, camera=FROM_ABOVE, samples=1, knobs=None):
    return (
        swr.Renderer(SIDE, SIDE, samples, "white", knobs=knobs).render(objects, camera).color[..., :3] / 255
    )


def middle(*arguments, **keywords):
    return seen(*arguments, **keywords)[SIDE // 2, SIDE // 2]


@pytest.mark.parametrize("count", [48, 101, 300])
@pytest.mark.parametrize("samples", [1, 4])
def test_a_ball_absorbs_by_its_chords_whatever_the_step(count, samples):
    inner, chords = ACROSS < 0.9, 2 * np.sqrt((1 - ACROSS**2).clip(0))
    picture = seen(ball(count), samples=samples)[..., 0]
    assert picture[inner] == pytest.approx(0.6 ** chords[inner], rel=0.01)
    assert (picture[ACROSS > 1.02] == 1).all()


@pytest.mark.parametrize("distance", [0.5, 3])
def test_opacity_is_that_of_a_slab(distance):
    assert middle(ball(opacity_distance=distance)) == pytest.approx(0.6 ** (2 / distance), abs=0.003)


@pytest.mark.parametrize(("z", "path"), [(0, 1), (0.5, 0.5), (-0.75, 1.75), (1.1, 0), (-3, 2)])
def test_a_wall_ends_the_path(z, path):
    assert middle([ball(), sheet(z)], samples=4) == pytest.approx(0.6**path, abs=0.003)


def test_each_sample_of_a_pixel_has_its_own_path():
    assert middle([ball(), sheet(0.9, left=0)], samples=4) == pytest.approx((0.6**0.1 + 0.36) / 2, abs=0.004)


def test_translucent_sheets_inside_take_their_places():
    color = 0.6**0.5 * np.ones(3)
    for tint, path in (((0, 0, 1), 1), ((1, 0, 0), 0.5)):
        color = 0.6**path * (color + tint) / 2
    objects = [sheet(0.5, "red", 0.5), ball(), sheet(-0.5, "blue", 0.5)]
    assert middle(objects) == pytest.approx(color, abs=0.005)
    assert np.array_equal(seen(objects), seen(objects[::-1]))


def test_a_camera_inside_sees_what_is_ahead():
    assert middle(ball(), swr.Camera.look_at((0.25, 0, 0), (9, 0, 0))) == pytest.approx(0.6**0.75, abs=0.003)


def test_planes_clip():
    planes = [((0, 0, 0.5), (0, 0, 1)), ((0, 0, -0.2), (0, 0, -1))]
    assert middle(ball(clip_planes=planes)) == pytest.approx(0.6**0.7, abs=0.003)
    assert middle(swr.load(ball(), clip="z")) == pytest.approx(0.6, abs=0.003)


def test_two_volumes_in_one_place_add_their_densities():
    assert middle([ball(), ball(33, 0.2)]) == pytest.approx((0.6 * 0.8) ** 2, abs=0.004)


def test_a_transform_stretches_the_path():
    assert middle(ball().replace(transform=np.diag([1, 1, 1.5, 1]))) == pytest.approx(0.6**3, abs=0.003)


def test_the_maximum_along_each_ray():
    look = {"cmap": ["black", "white"], "clim": (0, 3), "opacity": [(0, 1)], "blending": "maximum"}
    inner = (ACROSS > 0.2) & (ACROSS < 1.1)
    assert seen(cube(3 - radii(97), **look))[inner, 0] == pytest.approx(1 - ACROSS[inner] / 3, abs=0.01)


def test_light_follows_the_gradient():
    lit = ball(128, 1, color="white", lighting="headlight", opacity_distance=0.01)
    inner = ACROSS < 0.8
    assert seen(lit)[inner, 0] == pytest.approx(0.2 + 0.8 * np.sqrt(1 - ACROSS[inner] ** 2), abs=0.015)


def lumps(shape=(37, 50, 43)):
    x, y, z = np.indices(shape)
    return (100 * np.sin(x / 5) * np.sin(y / 7) * np.sin(z / 4)).clip(0).round()


OBLIQUE = swr.Camera.look_at((3, -2, 2.5), (0, 0, 0))


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "f8", ">i4"])
@pytest.mark.parametrize("order", "CF")
def test_any_type_and_order_gives_one_picture(dtype, order):
    volume = cube(lumps().astype(dtype, order=order))
    assert volume.values.dtype == (dtype if np.dtype(dtype).itemsize <= 2 else "f4")
    assert np.array_equal(seen(volume, OBLIQUE), seen(cube(lumps().astype("f4")), OBLIQUE))


@pytest.mark.parametrize(
    "knobs",
    [
        {"DISABLE_EMPTY_SPACE_SKIPPING": True},
        {"SINGLE_THREADED": True},
        {"MAX_WORKER_THREADS": 3},
        {"MAX_PRIMS_PER_DRAW": 3, "MAX_DRAWS_IN_FLIGHT": 2},
    ],
)
@pytest.mark.parametrize("look", [{}, {"blending": "maximum"}, {"opacity": [(40, 0), (41, 0.9), (42, 0)]}])
def test_no_knob_changes_a_pixel(knobs, look):
    objects = [cube(lumps(), **look), sheet(-0.3, left=0), sheet(0.4, "red", 0.3)]
    assert np.array_equal(seen(objects, OBLIQUE, 4, knobs), seen(objects, OBLIQUE, 4))


@pytest.mark.parametrize("hole", [math.nan, math.inf, -math.inf])
def test_what_is_not_finite_is_clear(hole):
    values = np.ones((25, 25, 25))
    values[:, :, 13:] = hole
    look = {"color": "black", "opacity": [(1, 0.4)], "opacity_distance": 1}
    assert middle(cube(values, **look)) == pytest.approx(0.6**1.2, abs=0.004)


def test_it_pickles():
    assert np.array_equal(seen(pickle.loads(pickle.dumps(ball()))), seen(ball()))


@pytest.mark.parametrize(
    ("values", "cause"),
    [(np.full((3, 3, 3), np.nan), "no finite value"), (np.arange(27.0).reshape(3, 3, 3), "opacity is 0")],
)
def test_an_empty_picture_says_why(values, cause):
    with pytest.warns(UserWarning, match=cause):
        swr.render(cube(values, opacity=[(50, 0), (60, 1)]), size=(200, 150))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: swr.Volume(np.zeros((4, 4))), "three axes"),
        (lambda: swr.Volume(np.zeros((4, 4, 1))), "at least 2"),
        (lambda: swr.Volume(np.broadcast_to(np.uint8(0), (2000,) * 3)), "4 billion"),
        (lambda: swr.Volume(lumps(), spacing=0), "thickness"),
        (lambda: seen(cube(lumps(), scalars="T")), "'values'"),
        (lambda: Material(opacity=[(0, 2)]), "from 0 to 1"),
        (lambda: seen([ball(8)] * 9), "8"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(swr.InputError, match=message):
        make()


def test_a_surface_takes_its_opacity_from_its_scalars():
    look = Material(scalars="x", cmap=["black", "black"], opacity=[(-1, 0), (1, 1)], lighting="none")
    ramp = sheet(0).replace(point_data={"x": [-2, 2, 2, -2]}, material=look)
    x = (np.arange(SIDE) - SIDE // 2) * 2.6 / SIDE
    assert seen(ramp)[9, :, 0] == pytest.approx(1 - np.interp(x, (-1, 1), (0, 1)), abs=0.004)
