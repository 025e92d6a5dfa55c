import numpy as np
import pytest
from numpy.testing import assert_array_equal

import swr

POINTS = [[665171.37498, 5648340.5, -2], [665187.25, 5648381, 3e-5]]
ROWS = "665171.37498|5648340.5|-2\n665187.25|5648381|3e-5\n"
WAYS = {
    "spaces": ROWS.replace("|", "   "),
    "commas": ROWS.replace("|", ", "),
    "tabs": ROWS.replace("|", "\t"),
    "bars": ROWS,
    "semicolons and decimal commas": ROWS.replace("|", ";").replace(".", ","),
    "spaces and decimal commas": ROWS.replace("|", " ").replace(".", ","),
    "quoted decimal commas": '"665171,37498","5648340,5","-2"\n"665187,25","5648381","3e-5"',
    "a title, a header and units": "Survey of 2 March\n\nX;Y;Z\nm;m;m\n" + ROWS.replace("|", ";"),
    "a commented header": "//X Y Z\n# 1 2 3\n" + ROWS.replace("|", " ").replace("\n", " # 4\n"),
    "any three names": "a,b,c\n" + ROWS.replace("|", ","),
    "empty rows and columns": ",,,,\n,x,y,z,\n"
    + "".join(f",{row.replace('|', ',')},\n,,,,\n" for row in ROWS.split()),
    "labels": "".join(f'"tree, old",{row.replace("|", ",")}\n' for row in ROWS.split()),
    "a typeset minus": ROWS.replace("-", "\N{MINUS SIGN}"),
    "Fortran's exponents": "6.6517137498D+05 5.6483405D+06 -2.D0\n6.6518725D+05 5.648381D+06 3.0D-05",
    "a title of three words": "Survey of Ashby\n" + ROWS.replace("|", " "),
    "a remark of three words": "# second attempt today\n" + ROWS.replace("|", " "),
    "units between spaces": "Y (m) X (m) Z (m)\n5648340.5 665171.37498 -2\n5648381 665187.25 3e-5",
    "short names": "N,E,H\n5648340.5,665171.37498,-2\n5648381,665187.25,3e-5",
    "labels of two lines": '"a\nnote",x,y,z\n'
    + "".join(f'"a ""kerb"",\n1,2,3,4\n",{row.replace("|", ",")}\n' for row in ROWS.split()),
    "a quote that is never closed": "".join(f'{row}|"a\n' for row in ROWS.split()),
    "another order": "Elevation (m),Northing,Easting\n-2,5648340.5,665171.37498\n3e-5,5648381,665187.25",
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.filterwarnings("ignore:.*column [14] has only words")
def test_every_layout_gives_the_same_points(load, way):
    (cloud,) = load("a.csv", WAYS[way])
    assert (cloud.vertices.tolist(), dict(cloud.point_data)) == (POINTS, {})


@pytest.mark.parametrize(
    ("content", "has_colors", "has_normals", "data"),
    [
        ("1 2 3 0.5", False, False, {"intensity": 0.5}),
        ("1 2 3 255 51 0", True, False, {}),
        ("1 2 3 0 0.6 0.8", False, True, {}),
        ("1 2 3 17 255 51 0", True, False, {"intensity": 17}),
        ("1 2 3 255 51 0 0 0.6 0.8", True, True, {}),
        ("1 2 3 0 0.6 0.8 255 51 0", True, True, {}),
        ("1 2 3 1 2 6", False, False, {"column 4": 1, "column 5": 2, "column 6": 6}),
        ("1 2 3 -4 500", False, False, {"column 4": -4, "column 5": 500}),
        (
            "id,Points:0,Points:1,Points:2,Red,Green,Blue,T [K]\n9,1,2,3,255,51,0,300",
            True,
            False,
            {"id": 9, "T [K]": 300},
        ),
    ],
)
def test_what_the_other_columns_mean(load, content, has_colors, has_normals, data):
    (cloud,) = load("a.xyz", content)
    assert cloud.vertices.tolist() == [[1, 2, 3]]
    assert_array_equal(cloud.colors, [(255, 51, 0)] if has_colors else None)
    assert_array_equal(cloud.normals, np.float32([(0, 0.6, 0.8)]) if has_normals else None)
    assert {name: values[0] for name, values in cloud.point_data.items()} == data


def test_missing_values_are_nan(load):
    with pytest.warns(UserWarning, match="line 3: column 4 has words"):
        (cloud,) = load("a.csv", "x,y,z,t\n1,2,3,\n1,2,3,n/a\n1,2,3,NaN\n1,2,3,4")
    assert_array_equal(cloud.point_data["t"], [np.nan] * 3 + [4])


def test_pts_may_hold_several_scans(load):
    assert load("a.pts", "1\n1 2 3 4\n2\n5 6 7 8\n9 9 9 9\n")[0].vertices[:, 0].tolist() == [1, 5, 9]
    with pytest.raises(swr.InputError, match="truncated: it has 2 of the 1000000001 points"):
        load("a.pts", "1\n1 2 3 4\n1000000000\n5 6 7 8\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 3\n4 5\n6 7 8", "line 2: expected 3 fields like the first row's, but found 2"),
        ("1 2 3\n4 five 6", "line 2: expected a number, but found 'five'"),
        ("1 2x 3\n4 5 6", "line 1: expected a number, but found '2x'"),
        ("x,y,z\n1,5,2,5,3,5", "line 2: 6 fields follow a header of 3; do commas also mark decimals"),
        ("1,5,2,500,3,5", "may be three with decimal commas"),
        ("1,234;2;3\n4.5;6;7", "line 1 has a comma in a number and line 2 has a point"),
        ("1.5;2;3\n1,234.5;6;7", "line 2: expected a number, but found '1,234.5'; .* thousands"),
        ('"1,234.5","2,345.6",7', "line 1: .* no mark between thousands"),
        ("1,2,3\n#Note\n#DIV/0!,5,6", "line 3: expected a number, but found '#DIV/0!'$"),
        ("x,y,z\n#N/A,2,3\n4,5,6", "line 2: expected a number, but found '#N/A'$"),
        ("#REF! 1 2 3", "line 1: expected a row of x, y and z"),
        ("1#a 2 3 4", "line 1: expected a row of x, y and z"),
        ("id,a,b,c\n1,2,3,4", "cannot tell the coordinates among 'id, a, b, c'"),
        ("id p q s\n1 2 3 4", "cannot tell the coordinates among 'id, p, q, s'"),
        ("x,y\n1,2", "line 2: expected rows of x, y and z, but found '1,2'"),
    ],
)
def test_what_is_bad_or_ambiguous_is_named(load, content, message):
    with pytest.raises(swr.InputError, match=message):
        load("a.csv", content)


