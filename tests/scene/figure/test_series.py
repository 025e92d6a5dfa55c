"""Films of scenes that change."""

import numpy as np
import pytest

import swr
from swr.scene.figure import series
from tests.scene.models import CORNERS, cube

SIZE = 320, 200


def scene(number, **look):
    moved = cube(point_data={"T": np.arange(8) * (number + 1)}, material=swr.Material(scalars="T", **look))
    return [moved.replace(vertices=CORNERS + np.array([3 * number, 0, 0]))]


@pytest.mark.parametrize("form", ["list", "function", "no room"])
def test_scenes_share_a_camera_a_range_and_a_grid(tmp_path, monkeypatch, form):
    monkeypatch.setattr(series, "_MOST_KEPT_BYTES", 0 if form == "no room" else 1 << 20)
    given = [scene(number) for number in range(3)] if form == "list" else scene
    swr.film(given, tmp_path / "a.npy", size=SIZE, frames=3, title="t = {}".format, grid=True)
    camera = swr.Camera.fit(scene(0) + scene(2))
    for number in range(3):
        wanted = swr.render(scene(number, clim=(0, 21)), camera, SIZE, title=f"t = {number}", grid=True)
        assert np.array_equal(np.load(tmp_path / f"a_00{number}.npy"), wanted.color)


@pytest.mark.parametrize(
    ("objects", "cameras", "cause"),
    [(scene, None, "frames="), ([scene(0)] * 2, swr.Camera.turntable([], 3), "2 scenes and 3 cameras")],
)
def test_the_number_of_frames_must_be_clear(tmp_path, objects, cameras, cause):
    with pytest.raises(swr.InputError, match=cause):
        swr.film(objects, tmp_path / "a.gif", cameras)
