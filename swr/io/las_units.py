"""The units of a LAS file's coordinates, from its records of well-known text or of GeoTIFF keys."""

import struct
from collections.abc import Iterator
from typing import Any

from swr.io.maps import FOOT, SURVEY_FOOT, Units, units_of

_PROJECTION = "LASF_Projection"
_WELL_KNOWN_TEXT, _KEY_DIRECTORY = 2112, 34735
_EXTENDED_RECORD = struct.Struct("<2x16sHQ32x")  # its user, its id and its length
_KEY = struct.Struct("<H4xH")  # its id and its value

_MODEL, _GEOGRAPHIC_SYSTEM, _PROJECTED_SYSTEM, _GROUND_UNIT = 1024, 2048, 3072, 3076
_HEIGHT_SYSTEM, _HEIGHT_UNIT = 4096, 4099
_GEOGRAPHIC_MODEL = 2
# Metres, by EPSG's code for a unit, or for one of the height systems in feet.
_METRES = {9001: 1.0, 9002: FOOT, 9003: SURVEY_FOOT, 5702: SURVEY_FOOT, 6360: SURVEY_FOOT, 8228: FOOT}


def stated_units(data: bytes, header: Any) -> Units:
    """The units that the records state. Failing that, a far finer scale for x and y than z means degrees."""
    records = dict(_projection_records(data, header))
    text = units_of(records.get(_WELL_KNOWN_TEXT, b"").decode(errors="replace"))
    keys = _units_of_keys(records.get(_KEY_DIRECTORY, b""))
    is_fine = max(header.scales[:2]) <= min(1e-5, header.scales[2] / 99)
    said = [each for each in (text.in_degrees, keys.in_degrees, is_fine or None) if each is not None]
    return Units(said[0] if said else None, text.ground or keys.ground, text.height or keys.height)


def _projection_records(data: bytes, header: Any) -> Iterator[tuple[int, bytes]]:
    """Each projection record's id and content. Extended ones are read here: laspy trusts their lengths."""
    for record in header.vlrs:
        if record.user_id == _PROJECTION:
            yield record.record_id, record.record_data_bytes()
    at = header.start_of_first_evlr
    for _ in range(header.number_of_evlrs):
        if (start := at + _EXTENDED_RECORD.size) > len(data):
            return
        user, record_id, size = _EXTENDED_RECORD.unpack_from(data, at)
        at = start + size
        if user.startswith(_PROJECTION.encode()):
            yield record_id, data[start:at]


def _units_of_keys(directory: bytes) -> Units:
    keys = dict(_KEY.iter_unpack(directory[_KEY.size : len(directory) - len(directory) % _KEY.size]))
    if keys.get(_PROJECTED_SYSTEM) or _MODEL in keys:
        in_degrees: bool | None = keys.get(_MODEL) == _GEOGRAPHIC_MODEL
    else:
        in_degrees = True if _GEOGRAPHIC_SYSTEM in keys else None
    ground, height, system = (
        _METRES.get(keys.get(key, 0)) for key in (_GROUND_UNIT, _HEIGHT_UNIT, _HEIGHT_SYSTEM)
    )
    return Units(in_degrees, ground, height or system)
