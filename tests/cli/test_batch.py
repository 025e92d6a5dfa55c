"""`swr batch` and `swr tune`, and their page of the manual."""

import re
import tomllib
from pathlib import Path

import pytest

from swr import batch
from swr.batch.job import job
from swr.cli.batch import batch as batch_command
from swr.cli.tune import tune as tune_command
from swr.scene.common import progress
from tests.batch.jobs import SERIES, picture, write_job, write_pieces, write_step, write_steps
from tests.shared_files import ROOT, require_module

PAGE = (ROOT / "docs/batch.md").read_text("utf-8")


def test_a_job_is_listed_made_and_then_up_to_date(run, tmp_path):
    write_steps(tmp_path, 2), write_job(tmp_path, **SERIES)
    status, out, err = run("batch", "job.toml", "--dry-run")
    assert (status, out.replace("\\", "/")) == (0, "out/s0.png\nout/s1.png\n") and "look like a series" in err
    assert run("batch", "job.toml", "--shard", "1/2", "--cores", 1, "--memory", "1.5GiB").out.startswith(
        "1 made"
    )
    assert re.fullmatch(r"1 made in .* s, 1 up to date\n", run("batch", "job.toml", "--cores", 1).out)
    assert run("batch", "job.toml", "--force", "--cores", 1).out.startswith("2 made")


def test_bad_inputs_are_each_named_once_and_set_the_status(run, tmp_path):
    write_step(tmp_path / "good.vtu"), (tmp_path / "bad.vtu").touch()
    write_job(tmp_path, turntable=3, output="{stem}{frame}.png", series=False)
    status, out, err = run("batch", "job.toml", "--cores", 1)
    assert status == 2 and out.startswith("3 made")
    assert (
        err.splitlines()[0] == "swr: bad.vtu: the file is empty"
        and "3 could not be made" in err.splitlines()[1]
    )


def test_a_terminal_sees_the_time_left(run, tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "_is_watched", lambda: True)
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    write_steps(tmp_path, 3), write_job(tmp_path, **SERIES)
    assert re.search(
        r"0/3 \[00:00<.*step/s.*0/3 \[00:00<.*frame/s", run("batch", "job.toml", "--cores", 1).err
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("batch none.toml", "none.toml: cannot read it"),
        ("batch pyramid.ply", "pyramid.ply: "),
        ("batch job.toml --shard 3", "such as 3/8"),
        ("batch job.toml --shard 3/2", "from 0 to N - 1"),
        ("batch job.toml --memory 8", "such as 800MB"),
        ("batch job.toml --cores 0", "cores must be"),
        ("batch job.toml", "cannot write "),
        ("tune none.toml", "none.toml: cannot read it"),
        ("tune job.toml --seconds 0", "seconds must be"),
        ("tune job.toml --export no/knobs.sh", "there is no folder no"),
    ],
)
def test_bad_usage_is_one_line(run, tmp_path, arguments, cause):
    write_job(tmp_path, inputs="*.ply", output="pyramid.ply/{stem}.png")
    status, _, err = run(*arguments.split())
    assert status == 2 and cause in err and err.count("\n") == 1


def test_tune_saves_knobs_that_draw_the_same(run, tmp_path):
    write_job(tmp_path, inputs="*.ply", knobs={"USE_GENERIC_STORETILE": True})
    (before,) = map(picture, batch.run("job.toml").made)
    status, out, _ = run("tune", "job.toml", "--seconds", 0.1)
    printed = tomllib.loads("\n".join(re.findall(r"(?m)^\w+ = .*", out)))
    assert status == 0 and printed == tomllib.loads(Path("job.toml").read_text())["knobs"]
    assert (picture(*batch.run("job.toml", force=True).made) == before).all()


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (batch.Tuning({}, 1, (1, 1), 0.02, True), "The defaults are as good"),
        (
            batch.Tuning({"BIN_SEGMENTS": 9}, 2, (1.9, 2.1), 0.02, False),
            "2.00 times as fast as before (95% interval: 1.90",
        ),
    ],
)
@pytest.mark.parametrize("options", [["--dry-run"], ["--export", "knobs.sh"]])
def test_tune_tells_what_it_found_and_may_leave_the_job_alone(
    run, tmp_path, monkeypatch, found, words, options
):
    monkeypatch.setattr(batch, "tune", lambda *_: found)
    text = write_job(tmp_path).read_text()
    assert words in run("tune", "job.toml", *options).out and Path("job.toml").read_text() == text
    assert Path("knobs.sh").exists() == ("--export" in options)


@pytest.mark.parametrize("text", re.findall(r"(?ms)^```toml\n(.*?)^```", PAGE), ids=lambda text: text[2:30])
def test_a_job_of_the_manual_runs(run, tmp_path, text):
    for step in range(2):
        write_step(tmp_path / f"steps/{step}.vtu", step, name="pressure")
    (tmp_path / "models/bolts").mkdir(parents=True)
    (tmp_path / "pyramid.ply").rename(tmp_path / "models/bolts/m8.ply")
    write_pieces(tmp_path / "engine.pvtu", 3)
    if "loader" in text:
        require_module("pyvista")
        (tmp_path / "prep.py").write_text(re.search(r"(?ms)^```python\n(# prep.py.*?)^```", PAGE)[1])
    (tmp_path / "job.toml").write_text(
        text.replace(".mp4", ".gif").replace("turntable = 120", "turntable = 2")
    )
    files = run("batch", "job.toml", "--dry-run").out.splitlines()
    assert run("batch", "job.toml", "--cores", 1).status == 0
    assert files and all(Path(file).stat().st_size for file in files)


def test_the_manual_names_every_key_and_option():
    options = [each.opts[0] for command in (batch_command, tune_command) for each in command.params[1:]]
    text = PAGE + (ROOT / "docs" / "figures.md").read_text("utf-8")
    assert [name for name in (*job._KEYS, *options) if not re.search(rf"`\[*{name}\b", text)] == []
