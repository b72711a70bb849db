"""Writes one MCAP file.

A frame's message is the three parts of the wire format, with a line feed after the name and after the
header. Each frame or result is a chunk of its own, which reaches the file whole or not at all. The mcap
library's own writer cannot take a chunk back, and keeps its whole index in memory, so only its records serve.
"""

from __future__ import annotations

import contextlib
import json
import os
import struct
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode

from radar_io import wire
from radar_io.frame import Frame
from radar_io.recordings._cloud import nanoseconds
from radar_io.recordings._mcap import foxglove
from radar_io.recordings._mcap.spool import Spool

MAGIC = b"\x89MCAP0\r\n"
VERSION = "1"
NAME = "gnomp-radar"  # of the writing library, and of the metadata record that holds the version
FRAME_ENCODING = "gnomp-radar.frame"

_SCHEMAS = (
    records.Schema(1, json.dumps(foxglove.RESULT_SCHEMA).encode(), "jsonschema", "gnomp_radar.Result"),
    records.Schema(2, json.dumps(foxglove.CLOUD_SCHEMA).encode(), "jsonschema", "foxglove.PointCloud"),
)
_TOPICS = {"frames": (FRAME_ENCODING, 0), "results": ("json", 1), "points": ("json", 2)}  # and the schema


class Entry(NamedTuple):
    """The messages that one frame or one result becomes."""

    sensor: str
    number: int
    time: float
    messages: dict[str, bytes]  # by the last part of the topic


def frame_entry(frame: Frame) -> Entry:
    return Entry(frame.sensor, frame.number, frame.time, {"frames": b"\n".join(wire.encode(frame))})


def result_entry(result: Mapping[str, Any], frame_id: str | None = None) -> Entry:
    cloud = foxglove.point_cloud(result, frame_id or result["sensor"])
    texts = {"results": json.dumps(result), "points": json.dumps(cloud)}
    messages = {topic: text.encode() for topic, text in texts.items()}
    return Entry(result["sensor"], result["frame"], result["time"], messages)


class McapWriter:
    """For one thread at a time. After an OSError the file is as it was, and can be added to."""

    def __init__(self, path: Path, overwrite: bool = False) -> None:
        self.path = path
        self.size = self.entries = 0
        self._file = path.open("wb" if overwrite else "xb", buffering=0)
        self._channels: dict[str, records.Channel] = {}
        self._counts: Counter[int] = Counter()
        self._span = (2**64, 0)  # of the log times
        self._index = Spool(path.parent if path.is_file() else None)
        header = MAGIC + _bytes(records.Header("", NAME))
        metadata = _bytes(records.Metadata(NAME, {"version": VERSION}))
        self._start = header + metadata
        self._metadata_index = records.MetadataIndex(len(header), len(metadata), NAME)

    def fileno(self) -> int:
        return self._file.fileno()

    def add(self, entry: Entry, log_time: int) -> None:
        content, new, offsets = RecordBuilder(), dict[str, records.Channel](), {}
        for kind, data in entry.messages.items():
            topic, (encoding, schema) = f"/{entry.sensor}/{kind}", _TOPICS[kind]
            if (channel := self._channels.get(topic)) is None:
                # The version stands here too, where a checksum covers it.
                number = len(self._channels) + len(new) + 1
                channel = new[topic] = records.Channel(number, topic, encoding, {"version": VERSION}, schema)
                content.write(_bytes(_SCHEMAS[schema - 1], channel) if schema else _bytes(channel))
            offsets[channel.id] = content.count
            stamp, sequence = nanoseconds(entry.time), entry.number % 2**32
            records.Message(channel.id, log_time, data, stamp, sequence).write(content)
        self._add_chunk(content.end(), offsets, log_time)
        self._channels |= new
        self._counts.update(offsets.keys())
        self._span = min(self._span[0], log_time), max(self._span[1], log_time)
        self.entries += 1

    def close(self) -> None:
        """Ends the file with its summary. Without one, as on a full disk, it is still readable."""
        with self._file, contextlib.closing(self._index):
            start = self._start if self.size == 0 else b""
            end = start + _bytes(records.DataEnd(0))
            self._append(chain([end], self._summary(self.size + len(end))))
            if self.path.is_file():  # a device cannot be synced
                os.fsync(self.fileno())

    def _add_chunk(self, content: bytes, offsets: dict[int, int], log_time: int) -> None:
        start = self._start if self.size == 0 else b""
        # Noise-like samples hardly compress, and a live stream has no time to spare for trying.
        chunk = _bytes(records.Chunk("", content, log_time, log_time, zlib.crc32(content), len(content)))
        position, indexes, places = self.size + len(start), b"", {}
        for channel, offset in offsets.items():
            places[channel] = position + len(chunk) + len(indexes)
            indexes += _bytes(records.MessageIndex(channel, [(log_time, offset)]))
        self._index.spill()  # first, so that a failure leaves no chunk outside the index
        self._append([start + chunk + indexes])
        index = records.ChunkIndex(
            chunk_length=len(chunk),
            chunk_start_offset=position,
            compression="",
            compressed_size=len(content),
            uncompressed_size=len(content),
            message_start_time=log_time,
            message_end_time=log_time,
            message_index_length=len(indexes),
            message_index_offsets=places,
        )
        self._index.add(_bytes(index))

    def _summary(self, position: int) -> Iterator[bytes]:
        used = {channel.schema_id for channel in self._channels.values()}
        schemas = [schema for schema in _SCHEMAS if schema.id in used]
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=self._counts,
            chunk_count=self.entries,
            message_count=self._counts.total(),
            message_start_time=min(self._span),
            message_end_time=self._span[1],
            metadata_count=1,
            schema_count=len(schemas),
        )
        groups: dict[Opcode, Iterable[bytes]] = {
            Opcode.SCHEMA: [_bytes(*schemas)],
            Opcode.CHANNEL: [_bytes(*self._channels.values())],
            Opcode.STATISTICS: [_bytes(statistics)],
            Opcode.CHUNK_INDEX: self._index.pieces(),
            Opcode.METADATA_INDEX: [_bytes(self._metadata_index)],
        }
        end, checksum, offsets = position, 0, []
        for opcode, pieces in groups.items():
            start = end
            for piece in pieces:
                end, checksum = end + len(piece), zlib.crc32(piece, checksum)
                yield piece
            if end > start:
                offsets.append(records.SummaryOffset(opcode, start, end - start))
        last = _bytes(*offsets, records.Footer(position, end, 0))[:-4]  # the checksum covers all up to itself
        yield last + struct.pack("<I", zlib.crc32(last, checksum)) + MAGIC

    def _append(self, pieces: Iterable[bytes]) -> None:
        """All of them, or none."""
        size = self.size
        try:
            for piece in pieces:
                rest, size = memoryview(piece), size + len(piece)
                while rest:
                    rest = rest[self._file.write(rest) :]
        except OSError:
            with contextlib.suppress(OSError):
                self._file.seek(self.size)
                self._file.truncate()
            raise
        self.size = size


def _bytes(*items: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return builder.end()
