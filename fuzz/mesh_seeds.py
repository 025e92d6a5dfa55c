"""Small valid models, which together use most of what each reader knows."""

import base64
import gzip
import io
import json
import lzma
import struct
import zlib
from collections.abc import Callable
from functools import cache

import lz4.block
import numpy as np
from PIL import Image

from tests.datasets.solids import block
from tests.io import samples
from tests.io.samples import INDICES, MIXED_FACES, PYRAMID, XYZ

_PAINTED = b"""mtllib paints.mtl
v 0 0 0 1 0 0\nv 2 0 0\nv 2 2 0\nv 1 0.5 0\nv 0 2 1\nv -1 1 0\nvt 0 0\nvt 1 0.5\nvn 0 0 1
usemtl red\nf 1/1/1 2/2/1 3/1/1\nusemtl wood\nf 1/1 2/2 3/2 4/1 \\\n 5/1 6/2\nf -1//1 -2//1 -3//1
l 1 2 3\np 4 5 # ends
"""
_PAINTS = b"newmtl red\nKd 1 0 0\nd 0.5\nnewmtl wood\nTr 0.1\nmap_Kd -s 2 2 1 -o 0.5 -clamp on wood.png\n"
_POINTS = "0 0 0 1 0 0 1 1 0 0 1 0 0 0 1 1 0 1 1 1 1 0 1 1"
_COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    "ZLib": zlib.compress,
    "LZMA": lambda content: lzma.compress(content, preset=0),
    "LZ4": lambda content: lz4.block.compress(content, store_size=False),
}


@cache
def neighbours() -> dict[str, bytes]:
    """The files that the seeds name."""
    Image.new("RGB", (2, 2), "brown").save(picture := io.BytesIO(), "PNG")
    return {
        "wood.png": picture.getvalue(),
        "paints.mtl": _PAINTS,
        "painted.obj": _PAINTED,
        "solid.vtu": samples.vtu().encode(),
        "image.vti": _grids()[0],
        "flat.vtp": samples.vtp().encode(),
    }


def ply() -> list[bytes]:
    extras = ["float nx", "float ny", "float nz", "uchar red", "uchar green", "uchar blue", "double heat"]
    paint = ["list uchar float texcoord", "int texnumber", "uchar r", "uchar g", "uchar b"]
    elements = {
        "vertex": (XYZ + extras, [(*point, 0, 0, 1, 9, 8, 7, 0.5) for point in PYRAMID]),
        "face": (
            [INDICES, *paint],
            [(face, [0.5, 1] * len(face), len(face) % 2, 1, 2, 3) for face in MIXED_FACES],
        ),
        "tristrips": (["list int int vertex_indices"], [[[0, 1, 2, 3, -1, 1, 2, 4]]]),
        "edge": (["int vertex1", "int vertex2"], [(0, 4)]),
    }
    textures = b"comment TextureFile wood.png\n" * 2
    rich = [
        samples.ply(each, **elements).replace(b"comment a sample\n", textures) for each in samples.ENCODINGS
    ]
    return [*rich, *map(samples.pyramid_ply, samples.ENCODINGS)]


def stl() -> list[bytes]:
    text = samples.pyramid_text_stl()
    return [text, samples.pyramid_binary_stl(b"solid"), gzip.compress(text, mtime=0)]


def obj() -> list[bytes]:
    return [_PAINTED, samples.pyramid_obj(), samples.pyramid_obj().decode().encode("utf-16")]


def mtl() -> list[bytes]:
    return [_PAINTS]


def off() -> list[bytes]:
    vertices = "".join(f"{x} {y} {z} 0 0 1 1 0.5 0 1 0.25 0.75\n" for x, y, z in PYRAMID)
    faces = "3 0 1 4 255 0 0\n4 3 2 1 0 0 1 0 0.5 # base\n2 0 4\n1 3\n"
    flowing = "4nOFF 2\n3\n1 0 0 0 1 2 0\n2 0 1 1\n3\n0 1 2 7\n"
    binary = struct.pack(">3i9f5i3f5i", 3, 2, 0, *range(9), 3, 0, 1, 2, 3, 1, 0.5, 0, 3, 2, 1, 0, 0)
    texts = samples.pyramid_off(), f"STCNOFF 5 4 0\n{vertices}{faces}", flowing
    return [*(text.encode() for text in texts), b"OFF BINARY\n" + binary]


