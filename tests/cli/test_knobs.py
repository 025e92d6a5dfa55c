import json
import subprocess
import sys


def test_json_gives_each_knobs_value_default_type_and_help(run, monkeypatch):
    monkeypatch.setenv("KNOB_MAX_PRIMS_PER_DRAW", "0x60")
    knobs = json.loads(run("knobs", "--json").out)
    row = knobs["KNOB_MAX_PRIMS_PER_DRAW"]
    assert (row["value"], row["default"], row["type"]) == (96, 2040, "int") and "chunk" in row["help"]
    assert knobs["KNOB_FAST_CLEAR"]["value"] is True


def test_the_list_marks_what_is_not_the_default(run, monkeypatch):
    monkeypatch.setenv("KNOB_FAST_CLEAR", "n")
    lines = run("knobs").out.splitlines()
    assert "  KNOB_FAST_CLEAR=false  (default true)" in lines and "  KNOB_SINGLE_THREADED=false" in lines


def test_a_bad_value_is_one_line(run, monkeypatch):
    monkeypatch.setenv("KNOB_MAX_WORKER_THREADS", "-1")
    assert run("knobs") == (
        2,
        "",
        "swr: KNOB_MAX_WORKER_THREADS must be an integer from 0 to 1024, not '-1'\n",
    )


def test_an_unknown_name_is_one_line_of_warning(run, monkeypatch):
    monkeypatch.setenv("KNOB_FAST_CLAER", "1")
    status, _, err = run("knobs")
    assert status == 0
    assert err == "swr: warning: there is no knob KNOB_FAST_CLAER; the nearest is KNOB_FAST_CLEAR\n"


def test_a_bad_value_is_not_blamed_on_the_file_being_read(tmp_path, monkeypatch):
    monkeypatch.setenv("KNOB_MAX_WORKER_THREADS", "-1")
    (tmp_path / "triangle.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    command = [sys.executable, "-m", "swr", "info", tmp_path / "triangle.obj"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2 and done.stderr.startswith("swr: KNOB_MAX_WORKER_THREADS must be")
