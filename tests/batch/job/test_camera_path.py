"""Jobs with a camera that moves, and with annotations."""

import numpy as np
import pytest

import swr
from swr.batch.job.job import Job
from tests.batch.jobs import SERIES, SIZE, picture, records, write_job, write_step, write_steps
from tests.shared_files import require_module

KEYS = [{"eye": [6, 0, 1], "target": [0, 0, 0]}, {"eye": [0, 6, 3], "target": [0, 0, 0], "fov_y": 30}]


def test_the_camera_moves_one_frame_a_step(tmp_path):
    paths, labels = write_steps(tmp_path, 5), [{"text": "Top", "at": [0, 0, 1]}]
    report = swr.batch.run(
        write_job(tmp_path, **SERIES, camera_path=KEYS, film="a.gif", labels=labels, grid=True)
    )
    cameras = swr.Camera.path([swr.Camera.look_at(**each) for each in KEYS], 5)
    assert len(report.made) == 6 and [each["frame"] for each in sorted(records(tmp_path), key=str)] == [
        *range(5)
    ]
    objects = [
        *swr.load(paths[3], material=swr.Material(scalars="p", clim=records(tmp_path)[0]["clim"])),
        swr.Label(**labels[0]),
    ]
    assert np.array_equal(
        picture(tmp_path / "out/s3.png"), swr.render(objects, cameras[3], SIZE, grid=True).color
    )


@pytest.mark.parametrize(("steps", "frames", "shown"), [(1, None, [0] * 120), (3, 7, [0, 0, 1, 1, 2, 2, 2])])
def test_frames_are_spread_over_the_steps(tmp_path, steps, frames, shown):
    write_steps(tmp_path, steps)
    job = Job(write_job(tmp_path, **SERIES, camera_path=["front", "top"], frames=frames, output="a.gif"))
    assert [(shot.turn, shot.step_index) for shot in job.shots] == list(enumerate(shown))


def test_a_title_has_maths_but_a_files_name_is_none(tmp_path):
    require_module("matplotlib")
    write_step(tmp_path / "$a$.vtu")
    job = write_job(tmp_path, title=r"$\sigma_{vM}^{index}$ of {stem}", output="a.svg")
    assert Job(job).shots[0].title == r"$\sigma_{vM}^0$ of \$a\$"
    assert not swr.batch.run(job).failed and "<text" in (tmp_path / "a.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"camera_path": KEYS, "turntable": 9}, "either camera_path or turntable"),
        ({"camera_path": KEYS, "frames": 1}, "cannot show all 2 steps"),
        ({"camera_path": ["iso", {"orthographic": True}]}, "all perspective"),
        ({"camera_path": ["no.pvcc"]}, "no.pvcc: cannot read it"),
        ({"frames": 9}, "the job has none"),
        ({"labels": [{"text": "a"}]}, "labels: each must have text and at"),
    ],
)
def test_a_fault_is_named(tmp_path, keys, cause):
    write_steps(tmp_path, 2)
    with pytest.raises(swr.InputError, match=cause):
        Job(write_job(tmp_path, **SERIES, **keys))
