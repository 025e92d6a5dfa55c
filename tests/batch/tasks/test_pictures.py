"""What a job draws, against `swr.render` and against geometry."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

import swr
from profiling.batches import write_vtu
from swr import batch
from tests.batch.jobs import (
    POINTS,
    SERIES,
    SIZE,
    TRIANGLES,
    contents,
    names,
    picture,
    pressure,
    records,
    write_job,
    write_pieces,
    write_pvd,
    write_step,
    write_steps,
)
from tests.shared_files import require, require_module
from tests.systems import IS_WINDOWS

assert_equal = np.testing.assert_array_equal


def run(folder, cores=1, **keys):
    report = batch.run(write_job(folder, **keys), cores=cores)
    assert not report.failed
    return report


def test_models_are_drawn_as_render_draws_each(tmp_path):
    paths = [write_step(tmp_path / f"{name}.vtu", step, POINTS * 10**step) for step, name in enumerate("ab")]
    outputs = ("depth", "mask", "object_id", "face_id", "normal", "vertex_ids", "barycentric")
    settings = {"background": "navy", "axes": True, "label": "Pa", "scale": 1.5}
    material = {"scalars": "p", "cmap": "magma", "edges": True}
    save = {output: f"{output}/{{stem}}.npy" for output in outputs}
    run(tmp_path, material=material, save=save, title="{stem}, {index}", views="left", **settings)
    for index, path in enumerate(paths):
        objects, title = swr.load(path), f"{path.stem}, {index}"
        camera, look = swr.Camera.fit(objects, "left"), swr.Material(**material)
        frame = swr.render(
            objects, camera, SIZE, outputs=("color", *outputs), material=look, title=title, **settings
        )
        assert_equal(picture(tmp_path / f"out/{path.stem}.png"), frame.color)
        for output in outputs:
            assert_equal(np.load(tmp_path / f"{output}/{path.stem}.npy"), getattr(frame, output))


@pytest.mark.parametrize("turntable", [None, 3])
def test_a_series_has_the_range_of_all_steps_and_the_camera_of_its_mesh(tmp_path, turntable):
    paths = write_steps(tmp_path, 3)
    run(tmp_path, **SERIES, turntable=turntable, output="{stem}_{frame}.png")
    material = swr.Material(scalars="p", clim=(pressure(2).min(), pressure(2).max()))
    for path in paths:
        objects = swr.load(path)
        for turn, camera in enumerate(swr.Camera.turntable(objects, 3) if turntable else [None]):
            expected = swr.render(objects, camera, SIZE, material=material).color
            assert_equal(picture(tmp_path / f"{path.stem}_{turn}.png"), expected)


@pytest.mark.parametrize(
    ("keys", "cameras", "highs"),
    [
        ({}, 1, [2, 2]),
        ({"series": False}, 2, [1, 2]),
        ({"series": "camera"}, 1, [1, 2]),
        ({"series": "clim"}, 2, [2, 2]),
        ({"material": {"scalars": "p", "clim": ["auto", 9]}}, 1, [9, 9]),
    ],
)
def test_a_series_can_be_told_what_to_share(tmp_path, keys, cameras, highs):
    for step in range(2):
        write_vtu(tmp_path / f"s{step}.vtu", POINTS + step, TRIANGLES, {"p": abs(pressure(step))})
    run(tmp_path, **{"material": {"scalars": "p"}, "colorbar": False} | keys)
    assert len({json.dumps(each["camera"]) for each in records(tmp_path)}) == cameras
    assert [each["clim"][1] for each in records(tmp_path)] == highs


@pytest.mark.parametrize("seed", range(4))
def test_a_moving_model_stays_in_the_picture_and_lands_where_the_manifest_says(tmp_path, seed):
    random, steps = np.random.default_rng(seed), []
    for step in range(3):
        turn, _ = np.linalg.qr(random.normal(size=(3, 3)))
        steps.append(POINTS * random.uniform(0.05, 1, 3) @ turn + random.normal(0, 0.6, 3) + 1e5)
        write_step(tmp_path / f"s{step}.vtu", points=steps[-1])
    views = ["iso", {"azimuth": 25, "elevation": -20}, {"view": "top", "orthographic": True}]
    turntable = 2 if seed == 3 else None
    name = "{stem}{view}{frame}"
    run(tmp_path, views=views, turntable=turntable, output=f"{name}.png", save={"mask": f"{name}.npy"})
    reach = {}
    for record in records(tmp_path):
        K, R, t = (np.array(record["camera"][key]) for key in "KRt")
        seen = steps[record["index"]] @ R.T + t
        seen[:, 2] = 1 if record["camera"].get("orthographic") else seen[:, 2]
        pixels = (seen / seen[:, 2:] @ K.T)[:, :2]
        drawn = np.argwhere(np.load(tmp_path / record["name"].replace("png", "npy")))[:, ::-1]
        assert (pixels > 0).all() and (pixels < np.subtract(SIZE, 1)).all()
        assert np.abs([drawn.min(0) - pixels.min(0), drawn.max(0) - pixels.max(0)]).max() < 3
        reach[record["view"]] = max(reach.get(record["view"], 0), np.abs(2 * pixels / SIZE - 1).max())
    assert min(reach.values()) > (0.6 if turntable else 0.85)


def test_the_cameras_of_a_manifest_can_be_a_camera_file(tmp_path):
    write_step(tmp_path / "a.vtu")
    run(tmp_path, views=[{"eye": [3, 1, 2], "fov_y": 60}], turntable=2, output="first{frame}.png")
    (tmp_path / "cameras.json").write_text(json.dumps([each["camera"] for each in records(tmp_path)]))
    run(tmp_path, cameras="cameras.json", output="again{view}.png")
    objects = swr.load(tmp_path / "a.vtu")
    expected = swr.render(objects, swr.Camera.look_at((3, 1, 2), objects[0].bounds.mean(0), fov_y=60), SIZE)
    assert_equal(picture(tmp_path / "first0.png"), expected.color)
    for turn in range(2):
        assert_equal(picture(tmp_path / f"again00{turn}.png"), picture(tmp_path / f"first{turn}.png"))


def test_the_files_of_a_step_are_drawn_and_cut_together(tmp_path):
    write_step(tmp_path / "a.vtu"), write_step(tmp_path / "b.vtu", points=POINTS + 1)
    write_pvd(tmp_path / "flow.pvd", [(0.5, "a.vtu"), (0.5, "b.vtu")])
    run(tmp_path, inputs="flow.pvd", load={"clip": "x"}, title="t = {time}")
    expected = swr.render(swr.load(tmp_path / "flow.pvd", clip="x"), size=SIZE, title="t = 0.5")
    assert_equal(picture(tmp_path / "out/a.png"), expected.color)
    assert records(tmp_path)[0]["time"] == 0.5


LOADER = """
import numpy as np
import pyvista as pv

