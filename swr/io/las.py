"""LAS and LAZ, decoded by laspy."""

import io
import os
import struct
from functools import cache
from typing import Any

import numpy as np

from swr.errors import InputError
from swr.image.extras import import_extra
from swr.io.attributes import scaled_colors
from swr.io.las_units import stated_units
from swr.io.maps import in_degrees, on_a_map
from swr.io.model import Model
from swr.io.source import Source, blaming_the_file
from swr.scene.objects.primitives import Points

_KEPT = (
    "intensity",
    "classification",
    "return_number",
    "number_of_returns",
    "point_source_id",
    "gps_time",
    "nir",
)
_CHANNELS = ("red", "green", "blue")
# Where the points begin, how many records precede them, their format, and their count as 32 bits hold it.
_LAYOUT = struct.Struct("<96xIIB2xI")
_RECORD_HEADER_BYTES = 54
_COMPRESSED = 0x80
_HAS_NO_DATA, _NO_DATA_OFFSET = 1, 40  # in the description of an extra dimension


# The threads of lazrs do not survive a fork, so only the first process to decompress may use them.
_first_process = cache(os.getpid)


def read(source: Source) -> Model:
    laspy = import_extra("laspy", "LAS")
    data = source.read()
    is_compressed = _check_counts(data)
    is_parallel = is_compressed and _first_process() == os.getpid()
    backend = laspy.LazBackend.LazrsParallel if is_parallel else laspy.LazBackend.Lazrs
    with (
        blaming_the_file("LAS"),
        laspy.open(io.BytesIO(data), laz_backend=backend, read_evlrs=False) as reader,
    ):
        header = reader.header
        # Where the two counts of version 1.4 disagree, the format gives way to the older one.
        header.point_count = _LAYOUT.unpack_from(data)[3] or header.point_count
        count, size = header.point_count, header.point_format.size
        if is_compressed:
            source.expand(max(count, _largest_chunk(data, header)) * size)
        elif header.offset_to_point_data + count * size > len(data):
            raise InputError(f"the file is truncated: it is too short for the {count} points declared")
        cloud, units = _cloud(reader.read_points(-1), header), stated_units(data, header)
    units = units._replace(in_degrees=in_degrees(cloud.vertices, units.in_degrees))
    return Model([on_a_map(cloud, units)], count)


def _largest_chunk(data: bytes, header: Any) -> int:
    """The number of points in the largest chunk. lazrs allocates so many, and aborts if it cannot."""
    lazrs, file = import_extra("lazrs", "LAZ"), io.BytesIO(data)
    file.seek(header.offset_to_point_data)
    chunks = lazrs.read_chunk_table(file, lazrs.LazVlr(header.vlrs.get("LasZipVlr")[0].record_data))
    if sum(size for _, size in chunks) > len(data):
        raise InputError("the file is truncated or damaged: its chunks are declared larger than it is")
    return max((count for count, _ in chunks), default=0)


def _check_counts(data: bytes) -> bool:
    """Refuse the counts that the libraries would trust. Return whether the points are compressed."""
    if not data.startswith(b"LASF") or len(data) < _LAYOUT.size:
        raise InputError("truncated or not LAS, which would begin with 'LASF'")
    start, records, point_format, _ = _LAYOUT.unpack_from(data)
    if not records * _RECORD_HEADER_BYTES <= start <= len(data):
        raise InputError(f"the file is truncated: it is too short for its header and {records} records")
    if point_format & _COMPRESSED:
        table = int.from_bytes(data[start : start + 8], "little", signed=True)
        table = int.from_bytes(data[-8:], "little") if table == -1 else table  # a writer that could not seek
        chunk_count = int.from_bytes(data[table + 4 : table + 8], "little")
        if not start < table <= len(data) - 8 or chunk_count > len(data):
            raise InputError("the file is truncated or damaged: its table of chunks is not where it says")
    return bool(point_format & _COMPRESSED)


def _cloud(points: Any, header: Any) -> Points:
    """Build the cloud, leaving out withheld points: that flag is how the format deletes them."""
    ids = None
    if (is_withheld := np.asarray(points.withheld, bool)).any():
        if is_withheld.all():
            raise InputError("all of its points are marked as withheld")
        points = points[ids := np.flatnonzero(~is_withheld)]
    names = set(header.point_format.dimension_names)
    vertices = np.empty((len(points), 3))
    for axis, name in enumerate("XYZ"):
        np.add(points.array[name] * header.scales[axis], header.offsets[axis], out=vertices[:, axis])
    channels = np.stack([points.array[name] for name in _CHANNELS], axis=1) if "red" in names else np.zeros(0)
    kept = [*(name for name in _KEPT if name in names), *header.point_format.extra_dimension_names]
    return Points(
        vertices,
        colors=scaled_colors(channels) if channels.any() else None,
        point_data={name: np.asarray(points[name]) for name in kept} | _with_gaps(points, header),
    )._from_file(vertex_ids=ids)


def _with_gaps(points: Any, header: Any) -> dict[str, np.ndarray]:
    """The extra dimensions that hold their own code for "no data", with NaN in its place."""
    arrays = {}
    for record in header.vlrs.get("ExtraBytesVlr"):
        for extra in record.extra_bytes_structs:
            name = extra.format_name()
            # For bytes of no type, the options are a length and not flags.
            if extra.data_type and extra.options & _HAS_NO_DATA and name in points.array.dtype.names:
                is_missing = points.array[name] == _no_data(extra, points.array[name])
                if is_missing.any():
                    arrays[name] = np.where(is_missing, np.nan, np.asarray(points[name]))
    return arrays


def _no_data(extra: Any, values: np.ndarray) -> np.ndarray:
    """An extra dimension's codes for "no data". Each takes 64 bits, which laspy 2.5 overlooks."""
    codes = np.frombuffer(bytes(extra), f"<{values.dtype.kind}8", values[:1].size, _NO_DATA_OFFSET)
    return codes.astype(values.dtype)
