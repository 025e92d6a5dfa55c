import os
from pathlib import Path

import pytest

from tests.profile.samples import OPENSWR, VERSION_1


def test_a_saved_profile_becomes_a_page_and_a_summary(run):
    status, out, err = run("report", VERSION_1, "-o", "a.html")
    assert (status, err) == (0, "")
    assert out.startswith("1 frame, 900 primitives a frame, 2 threads") and out.endswith("Report: a.html\n")
    assert "A CPU, AVX2" in Path("a.html").read_text("utf-8")


def test_two_profiles_are_summed_up_by_name(run):
    Path("old.txt").write_text(OPENSWR)
    out = run("report", "old.txt", VERSION_1, "-o", "a.html").out
    assert out.startswith("old.txt: 2 threads, 50 billion cycles recorded\n1. The ring is full")
    assert f"\n{VERSION_1}: 1 frame" in out


def test_a_file_that_was_cut_between_two_threads_does_not_match_its_trace(run):
    Path("rdtsc.txt").write_text(VERSION_1.read_text().split("\nThread 1")[0])
    Path("trace.json").write_text(VERSION_1.with_name("trace.json").read_text())
    assert "this file was cut or edited" in run("report", "rdtsc.txt", "-o", "a.html").out


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("cut.txt", "Missing option '-o'"),
        ("absent.txt -o a.html", "absent.txt: cannot read it"),
        ("pyramid.ply -o a.html", "pyramid.ply, line 1: this is not an rdtsc.txt"),
        ("cut.txt -o a.html", "cut.txt, line 5: expected two percentages"),
        ("cut.txt -o nowhere/a.html", "there is no folder nowhere"),
        ("cut.txt -o cut.txt", "it is part of the profile"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(run, command, cause):
    Path("cut.txt").write_text(OPENSWR[:200])
    status, out, err = run("report", *command.split())
    assert (status, out, sorted(os.listdir())) == (2, "", ["cut.txt", "pyramid.ply"])
    assert cause in err and err.count("\n") == 1
