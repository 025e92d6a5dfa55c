"""`swr gl`, with real OpenGL programs."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

from swr.errors import InputError
from swr.gl import mesa, ranks
from swr.profile import files
from tests.shared_files import require_mesa

OPENS = """
import moderngl, struct, sys
gl = moderngl.create_context(standalone=True, backend="egl")
target = gl.simple_framebuffer((256, 256))
target.use()
def draw(fragment):
    vertex = "void main() { gl_Position = vec4(gl_VertexID / 2 * 4 - 1, gl_VertexID % 2 * 4 - 1, 0, 1); }"
    program = gl.program("#version 330\\n" + vertex, "#version 330\\nout vec4 color;" + fragment)
    gl.vertex_array(program, []).render(vertices=3)
"""
DRAWS = f"""{OPENS}
draw("void main() {{ color = vec4(1, 0.2, 0, 1); }}")
print(gl.info["GL_RENDERER"], gl.version_code, set(struct.iter_unpack("3B", target.read())), flush=True)
"""
DRAWN = "virgl (swr) 430 {(255, 51, 0)}\n"
NEVER_ENDS = f"""{OPENS}
import time
target = gl.simple_framebuffer((4096, 4096))
target.use()
draw("uniform float a; void main() {{ color = gl_FragCoord; while (a == 0) color = sin(color); }}")
gl.fbo.read((0, 0, 0, 0))
print("drawing", flush=True)
target.read()
"""


@pytest.fixture
def start(tmp_path_factory):
    """Starts `swr gl`. Afterwards nothing of it may be left among its temporary files."""
    require_mesa()
    folder, processes = tmp_path_factory.mktemp("gl"), []

    def start(script, *, before=(), **variables):
        command = [*before, sys.executable, "-m", "swr", "gl", "--", sys.executable, "-c", script]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        environment = os.environ | {"TMPDIR": str(folder)} | variables
        processes.append(subprocess.Popen(command, env=environment, text=True, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()
    assert os.listdir(folder) == []


def finish(process):
    out, err = process.communicate(timeout=200)
    return process.returncode, out, "".join(line for line in err.splitlines(True) if "compiling" not in line)


def test_it_draws_on_swr_whatever_driver_was_asked_for_and_passes_on_the_status(start):
    assert finish(start(DRAWS + "sys.exit(7)", GALLIUM_DRIVER="swr")) == (7, DRAWN, "")


def test_two_jobs_at_once_and_one_outlasts_the_other(start):
    first, second = start(DRAWS + "input()"), start("input()\n" + DRAWS)
    assert first.stdout.readline() == DRAWN
    first.stdin.write("\n")
    assert finish(first) == (0, "", "")
    second.stdin.write("\n")
    assert finish(second) == (0, DRAWN, "")


def test_a_killed_client_leaves_the_next_one_working(start):
    killed = DRAWS + "import os; draw('void main() { color = vec4(1); }'); os.kill(os.getpid(), 9)"
    script = f"import subprocess as s\nfor c in {[killed, DRAWS]!r}: s.run([{sys.executable!r}, '-c', c])"
    assert finish(start(script)) == (0, 2 * DRAWN, "")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_ends_the_command_and_its_endless_frame(start, number):
    process = start(NEVER_ENDS)
    assert process.stdout.readline() == "drawing\n"
    server = psutil.Process(process.pid)
    busy_from = sum(server.cpu_times()[:2])
    while sum(server.cpu_times()[:2]) < busy_from + 0.5:
        assert process.poll() is None
    family = server.children(recursive=True)
    process.send_signal(number)
    assert finish(process) == (128 + number, "", "")
    assert not psutil.wait_procs(family, timeout=10)[1]


def test_a_command_that_never_connects_is_pointed_out(start):
    status, _, err = finish(start(f"import os; os.environ['GALLIUM_DRIVER'] = 'llvmpipe'\n{DRAWS}"))
    assert status == 0 and "drew nothing on swr" in err


def test_without_mesa_it_says_what_to_install_and_runs_nothing(start):
    status, out, err = finish(start("print(1)", __EGL_VENDOR_LIBRARY_FILENAMES="/nonexistent.json"))
    assert (status, out) == (1, "") and "libegl1 libgl1 libgl1-mesa-dri" in err and err.count("\n") == 1


def test_a_bad_knob_stops_it_before_the_command(start):
    status, out, err = finish(start("print(1)", KNOB_MAX_DRAWS_IN_FLIGHT="many"))
    assert (status, out) == (2, "") and "KNOB_MAX_DRAWS_IN_FLIGHT" in err


def test_knobs_and_profiles_apply(start, tmp_path):
    profile = [sys.executable, "-m", "swr", "profile", "-o", tmp_path, "--"]
    status, out, _ = finish(
        start(DRAWS + DRAWS.removeprefix(OPENS), before=profile, KNOB_MAX_WORKER_THREADS="3")
    )
    assert status == 0 and out.startswith(2 * DRAWN + "2 frames")
    assert [thread.role for thread in files.load(tmp_path / "rdtsc.txt").threads] == ["API", *["WORKER"] * 3]


@pytest.mark.parametrize(
    ("inherited", "window"),
    [
        ({}, "vtkEGLRenderWindow"),
        ({"DISPLAY": ":1"}, None),
        ({"DISPLAY": ":1", "VTK_DEFAULT_OPENGL_WINDOW": "vtkOSOpenGLRenderWindow"}, "vtkEGLRenderWindow"),
        ({"VTK_DEFAULT_OPENGL_WINDOW": "vtkXOpenGLRenderWindow"}, "vtkXOpenGLRenderWindow"),
    ],
)
def test_the_environment(inherited, window, tmp_path):
    changed = mesa.environment(inherited | {"MESA_LOADER_DRIVER_OVERRIDE": "zink", "HOME": "/h"}, tmp_path)
    assert changed.get("VTK_DEFAULT_OPENGL_WINDOW") == window
    assert changed["HOME"] == "/h" and "MESA_LOADER_DRIVER_OVERRIDE" not in changed
    with open(changed["__EGL_VENDOR_LIBRARY_FILENAMES"]) as vendor:
        assert json.load(vendor)["ICD"]["library_path"] == "libEGL_mesa.so.0"


def conda_prefix(folder, driver=b"virpipe\0"):
    (folder / "lib").mkdir(parents=True)
    for name in ("libEGL.so.1", "libEGL_mesa.so.0", "libgallium-26.2.3.so"):
        (folder / "lib" / name).write_bytes(driver)
    return folder


def test_a_named_mesa_comes_before_the_active_one_and_that_before_the_systems(tmp_path):
    named, active = conda_prefix(tmp_path / "named"), conda_prefix(tmp_path / "active")
    inherited = {"CONDA_PREFIX": str(active), "LD_LIBRARY_PATH": "/own"}
    assert mesa.environment(inherited, tmp_path, named)["LD_LIBRARY_PATH"] == f"{named}/lib:/own"
    assert mesa.environment(inherited, tmp_path)["LD_LIBRARY_PATH"] == f"{active}/lib:/own"
    inherited["CONDA_PREFIX"] = str(unable := conda_prefix(tmp_path / "unable", b"llvmpipe\0"))
    assert mesa.environment(inherited, tmp_path)["LD_LIBRARY_PATH"] == "/own"
    with pytest.raises(InputError, match="unable has no Mesa with EGL and virpipe"):
        mesa.environment(inherited, tmp_path, unable)


@pytest.mark.parametrize(
    ("count", "shares"),
    [(1, [range(8)]), (2, [{0, 1, 4, 5}, {2, 3, 6, 7}]), (5, [{0, 4}, {0, 4}, {1, 5}, {2, 6}, {3, 7}])],
)
def test_ranks_share_out_whole_cores_of_one_node(count, shares):
    places = {cpu: (cpu % 4 // 2, str(cpu % 4)) for cpu in range(8)}
    for rank, share in enumerate(shares):
        variables = {"MPI_LOCALRANKID": str(rank), "MPI_LOCALNRANKS": str(count)}
        assert ranks.share_of(places, variables) == set(share)


def test_the_server_never_imports_numba():
    script = "import sys, swr.gl.server; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
