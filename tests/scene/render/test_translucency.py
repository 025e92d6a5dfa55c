from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import swr
from tests.scene.models import ABOVE, SQUARE, cast, from_above, mostly, square, unlit, world_rays


def half(kind, color, z):
    """A half-opaque thing over the middle of the picture."""
    material = unlit(color, opacity=0.5, point_size=4, line_width=4, spheres=kind == "spheres")
    return {
        "faces": lambda: square(shift=(0, 0, z), material=material),
        "lines": lambda: swr.Lines([(-3, 0, z), (3, 0, z)], [[0, 1]], material=material),
        "points": lambda: swr.Points([(0, 0, z)], material=material),
        "spheres": lambda: swr.Points([(0, 0, z)], material=material),
        "colors": lambda: square(shift=(0, 0, z), colors=[(*color, 0.5)] * 4, material=unlit()),
        "texture": lambda: square(
            shift=(0, 0, z), uvs=SQUARE[:, :2], material=unlit(texture=[[(*color, 0.5)]])
        ),
    }[kind]()


@pytest.mark.parametrize(
    ("kind", "samples"),
    [("faces", 1), ("faces", 4), ("lines", 4), ("points", 1), ("spheres", 4), ("colors", 1), ("texture", 1)],
)
def test_half_red_before_half_blue_is_the_same_in_either_order(kind, samples):
    renderer = swr.Renderer(8, 8, samples, "black")
    for objects in permutations([half(kind, (1, 0, 0), 1), half(kind, (0, 0, 1), 0)]):
        assert_allclose(renderer.render(objects, ABOVE).color[4, 4], (127.5, 0, 63.75, 255), atol=0.76)


@pytest.mark.parametrize("ortho_height", [None, 4])
def test_crossing_triangles_in_one_mesh_are_sorted_at_each_pixel(ortho_height):
    random, eye, size = np.random.default_rng(1), (5, -4, 3), (48, 36)
    triangles, colors = random.uniform(-2, 2, (24, 3, 3)), random.uniform(0.1, 0.7, (24, 4))
    colors[0, 3] = 1
    meshes = [
        swr.Mesh(triangles[part].reshape(-1, 3), colors=colors[part].repeat(3, axis=0), material=unlit())
        for part in (slice(1, None), slice(1))
    ]
    camera = swr.Camera.look_at(eye, (0, 0, 0), ortho_height=ortho_height)
    frame = swr.Renderer(*size, background="white").render(meshes, camera, ("color", "depth"))

    distances, _ = cast(triangles, *world_rays(eye, (0, 0, 0), size, ortho_height))
    expected = np.ones((*size[::-1], 3))
    for layer, distance in zip(np.argsort(-distances, axis=0), -np.sort(-distances, axis=0)):
        alpha = colors[layer, 3:] * np.isfinite(distance)[..., None]
        expected += alpha * (colors[layer, :3] - expected)
    assert np.isfinite(distances).sum(axis=0).max() > 7
    assert mostly(np.abs(frame.color[..., :3] - 255 * expected).max(axis=2) < 1.1, 0.99)
    assert mostly(np.isclose(frame.depth, distances.min(axis=0), rtol=5e-3), 0.99)


@pytest.mark.parametrize("step", [0, 0.01])
def test_every_one_of_many_faint_layers_counts_even_at_one_depth(step):
    stack = square(instances=np.outer(np.arange(60), (0, 0, step)), material=unlit("white", opacity=0.02))
    assert swr.Renderer(8, 8).render(stack, ABOVE).color[4, 4].tolist() == [
        255,
        255,
        255,
        round(255 * (1 - 0.98**60)),
    ]


def test_on_a_clear_background_colour_stays_straight_up_to_an_antialiased_rim():
    turned = swr.Mesh(
        SQUARE @ [[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]],
        [[0, 1, 2, 3]],
        material=unlit("red", opacity=0.4),
    )
    color = swr.Renderer(32, 32, 4, (0, 1, 0, 0)).render(turned, from_above(4)).color
    alpha = color[..., 3].astype(int)
    assert set(alpha.flat) - {25, 26, 76, 77} == {0, 51, 102} and alpha.sum() == pytest.approx(
        102 * 256, rel=0.01
    )
    assert (color[alpha > 0, :3] == (255, 0, 0)).all() and (color[alpha == 0] == (0, 255, 0, 0)).all()


def test_what_is_wholly_clear_is_in_no_buffer():
    cutout = unlit(texture=np.array([[(255, 0, 0, 0)] * 8 + [(255, 0, 0, 255)] * 8]))
    objects = [
        square(scale=4, uvs=SQUARE[:, :2] / 2 + 0.5, material=cutout),
        square(shift=(0, 0, 1), material=unlit(opacity=0)),
    ]
    frame = swr.Renderer(8, 8).render(objects, ABOVE, ("color", "object_id"))
    assert_array_equal(frame.object_id[4, [0, 2, 4, 7]], [-1, -1, 0, 0])
    assert_array_equal(frame.color[..., 3] > 0, frame.object_id == 0)
