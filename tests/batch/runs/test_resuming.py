"""Nothing is lost: second runs, bad inputs, kills, full disks, shards and the manifest."""

import errno
import json
import os
import random
import shutil
import signal
import time
from contextlib import suppress

import psutil
import pytest

import swr
from swr import batch
from swr.batch.outputs.locks import holding
from swr.image import formats
from swr.system import system
from tests.batch.jobs import (
    POINTS,
    SERIES,
    contents,
    names,
    picture,
    records,
    start,
    write_job,
    write_pieces,
    write_pvd,
    write_step,
    write_steps,
)
from tests.systems import IS_WINDOWS, KILLED, posix_only


@pytest.fixture
def remade(tmp_path):
    """Runs a series of three steps with more keys, and gives the names that were made."""
    write_steps(tmp_path, 3)
    return lambda **keys: names(batch.run(write_job(tmp_path, **SERIES | keys), cores=1).made)


ALL = ["s0.png", "s1.png", "s2.png"]


def test_a_second_run_makes_only_what_is_missing_or_out_of_date(tmp_path, remade):
    assert remade(film="a.gif") == [*ALL, "a.gif"]
    assert remade(film="a.gif", knobs={"FAST_CLEAR": False}) == []
    assert remade(film="a.gif", fps=5) == ["a.gif"]
    (tmp_path / "out/s0.png").unlink()
    (tmp_path / "out/s2.png").write_bytes(b"")
    assert names(batch.run(tmp_path / "job.toml", dry_run=True).made) == ["s0.png", "s2.png", "a.gif"]
    assert remade(film="a.gif", fps=5) == ["s0.png", "s2.png", "a.gif"]
    write_step(tmp_path / "steps/s1.vtu", 0), write_step(tmp_path / "steps/s3.vtu", 1)
    assert remade() == ["s1.png", "s3.png"]
    assert len(batch.run(tmp_path / "job.toml", cores=1, force=True).made) == 4


@pytest.mark.parametrize(
    "keys",
    [
        {"size": [200, 151]},
        {"title": "{index}"},
        {"views": [{"zoom": 2}]},
        {"material": {"scalars": "p", "bands": 4}},
        {"load": {"clip": "z"}},
        {"save": {"mask": "{stem}.png"}},
        {"series": False},
        {"knobs": {"ENABLE_TOSS_POINTS": True, "TOSS_RS": True}},
    ],
)
def test_a_changed_setting_makes_everything_again(remade, keys):
    assert [remade(), remade(**keys), remade(**keys)] == [ALL, ALL, []]


@pytest.mark.parametrize("change", [{"step": 5}, {"points": POINTS + 1}])
def test_a_step_that_widens_the_series_outdates_the_others(tmp_path, remade, change):
    remade()
    write_step(tmp_path / "steps/s3.vtu", **change)
    assert remade() == [*ALL, "s3.png"]


def test_a_growing_pvd_keeps_its_frames_and_a_missing_step_spoils_only_itself(tmp_path, remade):
    write_pvd(tmp_path / "a.pvd", [(0, "steps/s2.vtu"), (1, "steps/s1.vtu")])
    assert remade(inputs="a.pvd") == ["s2.png", "s1.png"]
    write_pvd(tmp_path / "a.pvd", [(time, f"steps/s{step}.vtu") for time, step in enumerate((2, 1, 7, 0))])
    assert remade(inputs="a.pvd") == ["s0.png"]
    write_pvd(
        tmp_path / "a.pvd", [(time / 2, f"steps/s{step}.vtu") for time, step in enumerate((2, 1, 7, 0))]
    )
    assert remade(inputs="a.pvd") == [] and [each["time"] for each in records(tmp_path)] == [0, 0.5, 1, 1.5]
    assert "steps/s7.vtu" in records(tmp_path)[2]["error"]


def test_files_that_an_input_names_count_too(tmp_path, remade):
    pieces = write_pieces(tmp_path / "m.pvtu", 3)
    assert [remade(inputs="m.pvtu"), remade(inputs="m.pvtu")] == [["m.png"], []]
    assert list(records(tmp_path)[0]["inputs"]) == ["m.pvtu", *names(pieces)]
    os.utime(pieces[1], (0, 0))
    assert remade(inputs="m.pvtu") == ["m.png"]


