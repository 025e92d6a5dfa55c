"""Cameras that are read back, that project, that come from VTK, and that move."""

import numpy as np
import pytest

import swr
from swr import Camera
from tests.scene.models import cube
from tests.shared_files import require_module

SIZE = 320, 200
POINTS = np.random.default_rng(0).uniform(-1, 1, (40, 3))
K = [[260, 0, 159.5], [0, 260, 99.5], [0, 0, 1]]
PLACED = [
    Camera.look_at((4, -3, 2), (0, 0.2, 0)),
    Camera.look_at((0, 0, 5), (0, 0, 0), fov_y=30),
    Camera.look_at((1, 5, 2), (0, 0, 0), up=(1, 0, 1), ortho_height=4),
    Camera.from_opencv(K, np.eye(3), (0.1, 0, 5)),
]
PVCC = """<PVCameraConfiguration description="ParaView camera configuration" version="1.0">
<Proxy group="views" type="RenderView" id="1" servers="21">{}</Proxy></PVCameraConfiguration>"""


def again(camera):
    return Camera.look_at(
        camera.eye, camera.target, camera.up, camera.fov_y, ortho_height=camera.ortho_height
    )


@pytest.mark.parametrize(
    "camera", [*PLACED, Camera.fit(cube(), azimuth=20), Camera.fit(cube(), orthographic=True)]
)
def test_project_agrees_with_the_id_buffer(camera):
    frame = swr.Renderer(*SIZE).render(swr.Points(POINTS), camera, ("face_id", "depth"))
    rows, columns = np.nonzero(frame.mask)
    projected = camera.project(POINTS, SIZE)[frame.face_id[rows, columns]]
    assert len(rows) > 35 and np.abs(projected[:, :2] - np.c_[columns, rows]).max() < 0.505
    assert projected[:, 2] == pytest.approx(frame.depth[rows, columns], rel=1e-5)


def test_look_at_reads_back_what_it_was_given():
    camera = PLACED[0]
    assert [*camera.eye, *camera.target, *camera.up, camera.fov_y] == pytest.approx(
        [4, -3, 2, 0, 0.2, 0, 0, 0, 1, 45]
    )
    assert camera.ortho_height is None and PLACED[2].ortho_height == pytest.approx(4)
    assert np.isnan(camera.project((8, -6, 4), SIZE)[:2]).all()


@pytest.mark.parametrize("camera", [*PLACED[:3], Camera.fit(cube(), "top", azimuth=30, orthographic=True)])
def test_what_is_read_back_makes_the_camera_again(camera):
    assert again(camera).project(POINTS)[:, :2] == pytest.approx(camera.project(POINTS)[:, :2], abs=1e-6)


def test_a_figures_camera_is_read_back_to_within_a_few_pixels():
    camera = swr.render(swr.Points(POINTS * (3, 1, 1)), size=(300, 400), title="Title").camera
    ours, theirs = (each.project(POINTS * (3, 1, 1), (300, 400))[:, :2] for each in (camera, again(camera)))
    assert np.abs(ours - theirs).max() < 6


@pytest.mark.parametrize(
    "changes",
    [{}, {"parallel_projection": True}, {"use_horizontal_view_angle": True}, {"window_center": (0.2, -0.1)}],
)
def test_a_camera_of_vtks_projects_as_it_does_there(changes):
    pyvista, core = require_module("pyvista"), require_module("vtkmodules.vtkRenderingCore")
    theirs = core.vtkCamera(
        position=(5, 2, 3), focal_point=(0, 0.3, 0), view_up=(0, 1, 1), parallel_scale=2, **changes
    )
    matrix = pyvista.array_from_vtkmatrix(
        theirs.GetCompositeProjectionTransformMatrix(SIZE[0] / SIZE[1], -1, 1)
    )
    clip = np.c_[POINTS, np.ones(len(POINTS))] @ matrix.T
    pixels = (clip[:, :2] / clip[:, 3:] * (1, -1) + 1) * SIZE / 2 - 0.5
    assert Camera.from_vtk(theirs).project(POINTS, SIZE)[:, :2] == pytest.approx(pixels, abs=1e-6)


