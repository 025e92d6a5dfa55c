"""Small files with known content, written without swr."""

import base64
import io
import json
import struct

import numpy as np

from tests.shared_files import require_module

PYRAMID = [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (1, 1, 1.5)]
MIXED_FACES = [[0, 1, 4], [3, 2, 1, 0], [1, 2, 4], [2, 3, 4], [3, 0, 4]]
SIDES = [face for face in MIXED_FACES if len(face) == 3]
XYZ = ["float x", "float y", "float z"]
INDICES = "list uchar int vertex_indices"

SURVEY = np.array([(665171.374, 5648340.499, 233.514), (665187.871, 5648381.899, 245.903)])

SQUARE = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], "<f4")
ARRAYS = [SQUARE, np.array([3, 2, 1, 0, 3, 1], "<u2"), (SQUARE[:, :2] * 65535).astype("<u2"), SQUARE[::-1]]
BUFFER = b"".join(array.tobytes() for array in ARRAYS)
# Puts the square's last two corners in place of its second and its first.
SPARSE = {
    "count": 2,
    "indices": {"bufferView": 1, "byteOffset": 4, "componentType": 5123},
    "values": {"bufferView": 3},
}

ENCODINGS = {"ascii": None, "binary_little_endian": "<", "binary_big_endian": ">"}
_CODES = {"char": "b", "uchar": "B", "ushort": "H", "int": "i", "uint": "I", "float": "f", "double": "d"}


def _typed_values(properties, row):
    for declaration, value in zip(properties, row, strict=True):
        match declaration.split():
            case ["list", length, item, _]:
                yield length, len(value)
                yield from ((item, each) for each in value)
            case [scalar, _]:
                yield scalar, value


def ply(encoding, **elements):
    """Each element is (property declarations, rows)."""
    header, body, order = ["ply", f"format {encoding} 1.0", "comment a sample"], b"", ENCODINGS[encoding]
    for name, (properties, rows) in elements.items():
        header += [f"element {name} {len(rows)}", *(f"property {each}" for each in properties)]
        for row in rows:
            values = list(_typed_values(properties, row))
            if order:
                body += b"".join(struct.pack(order + _CODES[kind], value) for kind, value in values)
            else:
                body += " ".join(str(value) for _, value in values).encode() + b"\n"
    return "\n".join([*header, "end_header", ""]).encode() + body


def pyramid_ply(encoding, faces=MIXED_FACES):
    return ply(encoding, vertex=(XYZ, PYRAMID), face=([INDICES], [[face] for face in faces]))


def pyramid_obj():
    statements = [("v", vertex) for vertex in PYRAMID] + [
        ("f", [i + 1 for i in face]) for face in MIXED_FACES
    ]
    return "".join(f"{keyword} {' '.join(map(str, values))}\n" for keyword, values in statements).encode()


def pyramid_text_stl():
    loops = ("".join("  vertex {} {} {}\n".format(*PYRAMID[i]) for i in face) for face in SIDES)
    facets = "".join(f"facet normal 0 0 0\n outer loop\n{loop} endloop\nendfacet\n" for loop in loops)
    return f"solid vertex 1 2 3\n{facets}endsolid pyramid\n".encode()


def pyramid_binary_stl(comment=b""):
    facets = (struct.pack("<12x9f2x", *(x for i in face for x in PYRAMID[i])) for face in SIDES)
    return comment.ljust(80) + struct.pack("<I", len(SIDES)) + b"".join(facets)


def faces(mesh):
    return [face.tolist() for face in mesh.faces]


def array(name, text, kind="Int64", components=1):
    layout = f'type="{kind}" NumberOfComponents="{components}" format="ascii"'
    return f'<DataArray Name="{name}" {layout}>{text}</DataArray>'


def _xml(kind, counts, points, tag, lists):
    cells = "\n".join(array(name, text) for name, text in lists.items())
    piece = f"<Piece {counts}>\n<Points>{points}</Points>\n<{tag}>{cells}</{tag}></Piece>"
    return f'<?xml version="1.0"?><!-- <a> -->\n<VTKFile type="{kind}"><{kind}>{piece}</{kind}></VTKFile>\n'


def vtp(points=None):
    """One triangle."""
    points = points or array("Points", "0 0 0 1.5 0 0 0 1 0", "Float32", 3)
    lists = {"connectivity": "0 1 2", "offsets": "3"}
    return _xml("PolyData", 'NumberOfPoints="3" NumberOfPolys="1"', points, "Polys", lists)


def vtu(**lists):
    """The pyramid's points, and by default one tetrahedron."""
    lists = {"connectivity": "0 1 2 4", "offsets": "4", "types": "10"} | lists
    points = array("Points", " ".join(str(x) for point in PYRAMID for x in point), "Float64", 3)
    counts = f'NumberOfPoints="5" NumberOfCells="{len(lists["types"].split())}"'
    return _xml("UnstructuredGrid", counts, points, "Cells", lists)


def pyramid_off():
    rows = [(5, 5, 0), *PYRAMID, *((len(face), *face) for face in MIXED_FACES)]
    return "OFF\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows)


def data_uri(content):
    return "data:application/octet-stream;base64," + base64.b64encode(content).decode()


def gltf(primitive=None, **changes):
    """Accessors 0 to 3 are positions, indices, texture coordinates and colours."""
    starts = np.cumsum([0] + [array.nbytes for array in ARRAYS]).tolist()
    kinds = [("VEC3", 5126), ("SCALAR", 5123), ("VEC2", 5123), ("VEC3", 5126)]
    document = {
        "asset": {"version": "2.0"},
        "buffers": [{"uri": data_uri(BUFFER), "byteLength": len(BUFFER)}],
        "bufferViews": [
            {"buffer": 0, "byteOffset": at, "byteLength": a.nbytes} for at, a in zip(starts, ARRAYS)
        ],
        "accessors": [
            {
                "bufferView": k,
                "count": len(ARRAYS[k]),
                "type": kind,
                "componentType": code,
                "normalized": k == 2,
            }
            for k, (kind, code) in enumerate(kinds)
        ],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1} | (primitive or {})]}],
        "nodes": [{"mesh": 0}],
        "scenes": [{"nodes": [0]}],
    }
    return json.dumps(document | changes)


def glb():
    document = gltf(buffers=[{"byteLength": len(BUFFER)}]).encode()
    chunks = b"".join(
        struct.pack("<I4s", len(content), kind) + content
        for kind, content in ((b"JSON", document), (b"BIN", BUFFER))
    )
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def las(name, point_format=3):
    if name.endswith("z"):
        require_module("lazrs")
    cloud = require_module("laspy").create(point_format=point_format)
    cloud.header.scales, cloud.header.offsets = [0.001] * 3, [665000, 5648000, 0]
    cloud.x, cloud.y, cloud.z = SURVEY.T
    cloud.classification = [2, 6]
    if point_format == 3:
        cloud.red, cloud.green = [65535, 0], [13107, 0]
    cloud.write(file := io.BytesIO(), do_compress=name.endswith("z"))
    return file.getvalue()