def table() -> list[bytes]:
    return [
        b"2\n0 0 0 -5 255 0 0\n1 1.5 2 7 0 9 0\n1\n3 2 1 0 1 2 3\n",
        b'A title\r\n"x";"y";"z";nx;ny;nz;r;g;b;kind\r\n0;0;0;0;0;1;1;2;3;a\r\n\r\n1,5;2;3;1;0;0;4;5;6;\r\n',
        b"# made up\n0.5,0,0,0,0,1\n1,1.5,2,0,1,0\n",
        b"//X\tY\tZ\theat\n0\t0\t0\tnan\n1e2\t1\t1\t4\n",
        b"id,lon,lat,depth\n,deg,deg,km\n1,179.9,-17,3\n2,-179.9,-17.1,4\n",
        b"ncols 3\nnrows 2\nxllcorner 430000\nyllcorner 54\ncellsize 5\nNODATA_value -1\n1 2 -1\n3 4 5\n",
        b"NCOLS 2\nNROWS 2\nXLLCENTER 10\nYLLCENTER 45\nDX 0.001\nDY 0.002\n100 110\n110 124\n",
    ]


def legacy_vtk() -> list[bytes]:
    points, sizes = f"POINTS 8 float\n{_POINTS}\n", "DIMENSIONS 2 2 2\n"
    data = (
        f"POINT_DATA 8\nNORMALS n float\n{_POINTS}\nMETADATA\nCOMPONENT_NAMES\na\nb\nc\n\n"
        f"COLOR_SCALARS c 3\n{_POINTS}\nTEXTURE_COORDINATES t 2 float\n{_POINTS[:31]}\n"
        "FIELD f 2\nvtkGhostType 1 8 unsigned_char\n0 0 0 0 0 0 0 1\nnote 1 1 string\nword\n"
    )
    cells = "VERTICES 1 2\n1 7\nLINES 1 3\n2 0 6\nPOLYGONS 2 9\n3 0 1 2\n4 4 5 6 7\n"
    bodies = [
        f"POLYDATA\n{points}{cells}TRIANGLE_STRIPS 2 4\nOFFSETS int\n0 4\nCONNECTIVITY int\n0 1 4 5\n{data}",
        f"STRUCTURED_POINTS\n{sizes}ORIGIN 0 0 0\nSPACING 1 2 3\n{data}CELL_DATA 1\nSCALARS s bit\n1\n",
        "STRUCTURED_POINTS\nDIMENSIONS 3 4 2\n",
        f"STRUCTURED_GRID\nEXTENT 1 2 0 1 0 1\n{points}CELL_DATA 1\nSCALARS vtkGhostType char\n0\n",
        f"RECTILINEAR_GRID\n{sizes}" + "".join(f"{axis}_COORDINATES 2 int\n0 1\n" for axis in "XYZ"),
    ]
    header = "# vtk DataFile Version 3.0\ntitle\n{}\nDATASET "
    texts = [header.format("ASCII") + body for body in bodies]
    texts += [block(filling, 1) for filling in ("polyhedra", "wedges", "pyramids")]
    bent = "POINTS 10 float\n0 0 0 2 0 0 0 2 0 0 0 2 1 -0.2 0 1 1 0 0 1 0 0 0 1 1 0 1 0 1 1\n"
    curved = "CELLS 3 22\n10 0 1 2 3 4 5 6 7 8 9\n6 0 1 2 4 5 6\n3 0 1 4\nCELL_TYPES 3\n{}\n"
    for types in ("24 22 21", "71 69 68", "78 76 75"):  # quadratic, Lagrange and Bezier
        texts.append(header.format("ASCII") + f"UNSTRUCTURED_GRID\n{bent}{curved.format(types)}")
    binary = [
        (header.format("BINARY") + "UNSTRUCTURED_GRID\nPOINTS 5 float\n").encode(),
        np.array(PYRAMID, ">f4").tobytes(),
        b"\nCELLS 2 9\n" + struct.pack(">9i", 4, 0, 1, 2, 4, 3, 0, 2, 3),
        b"\nCELL_TYPES 2\n" + struct.pack(">2i", 10, 5),
        b"\nCELL_DATA 2\nFIELD f 2\nflag 1 2 bit\n\x80\nnote 1 2 string\n\xc1a\xc1b\n",
    ]
    return [*(text.encode() for text in texts), b"".join(binary)]


def _xml(kind: str, content: str, attributes: str = "") -> bytes:
    return f'<VTKFile type="{kind}">\n<{kind} {attributes}>\n{content}\n</{kind}>\n</VTKFile>'.encode()


def _grids() -> list[bytes]:
    points, axis = samples.array("p", _POINTS, "Float32", 3), samples.array("x", "0 1", "Float64")
    ghosts = samples.array("vtkGhostType", "0", "UInt8")
    data = f'<PointData Normals="p">\n{points}\n</PointData>\n<CellData>\n{ghosts}\n</CellData>\n'
    contents = {
        "ImageData": data,
        "StructuredGrid": f"{data}<Points>{points}</Points>",
        "RectilinearGrid": f"<Coordinates>\n{axis}\n{axis}\n{axis}\n</Coordinates>",
    }
    placing = 'Origin="0 0 0" Spacing="1 2 3" Direction="0 1 0 1 0 0 0 0 1"'
    return [
        _xml(kind, f'<Piece Extent="0 1 0 1 0 1">\n{content}</Piece>\n' * 2, placing)
        for kind, content in contents.items()
    ]


