"""Reading a job, and the faults that are found before any work."""

import json
import random
from contextlib import suppress

import pytest

import swr
from swr import batch
from swr.batch.job.job import Job
from tests.batch.jobs import names, write_job, write_pvd, write_step, write_steps


def planned(folder, **keys):
    made = batch.run(write_job(folder, **keys), dry_run=True).made
    return [path.relative_to(folder).as_posix() for path in made]


def touch(folder, *files):
    for file in files:
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).touch()


@pytest.mark.parametrize(
    "stems",
    [
        ["s1", "S2", "s10", "s100"],
        ["t0.05", "t0.1", "t0.125", "t0.2", "t1", "t1.5", "t10"],
        ["run1.8", "run1.9", "run1.10", "run1.11", "run2.1"],
        ["t0.05", "t0.10", "t0.15", "t1.00"],
        ["1", "2", "a1b9", "a1b10", "a2", "x²"],
    ],
)
def test_inputs_come_in_natural_order(tmp_path, stems):
    touch(tmp_path, *(f"{stem}.vtu" for stem in sorted(stems, reverse=True)))
    assert planned(tmp_path) == [f"out/{stem}.png" for stem in stems]


def test_a_dry_run_lists_every_file_and_makes_nothing(tmp_path):
    touch(tmp_path, "in/a/m.ply.gz", "in/b/c/m.ply")
    made = planned(
        tmp_path,
        inputs=["in/**/m.*", "in/a/*"],
        output="{folder}/{index:02}_{time:.1f}_{view}{frame}_{{x}}.jpg",
        save={"depth": "{stem}{index}{frame}.npy"},
        views=[{"view": "top", "name": "plan"}],
        turntable=2,
        time_step=0.5,
        film="{index}.gif",
    )
    assert made == [
        *("a/00_0.0_plan0_{x}.jpg", "m00.npy", "a/00_0.0_plan1_{x}.jpg", "m01.npy"),
        *("b/c/01_0.5_plan0_{x}.jpg", "m10.npy", "b/c/01_0.5_plan1_{x}.jpg", "m11.npy", "0.gif", "1.gif"),
    ]
    assert sorted(names(tmp_path.iterdir())) == ["in", "job.toml"]


def test_a_pvd_gives_its_steps_in_order_of_time(tmp_path):
    write_pvd(tmp_path / "flow.pvd", [(0.30, "c.vtu"), (0.1, "a.vtu"), (0.1, "wall.vtu"), (2e-1, "b.vtu")])
    assert planned(tmp_path, inputs="flow.pvd", output="{index}{stem}{time}.png") == [
        *("0a0.1.png", "1b0.2.png", "2c0.3.png")
    ]


@pytest.mark.parametrize(
    ("files", "keys", "shared"),
    [
        (["a1.vtu", "a2.vtu"], {}, ("camera", "clim")),
        (["step1.stl", "step2.stl"], {}, ("camera", "clim")),
        (["a1.ply", "a2.ply"], {"material": {"scalars": "p"}}, ("camera", "clim")),
        (["a1.ply", "a2.ply"], {"film": "a.gif"}, ("camera", "clim")),
        (["a1.ply", "a2.ply"], {"film": "{stem}.gif"}, ()),
        (["runtime/parts/1.stl", "runtime/parts/2.stl"], {}, ()),
        (["100026.stl", "100027.stl"], {}, ()),
        (["bolt.vtu", "nut.vtu"], {"material": {"scalars": "p"}}, ()),
        (["bolt.vtu", "nut.vtu"], {"series": "clim"}, ("clim",)),
        (["a1.vtu", "a2.vtu"], {"series": False}, ()),
    ],
)
def test_what_counts_as_a_series(tmp_path, files, keys, shared):
    touch(tmp_path, *files)
    assert Job(write_job(tmp_path, inputs=files, **keys)).shared == shared