@pytest.mark.parametrize("ending", [",", ";", " ,", ", ", ",\r"])
@pytest.mark.parametrize("delimiter", [" ", "\t", "|", ";", ","])
@pytest.mark.parametrize("width", [3, 4])
def test_a_row_may_end_in_a_mark(load, width, delimiter, ending):
    rows = np.array([[1, 2, 3.5, 4.5], [5, 6, 7, 8]])[:, :width]
    (cloud,) = load("a.xyz", "".join(delimiter.join(f"{x:g}" for x in row) + f"{ending}\n" for row in rows))
    assert_array_equal(np.column_stack([cloud.vertices, *cloud.point_data.values()]), rows)


@pytest.mark.parametrize("word", ["4mm", "4,,", "tree"])
def test_a_column_is_not_left_out_in_silence(load, word):
    with pytest.warns(UserWarning, match="line 1: column 4 has only words, and is left out"):
        (cloud,) = load("a.xyz", f"1 2 3 {word}\n5 6 7 {word}\n")
    assert cloud.vertices.tolist() == [[1, 2, 3], [5, 6, 7]]


def test_columns_of_one_name_are_all_kept(load):
    (cloud,) = load("a.csv", "x,y,z,t,t\n1,2,3,4,5")
    assert {name: values.tolist() for name, values in cloud.point_data.items()} == {"t": [4], "t 5": [5]}


@pytest.mark.parametrize(
    ("header", "ids"),
    [
        ("", "1 2 3 4"),
        ("", "0 1 2 3"),
        ("", "1001 1002 1003 1007"),
        ("", "1700000000.1 1700000000.2 1700000000.3 1700000000.4"),
        ("id east north height", "9 4 7 1"),
        ("id a b c", "1 2 3 4"),
        ('"x" "y" "z"', '"1" "2" "3" "4"'),
        (",0,1,2", "0 1 2 3"),
    ],
)
def test_a_column_that_counts_the_rows_is_not_x(load, header, ids):
    points = [[5.5, 1, 2], [0.25, 7, 1], [3, 4, 5], [1, 1, 8]]
    rows = ((" ,"["," in header]).join(map(str, [name, *point])) for name, point in zip(ids.split(), points))
    assert load("a.txt", "\n".join([header, *rows]))[0].vertices.tolist() == points


