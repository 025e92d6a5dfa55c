"""The path that an older Mesa insists on, with one of the test's own in its place."""

import os
import socket
import subprocess
import sys
from functools import partial

import pytest

import swr
from swr.gl import fixed_path
from swr.gl.listener import listen

CONNECTS = "import os, socket, sys; socket.socket(socket.AF_UNIX).connect(sys.argv[1]); print(os.getuid())"


@pytest.fixture
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("gl")


def connections(listener):
    listener.setblocking(False)
    try:
        listener.accept()[0].close()
    except BlockingIOError:
        return 0
    return 1 + connections(listener)


def connect_under_cover(path, private):
    cover = partial(fixed_path.cover, path, private)
    try:
        return int(subprocess.check_output([sys.executable, "-c", CONNECTS, path], preexec_fn=cover))
    except subprocess.CalledProcessError:
        raise
    except subprocess.SubprocessError:
        pytest.skip("mount namespaces are forbidden here")


def test_someone_elses_socket_is_covered_and_left_alone(folder):
    path, private = str(folder / "fixed"), str(folder / "private")
    with listen(path) as theirs, listen(private) as ours:
        with fixed_path.mount_point(path):
            assert connect_under_cover(path, private) == os.getuid()
        assert (connections(theirs), connections(ours)) == (0, 1)
        subprocess.run([sys.executable, "-c", CONNECTS, path], check=True, capture_output=True)
        assert connections(theirs) == 1


def test_a_placeholder_lasts_as_long_as_any_job(folder):
    path, private = str(folder / "fixed"), str(folder / "private")
    first = fixed_path.mount_point(path)
    first.__enter__()
    with listen(private) as ours, fixed_path.mount_point(path):
        first.__exit__(None, None, None)
        connect_under_cover(path, private)
        assert connections(ours) == 1
    assert os.listdir(folder) == ["private"]


def test_a_file_with_contents_is_never_removed(folder):
    (path := folder / "fixed").write_text("mine")
    with fixed_path.mount_point(str(path)):
        pass
    with pytest.raises(swr.Error, match="is taken"), fixed_path.occupied(str(path)):
        pass
    assert path.read_text() == "mine"


def test_a_link_is_refused(folder):
    (path := folder / "fixed").symlink_to(folder / "elsewhere")
    with pytest.raises(swr.Error, match="cannot be used"), fixed_path.mount_point(str(path)):
        pass
    assert os.listdir(folder) == ["fixed"]


def test_without_a_namespace_a_socket_that_is_served_is_never_taken_over(folder):
    path = str(folder / "fixed")
    with fixed_path.occupied(path) as first:
        with pytest.raises(swr.Error, match="is taken"), fixed_path.occupied(path):
            pass
        connections(first)
        with socket.socket(socket.AF_UNIX) as client:
            client.connect(path)
            assert connections(first) == 1
    assert os.listdir(folder) == []


def test_without_a_namespace_a_killed_jobs_socket_is_replaced(folder):
    path = str(folder / "fixed")
    listen(path).close()
    with fixed_path.occupied(path) as listener, socket.socket(socket.AF_UNIX) as client:
        client.connect(path)
        assert connections(listener) == 1
