import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence

import swr
from swr.image import check_destination, write_film
from tests.shared_files import require
from tests.systems import posix_only

COLORS = [(200, 30, 40, 255), (0, 0, 255, 51), (12, 200, 77, 255)]
ON_WHITE = [(200, 30, 40), (204, 204, 255), (12, 200, 77)]


def frames(height=33, width=47):
    return (np.full((height, width, 4), color, np.uint8) for color in COLORS)


@pytest.fixture(params=[".gif", ".mp4"])
def extension(request):
    require(request.param == ".gif" or shutil.which("ffmpeg"), "needs ffmpeg")
    return request.param


def test_a_gif_loops_and_keeps_time(tmp_path):
    write_film(tmp_path / "a.GIF", frames(), 30)
    film = Image.open(tmp_path / "a.GIF")
    assert (film.size, film.info["loop"]) == ((47, 33), 0)
    seen = [
        (each.convert("RGB").getpixel((46, 32)), each.info["duration"])
        for each in ImageSequence.all_frames(film)
    ]
    assert seen == list(zip(ON_WHITE, (30, 40, 30)))


def test_a_gif_of_many_colours_keeps_its_background(tmp_path):
    frame = np.full((64, 128, 3), 255, np.uint8)
    frame[:, :64] = np.stack(np.broadcast_arrays(*np.ogrid[0:256:4, 0:256:4], 128), axis=-1)
    write_film(tmp_path / "a.gif", [frame])
    seen = np.array(Image.open(tmp_path / "a.gif").convert("RGB"))
    assert_array_equal(seen[:, 64:], 255)
    assert np.abs(seen.astype(int) - frame)[:, :64].mean() < 5


@pytest.mark.parametrize("name", ["a.mp4", "-y {0} 'it' \"is\" %d: pipe:1.mp4"])
def test_an_mp4_of_odd_size_keeps_its_colours_and_its_name(tmp_path, monkeypatch, name):
    require(shutil.which("ffmpeg"), "needs ffmpeg")
    (folder := tmp_path / "concat: a|b").mkdir()
    monkeypatch.chdir(folder)
    write_film(name, frames(), 24)
    assert [path.name for path in folder.iterdir()] == [name]
    decode = f"ffmpeg -v error -i file:{(folder / name).rename('b.mp4')} -f rawvideo -pix_fmt rgb24 -"
    seen = np.frombuffer(subprocess.check_output(decode.split()), np.uint8).reshape(3, 34, 48, 3)
    assert_allclose(seen[:, -1, -1], ON_WHITE, atol=4)


def test_a_film_that_is_interrupted_leaves_the_old_one(tmp_path, extension):
    def interrupted():
        yield from frames()
        raise KeyboardInterrupt

    (path := tmp_path / f"a{extension}").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        write_film(path, interrupted())
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")


@pytest.mark.parametrize(
    ("given", "fps", "message"),
    [
        ([], 30, "at least one frame"),
        ([*frames(), *frames(8, 8)], 30, "frame 3 differs in size"),
        ([np.zeros((4, 4))], 30, r"frame 0 is not \(h, w, 3\)"),
        ([*frames()], 0, "fps must be 0.01 to"),
    ],
)
def test_bad_frames_are_named(tmp_path, extension, given, fps, message):
    with pytest.raises(swr.InputError, match=message):
        write_film(tmp_path / f"a{extension}", given, fps)
    assert not list(tmp_path.iterdir())


@posix_only("sh")
def test_a_missing_or_failing_ffmpeg_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(swr.InputError, match="apt install ffmpeg"):
        check_destination(tmp_path / "a.mp4", "film")
    (tmp_path / "ffmpeg").touch(0o755)
    for script, message in [
        ("echo no libavcodec >&2; exit 127", "status 127: no libavcodec"),
        ("echo ' V..... libx264rgb  H.264'", "needs an ffmpeg with libx264"),
    ]:
        (tmp_path / "ffmpeg").write_text(f"#!/bin/sh\n{script}\n")
        with pytest.raises(swr.InputError, match=message):
            check_destination(tmp_path / "a.mp4", "film")
    script = '[ "$2" = -encoders ] && echo " V..... libx264" && exit\necho No space >&2\nexit 8'
    (tmp_path / "ffmpeg").write_text(f"#!/bin/sh\n{script}\n")
    with pytest.raises(swr.Error, match=r"a\.mp4: ffmpeg failed with status 8: No space"):
        write_film(tmp_path / "a.mp4", frames(500, 500))


def test_an_mp4_states_its_colour_space(tmp_path):
    require(shutil.which("ffmpeg") and shutil.which("ffprobe"), "needs ffmpeg")
    write_film(tmp_path / "a.mp4", frames())
    tags = {"color_range=tv", "color_space=bt709", "color_primaries=bt709", "color_transfer=iec61966-2-1"}
    probe = ["ffprobe", "-v", "error", "-show_streams", tmp_path / "a.mp4"]
    assert tags | {"pix_fmt=yuv420p"} <= set(subprocess.check_output(probe, text=True).split())