def test_a_loader_and_what_it_reads_count_too(tmp_path, remade):
    code = "import swr\ndef load(path):\n    path.with_name('units').read_text()\n    return swr.load(path)\n"
    (tmp_path / "prep.py").write_text(code)
    (tmp_path / "steps/units").write_text("mm")
    remade(loader="prep.py:load")
    assert list(records(tmp_path)[0]["inputs"]) == ["steps/s0.vtu", "steps/units"]
    for file, text in (("prep.py", code + "#"), ("prep.py", code), ("steps/units", "m")):
        (tmp_path / file).write_text(text)
        assert len(batch.run(tmp_path / "job.toml", dry_run=True).made) == 3 * (text != code)


def test_a_moved_folder_is_still_up_to_date(tmp_path, remade, tmp_path_factory):
    remade()
    shutil.copytree(tmp_path, moved := tmp_path_factory.mktemp("moved"), dirs_exist_ok=True)
    assert names(batch.run(moved / "job.toml").kept) == ALL


@pytest.mark.parametrize("series", [True, False])
def test_a_bad_input_is_reported_and_the_rest_go_on(tmp_path, remade, series):
    (tmp_path / "steps/s1.vtu").write_text("<VTKFile")
    job = write_job(tmp_path, **SERIES, series=series, film="a.gif")
    report = batch.run(job, cores=1)
    assert names(report.made) == ["s0.png", "s2.png", "a.gif"] and names(report.failed) == ["s1.png"]
    assert [each["result"] for each in records(tmp_path)] == ["done", "failed", "done"]
    assert records(tmp_path)[1]["error"].startswith("steps/s1.vtu: ")
    assert names(batch.run(job, dry_run=True).made) == ["s1.png", "a.gif"]
    write_step(tmp_path / "steps/s1.vtu", 1)
    assert names(batch.run(job, cores=1).made) == ["s1.png", "a.gif"]


def test_a_frame_has_all_of_its_outputs_or_none(tmp_path, remade):
    assert remade(save={"depth": "out/{stem}_depth.png"}, depth_scale=1e9) == []
    assert "cannot write out/s0_depth.png: depths" in records(tmp_path)[0]["error"]
    assert not list((tmp_path / "out").iterdir())


CRASHING = """
import os, swr

def load(path):
    if path.stem == "s3":
        raise KeyError("pressure")
    mark = path.with_suffix(".seen")
    if path.stem == "s2" or (path.stem == "s1" and not mark.exists()):
        mark.touch()
        os.kill(os.getpid(), 9)
    return swr.load(path)
"""


def test_the_frame_of_a_lost_process_is_tried_again_and_then_given_up(tmp_path):
    paths = write_steps(tmp_path, 6)
    (tmp_path / "prep.py").write_text(CRASHING)
    report = batch.run(
        write_job(tmp_path, inputs="steps/*.vtu", loader="prep.py:load", series=False), cores=1
    )
    assert names(report.made) == ["s0.png", "s1.png", "s4.png", "s5.png"]
    lost, refused = report.failed.values()
    assert isinstance(lost, swr.DeviceLost) and "steps/s2.vtu" in str(lost)
    assert ("status 9" if IS_WINDOWS else "signal 9") in str(lost)
    assert str(refused) == "steps/s3.vtu: prep.py:6: KeyError: 'pressure'"
    assert (picture(report.made[1]) == swr.render(swr.load(paths[1]), size=(200, 150)).color).all()


def _lines(folder):
    with suppress(FileNotFoundError):
        return (folder / "job.manifest.jsonl").read_bytes().count(b"\n")
    return 0


