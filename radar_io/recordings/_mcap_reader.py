"""Reads our MCAP recordings from the front, since one cut off by a crash has no index."""

from __future__ import annotations

import io
import logging
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, McapRecord, Message, Metadata, Statistics
from mcap.stream_reader import MAGIC_SIZE, breakup_chunk

from radar_io import wire
from radar_io.errors import InputError, quote
from radar_io.frame import Frame
from radar_io.profile import Profile
from radar_io.recordings._recording import Recording, Warn, warn_once
from radar_io.recordings.mcap import FRAME_ENCODING, METADATA, VERSION

log = logging.getLogger(__name__)

_RECORD = struct.Struct("<BQ")  # opcode, length
_FOOTER = struct.Struct("<BQQ12x8s")  # opcode, length, where the summary starts, the closing magic
_MAX_RECORD_BYTES = 2 * wire.MAX_MESSAGE_BYTES


def open_mcap(path: Path, profile: Profile | None) -> Recording:
    """A given profile, such as a calibrated one, replaces that of every frame with its shape."""
    warn = warn_once(log)

    def read() -> Iterator[Frame]:
        for frame in _frames(path, warn):
            if profile is not None and frame.profile.shape == profile.shape:
                frame = replace(frame, profile=profile)
            elif profile is not None:
                warn("%s: frames of another shape than --profile's keep their own profile.", path.name)
            yield frame

    if (first := next(read(), None)) is None:
        raise InputError(
            f"{path.name} holds no whole radar frame. Was it made with --record while frames came?"
        )
    return Recording(first.profile, _count(path), read)


def _frames(path: Path, warn: Warn) -> Iterator[Frame]:
    other_channels = set()  # a frame says all about itself, so it is read even if its channel was lost
    for record in _contents(path, warn):
        match record:
            case Metadata() if record.name == METADATA and record.metadata.get("version") != str(VERSION):
                raise InputError(
                    f"{path.name} is in version {quote(record.metadata.get('version'))} of the recording "
                    f"format, and this release reads version {VERSION}. Upgrade gnomp-radar."
                )
            case Channel() if record.message_encoding != FRAME_ENCODING:
                other_channels.add(record.id)
            case Message() if record.channel_id not in other_channels:
                try:
                    yield wire.decode(record.data.split(b"\n", 2))
                except InputError:
                    warn("%s holds messages that are not readable frames; they are left out.", path.name)


def _contents(path: Path, warn: Warn) -> Iterator[McapRecord]:
    with path.open("rb") as file:
        file.seek(MAGIC_SIZE)
        for opcode, body in _records(file):
            if opcode == Opcode.DATA_END:
                return
            if (records := _parse(opcode, body)) is None:
                warn("%s is damaged in places; the frames there are left out.", path.name)
            yield from records or ()
    warn("%s was cut off, as by a crash or a full disk. Every whole frame in it is read.", path.name)


def _count(path: Path) -> int | None:
    """From the summary, which only a closed recording has."""
    with path.open("rb") as file:
        size = file.seek(-_FOOTER.size, io.SEEK_END)
        opcode, _, summary, magic = _FOOTER.unpack(file.read())
        if opcode != Opcode.FOOTER or not magic.startswith(b"\x89MCAP") or not 0 < summary < size:
            return None
        file.seek(summary)
        channels = []
        for record in (each for opcode, body in _records(file) for each in _parse(opcode, body) or ()):
            if isinstance(record, Channel) and record.message_encoding == FRAME_ENCODING:
                channels.append(record.id)
            elif isinstance(record, Statistics):
                return sum(record.channel_message_counts.get(channel, 0) for channel in channels) or None
    return None


def _records(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Whole records, up to the end of the file or the zeros that a power cut can leave."""
    while len(start := file.read(_RECORD.size)) == _RECORD.size:
        opcode, length = _RECORD.unpack(start)
        if not opcode or length > _MAX_RECORD_BYTES or len(body := file.read(length)) < length:
            return
        yield opcode, body


def _parse(opcode: int, body: bytes) -> list[McapRecord] | None:
    """The records of interest in one record, or None if it is damaged."""
    stream = ReadDataStream(io.BytesIO(body))
    try:
        match opcode:
            case Opcode.CHUNK:
                chunk = Chunk.read(stream)
                fits = chunk.uncompressed_size <= _MAX_RECORD_BYTES
                return breakup_chunk(chunk, validate_crc=True) if fits else None
            case Opcode.MESSAGE:
                return [Message.read(stream, len(body))]
            case Opcode.CHANNEL:
                return [Channel.read(stream)]
            case Opcode.METADATA:
                return [Metadata.read(stream)]
            case Opcode.STATISTICS:
                return [Statistics.read(stream)]
    except Exception:  # the library and its decompressors share no narrower type for damage
        return None
    return []