def _appended(compressor: str, encoding: str, parts: list[bytes]) -> bytes:
    points = '<DataArray type="Float32" NumberOfComponents="3" format="appended" offset="0"/>'
    root = f'<VTKFile header_type="UInt32" byte_order="LittleEndian" compressor="{compressor}"'
    start = samples.vtp(points).replace("<VTKFile", root).replace("</VTKFile>", "")
    data = b"".join(parts if encoding == "raw" else map(base64.b64encode, parts))
    return f'{start}<AppendedData encoding="{encoding}">_'.encode() + data + b"</AppendedData></VTKFile>"


def xml_vtk() -> list[bytes]:
    faces = "0 1 2 0 1 4 1 2 4 2 0 4"
    listed = {"face_offsets": "3 6 9 12", "polyhedron_to_faces": "0 1 2 3", "polyhedron_offsets": "4"}
    texts = [
        samples.vtp(),
        samples.vtu(connectivity="0 1 2 3 4 0 1 4 2 3", offsets="5 8 10", types="14 5 3"),
        samples.vtu(types="42", faces="4 3 0 1 2 3 0 1 4 3 1 2 4 3 2 0 4", faceoffsets="17"),
        samples.vtu(types="42", face_connectivity=faces, **listed),
    ]
    points = np.eye(3, dtype="<f4").tobytes()
    binaries = [_appended("", each, [struct.pack("<I", 36), points]) for each in ("raw", "base64")]
    for name, compress in _COMPRESSORS.items():
        blocks = [compress(points[:24]), compress(points[24:])]
        header = struct.pack("<5I", 2, 24, 12, *map(len, blocks))
        binaries.append(_appended(f"vtk{name}DataCompressor", "raw", [header, *blocks]))
    return [*(text.encode() for text in texts), *binaries, *_grids()]


def collections() -> list[bytes]:
    steps = '<DataSet timestep="0.5" file="solid.vtu"/>\n<DataSet timestep="2" file="image.vti"/>\n'
    return [
        _xml("Collection", steps + '<DataSet file="painted.obj"/>'),
        _xml("PUnstructuredGrid", '<Piece Source="solid.vtu"/>\n<Piece Source="image.vti"/>'),
        _xml("vtkMultiBlockDataSet", '<Block>\n<DataSet file="flat.vtp"/>\n<DataSet/>\n</Block>'),
    ]


def gltf() -> list[bytes]:
    moved = {"extensions": {"KHR_texture_transform": {"rotation": 1, "scale": [2, 2], "offset": [0, 1]}}}
    paint = {"baseColorFactor": [1, 0.5, 0, 0.5], "baseColorTexture": {"index": 0, **moved}}
    attributes = {"POSITION": 0, "NORMAL": 3, "TEXCOORD_0": 2, "COLOR_0": 3, "_HEAT": 3}
    painted = samples.gltf(
        {"attributes": attributes, "material": 0, "mode": 5},
        materials=[{"pbrMetallicRoughness": paint, "alphaMode": "BLEND"}],
        textures=[{"source": 0}],
        images=[{"uri": "wood.png"}],
        nodes=[{"children": [1], "scale": [1, 2, 3], "rotation": [0, 0, 0, 1]}, {"mesh": 0}],
    )
    sparse = json.loads(samples.gltf({"mode": 1}))
    sparse["bufferViews"][0]["byteStride"] = 12
    sparse["accessors"][0]["sparse"] = samples.SPARSE
    return [painted.encode(), json.dumps(sparse, indent=0).encode(), _skinned(), samples.glb()]


def _skinned() -> bytes:
    """A square with a morph target and two joints. The buffer's other arrays serve as its weights."""
    document = json.loads(
        samples.gltf(
            {"attributes": {"POSITION": 0, "JOINTS_0": 4, "WEIGHTS_0": 5}, "targets": [{"POSITION": 3}]},
            nodes=[{"mesh": 0, "skin": 0, "weights": [0.5]}, {"children": [2]}, {"translation": [0, 0, 1]}],
            skins=[{"joints": [1, 2]}],
        )
    )
    document["accessors"] += [
        {"count": 4, "type": "VEC4", "componentType": 5121},
        {"count": 4, "type": "VEC4", "componentType": 5121, "bufferView": 2, "normalized": True},
    ]
    return json.dumps(document).encode()


def las() -> list[bytes]:
    return [samples.las(name, point_format) for name in ("a.las", "a.laz") for point_format in (3, 6)]