def pvcc(path, **properties):
    def written(name, values):
        elements = "".join(
            f'<Element index="{n}" value="{each}"/>' for n, each in enumerate(np.ravel(values))
        )
        return f'<Property name="Camera{name}" id="1.{name}">{elements}</Property>'

    path.write_text(PVCC.format("".join(map(written, properties, properties.values()))))
    return path


@pytest.mark.parametrize("is_parallel", [0, 1])
def test_a_file_of_paraviews(tmp_path, is_parallel):
    lens = {"ViewAngle": 25, "ParallelScale": 1.5, "ParallelProjection": is_parallel}
    path = pvcc(tmp_path / "a.pvcc", Position=(4, 1, 2), FocalPoint=(0, 1, 0), ViewUp=(0, 1, 0), **lens)
    wanted = Camera.look_at((4, 1, 2), (0, 1, 0), "y", 25, ortho_height=3 if is_parallel else None)
    assert Camera.from_vtk(path).project(POINTS) == pytest.approx(wanted.project(POINTS))


def test_a_bad_camera_file_is_one_line(tmp_path):
    (text := tmp_path / "text.pvcc").write_text("eye = 1")
    causes = {
        text: "not a camera file",
        tmp_path / "absent.pvcc": "cannot read it",
        pvcc(tmp_path / "half.pvcc", Position=(1, 1, 1)): "no CameraFocalPoint",
        pvcc(
            tmp_path / "same.pvcc", Position=(1, 1, 1), FocalPoint=(1, 1, 1), ViewUp=(0, 0, 1)
        ): "same point",
    }
    for path, cause in causes.items():
        with pytest.raises(swr.InputError, match=f"{path.name}: [^\n]*{cause}[^\n]*$"):
            Camera.from_vtk(path)


def test_a_path_swings_around_the_target():
    eyes = np.array(
        [each.eye for each in Camera.path([Camera.look_at((x, 0, 3), (0, 0, 0)) for x in (4, -4)], 19)]
    )
    assert np.hypot(*eyes.T[:2]) == pytest.approx(4) and eyes[:, 2] == pytest.approx(3)
    assert np.abs(np.degrees(np.arctan2(eyes[:, 1], eyes[:, 0]))) == pytest.approx(
        np.arange(19) * 10, abs=1e-4
    )


def test_a_path_goes_through_its_keyframes_smoothly_and_at_an_even_pace():
    places = [((5, 0, 1), (0, 0, 0)), ((4, 2, 2), (0, 0, 0)), ((4, 2, 2), (0, 0, 0)), ((-3, 8, 1), (1, 1, 0))]
    keys = [Camera.look_at(*each, fov_y=40 + len(set(each[0]))) for each in places]
    cameras = Camera.path(keys, 400)
    eyes = np.array([each.eye for each in cameras])
    lengths = np.linalg.norm(steps := np.diff(eyes, axis=0), axis=1)
    assert lengths == pytest.approx(lengths.mean(), rel=0.01)
    assert np.linalg.norm(np.diff(steps, axis=0), axis=1).max() < 0.1 * lengths.mean()
    assert np.linalg.norm(eyes - keys[1].eye, axis=1).min() < lengths.mean()
    for end in (0, -1):
        assert cameras[end].project(POINTS) == pytest.approx(keys[end].project(POINTS))
    assert all(each.up == pytest.approx((0, 0, 1)) for each in cameras)


@pytest.mark.parametrize("camera", [*PLACED, Camera.fit(cube(), "bottom", azimuth=40)])
def test_a_path_of_one_place_stays_there(camera):
    assert Camera.path([camera, camera], 3)[1].project(POINTS) == pytest.approx(camera.project(POINTS))


@pytest.mark.parametrize(
    ("keys", "cause"), [([], "list of Cameras"), (PLACED[1:3], "all perspective or all")]
)
def test_bad_keyframes_are_named(keys, cause):
    with pytest.raises(swr.InputError, match=cause):
        Camera.path(keys, 5)