def test_kills_at_random_moments_change_nothing(tmp_path):
    calm, shaken = folders = tmp_path / "calm", tmp_path / "shaken"
    keys = {"turntable": 12, "output": "out/{stem}_{frame}.png", "save": {"depth": "out/{stem}/{frame}.npy"}}
    for folder in folders:
        write_steps(folder, 12)
        write_job(folder, **SERIES, **keys, film="out/a.gif")
    batch.run(calm / "job.toml", cores=1)
    expected, dice, kills = contents(calm / "out"), random.Random(7), 0
    for lines in (4, 30, 70, 110, 157):  # in the prepass, among the frames, and in the film
        with start(shaken / "job.toml") as run:
            while _lines(shaken) < lines and run.poll() is None:
                time.sleep(0.002)
            time.sleep(dice.uniform(0, 0.02))
            children = psutil.Process(run.pid).children(recursive=True) if run.poll() is None else []
            if run.poll() is None:
                os.kill(run.pid, 9)
        kills += run.returncode == KILLED
        while any(_is_alive(each) for each in children):
            time.sleep(0.01)
        seen = {name: data for name, data in contents(shaken / "out").items() if ".swr-" not in name}
        assert seen.items() <= expected.items()
    report = batch.run(shaken / "job.toml", cores=1)
    assert kills >= 3 and len(report.kept) >= 144
    assert contents(shaken / "out") == expected and not list(shaken.rglob(".swr-*"))


def _is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


@posix_only("signals between processes")
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -signal.SIGTERM)])
def test_a_signal_leaves_nothing_and_a_second_run_must_wait_its_turn(tmp_path, number, status):
    write_step(tmp_path / "a.vtu")
    job = write_job(tmp_path, turntable=5000, output="out/{frame}.png")
    with start(job, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as run:
        try:
            while _lines(tmp_path) < 5 and run.poll() is None:
                time.sleep(0.01)
            processes = 1 + len(psutil.Process(run.pid).children(recursive=True))
            for replaced in (job, tmp_path / "job.manifest.jsonl"):  # as `sed -i` does
                shutil.copy(replaced, tmp_path / "copy").replace(replaced)
            for shard in (None, (0, 2)):
                with pytest.raises(swr.Error, match="another run of this job is at work"):
                    batch.run(job, shard=shard)
        finally:
            run.send_signal(number)
        errors = run.communicate()[1]
    assert run.returncode == status and errors.strip().endswith("swr: interrupted" * (status == 130))
    assert "Traceback" not in errors
    assert processes <= len(system.allowed_cpus()) and not list(tmp_path.rglob(".*"))


def test_only_different_shards_run_together(tmp_path, remade):
    job = write_job(tmp_path, **SERIES)
    with holding(job, "0of3"):
        assert batch.run(job, cores=1, shard=(1, 3)).made
        for shard in (None, (0, 3)):
            with pytest.raises(swr.Error, match="another run of this job is at work"):
                batch.run(job, shard=shard)


@pytest.mark.parametrize("block", [lambda path: path.parent.touch(), lambda path: path.mkdir(parents=True)])
def test_an_output_that_cannot_be_written_stops_the_job_before_its_film(tmp_path, remade, block):
    block(tmp_path / "s1/a.png")
    with pytest.raises(swr.Error, match=r"cannot write .*s1.a.png: .* What is finished is kept") as caught:
        remade(output="{stem}/a.png", film="a.gif")
    assert not isinstance(caught.value, swr.InputError) and not (tmp_path / "a.gif").exists()
    assert [each["name"] for each in records(tmp_path)] == ["s0/a.png"] and not list(tmp_path.rglob(".*"))


def test_a_name_that_is_too_long_spoils_its_frame_and_holds_back_the_film(tmp_path, remade):
    write_step(tmp_path / f"steps/t{'x' * 200}.vtu")
    report = batch.run(write_job(tmp_path, **SERIES, output="{stem}{stem}.png", film="a.gif"), cores=1)
    assert len(report.made) == 3 and not (tmp_path / "a.gif").exists()
    frame, film = map(str, report.failed.values())
    assert "File name too long" in frame and film == "a.gif is not made, since it would lack 1 of its frames"


def test_a_full_disk_stops_the_job_and_spoils_nothing(tmp_path, remade, monkeypatch):
    remade()
    before, chunks, calls = contents(tmp_path / "out"), formats.png_chunks, []

    def filling(*arguments):
        calls.append(1)
        yield from chunks(*arguments)
        if len(calls) > 1:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with (
        monkeypatch.context() as patch,
        pytest.raises(swr.Error, match=r"out.s1.png: No space left") as caught,
    ):
        patch.setattr(formats, "png_chunks", filling)
        remade(title="new")
    after = contents(tmp_path / "out")
    assert not isinstance(caught.value, swr.InputError)
    assert [after.pop(name) == before[name] for name in ALL] == [False, True, True] and not after
    assert remade(title="new") == ALL[1:]


@posix_only("limit on the size of files")
def test_a_manifest_that_cannot_grow_stops_the_job_and_spoils_nothing(tmp_path):
    write_step(tmp_path / "a.vtu")
    job = write_job(tmp_path, turntable=40, output="out/{frame}.png", size=[32, 32])
    made = batch.run(job, cores=1).made
    expected = contents(tmp_path / "out")
    # The heap is a file in memory, so the limit is set once that has its size.
    script = "import resource, swr.cli, swr.core.pool as p; p.process_pool(); {}; swr.cli.main()"
    limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))"
    with start(job, "--force", "--cores", "1", program=["-c", script.format(limit)]) as run:
        errors = run.communicate()[1]
    assert run.returncode == 1 and "job.manifest.jsonl: File too large" in errors
    report = batch.run(job, cores=1)
    assert 5 < len(report.kept) < len(made) and contents(tmp_path / "out") == expected


