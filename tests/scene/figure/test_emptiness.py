"""Pictures that would come out empty, or all but empty."""

import warnings

import numpy as np
import pytest

import swr
from tests.scene.models import ABOVE, SQUARE, square, unlit

SIZE = 160, 120
NANS = np.full((4, 3), np.nan)
CASES = {
    "there are no objects": ([], ABOVE),
    "has no vertices": (swr.Points([]), ABOVE),
    "has no faces": (swr.Mesh(SQUARE, []), ABOVE),
    "every vertex has a coordinate that is NaN": (swr.Points(NANS), ABOVE),
    "the warp 'u' is NaN": (square(point_data={"u": NANS}, material=unlit(warp="u")), ABOVE),
    "all the faces are collapsed": (swr.Mesh(SQUARE, [(0, 1, 1)]), ABOVE),
    "behind the camera": (square("red", shift=(0, 0, 9)), ABOVE),
    "near plane": (square("red"), swr.Camera.look_at((0, 0, 5), (0, 0, 0), near=6)),
    "far plane": (square("red"), swr.Camera.look_at((0, 0, 5), (0, 0, 0), far=4)),
    "outside the camera's view": (square("red", shift=(90, 0, 0)), ABOVE),
    "colour of the background": (square("white"), ABOVE),
    "opacity is 0": (square(material=unlit("red", opacity=0)), ABOVE),
    "no alpha": (square((1, 0, 0, 0)), ABOVE),
    "culled": (square(material=unlit("red", cull="front")), ABOVE),
    "clip planes": (square(material=unlit("red", clip_planes=[((-2, 0, 0), (1, 0, 0))])), ABOVE),
    "edge on": (square("red"), swr.Camera.look_at((5, 0, 0), (0, 0, 0))),
}


@pytest.mark.parametrize("cause", CASES)
def test_an_empty_figure_says_why_in_one_line(cause):
    with pytest.warns(UserWarning, match=f"^the picture is empty: .*{cause}") as said:
        swr.render(*CASES[cause], SIZE, title="Marks do not count", axes=True)
    assert len(said) == 1


def test_an_empty_depth_picture_says_why_too():
    with pytest.warns(UserWarning, match="behind the camera"):
        swr.render(*CASES["behind the camera"], SIZE, outputs=["depth"])


@pytest.mark.parametrize("background", ["white", "transparent"])
def test_one_pixel_is_not_nothing(background):
    with warnings.catch_warnings(action="error"):
        frame = swr.render(
            swr.Points([(0.3, 0.3, 0)], material=unlit("red", point_size=1)),
            ABOVE,
            SIZE,
            background=background,
        )
    assert (frame.color == (255, 0, 0, 255)).all(axis=2).sum() == 1


def test_a_component_that_is_nan_everywhere_is_zero():
    moves = np.column_stack([(0, 0, 3, 3), (0, 0, 4, 4), NANS[:, 0]])
    mesh = square(point_data={"u": moves}, material=unlit(warp="u", scalars="u"))
    assert mesh.bounds.tolist() == [[-1, -1, 0], [4, 5, 0]]
    assert swr.render(mesh, size=SIZE).clim == (0, 5)
    assert len(swr.glyphs(mesh, orient="u").instances) == 4


def ball(count=1500):
    points = np.random.default_rng(1).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("camera", [swr.Camera.fit, lambda cloud: swr.Camera.turntable(cloud, 3)[1]])
def test_strays_are_left_out_of_the_framing_and_counted(camera):
    with pytest.warns(UserWarning, match="^2 stray points lie") as said:
        fitted = camera(swr.Points(np.vstack([ball(), [(900, 0, 0), (0, -4000, 70)]])))
    assert len(said) == 1 and np.allclose(fitted.eye, camera(swr.Points(ball())).eye)


@pytest.mark.parametrize(
    "objects",
    [
        [swr.Points(np.vstack([ball(), ball(300) + 500]))],
        [swr.Points(np.vstack([ball(), [(900, 0, 0)]])), square(scale=1000)],
        [swr.Points(np.random.default_rng(2).normal(size=(100_000, 3)))],
        [swr.Points(np.vstack([np.zeros((5000, 3)), ball(100)]))],
    ],
    ids=["a second cluster", "within another object", "tails", "mostly one point"],
)
def test_other_far_points_are_framed(objects):
    with warnings.catch_warnings(action="error"):
        K, R, t = swr.Camera.fit(objects).to_opencv(SIZE)
    seen = (objects[0].vertices @ R.T + t) @ K.T
    assert ((seen[:, :2] >= 0) & (seen[:, :2] <= SIZE * seen[:, 2:])).all()
