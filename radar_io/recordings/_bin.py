"""The .bin files of mmWave Studio and TI's capture program: the card's stream, bare or in records."""

from __future__ import annotations

import itertools
import logging
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from radar_io._diagnostics import settle_headers
from radar_io.errors import InputError
from radar_io.layout import cycle_bytes, refuse_mixed
from radar_io.profile import Profile
from radar_io.recordings._packets import MAX_PAYLOAD_BYTES, MIN_PAYLOAD_BYTES, open_packets
from radar_io.recordings._parts import find_parts, joined
from radar_io.recordings._recording import Recording, Warn, warn_once
from radar_io.recordings._stream import open_stream
from radar_io.text import read_json

log = logging.getLogger(__name__)

_RECORD = struct.Struct("<4sI6s")  # older Studio: sequence number, payload length, bytes before it
_RECORDS_CHECKED = 8


def open_bin(path: Path, profile: Profile) -> Recording:
    refuse_mixed(profile, path.name)
    with path.open("rb") as file:
        head = file.read(_RECORDS_CHECKED * (_RECORD.size + MAX_PAYLOAD_BYTES))
    if _holds_records(head):
        first, *later = find_parts(path, frame_bytes=None)
        parts = [first, *itertools.takewhile(_continues_records, later)]
        warn = warn_once(log)
        recording = open_packets(path.name, profile, lambda: _datagrams(parts, warn), stamped=False)
        return replace(recording, files=tuple(parts))
    profile = _with_capture_settings(path, profile)
    profile = settle_headers(head, profile, path.name)
    parts = find_parts(path, cycle_bytes(profile))

    def read_at(start: int, size: int) -> bytes:
        with joined(parts, start) as stream:
            return stream.read(size)

    size = sum(part.stat().st_size for part in parts)
    return replace(open_stream(path.name, profile, size, read_at), files=tuple(parts))


def _holds_records(head: bytes) -> bool:
    """Whether the file starts with a chain of record headers whose numbers and byte counts agree."""
    position = found = 0
    while position + _RECORD.size <= len(head) and found < _RECORDS_CHECKED:
        sequence, length, count = _RECORD.unpack_from(head, position)
        before = int.from_bytes(sequence, "little") - 1
        counted = before * MIN_PAYLOAD_BYTES <= int.from_bytes(count, "little") <= before * MAX_PAYLOAD_BYTES
        if not (counted and 0 < length <= MAX_PAYLOAD_BYTES):
            break
        position += _RECORD.size + length
        found += 1
    return found > 1 or (found == 1 and position == len(head))


def _continues_records(part: Path) -> bool:
    """A file that starts with packet 1 is another recording, whatever its name."""
    with part.open("rb") as file:
        header = file.read(_RECORD.size)
    return not (header.startswith(b"\1\0\0\0") and header.endswith(bytes(6)))


def _datagrams(parts: list[Path], warn: Warn) -> Iterator[tuple[bytes, float]]:
    with joined(parts) as stream:
        while len(header := stream.read(_RECORD.size)) == _RECORD.size:
            sequence, length, count = _RECORD.unpack(header)
            if length > MAX_PAYLOAD_BYTES:
                warn("%s has a damaged record header, and is read only up to there.", parts[0].name)
                return
            yield sequence + count + stream.read(length), 0.0


def _with_capture_settings(path: Path, profile: Profile) -> Profile:
    """TI's capture program changes the words as its cf.json says. Follow one that names this recording."""
    if not (name := re.fullmatch(r"(.*)_Raw_\d+\.bin", path.name, re.IGNORECASE)):
        return profile
    for settings in sorted(path.parent.glob("*cf.json")):
        try:
            card = read_json(settings)["DCA1000Config"]
            if (
                card["captureConfig"]["filePrefix"] != name[1]
                or card["dataFormatConfig"]["reorderEnable"] != 1
            ):
                continue
            changes = {"reordered": True, "msb_toggled": card["dataFormatConfig"].get("MSBToggle") == 1}
        except (InputError, OSError, KeyError, TypeError):
            continue  # nothing says that it belongs to this recording
        if not profile.layout.reordered:
            log.warning("%s is read as reordered because %s lies beside it.", path.name, settings.name)
            return profile.with_layout(**changes)
    return profile