@pytest.mark.parametrize("first", [0, 1])
def test_shards_make_the_job_between_them(tmp_path, first):
    for folder in ("whole", "shards"):
        write_steps(tmp_path / folder, 4)
        job = write_job(
            tmp_path / folder, **SERIES, turntable=2, output="out/{stem}{frame}.png", film="out/a.gif"
        )
    batch.run(tmp_path / "whole/job.toml", cores=1)
    shares = [batch.run(job, cores=1, shard=(index + first, 3)).made for index in range(3)]
    assert sorted(map(len, shares)) == [2, 3, 3]
    measured = [path.read_text().count('"kind": "extent"') for path in job.parent.glob("*of3.jsonl")]
    assert sorted(measured) == [0, 0, 4]
    assert names(batch.run(job).made) == ["a.gif"] and names(job.parent.glob("*.jsonl")) == [
        "job.manifest.jsonl"
    ]
    assert contents(job.parent / "out") == contents(tmp_path / "whole/out")


@pytest.mark.parametrize("torn", [b'{"kind": "fra', b"\0" * 50])
def test_a_torn_last_line_is_dropped(tmp_path, remade, torn):
    remade()
    with (tmp_path / "job.manifest.jsonl").open("ab") as file:
        file.write(torn)
    (tmp_path / "out/s1.png").unlink()
    assert names(batch.run(tmp_path / "job.toml", cores=1).made) == ["s1.png"] and len(records(tmp_path)) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rubbish", "line 1 is damaged"),
        ('{"format": "swr batch manifest", "version": 1}\n{"kind": 1}\n', "line 2 is damaged"),
        ('{"format": "swr batch manifest", "version": 2}\n', "it has version 2"),
    ],
)
def test_a_damaged_or_newer_manifest_is_refused_unless_forced(tmp_path, remade, text, message):
    (tmp_path / "job.manifest.jsonl").write_text(text)
    with pytest.raises(swr.InputError, match=f"job.manifest.jsonl: {message}"):
        remade()
    assert (tmp_path / "job.manifest.jsonl").read_text() == text
    assert names(batch.run(tmp_path / "job.toml", cores=1, force=True).made) == ALL and remade() == []


def test_no_damage_to_a_manifest_is_a_crash(tmp_path, remade):
    remade()
    text, dice, outcomes = (tmp_path / "job.manifest.jsonl").read_bytes(), random.Random(2), set()
    odd = [b"null", b"[]", b"{}", b"1e999", b"NaN", b"-1", b'"', b"[[1]]", b'"\\u0000"']
    places = [at + 2 for at in range(len(text)) if text[at : at + 2] == b": "]
    for at in places:
        end = at + json.JSONDecoder().raw_decode(text[at:].decode())[1]
        (tmp_path / "job.manifest.jsonl").write_bytes(text[:at] + dice.choice(odd) + text[end:])
        try:
            outcomes.add(len(batch.run(tmp_path / "job.toml", dry_run=True).made))
        except swr.InputError:
            outcomes.add("refused")
    assert outcomes == {0, 1, 3, "refused"}
