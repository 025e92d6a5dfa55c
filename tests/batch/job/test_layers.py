"""[[layers]], and steps that lie inside one file."""

import shutil

import numpy as np
import pytest

import swr
from tests.batch.jobs import SIZE, picture, records, write_job
from tests.shared_files import public_field, require_module

RADII = np.linalg.norm(np.mgrid[-1:1:20j, -1:1:20j, -1:1:20j], axis=0)
LAYERS = [
    {"name": "box", "material": {"color": "gray", "opacity": 0.2}},
    {"load": {"contour": ["values", [0.6]]}},
    {"load": {"slice": "x"}, "material": {"cmap": "magma"}},
]


def test_layers_are_drawn_together_over_the_jobs_own_keys(tmp_path):
    np.save(path := tmp_path / "a.npy", RADII)
    keys = {"load": {"clip": "z"}, "material": {"scalars": "values"}}
    assert not swr.batch.run(write_job(tmp_path, inputs="a.npy", layers=LAYERS, **keys)).failed
    objects = swr.load(path, clip="z", material=swr.Material("gray", opacity=0.2))
    objects += swr.load(path, clip="z", contour=("values", 0.6), material=swr.Material(scalars="values"))
    objects += swr.load(path, slice="x", material=swr.Material(scalars="values", cmap="magma"))
    assert np.array_equal(picture(tmp_path / "out/a.png"), swr.render(objects, size=SIZE).color)


def test_a_changed_layer_remakes_the_frame(tmp_path):
    np.save(tmp_path / "a.npy", RADII)
    made = [
        len(swr.batch.run(write_job(tmp_path, inputs="a.npy", layers=LAYERS[:n])).made) for n in (1, 1, 2)
    ]
    assert made == [1, 0, 1]


def test_a_step_that_a_level_misses_is_drawn_without_it(tmp_path):
    for step in range(2):
        np.save(tmp_path / f"s{step}.npy", RADII * (0.1 + step))
    layers = [LAYERS[0], LAYERS[1] | {"material": {"scalars": "values"}}]
    with pytest.warns(UserWarning, match="s0.npy: layer 2: there is no contour at 0.6"):
        report = swr.batch.run(write_job(tmp_path, inputs="*.npy", layers=layers), cores=1)
    first, second = (picture(each)[:, 110:] for each in report.made)
    assert np.array_equal(first, second)  # which have the bar


def test_the_volumes_of_a_series_share_a_range(tmp_path):
    for step in range(2):
        np.save(tmp_path / f"s{step}.npy", RADII / RADII.max() * (1 + step))
    swr.batch.run(write_job(tmp_path, inputs="*.npy", load={"volume": True}))
    assert [each["clim"][1] for each in records(tmp_path)] == [2, 2]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"layers": [{}, {"load": {"contur": 1}}]}, r"job.toml:\d+: layers\[2\].load.contur: .*mean contour"),
        ({"layers": [{"material": {"opacity": 3}}]}, r"layers\[1\].material.opacity"),
        ({"layers": [{}], "sort_last": True}, "cannot have layers"),
        ({"times": "prep.py:times"}, "the job has none"),
    ],
)
def test_a_fault_names_its_key(tmp_path, keys, message):
    np.save(tmp_path / "a.npy", RADII)
    with pytest.raises(swr.InputError, match=message):
        swr.batch.run(write_job(tmp_path, inputs="a.npy", **keys))


def test_an_exodus_file_gives_all_its_steps(tmp_path):
    require_module("pyvista")
    shutil.copy(public_field("mug.e"), tmp_path)
    job = write_job(tmp_path, inputs="mug.e", output="{index}.png", material={"scalars": "convected"})
    assert len(swr.batch.run(job).made) == 21
    assert sorted(each["time"] for each in records(tmp_path)) == swr.times(tmp_path / "mug.e")
    assert not np.array_equal(picture(tmp_path / "1.png"), picture(tmp_path / "20.png"))


def test_a_file_that_a_library_opens_by_name_remakes_the_frame(tmp_path):
    require_module("pyvista")
    for name in ("HeadMRVolume.mhd", "HeadMRVolume.raw"):
        shutil.copyfile(public_field(name), tmp_path / name)
    job = write_job(tmp_path, inputs="*.mhd", load={"volume": True})
    assert swr.batch.run(job).made and not swr.batch.run(job).made
    (raw := tmp_path / "HeadMRVolume.raw").write_bytes(raw.read_bytes()[::-1])
    assert swr.batch.run(job).made


def test_a_loader_lists_its_steps(tmp_path):
    (tmp_path / "run.txt").write_text("0.5 2 1")
    (tmp_path / "prep.py").write_text(
        "import numpy, swr\n"
        "def times(path): return map(float, path.read_text().split())\n"
        "def load(path, time): return swr.Volume(numpy.arange(8).reshape(2, 2, 2) * time)\n"
    )
    keys = {
        "loader": "prep.py:load",
        "times": "prep.py:times",
        "layers": [{"material": {"scalars": "values"}}],
    }
    swr.batch.run(write_job(tmp_path, inputs="run.txt", output="{time}.png", series=False, **keys))
    assert sorted((each["time"], each["clim"][1]) for each in records(tmp_path)) == [
        (0.5, 3.5),
        (1, 7),
        (2, 14),
    ]