FAULTS = [
    ({"viewz": ["top"]}, r"job.toml:4: viewz: unknown key; did you mean views\?"),
    ({"scalars": "p"}, r"scalars: it belongs under \[material\]"),
    ({"material": {"cmap": "gray", "colour": "red"}}, r"job.toml:7: material.colour: .*mean color\?"),
    ({"material": {"size": 3}}, r"job.toml:6: material.size: unknown key"),
    ({"material": {"cmap": "nothing"}}, "material.cmap: .*nothing"),
    ({"material": {"texture": "skin.png"}}, "material.texture: cannot read the texture skin.png"),
    ({"material": {"log_scale": True, "clim": [0, "auto"]}}, "material: with log_scale"),
    ({"material": "red"}, "material: it must be a table"),
    ({"inputs": ["*.vtu", "*.stl"]}, r"job.toml:1: inputs: no file matches '\*.stl'"),
    ({"inputs": []}, "inputs: the list is empty"),
    ({"inputs": None}, "it has no inputs"),
    ({"views": ["iso", "top"]}, r"job.toml:2: output: .* both be written to out/a.png; add \{view\}"),
    ({"turntable": 2}, r"add \{frame\}"),
    ({"output": "same.png"}, r"a.vtu .* and b.vtu .* add \{stem\} or \{index\}"),
    ({"views": ["iso", "iso"], "output": "{stem}{view}.png"}, "give each view its own name"),
    ({"save": {"mask": "out/../out/{stem}.png"}}, "save.mask: color and mask would both"),
    ({"inputs": "c.npy", "output": "{stem}.npy"}, "c.npy is an input"),
    ({"output": "{name}.png"}, r"output: there is no field \{name\}"),
    ({"output": "{stem.__class__}.png"}, "there is no field"),
    ({"output": "{stem:d}.png"}, "cannot have the format 'd'"),
    ({"output": "{index:99999999999}.png"}, "cannot have the format"),
    ({"title": "a {"}, "title: .*braces"),
    ({"output": "{stem}.bmp"}, "output: cannot write b.bmp: the extension"),
    ({"save": {"normal": "{stem}.png"}}, "save.normal: .*would lose data"),
    ({"save": {"deep": "{stem}.npy"}}, "save.deep: unknown key"),
    ({"film": "a.avi"}, "film: .*extension for a film"),
    ({"film": "a.gif", "fps": 60}, "fps: it must be a number from 0.01 to 50"),
    ({"film": "a.gif", "output": "{stem}.npy"}, "film: a film is made from the frames"),
    ({"size": [0, 5]}, "size: width"),
    ({"samples": 3}, "samples: samples must be"),
    ({"views": ["side"]}, "views: view side: unknown view 'side'"),
    ({"views": [{"eye": [1, 2, 3], "zoom": 2}]}, "views: view 000: zoom: unknown key"),
    ({"views": [{"K": [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}]}, "it needs R and t"),
    ({"cameras": "c.npy"}, "cameras: c.npy: not valid JSON"),
    ({"knobs": {"MAX_PRIM_PER_DRAW": 1}}, "knobs.MAX_PRIM_PER_DRAW: .*mean MAX_PRIMS_PER_DRAW"),
    ({"knobs": {"KNOB_MAX_PRIMS_PER_DRAW": 0}}, "knobs.KNOB_MAX_PRIMS_PER_DRAW: .*from 1"),
    ({"loader": "prep.py"}, "loader: it must name a file and a function"),
    ({"loader": "none.py:load"}, "loader: none.py: cannot read it"),
    ({"loader": "prep.py:read"}, "loader: prep.py has no function read"),
    ({"loader": "bad.py:load"}, "loader: bad.py:2: ZeroDivisionError"),
    ({"loader": "prep.py:load", "load": {"level": 1}}, "load: .*unexpected keyword argument 'level'"),
    ({"load": {"clip": "w"}}, "load.clip: unknown clip axis"),
    ({"inputs": [["*.vtu"]], "load": {"clip": "x"}}, "give the plane an origin"),
    ({"sort_last": True, "save": {"face_id": "{stem}.npy"}}, "save.face_id: sort_last makes only"),
    ({"version": 2, "new_key": 1}, "version: this swr reads jobs up to version 1"),
]


@pytest.mark.parametrize(("keys", "message"), FAULTS)
def test_a_fault_is_blamed_on_its_key_before_any_work(tmp_path, keys, message):
    touch(tmp_path, "a.vtu", "b.vtu", "c.npy")
    (tmp_path / "prep.py").write_text("def load(path): pass")
    (tmp_path / "bad.py").write_text("\n1 / 0")
    job, before = write_job(tmp_path, **keys), set(tmp_path.iterdir())
    with pytest.raises(swr.InputError, match=message):
        batch.run(job)
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_job_may_be_saved_as_windows_does(tmp_path, encoding):
    touch(tmp_path, "é.vtu")
    (tmp_path / "job.toml").write_bytes('inputs = "é.vtu"\r\noutput = "{stem}.png"\r\n'.encode(encoding))
    assert names(batch.run(tmp_path / "job.toml", dry_run=True).made) == ["é.png"]


EVERYTHING = {
    "version": 1,
    "inputs": ["steps/*.vtu"],
    "output": "{stem}{view}{frame}.png",
    "series": True,
    "time_step": 2,
    "views": ["iso", {"eye": [1, 2, 3], "up": [0, 1, 0]}, {"zoom": 2, "up": [1, 0, 0]}],
    "turntable": 2,
    "film": "a.gif",
    "fps": 5,
    "title": "{time}",
    "size": [9, 9],
    "samples": 2,
    "scale": 2,
    "label": "p",
    "background": "red",
    "axes": True,
    "number_format": ".2f",
    "depth_scale": 5,
    "sort_last": False,
    "save": {"depth": "{index}{view}{frame}.npy"},
    "load": {"clip": "x", "cell_to_point": True},
    "material": {"scalars": "p", "clim": [0, 1], "cmap": "gray", "color": "red", "clip_planes": []},
    "knobs": {"FAST_CLEAR": False},
}
ODD_VALUES = [-1, 1e999, 2**62, "", "\0", True, [], [[]], [1, "a"], [{}, {}], {}, {"a": {"b": 1}}]


def _with_each_value_replaced(tree):
    for key in tree if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ():
        for value in [*ODD_VALUES, *_with_each_value_replaced(tree[key])]:
            changed = tree.copy()
            changed[key] = value
            yield changed


def test_a_damaged_job_is_read_or_refused_and_never_crashes(tmp_path):
    write_steps(tmp_path, 2)
    text, dice, refused = write_job(tmp_path, **EVERYTHING).read_bytes(), random.Random(1), 0
    assert len(Job(tmp_path / "job.toml").shots) == 12
    for keys in _with_each_value_replaced(EVERYTHING):
        with suppress(swr.InputError):
            refused += 1
            Job(write_job(tmp_path, **keys))
            refused -= 1
    for _ in range(200):
        at = dice.randrange(len(text))
        (tmp_path / "job.toml").write_bytes(text[:at] + dice.randbytes(1) + text[at + dice.randrange(9) :])
        with suppress(swr.InputError):
            Job(tmp_path / "job.toml")
    assert refused > 400


def test_a_camera_file_names_its_views(tmp_path):
    write_step(tmp_path / "a.vtu")
    (tmp_path / "c.json").write_text(json.dumps([{"eye": [3, 0, 0], "name": "east"}, {"eye": [0, 3, 0]}]))
    assert planned(tmp_path, cameras="c.json", output="{view}.png") == ["east.png", "001.png"]
