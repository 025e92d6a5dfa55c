"""Files that ask for too much are refused in little memory, and none reaches the network."""

import base64
import gzip
import json
import lzma
import socket
import struct
import subprocess
import sys
import warnings
import zlib

import lz4.block
import pytest

import swr
from tests.datasets.solids import legacy, legacy_image
from tests.io import samples
from tests.shared_files import require

BILLION = 10**9
SPARE_MEMORY = 512 << 20
# The good files compile and import the readers.
CHILD = f"""
import json, pathlib, resource, psutil, swr
for path in pathlib.Path("good").iterdir():
    swr.load(path)
resource.setrlimit(resource.RLIMIT_AS, [psutil.Process().memory_info().vms + {SPARE_MEMORY}] * 2)
outcomes = {{}}
for path in pathlib.Path("bad").iterdir():
    try:
        outcomes[path.name] = repr(swr.load(path))
    except Exception as error:
        outcomes[path.name] = repr(error)
print(json.dumps(outcomes))
"""


def changed(content, old, new):
    content = content.encode() if isinstance(content, str) else content
    assert old.encode() in content
    return content.replace(old.encode(), new.encode())


def patched(content, at, value):
    return content[:at] + struct.pack("<I", value) + content[at + 4 :]


def compressed(name, block, declared):
    text = b"".join(map(base64.b64encode, (struct.pack("<4I", 1, declared, 0, len(block)), block))).decode()
    points = f'<DataArray type="Float32" NumberOfComponents="3" format="binary">{text}</DataArray>'
    return changed(samples.vtp(points), "<VTKFile", f'<VTKFile compressor="vtk{name}DataCompressor"')


def endless_zlib():
    """Ten gigabytes of zeros."""
    packer = zlib.compressobj()
    first, again = (packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    return first + again * 10_000


def shared_positions():
    """A few hundred kilobytes, in which every primitive names the same many vertices."""
    document = json.loads(samples.gltf())
    document["accessors"][0] = {"count": 100_000, "type": "VEC3", "componentType": 5126}
    document["meshes"][0]["primitives"] *= 5000
    return json.dumps(document)


def many_placements():
    document = json.loads(samples.gltf(nodes=[{"mesh": 0}] * 1000, scenes=[]))
    document["meshes"][0]["primitives"] *= 1000
    return json.dumps(document)


def good_files():
    return {
        "a.ply": samples.pyramid_ply("ascii"),
        "a.off": samples.pyramid_off(),
        "a.vtu": samples.vtu(),
        "a.pts": "1\n1 2 3\n",
        "a.glb": samples.glb(),
        "a.laz": samples.las("a.laz"),
    }


def bad_files():
    """Each name, with the file's content and what the refusal says."""
    cells, zeros = legacy(samples.PYRAMID, [14], [range(5)]), bytes(1 << 24)
    pieces = '<Piece Extent="0 500 0 500 0 0"/>' * 10_000
    entities = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(9))
    return {
        **{
            f"{encoding} {element}.ply": (
                changed(samples.pyramid_ply(encoding), f"{element} 5", f"{element} {BILLION}"),
                "truncated",
            )
            for encoding in ("ascii", "binary_little_endian")
            for element in ("vertex", "face")
        },
        "triangles.stl": (patched(samples.pyramid_binary_stl(), 80, BILLION), "declares 1000000000"),
        "vertices.off": (changed(samples.pyramid_off(), "5 5 0", f"{BILLION} 5 0"), "truncated"),
        "points.pts": (f"{BILLION}\n1 2 3\n", "truncated"),
        "points.vtk": (changed(cells, "POINTS 5", f"POINTS {BILLION}"), "truncated"),
        "cells.vtk": (changed(cells, "CELLS 1", f"CELLS {BILLION}"), "do not fit"),
        "cube.vtk": (legacy_image(1000), "no data"),
        "sheet.vtk": (changed(legacy_image(1), "1 1 1", "4000 4000 1"), "no data"),
        "points.vtp": (changed(samples.vtp(), 'Points="3"', f'Points="{BILLION}"'), "were declared"),
        "pieces.vti": (f'<VTKFile type="ImageData"><ImageData>{pieces}</ImageData></VTKFile>', "no data"),
        "rows.gltf": (changed(samples.gltf(), '"count": 4', f'"count": {BILLION}'), "cannot hold"),
        "shared.gltf": (shared_positions(), "expands"),
        "placed.gltf": (many_placements(), "expands"),
        "points.las": (patched(samples.las("a.las"), 107, BILLION), "truncated"),
        "points.laz": (patched(samples.las("a.laz"), 107, BILLION), "expands"),
        "endless.stl.gz": (gzip.compress(zeros) * 600, "expands"),
        "declared.vtp": (compressed("ZLib", endless_zlib(), 4 * BILLION), "expands"),
        "zlib.vtp": (compressed("ZLib", endless_zlib(), 36), "does not expand to"),
        "lzma.vtp": (compressed("LZMA", lzma.compress(zeros, preset=0), 36), "does not expand to"),
        "lz4.vtp": (compressed("LZ4", lz4.block.compress(zeros, store_size=False), 36), "does not expand to"),
        "entities.vtp": (f"<!DOCTYPE a [{entities}]>" + samples.vtp(), "entities"),
        "deep.vtu": ("<VTKFile>" + "<a>" * 10**6, "nested"),
        "wide.vtu.gz": (gzip.compress(b"<VTKFile>" + b"<a/>" * 10**6), "XML tags"),
        "notes.vtu.gz": (gzip.compress(b"<VTKFile>" + b"<??>" * 10**6), "XML tags"),
        "attributes.vtu": ("<VTKFile" + ' a=""' * 10**5 + "/>", "damaged"),
        "deep.gltf": ("[" * 10**6, "RecursionError"),
        "loop.pvd": (collection("loop.pvd"), "more than once"),
    }


def collection(name):
    return f'<VTKFile type="Collection"><Collection><DataSet file="{name}"/></Collection></VTKFile>'


def save(folder, files):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def test_greedy_files_are_refused_under_a_memory_cap(tmp_path):
    require(sys.platform == "linux", "only Linux enforces the cap")
    bad = bad_files()
    save(tmp_path / "good", good_files())
    save(tmp_path / "bad", {name: content for name, (content, _) in bad.items()})
    outcomes = json.loads(subprocess.check_output([sys.executable, "-c", CHILD], cwd=tmp_path))
    for name, (_, cause) in bad.items():
        assert outcomes[name].startswith("InputError") and cause in outcomes[name], name


def naming(url):
    """Models that name a URL wherever they can name a file."""
    header = f"comment TextureFile {url}"
    triangle = "usemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3"
    paint = {"materials": [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}]}
    return {
        "texture.ply": changed(samples.pyramid_ply("ascii"), "comment a sample", header),
        "library.obj": f"mtllib {url}\n{triangle}",
        "texture.obj": f"mtllib a.mtl\n{triangle}",
        "step.pvd": collection(url),
        "buffer.gltf": samples.gltf(buffers=[{"uri": url}]),
        "image.gltf": samples.gltf({"material": 0}, textures=[{"source": 0}], images=[{"uri": url}], **paint),
    }


@pytest.mark.parametrize("name", naming(""))
def test_a_url_is_named_and_never_fetched(load, tmp_path, name):
    with socket.create_server(("127.0.0.1", 0)) as server, warnings.catch_warnings(action="error"):
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.vtu"
        save(tmp_path, {"a.mtl": f"newmtl a\nmap_Kd {url}"})
        with pytest.raises((swr.InputError, UserWarning), match="is a URL"):
            load(name, naming(url)[name])
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
