"""A cloud looks the same through `swr.render`, `swr.film`, the command and a job."""

import numpy as np
import pytest

import swr
from swr import batch
from swr.batch.tasks import clouds
from swr.cli import main
from tests.batch.jobs import names, picture, write_job

assert_equal = np.testing.assert_array_equal
SIZE = [480, 360]  # large enough for points of up to five pixels
STRAYS = [(900, 0, 0), (0, 0, -700)]
CLOUD = """<VTKFile type="PolyData"><PolyData><Piece NumberOfPoints="{0}" NumberOfVerts="{0}"><Points>
<DataArray type="Float32" NumberOfComponents="3" format="ascii">{1}</DataArray></Points><Verts>
<DataArray type="Int32" Name="connectivity" format="ascii">{2}</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">{3}</DataArray></Verts></Piece></PolyData></VTKFile>"""


def sheet(count):
    """It looks far denser from its edge than from its face."""
    return np.random.default_rng(count).uniform(-1, 1, (count, 3)) * (1, 0.02, 1)


def write_cloud(path, points):
    columns = points.ravel(), range(len(points)), range(1, len(points) + 1)
    path.write_text(CLOUD.format(len(points), *(" ".join(map(str, each)) for each in columns)))
    return path


def write_in_pieces(path, pieces):
    files = [write_cloud(path.with_name(f"{path.stem}_{at}.vtp"), each) for at, each in enumerate(pieces)]
    listed = "".join(f'<Piece Source="{file.name}"/>' for file in files)
    path.write_text(f'<VTKFile type="PPolyData"><PPolyData>{listed}</PPolyData></VTKFile>')
    return path


def run(folder, shard=None, **keys):
    report = batch.run(write_job(folder, size=SIZE, **keys), cores=1, shard=shard)
    assert not report.failed
    return report


@pytest.mark.parametrize(("sort_last", "strays"), [(False, STRAYS), (True, []), (True, STRAYS)])
@pytest.mark.filterwarnings("ignore:.*2 stray points")
def test_every_door_gives_the_same_picture(tmp_path, sort_last, strays):
    pieces = [*np.array_split(sheet(6000), 9), np.reshape([(0, 0, 0), *strays], (-1, 3))]
    objects = swr.load(path := write_in_pieces(tmp_path / "m.pvtp", pieces))
    cameras = swr.Camera.turntable(objects, 4, "front")
    swr.film(objects, tmp_path / "film{frame}.png", cameras, SIZE)
    options = ["--turntable", "4", "--view", "front", "--size", "480x360"]
    with pytest.raises(SystemExit):
        main(["render", str(path), "-o", f"{tmp_path}/command{{frame}}.png", *options])
    run(
        tmp_path, inputs="m.pvtp", output="job{frame:03}.png", views="front", turntable=4, sort_last=sort_last
    )
    first = swr.render(objects, cameras[0], SIZE).color
    assert_equal(picture(tmp_path / "film000.png"), first)
    assert (swr.render(objects, cameras[0], SIZE, material=swr.Material(point_size=1)).color != first).any()
    assert (swr.render(objects, cameras[1], SIZE).color != picture(tmp_path / "film001.png")).any()
    for door, turn in np.broadcast([["command"], ["job"]], range(4)):
        assert_equal(picture(tmp_path / f"{door}{turn:03}.png"), picture(tmp_path / f"film{turn:03}.png"))


def test_a_film_of_several_views_keeps_one_size(tmp_path):
    objects = swr.load(write_cloud(tmp_path / "a.vtp", sheet(6000)))
    swr.film(objects, tmp_path / "{frame}.png", [swr.Camera.fit(objects, v) for v in ("front", "top")], SIZE)
    run(tmp_path, inputs="a.vtp", output="{view}.png", views=["front", "top"], film="a.gif")
    assert_equal(picture(tmp_path / "top.png"), picture(tmp_path / "001.png"))
    assert names(run(tmp_path, inputs="a.vtp", output="{view}.png", views=["front", "top"]).made) == [
        "top.png"
    ]


@pytest.mark.parametrize("sort_last", [False, True])
@pytest.mark.parametrize("view", ["front", {"eye": [0, -5, 0], "target": [0, 0, 0]}])
def test_a_series_keeps_the_size_of_its_middle_step_on_every_shard_and_when_resumed(
    tmp_path, view, sort_last
):
    corners = np.array([(x, y, z) for x in (-1, 1) for y in (-0.02, 0.02) for z in (-1, 1)])
    counts = 50, 6000, 20000
    steps = [write_cloud(tmp_path / f"s{count}.vtp", np.vstack([corners, sheet(count)])) for count in counts]
    keys = {"inputs": "s*.vtp", "views": [view], "sort_last": sort_last}
    run(tmp_path, (2, 3), **keys), run(tmp_path, (0, 3), **keys)
    assert names(run(tmp_path, **keys).made) == ["s6000.png"]
    assert not batch.run(tmp_path / "job.toml", dry_run=True).made
    middle = swr.load(steps[1])
    camera = swr.Camera.fit(middle, view) if view == "front" else swr.Camera.look_at(**view)

    def drawn(step, size=None):
        return swr.render(swr.load(step), camera, SIZE, material=swr.Material(point_size=size)).color

    (size,) = (size for size in range(1, 6) if (drawn(steps[1], size) == drawn(steps[1])).all())
    for step in steps[::2]:
        assert_equal(picture(tmp_path / f"out/{step.stem}.png"), drawn(step, size))
        assert (drawn(step) != drawn(step, size)).any()


def test_a_cloud_too_large_to_gather_is_sized_from_a_part(tmp_path, monkeypatch):
    monkeypatch.setattr(clouds, "_MOST_GATHERED", 5000)
    path = write_in_pieces(tmp_path / "m.pvtp", np.array_split(sheet(20000), 3))
    run(tmp_path, inputs="m.pvtp", views="front", sort_last=True)
    objects = swr.load(path)
    expected = swr.render(objects, swr.Camera.fit(objects, "front"), SIZE)
    assert_equal(picture(tmp_path / "out/m.png"), expected.color)


@pytest.mark.parametrize("keys", [{}, {"series": False}, {"sort_last": True}, {"loader": "prep.py:load"}])
def test_each_warning_comes_once_and_names_its_input(tmp_path, keys):
    (tmp_path / "prep.py").write_text("from swr import load")
    for step in range(2):
        write_cloud(tmp_path / f"s{step}.vtp", np.vstack([sheet(500), (900, 0, 0)]))
    views = ["front", {"name": "away", "eye": [0, -5, 0], "target": [0, -9, 0]}]
    with pytest.warns(UserWarning) as heard:
        run(tmp_path, inputs="s*.vtp", output="{stem}{view}.png", views=views, **keys)
    assert sorted(str(each.message)[:24] for each in heard) == [
        f"s{step}.vtp: {words}" for step in range(2) for words in ("1 stray point li", "the picture is e")
    ]
    assert (picture(tmp_path / "s0front.png")[..., 0] < 250).mean() > 0.02