def load(path, level):
    print("loading", path.name)
    grid = pv.ImageData(dimensions=(9, 9, 9), origin=(-4, -4, -4))
    grid["r"] = np.linalg.norm(grid.points, axis=1) * float(path.read_text())
    return grid.contour([level])
"""


def test_a_loader_may_return_pyvista_objects_or_nothing(tmp_path):
    require_module("pyvista")
    (tmp_path / "prep.py").write_text(LOADER)
    for step, factor in enumerate((0.01, 1, 2)):
        (tmp_path / f"{step}.dat").write_text(str(factor))
    keys = {"loader": "prep.py:load", "load": {"level": 3}, "material": {"scalars": "r"}}
    run(tmp_path, inputs="*.dat", save={"mask": "{stem}.npy"}, **keys)
    nothing, large, small = (np.load(tmp_path / f"{step}.npy").sum() for step in range(3))
    assert nothing == 0 and 3.5 < large / small < 5.5
    assert_equal(
        picture(tmp_path / "out/0.png")[:, -40:], picture(tmp_path / "out/2.png")[:, -40:]
    )  # the bar


def test_a_material_may_name_a_texture_and_a_shader(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n")
    Image.new("RGB", (2, 2), (200, 100, 50)).save(tmp_path / "skin.png")
    (tmp_path / "look.py").write_text("def swap(surface):\n    return surface.color.bgr\n")
    material = {"texture": "skin.png", "shader": "look.py:swap", "lighting": "none"}
    run(tmp_path, inputs="a.obj", material=material, views="front")
    assert picture(tmp_path / "out/a.png")[100, 70].tolist() == [50, 100, 200, 255]


ODD_NAMES = ["-i", "a b", "{index}", "[1]%d"] + (
    [] if IS_WINDOWS else ['it\'s "so" $(x)', "pipe:0", "\udce9"]
)


def test_odd_names_stay_names_in_templates_and_for_ffmpeg(tmp_path):
    require(shutil.which("ffmpeg"), "needs ffmpeg")
    (folder := tmp_path / "-[a] {b}").mkdir()
    for name in ODD_NAMES:
        write_step(folder / f"{name}.vtu")
    run(
        folder,
        inputs=["[1]%d.vtu", "*.vtu"],
        output="{stem}{frame}.png",
        film="{stem}.mp4",
        turntable=2,
        title="{stem}",
    )
    ends = (".vtu", "0.png", "1.png", ".mp4")
    assert set(contents(folder)) == {
        "job.toml",
        "job.manifest.jsonl",
        *(a + b for a in ODD_NAMES for b in ends),
    }
    for name in ODD_NAMES[:4]:
        command = [
            "ffmpeg",
            "-v",
            "error",
            "-i",
            f"file:{folder / name}.mp4",
            "-f",
            "rawvideo",
            "-pix_fmt",
            "rgb24",
            "-",
        ]
        frames = np.frombuffer(subprocess.check_output(command), np.uint8).reshape(2, *SIZE[::-1], 3)
        assert np.abs(frames[1] - picture(folder / f"{name}1.png")[..., :3].astype(int)).mean() < 3


def test_an_output_that_is_a_film_has_the_steps_in_order(tmp_path):
    write_steps(tmp_path, 11)
    report = run(tmp_path, **SERIES, output="flow.gif", title="{index}")
    assert names(report.made)[-2:] == ["00010_iso_00000.png", "flow.gif"]
    frames = np.array([picture(path)[..., :3] for path in report.made[:-1]], int)
    with Image.open(tmp_path / "flow.gif") as film:
        for step in range(11):
            film.seek(step)
            assert np.abs(frames - np.asarray(film.convert("RGB"))).mean(axis=(1, 2, 3)).argmin() == step


SORT_LAST = {
    "plain": ({}, {}, {}),
    "scalars": ({"nan": True}, {"scalars": "p"}, {"title": "pieces", "axes": True}),
    "float64": ({"dtype": np.float64, "shift": 1e4}, {"scalars": "p"}, {}),
    "magnitude": ({"dtype": np.float64}, {"scalars": "v", "log_scale": True}, {"samples": 1}),
    "cells": ({}, {"scalars": "rank", "edges": True}, {"background": "transparent", "scale": 2}),
    "seamless": ({}, {"smooth": True, "edges": "feature"}, {}),
    "occlusion": ({}, {"color": "tan"}, {"ambient_occlusion": True}),
}


@pytest.mark.parametrize("case", SORT_LAST)
@pytest.mark.parametrize("turntable", [None, 2])
def test_pieces_drawn_in_turn_give_the_picture_of_the_whole(tmp_path, case, turntable):
    data, material, settings = SORT_LAST[case]
    write_pieces(tmp_path / "m.pvtu", 6, **data)
    keys = {"inputs": "m.pvtu", "output": "{view}{frame}.png", "save": {"depth": "{view}{frame}.npy"}}
    views = {"iso": {}, "flat": {"view": "back", "azimuth": 10, "orthographic": True}}
    listed = [{"name": name, **view} for name, view in views.items()]
    run(tmp_path, **keys, sort_last=True, views=listed, turntable=turntable, material=material, **settings)
    objects, look = swr.load(tmp_path / "m.pvtu"), swr.Material(**material)
    for name, view in views.items():
        cameras = swr.Camera.turntable(objects, 2, **view) if turntable else [swr.Camera.fit(objects, **view)]
        for turn, camera in enumerate(cameras):
            frame = swr.render(objects, camera, SIZE, outputs=("color", "depth"), material=look, **settings)
            assert_equal(picture(tmp_path / f"{name}{turn}.png"), frame.color)
            assert_equal(np.load(tmp_path / f"{name}{turn}.npy"), frame.depth)


def test_a_list_of_files_may_be_the_pieces(tmp_path):
    random = np.random.default_rng(0)
    for piece in range(3):
        np.savetxt(tmp_path / f"{piece}.xyz", random.normal(piece / 2, size=(3000, 3)))
    run(tmp_path, inputs=[["*.xyz"]], sort_last=True, material={"point_size": 3})
    objects = [each for piece in range(3) for each in swr.load(tmp_path / f"{piece}.xyz")]
    expected = swr.render(objects, size=SIZE, material=swr.Material(point_size=3))
    assert_equal(picture(tmp_path / "out/0.png"), expected.color)


@pytest.mark.parametrize(
    ("material", "cause"),
    [({"opacity": 0.5}, "only what is opaque"), ({"scalars": "q"}, "none of its pieces has the array 'q'")],
)
def test_what_sort_last_cannot_draw_is_refused(tmp_path, material, cause):
    write_pieces(tmp_path / "m.pvtu", 3)
    report = batch.run(write_job(tmp_path, inputs="m.pvtu", sort_last=True, material=material), cores=1)
    assert cause in str(report.failed[tmp_path / "out/m.png"]) and not contents(tmp_path / "out")
