"""Shaders, job files and profiles, as targets."""

import re
from pathlib import Path
from random import Random

from fuzz import mesh_seeds
from fuzz.shaders import TEXTURES, UNITS, shader
from fuzz.targets import Target
from swr import InputError, ShaderError, tgsi
from swr.batch.job.job import Job
from swr.profile import files, rdtsc, trace
from swr.report import page
from swr.report.analysis import analyse
from tests.profile import samples as profiles
from tests.tgsi.samples import SAMPLES

_JOBS = [
    """version = 1
inputs = ["*.vtu", ["flat.vtp", "image.vti"]]
output = "frames/{folder}/{stem}_{index:03}_{view}.png"
size = [64, 48]
samples = 4
background = "#102030"
title = "t = {time:.2f}"
time_step = 0.5
series = "camera"
views = ["iso", {name = "near", eye = [1, 2, 3], fov_y = 30}, {view = "top", zoom = 2}]
depth_scale = 1000
[save]
depth = "depth/{index}_{view}.png"
[material]
scalars = ["heat", 0]
clim = [0, "auto"]
cmap = "viridis"
bands = 8
[load]
cell_to_point = true
[knobs]
MAX_PRIMS_PER_DRAW = 4080
""",
    """inputs = "solid.vtu"
output = "turn.gif"
turntable = 3
fps = 10
scale = 2
axes = true
number_format = ".2f"
load = {clip = [[0, 0, 0], [1, 0, 0]]}
material = {texture = "wood.png", color = [1, 0.5, 0], opacity = 0.5, edges = "feature", line_width = 2}
""",
    """inputs = "solid.vtu"
output = "a.png"
sort_last = true
views = [{K = [[50, 0, 32], [0, 50, 24], [0, 0, 1]], R = [[1, 0, 0], [0, 1, 0], [0, 0, 1]], t = [0, 0, 4]}]
""",
]
_LEAVES_THE_FOLDER = re.compile(rb"""["']/|\.\.|~|\\|\0""")


def _saved(path: Path, content: bytes) -> Path:
    path.unlink(missing_ok=True)  # some file systems flush a file that is overwritten
    path.write_bytes(content)
    return path


def _shaders() -> list[bytes]:
    random, stages = Random(0), ("VERT", "FRAG", "GEOM", "TESS_CTRL", "TESS_EVAL", "COMP")
    made = [shader(random, stage, random.choices(TEXTURES, k=UNITS)) for stage in stages * 2]
    return [text.encode() for text in (*SAMPLES.values(), *made)]


def _parse_shader(content: bytes, _: Path) -> None:
    program = tgsi.parse(content.decode("latin-1"))
    try:
        assert tgsi.parse(str(program)) == program
    except ShaderError as error:
        raise AssertionError(f"its own text is refused: {error}") from None


def _read_job(content: bytes, folder: Path) -> None:
    if _LEAVES_THE_FOLDER.search(content):
        raise InputError("a job may search any folder and run any script, so the fuzzer keeps to its own")
    for name, data in mesh_seeds.neighbours().items():
        if not (folder / name).exists():
            (folder / name).write_bytes(data)
    Job(_saved(folder / "job.toml", content))


def _report(folder: Path, table: bytes, timeline: bytes | None) -> None:
    if timeline is not None:
        _saved(folder / files.TRACE, timeline)
    page.to_html([analyse(files.load(_saved(folder / files.RDTSC, table)), "fuzzed")])


def _table() -> bytes:
    return rdtsc.to_text(profiles.small_profile().threads).encode()


TGSI = Target(_shaders, _parse_shader)
JOB = Target(lambda: [text.encode() for text in _JOBS], _read_job)
RDTSC = Target(
    lambda: [_table(), profiles.OPENSWR.encode()], lambda content, folder: _report(folder, content, None)
)
TIMELINE = Target(
    lambda: [trace.to_text(profiles.small_profile()).encode()],
    lambda content, folder: _report(folder, _table(), content),
)