def text_of(numbers):
    return "".join(" ".join(f"{number:g}" for number in row) + "\n" for row in numbers)


def test_coloured_points_along_a_line_keep_their_x(load):
    (cloud,) = load("a.xyz", text_of([x, 0.5, 0, 255, 51, 0] for x in range(9)))
    assert cloud.vertices[:, 0].tolist() == list(range(9))


RANDOM = np.random.default_rng(0).random((30, 30))
SERIES = text_of(RANDOM[:9, :3])
IMPOSTORS = {
    "matrix": [
        *(text_of(RANDOM[:rows, :columns] + 100) for rows, columns in [(30, 30), (30, 8), (6, 6), (9, 5)]),
        *map(text_of, [np.floor(RANDOM * 256), np.eye(20), np.eye(4), RANDOM.round()]),
        "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 5.5",
    ],
    "molecule": [
        "2\nwater, less one\nO 0.0 0.0 0.1\nH 0.0 0.7 -0.4\n" * 2,
        "2\n\n8 0.0 0.0 0.1\n1 0.0 0.7 -0.4",
        "1\ni = 1, time = 0.5, E = -3\nHe 0 0 0",
    ],
    "log or a time series": [
        "INFO step=1 1 2 3\nINFO step=2 4 5 6",
        "epoch 1 loss 0.5 accuracy 0.7\nepoch 2 loss 0.4 accuracy 0.8",
        "2024-01-01 12:00:00 20.5 1013 40\n2024-01-01 12:01:00 20.6 1012 41",
        "01/02/2024,20.5,1013,40\n02/02/2024,20.6,1012,41",
    ],
    "cannot tell the coordinates": [
        *(
            f"{names}\n{SERIES}"
            for names in (
                "time drag lift",
                "# t u v",
                "drag lift moment",
                "t x y",
                "id x y",
                "Time Drag force Lift force",
                "# t,u,v",
            )
        ),
        "x,y,width,height\n1,2,3,4",
        "pressure,flow,speed\nPa,l/s,rpm\n1.5,2,3",
    ],
    "only counts the rows": [text_of(np.column_stack([range(9), RANDOM[:9, :2]]))],
    "GRASS raster": ["north: 2\nsouth: 0\neast: 3\nwest: 0\nrows: 2\ncols: 3\n1 2 3\n4 5 6"],
}


@pytest.mark.parametrize("cause", IMPOSTORS)
def test_what_is_no_table_of_points_is_refused(load, cause):
    for content in IMPOSTORS[cause]:
        with pytest.raises(swr.InputError, match=cause):
            load("a.xyz", content)


def test_points_may_have_many_columns_and_no_header(load):
    numbers = RANDOM[:, :12] * [50, 50, 5, 4000, 255, 255, 255, 1, 1, 9, 0.01, 300]
    numbers[:, 3:7] = numbers[:, 3:7].round()
    assert load("a.xyz", text_of(numbers))[0].vertices == pytest.approx(numbers[:, :3], rel=1e-5)


@pytest.mark.parametrize("last", [255, np.arange(100) % 13])
def test_an_alpha_or_a_label_after_a_colour_is_no_channel(load, last):
    colors = (256 * RANDOM.ravel()[:300]).astype(int).reshape(100, 3)
    rows = np.column_stack([RANDOM.reshape(-1, 3)[-100:], colors, np.broadcast_to(last, 100)])
    assert_array_equal(load("a.xyz", text_of(rows))[0].colors, colors)


@pytest.mark.parametrize("ending", ["Total,5,7,9", '\n"Sum:",5,7,9\r\nMean,2.5,3.5,4.5\r\n,,,\r\n'])
def test_a_spreadsheets_totals_are_no_point(load, ending):
    with pytest.warns(UserWarning, match="totals in its last row are left out"):
        (cloud,) = load("a.csv", "id,x,y,z\n1,1,2,3\n2,4,5,6\n" + ending)
    assert cloud.vertices.tolist() == [[1, 2, 3], [4, 5, 6]]
