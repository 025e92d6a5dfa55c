"""STL, binary and text. Facet normals are left out: a mesh without normals is shaded flat anyway."""

import re
import warnings

import numpy as np

from swr.errors import InputError
from swr.io.attributes import narrowed
from swr.io.encoding import without_bom, without_padding
from swr.io.model import Model
from swr.io.source import Buffer, Source
from swr.io.stl_colors import facet_colors
from swr.scene.objects.primitives import Mesh
from swr.scene.objects.two_sided import with_twins_culled

_HEADER = np.dtype([("comment", "V80"), ("count", "<u4")])
_FACET = np.dtype([("normal", "V12"), ("corners", "V36"), ("attribute", "<u2")])
_SOLID = re.compile(rb"\s*solid", re.IGNORECASE)
_NOT_TEXT = re.compile(rb"[\x00-\x08]")
_PADDING = re.compile(rb"[\s -~\x1a]*+\0*+")
_SAMPLE_BYTES = 1024
_FACETS_AT_ONCE = 1 << 13  # so few stay in the CPU's cache
_LARGEST_COORDINATE = 1e12  # most random bytes have a larger one in each facet
_UNSET_COUNTS = (0xFFFFFFFF, 0x7FFFFFFF, 0x20202020)
_HASH_FACTORS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)


def read(source: Source) -> Model:
    data = source.buffer()
    mesh = Mesh(_from_text(data)) if _is_text(data) else _from_binary(data, source)
    return Model(with_twins_culled([mesh]), len(mesh.vertices))


def _declared_count(data: Buffer) -> int:
    return int(np.frombuffer(data, _HEADER, 1)["count"][0])


def _is_text(data: Buffer) -> bool:
    """Whether the file is text. Many binary ones begin with "solid" too, but their size or zeros tell."""
    body_bytes = len(data) - _HEADER.itemsize
    if body_bytes >= 0 and body_bytes == _declared_count(data) * _FACET.itemsize:
        return False
    start = without_bom(data[:_SAMPLE_BYTES])
    if b"endsolid" in start:
        start = without_padding(start)
    return bool(_SOLID.match(start)) and not _NOT_TEXT.search(start)


def _from_text(data: Buffer) -> np.ndarray:
    from swr.io.text import scan_numbers  # imports LLVM, which a binary file does without

    text = without_padding(without_bom(data))
    return narrowed(scan_numbers("swr.io.kernels.stl:scan_stl", text).reshape(-1, 3))


def _from_binary(data: Buffer, source: Source) -> Mesh:
    if len(data) < _HEADER.itemsize:
        raise InputError(f"truncated or not STL: {len(data)} bytes are too few for a header")
    facets = _facets(data)
    if len(facets) < (declared := _declared_count(data)):
        cause = f"the header declares {declared} triangles, but the file has {len(facets)}"
        warnings.warn(f"{source.path}: {cause}", stacklevel=1)
    corners, attributes = np.empty(len(facets), "V36"), np.empty(len(facets), np.uint16)
    for start in range(0, len(facets), _FACETS_AT_ONCE):
        some = slice(start, start + _FACETS_AT_ONCE)
        corners[some], attributes[some] = facets["corners"][some], facets["attribute"][some]
    mesh = Mesh(corners.view("<f4").reshape(-1, 3))
    if (colors := facet_colors(data[: _HEADER["comment"].itemsize], attributes)) is None:
        return mesh
    return mesh.replace(cell_data={"color": colors})._from_file(cell_colors=colors)


def _facets(data: Buffer) -> np.ndarray:
    """A binary file's facets. Writers get the count wrong, so its length decides, unless padded or cut."""
    declared, present = _declared_count(data), (len(data) - _HEADER.itemsize) // _FACET.itemsize
    facets = np.frombuffer(data, _FACET, present, _HEADER.itemsize)
    if declared <= present and not _are_facets(facets[declared:]):
        return facets[:declared]
    is_cut = bool(data[_HEADER.itemsize + facets.nbytes :].strip(b"\r\n\x1a"))
    if declared < present and is_cut:
        raise InputError(f"truncated or not STL: the file ends within triangle {present + 1}")
    if declared > present and (is_cut or not _is_whole(facets, declared)):
        cause = f"the header declares {declared} triangles, but the file ends after {present}"
        raise InputError(f"truncated or not STL: {cause}")
    return facets


def _corners(facets: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(facets["corners"]).view("<f4").reshape(-1, 3, 3)


def _are_facets(surplus: np.ndarray) -> bool:
    """Whether what follows the declared facets is more of them, rather than padding or a writer's notes."""
    start = surplus[: _SAMPLE_BYTES // _FACET.itemsize]
    are_plausible = bool((abs(_corners(start)) < _LARGEST_COORDINATE).all())
    return are_plausible and not _PADDING.fullmatch(start.tobytes())


def _is_whole(facets: np.ndarray, declared: int) -> bool:
    """Whether a file is whole despite a higher count: its surface closes, or the count is something else."""
    big_endian = int.from_bytes(len(facets).to_bytes(4, "big"), "little")
    if declared in (*_UNSET_COUNTS, big_endian, facets.nbytes, facets.nbytes + _HEADER.itemsize):
        return len(facets) > 0
    # Each edge of a closed surface occurs twice, so the edges' hashes cancel. Adding zero turns -0 into 0.
    vertices = (_corners(facets) + np.float32(0)).view(np.uint32) @ _HASH_FACTORS
    vertices = (vertices ^ vertices >> np.uint64(32)) | np.uint64(1)
    return len(facets) > 0 and not np.bitwise_xor.reduce(vertices * np.roll(vertices, 1, axis=1), axis=None)
