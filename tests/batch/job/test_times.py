"""The order of steps, and their times."""

import random

import numpy as np
import pytest

import swr
from swr import batch
from swr.batch.job.job import Job
from swr.batch.job.numbering import in_natural_order
from tests.batch.jobs import SIZE, names, picture, records, write_job

TRIANGLE = """<VTKFile type="PolyData"><PolyData {steps}>{field}<Piece NumberOfPoints="3" NumberOfPolys="1">
<Points>{points}</Points><Polys><DataArray type="Int32" Name="connectivity" format="ascii">0 1 2</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">3</DataArray></Polys></Piece></PolyData></VTKFile>"""
POINTS = '<DataArray type="Float32" NumberOfComponents="3" format="ascii" {}>0 0 0 1 0 0 0 1 {}</DataArray>'
FIELD = """<FieldData>
<DataArray type="Float64" Name="{}" NumberOfTuples="1" format="ascii">{}</DataArray></FieldData>"""


def write_triangles(folder, times, name="TimeValue"):
    for file, time in times.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        field = "" if time is None else FIELD.format(name, time)
        (folder / file).write_text(TRIANGLE.format(steps="", field=field, points=POINTS.format("", 0)))


def titles(folder, **keys):
    job = write_job(folder, **{"inputs": "**/*.vtp", "output": "{index}.png", "title": "{time}"} | keys)
    return [shot.title for shot in Job(job).shots]


@pytest.mark.parametrize(
    "ordered",
    [
        "time_0 time_5e-05 time_0.0002 time_0.00050 time_1 time_1.5E+01 time_1e+06",
        "t_-10 t_-2 t_-0.5 t_-1e-05 t_0 t_+0.25 t_3",
        "t-1.5 t-0.5 t0 t0.5",
        "-1/U -0.5/U 0/U 1e-05/U 0.5/U 2/U 10/U",
        "step-1 step-2 step-10",
        "t-5e-05 t-0.001 t-2",
        "re500 re5e4 re1e5 re2.5e5",
        "t0.5D-01 t0.1D+00 t0.2D+01",
        "1e10 2a00 3e8 3e9 3ea 9f",
        "2d-1 2d-2 3d-1",
        "2024-01-09 2024-01-10 2024-02-01",
        "p_5e-05 p_0.001 u_5e-05 u_0.001",
    ],
)
def test_steps_go_by_the_value_of_their_numbers(ordered):
    files = [f"{name}.vtu" for name in ordered.split()]
    assert in_natural_order(files[::-1]) == files


@pytest.mark.parametrize("style", ["", "g", "e", ".3E", "+.9f"])
def test_times_as_programs_print_them_are_in_order_and_a_series(tmp_path, style):
    dice = random.Random(1)
    times = sorted({dice.randint(-99, 99) * 10 ** dice.randint(0, 14) / 1e7 for _ in range(40)})
    files = [f"a_{time:{style}}.vtu" for time in times]
    for file in files:
        (tmp_path / file).touch()
    job = Job(write_job(tmp_path))
    assert [step.name for step in job.steps] == files and job.shared


@pytest.mark.parametrize(
    ("times", "keys", "shown"),
    [
        ({"a1.vtp": 0.25, "a2.vtp": 7}, {}, ["0.25", "7"]),
        ({"a1.vtp": 0.25, "a2.vtp": 7}, {"time_step": 2}, ["0", "2"]),
        ({"1.5/a.vtp": None, "5e-05/a.vtp": None, "10/cuts/a.vtp": None}, {}, ["5e-05", "1.5", "10"]),
        ({"1/a.vtp": 0.25, "2/a.vtp": 7}, {}, ["0.25", "7"]),
    ],
)
@pytest.mark.parametrize("name", ["TimeValue", "TIME"])
def test_time_is_the_files_own_unless_a_time_step_is_given(tmp_path, times, keys, shown, name):
    write_triangles(tmp_path, times, name)
    assert titles(tmp_path, **keys) == shown


def test_the_index_is_never_taken_for_the_time_in_silence(tmp_path):
    write_triangles(tmp_path, {"2024/a1.vtp": None, "2024/a2.vtp": None})
    with pytest.warns(UserWarning, match="a1.vtp states no time, so {time} is the step's index"):
        assert titles(tmp_path) == ["0", "1"]
    write_triangles(tmp_path, {"2024/a2.vtp": 7})
    with pytest.raises(swr.InputError, match=r"a1\.vtp states no time, though other inputs do"):
        titles(tmp_path)
    job = write_job(tmp_path, inputs="*/*.vtp")
    for _ in range(2):
        batch.run(job, cores=1)
        assert [each["time"] for each in records(tmp_path)] == [None, 7]
    (tmp_path / "2024/a1.vtp").write_text("<VTK")
    assert titles(tmp_path)[1] == "7"


def test_a_folder_named_as_a_number_keeps_its_whole_name(tmp_path):
    for name in ("1.5", "1.25", "2"):
        (tmp_path / "case" / name).mkdir(parents=True)
    (tmp_path / "prep.py").write_text("def load(path): pass")
    shown = titles(tmp_path, inputs="case/*", loader="prep.py:load", title="{stem} at {time:.2f}")
    assert shown == ["1.25 at 1.25", "1.5 at 1.50", "2 at 2.00"]


def test_a_file_with_steps_inside_is_a_series(tmp_path):
    points = "".join(POINTS.format(f'TimeStep="{step}"', step) for step in range(2))
    path = tmp_path / "a.vtp"
    path.write_text(TRIANGLE.format(steps='TimeValues="0.5 2"', field="", points=points))
    view = {"eye": [2, -3, 2], "target": [0, 0, 0]}
    job = write_job(tmp_path, inputs="a.vtp", output="{time}.png", views=[view])
    assert names(batch.run(job, cores=1).made) == ["0.5.png", "2.png"] and Job(job).shared
    for time in (0.5, 2):
        expected = swr.render(swr.load(path, time=time), swr.Camera.look_at(**view), SIZE)
        np.testing.assert_array_equal(picture(tmp_path / f"{time}.png"), expected.color)
    with pytest.raises(swr.InputError, match=r"add \{time\} or \{index\}"):
        Job(write_job(tmp_path, inputs="a.vtp"))
