import re

import pytest

import swr
from swr.profile import files, rdtsc
from swr.profile.model import Node, Thread
from tests.profile.samples import OPENSWR

LINES = OPENSWR.splitlines(keepends=True)


def outline(nodes, depth=0):
    return [row for node in nodes for row in [(depth, node.name), *outline(node.children, depth + 1)]]


def test_rows_have_openswrs_columns():
    clip = Node(
        "FEClipTriangles", 100, 3, [Node("FECullBetweenCenters", 0, 12345678901), Node("Unused", 0, 0)]
    )
    threads = [
        Thread("API", []),
        Thread("WORKER", [Node("FEProcessDraw", 300, 7, [clip]), Node("BEClear", 100, 1)]),
    ]
    assert rdtsc.to_text(threads).split("\n") == [
        "",
        "Thread 0 (API)",
        " %Tot   %Par  Cycles     CPE        NumEvent   CPE2       NumEvent2  Bucket",
        "",
        "",
        "Thread 1 (WORKER)",
        " %Tot   %Par  Cycles     CPE        NumEvent   CPE2       NumEvent2  Bucket",
        " 75.00  75.00 300        42         7          0          0          FEProcessDraw",
        " 25.00  33.33 100        33         3          0          0          |-> FEClipTriangles",
        "  0.00   0.00 0          0          12345678901 0          0              |-> FECullBetweenCenters",
        " 25.00  25.00 100        100        1          0          0          BEClear",
        "",
        "",
    ]


def test_openswrs_file_is_read_as_a_tree_and_written_back_to_the_byte():
    api, worker = threads = rdtsc.from_text(OPENSWR, "rdtsc.txt")
    assert (api.role, worker.role) == ("API", "WORKER")
    assert api.buckets[1] == Node("APIWaitForIdle", 5_000_000_000, 7)
    assert [depth for depth, _ in outline(worker.buckets)] == [0, 1, 1, 2, 3, 0, 1, 2, 2, 3]
    assert rdtsc.to_text(threads) == OPENSWR


@pytest.mark.parametrize(
    "data",
    [
        OPENSWR.replace("\n", "\r\n").encode(),
        OPENSWR.encode("utf-8-sig"),
        OPENSWR.replace("\n", "\r\n").encode("utf-16"),
        "".join(f" {line}" for line in LINES if line.strip()).encode(),
        re.sub(r" \((API|WORKER)\)", "", OPENSWR).encode(),
        OPENSWR.replace("  0.00   0.00 0 ", "  0.00   -nan 0 ").encode(),
        OPENSWR.replace("\n", "  \n").encode(),
    ],
    ids=["crlf", "bom", "utf-16", "from a manual", "no roles", "nan", "trailing spaces"],
)
def test_other_spellings_mean_the_same(tmp_path, data):
    (tmp_path / "old.txt").write_bytes(data)
    assert files.load(tmp_path / "old.txt").threads == rdtsc.from_text(OPENSWR, "")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "it is empty"),
        ("\n\nply\nformat ascii 1.0\n", 3, "not an rdtsc.txt"),
        ("".join(LINES[:10]), 10, "ends at a thread's heading"),
        ("".join(LINES[:11]), 11, "before a thread's first row"),
        ("".join(LINES[:11])[:-20], 11, "names of the columns"),
        ("".join(LINES[:14]), 14, "cover 75%"),
        ("".join(LINES[:19])[:-5], 19, "middle of a row"),
        ("".join(LINES[:19])[:-50], 19, "five counts"),
        (OPENSWR.replace("714285714", "-71428571"), 7, "five counts"),
        (OPENSWR.replace("714285714", "7" * 5000), 7, "five counts"),
        ("".join(LINES[:12] + LINES[14:]), 13, "indented too far"),
        ("".join(LINES[:3] + LINES[4:]), 4, "indented too far"),
    ],
    ids=range(12),
)
def test_a_truncated_or_foreign_file_is_an_error_with_its_line(text, line, cause):
    with pytest.raises(swr.InputError, match=f"^old.txt, line {line}: .*{cause}"):
        rdtsc.from_text(text, "old.txt")


def test_a_file_that_is_not_text_or_not_there(tmp_path):
    (tmp_path / "noise").write_bytes(bytes(range(255, -1, -1)))
    with pytest.raises(swr.InputError, match="noise, line 1: this is not an rdtsc"):
        files.load(tmp_path / "noise")
    with pytest.raises(swr.InputError, match="absent: cannot read it"):
        files.load(tmp_path / "absent")
