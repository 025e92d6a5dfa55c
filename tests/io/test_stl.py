import struct

import pytest
from numpy.testing import assert_array_equal

import swr
from tests.io.samples import PYRAMID, SIDES, pyramid_binary_stl, pyramid_text_stl

CORNERS = [PYRAMID[index] for face in SIDES for index in face]
TEXT, BINARY = pyramid_text_stl(), pyramid_binary_stl()
FORMS = {
    "binary": BINARY,
    "binary that begins with solid": pyramid_binary_stl(b"solid pyramid"),
    "binary with padding": pyramid_binary_stl(b"solid pyramid") + b"\n\0",
    "binary with no count": BINARY[:80] + bytes(4) + BINARY[84:],
    "binary with too low a count": BINARY[:80] + struct.pack("<I", 1) + BINARY[84:],
    "binary with too low a count and a line end": BINARY[:80] + struct.pack("<I", 3) + BINARY[84:] + b"\r\n",
    "binary with a facet's worth of zeros": BINARY + bytes(100),
    "binary with a note": BINARY + b"1234 5678 " * 10,
    "binary with junk": BINARY + bytes(range(256)),
    "text": TEXT,
    "upper case": TEXT.upper(),
    "nonsense normals": TEXT.replace(b"normal 0 0 0", b"normal -1.#IND00 nan 1.#QNAN"),
    "a facet on each line": TEXT.replace(b"\n ", b" "),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_triangles(load, form):
    (mesh,) = load("a.stl", FORMS[form])
    assert_array_equal(mesh.vertices, CORNERS)
    assert (mesh.faces, mesh.normals, mesh.triangle_count) == (None, None, 4)


def test_several_solids(load):
    assert_array_equal(load("a.stl", TEXT + TEXT)[0].vertices, CORNERS + CORNERS)


@pytest.mark.parametrize("content", [FORMS["binary that begins with solid"], TEXT[: TEXT.index(b"endsolid")]])
def test_a_file_cut_anywhere_is_refused(load, content):
    for size in range(1, len(content)):
        with pytest.raises(swr.InputError, match="truncated"):
            load("a.stl", content[:size])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            BINARY[:80] + (10**9).to_bytes(4, "little") + BINARY[84:],
            "declares 1000000000 triangles, .* after 4",
        ),
        (BINARY[:80] + bytes(4), "no vertices"),
        (TEXT.replace(b"vertex 2 0 0", b"vertex 2 0"), "line 6: expected a number, but found 'vertex'"),
        (TEXT.replace(b"  vertex 2 0 0\n", b""), "line 7: a facet must have three vertices"),
        (TEXT.replace(b"endloop", b"endlop"), "line 7: expected an STL keyword, but found 'endlop'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_named(load, content, message):
    with pytest.raises(swr.InputError, match=message):
        load("a.stl", content)


@pytest.mark.parametrize("space", [b" ", b"\n"])
@pytest.mark.parametrize("name", [b"", b"part"])
def test_any_space_may_come_between_words(load, name, space):
    facets = TEXT[TEXT.index(b"facet normal") : TEXT.index(b"endsolid")]
    words = (b"solid %b %b endsolid %b " % (name, facets, name)).split()
    assert_array_equal(load("a.stl", space.join(words * 2))[0].vertices, CORNERS + CORNERS)


TETRAHEDRON = [[PYRAMID[index] for index in face] for face in [(0, 1, 4), (1, 2, 4), (2, 0, 4), (2, 1, 0)]]


def binary(count=4, comment=b"", attributes=(0, 0, 0, 0)):
    facets = (struct.pack("<12x9fH", *a, *b, *c, word) for (a, b, c), word in zip(TETRAHEDRON, attributes))
    return comment.ljust(80) + struct.pack("<I", count) + b"".join(facets)


@pytest.mark.parametrize(("count", "facets"), [(5, 4), (10**9, 4), (2**32 - 1, 3), (3 << 24, 3)])
def test_too_high_a_count_is_passed_over_if_nothing_is_missing(load, count, facets):
    with pytest.warns(UserWarning, match=f"declares {count} triangles, but the file has {facets}"):
        assert load("a.stl", binary(count)[: 84 + 50 * facets])[0].triangle_count == facets


@pytest.mark.parametrize(("count", "cut"), [(0, 7), (1, 7), (5, 7), (5, 50)])
def test_a_wrong_count_does_not_hide_a_cut(load, count, cut):
    with pytest.raises(swr.InputError, match="truncated"):
        load("a.stl", binary(count)[:-cut])


RED, GREEN, BLUE, PART = [255, 0, 0], [0, 255, 0], [0, 0, 255], [10, 20, 30]
MAGICS = b"part COLOR=" + bytes([*PART, 255])


@pytest.mark.parametrize(
    ("comment", "attributes", "expected"),
    [
        (MAGICS, (0x001F, 0x03E0, 0, 0x801F), [RED, GREEN, [0, 0, 0], PART]),
        (MAGICS, (0,) * 4, [PART] * 4),
        (b"VisCAM", (0xFC00, 0x83E0, 0x801F, 0xFC00), [RED, GREEN, BLUE, RED]),
        (b"COLOR=\x7f\x7f\x7f MATERIAL=", (0x801F, 0x83E0, 0xFC00, 0x801F), [RED, GREEN, BLUE, RED]),
        *[(b"", (filler,) * 4, None) for filler in (0, 0x2020, 0xCCCC, 0xFFFF)],
        (b"", (0x1234, 0x9F31, 0x0777, 0xE001), None),
    ],
)
def test_the_colours_of_facets(load, comment, attributes, expected):
    (mesh,) = load("a.stl", binary(4, comment, attributes))
    assert (mesh._cell_colors and mesh._cell_colors.given.tolist()) == expected
