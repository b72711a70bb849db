"""What one packet holds: a header, and records of type, length and value (TLVs)."""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np

from radar_io._points._axes import Values, to_polar
from radar_io.frame import MAX_POINTS, DetectedPoints

_HEADER = struct.Struct("<8x7I")  # version, length, platform, frame, CPU cycles, points, TLVs
_RECORD = struct.Struct("<2I")
_POINTS, _STATISTICS, _SIDE_INFO, _COMPRESSED_POINTS = 1, 6, 7, 1020
# Profiles, heat maps, statistics and temperatures; and the people-tracking lab's tracks and presence.
_WITHOUT_POINTS = {2, 3, 4, 5, 6, 8, 9, 1010, 1011, 1012, 1021}
_STATISTICS_BYTES = 24
_MOST_PADDING = 127
_COMPRESSED = np.dtype(
    [("elevation", "i1"), ("azimuth", "i1"), ("velocity", "<i2"), ("range", "<u2"), ("snr", "<u2")]
)


class DamagedPacket(Exception):
    """Its records do not fill it, or its values are impossible."""


class ForeignPacket(Exception):
    """It is whole, but of a firmware whose points are not read. The argument is its types of record."""


class Packet(NamedTuple):
    sdk: tuple[int, int]
    platform: int  # such as 0x1843
    frame: int
    sub_frame: int
    points: Values  # as in `DetectedPoints`
    in_doppler_bins: bool  # SDK 1 and 2 give the velocity as a bin of the Doppler FFT


def read_packet(data: bytes) -> Packet:
    version, _, platform, frame, _, count, records = _HEADER.unpack_from(data)
    sdk, platform = (version >> 24, version >> 16 & 0xFF), platform & 0xFFFF
    # The xWR14xx's header has no sub-frame number, and neither had that of the first SDK.
    for start in (_HEADER.size, _HEADER.size + 4)[:: 1 if platform == 0x1443 else -1]:
        if (bodies := _bodies(data, start, records)) is not None:
            break
    else:
        raise DamagedPacket
    with np.errstate(all="ignore"):  # damaged floats
        points = _points(bodies, count, sdk)
    if len(points) > MAX_POINTS or not DetectedPoints.are_possible(points):
        raise DamagedPacket
    sub_frame = int.from_bytes(data[_HEADER.size : start], "little")
    return Packet(sdk, platform, frame, sub_frame, points, sdk[0] < 3 and _POINTS in bodies)


def _bodies(data: bytes, position: int, records: int) -> dict[int, bytes] | None:
    """By type. None unless the records fill the packet up to its padding."""
    bodies = {}
    for _ in range(min(records, len(data))):
        if position + _RECORD.size > len(data):
            return None
        kind, length = _RECORD.unpack_from(data, position)
        position += _RECORD.size + length
        bodies[kind] = data[position - length : position]
    return bodies if 0 <= len(data) - position <= _MOST_PADDING else None


def _points(bodies: dict[int, bytes], count: int, sdk: tuple[int, int]) -> Values:
    body = bodies.get(_POINTS, b"")
    if len(bodies.get(_COMPRESSED_POINTS, b"")) % _COMPRESSED.itemsize == 4:  # five units come first
        return _compressed(bodies[_COMPRESSED_POINTS])
    if body and sdk[0] >= 3 and len(body) == 16 * count:
        return _floating(body, bodies.get(_SIDE_INFO, b""))
    if body and sdk[0] < 3 and len(body) == 4 + 12 * count:
        return _fixed_point(body)
    # Other labs use the same numbers for records of other sizes.
    is_empty = not body and not count and bodies.keys() <= _WITHOUT_POINTS | {_POINTS, _SIDE_INFO}
    if is_empty and len(bodies.get(_STATISTICS, bytes(_STATISTICS_BYTES))) == _STATISTICS_BYTES:
        return np.empty((0, 5))
    raise ForeignPacket(tuple(bodies))


def _fixed_point(body: bytes) -> Values:
    """SDK 1 and 2. A point's peak value is no SNR, so that is not measured."""
    (shift,) = struct.unpack_from("<H", body, 2)
    if shift > 15:
        raise DamagedPacket
    _, doppler_bin, _, *places = np.frombuffer(body, "<i2", offset=4).reshape(-1, 6).T.astype(np.float64)
    x, y, z = np.divide(places, 2**shift)
    return to_polar(x, y, z, doppler_bin, np.full_like(x, np.nan))


def _floating(body: bytes, side_info: bytes) -> Values:
    """SDK 3. The side information has the SNR in tenths of a decibel, unless guiMonitor leaves it out."""
    x, y, z, velocity = values = np.frombuffer(body, "<f4").reshape(-1, 4).T.astype(np.float64)
    has_snr = len(side_info) == 4 * len(x)
    snr_db = np.frombuffer(side_info, "<i2")[::2] / 10 if has_snr else np.full_like(x, np.nan)
    # The firmware takes y as a square root, which gives NaN for an impossible pair of angles.
    return to_polar(x, y, z, velocity, snr_db)[np.isfinite(values).all(axis=0)]


def _compressed(body: bytes) -> Values:
    """The people-tracking lab, whose SNR is a ratio of powers."""
    if len(body) < 20:
        raise DamagedPacket
    stored = np.frombuffer(body, _COMPRESSED, offset=20)
    units = zip(stored.dtype.names or (), struct.unpack_from("<5f", body), strict=True)
    elevation, azimuth, velocity, ranges, snr = (stored[name] * unit for name, unit in units)
    return np.column_stack([ranges, velocity, azimuth, elevation, 10 * np.log10(np.maximum(snr, 1))])
