"""The isosurface of an image, on every core.

One bit for each point says whether it lies above the level. From those, `cube_kernels` counts the vertices
and triangles of each row of points, and then every row writes its own in their final places.
"""

import ctypes
from collections.abc import Sequence
from math import ceil, prod

import numpy as np

from swr.core.threads import PREPARING, in_shares, in_slabs
from swr.datasets.cell_types import POLYGON
from swr.datasets.cube_cases import TYPES, Cubes, cases
from swr.datasets.cuts import Scalars
from swr.datasets.grids import Lattice, boxed
from swr.datasets.model import Arrays, Block, Dataset, Role
from swr.datasets.points import NO_ID, mixed
from swr.errors import InputError

_KERNELS = {name: f"swr.datasets.cube_kernels:{name}" for name in ("count_rows", "write_rows")}
_MOST_ROWS = (1 << 31) - 1
_NEAR_ORIGIN = 16  # times its size: an image within that loses nothing to float32


def _run(name: str, cubes: Cubes, size_bytes: int) -> None:
    from swr.native.toolchain.build import kernel_function  # imports LLVM

    kernel = kernel_function(_KERNELS[name], 3, tuple(_KERNELS.values()))
    in_shares(lambda *layers: kernel(ctypes.addressof(cubes), *layers), cubes.sizes[2], size_bytes, PREPARING)


def _bits_above(box: np.ndarray, level: float) -> np.ndarray:
    bits = np.zeros((*box.shape[:2], (box.shape[2] + 31) // 32 * 4 + 4), np.uint8)
    least = level if box.dtype.kind == "f" else ceil(level)

    def pack(slab: slice) -> None:
        packed = np.packbits(box[slab] >= least, axis=2, bitorder="little")
        bits[slab, :, : packed.shape[2]] = packed

    in_slabs(pack, box.shape, box.nbytes // 4)
    return bits


def _starts(counts: np.ndarray) -> int:
    """Turn counts into where each begins, and return their sum."""
    total = int((ends := counts.cumsum())[-1])
    if total > _MOST_ROWS // 3:
        raise InputError(f"the isosurface would have over {total:,} parts, which is too many")
    np.subtract(ends, counts, out=counts)
    return total


def _pitches(sizes: Sequence[int], order: slice) -> tuple[int, ...]:
    return tuple([1, sizes[0], sizes[0] * sizes[1]][order])


@np.errstate(all="ignore")
def isosurface(image: Dataset, scalars: Scalars, level: float) -> Dataset:
    """Triangles that face the higher values, with normals from the gradient and every array interpolated."""
    lattice: Lattice = image.points
    values = scalars(image.point_data)
    assert values is not None
    box = boxed(lattice.sizes, values)
    if box.dtype.str[1:] not in TYPES or not (box.dtype.isnative and box.flags.aligned):
        box = box.astype(np.float64)
    order = slice(None, None, -1 if abs(box.strides[2]) > abs(box.strides[0]) else 1)  # from x, y and z
    box, matrix, axes = box.transpose((0, 1, 2)[order]), lattice.matrix[:, order], lattice.axes[order]
    level = float(box.dtype.type(level)) if box.dtype.kind == "f" else level
    bits, sizes = _bits_above(box, level), lattice.sizes[::-1]
    cubes = Cubes(box.ctypes.data, TYPES.index(box.dtype.str[1:]), box.itemsize, level, box.shape[::-1])
    cubes.pitches = tuple(stride // box.itemsize for stride in box.strides[::-1])
    cubes.point_pitches, cubes.cell_pitches = _pitches(sizes, order), _pitches([n - 1 for n in sizes], order)
    kept = list(map(np.ascontiguousarray, axes))
    cubes.coordinates = tuple(each.ctypes.data for each in kept)
    per_span = [1 / (padded[2:] - padded[:-2]) for padded in (np.pad(each, 1, "edge") for each in kept)]
    cubes.per_span = tuple(each.ctypes.data for each in per_span)
    cubes.to_world = tuple(np.column_stack([matrix, lattice.origin]).flat)
    cubes.to_normal = tuple(np.linalg.pinv(matrix).T.flat)
    cubes.is_mirrored = bool(np.linalg.det(matrix) * prod(np.sign(each[-1] - each[0]) for each in kept) < 0)
    cubes.cases, cubes.bits, cubes.row_bytes = cases().ctypes.data, bits.ctypes.data, bits.shape[2]

    by_edge, by_row = (np.zeros(each * prod(box.shape[:2]) + 1, np.int64) for each in (3, 1))
    cubes.vertex_starts, cubes.triangle_starts = by_edge.ctypes.data, by_row.ctypes.data
    _run("count_rows", cubes, box.size // 4)
    vertices, count, corners = _starts(by_edge), _starts(by_row), lattice.corners()
    cubes.has_doubles = bool(np.abs(corners).max() > _NEAR_ORIGIN * np.ptp(corners, axis=0).max())
    made = {
        "points": np.empty((vertices, 3), np.float64 if cubes.has_doubles else np.float32),
        "normals": np.empty((vertices, 3), np.float32),
        "triangles": np.empty((count, 3), np.int32),
        "cells": np.empty(count, np.int32 if image.cell_count <= _MOST_ROWS else np.uint32),
    }
    if any(own is not values for own in image.point_data.values()):
        made |= {"edges": np.empty(vertices, np.int64), "shares": np.empty(vertices, np.float32)}
    for name, each in made.items():
        setattr(cubes, name, each.ctypes.data)
    _run("write_rows", cubes, box.size // 4 + 8 * count)

    data: Arrays = {}
    for key, own in image.point_data.items():
        if own is values:
            data[key] = np.broadcast_to(np.result_type(own.dtype, np.float32).type(level), vertices)
        elif isinstance(key, str) or key in (Role.COLORS, Role.UVS):
            first = made["edges"] >> 2
            second = first + np.array(cubes.point_pitches)[made["edges"] & 3]
            data[key] = mixed(own[first], own[second], made["shares"])
    data |= {Role.NORMALS: made["normals"], Role.IDS: np.broadcast_to(np.int32(NO_ID), vertices)}
    surface = Dataset(made["points"], (), image.cell_count, data, image.cell_data)
    return surface.changed(blocks=[Block(POLYGON, made["triangles"], made["cells"])])
