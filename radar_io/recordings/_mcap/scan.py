"""The records of an MCAP file, read from the front, since one cut off by a crash has no index.

No length is believed on its own word. A chunk states its length twice and has a checksum, and the fields
of any other record must fill it exactly. After damage, reading goes on at the next chunk that is sound.
"""

from __future__ import annotations

import io
import re
import struct
import zlib
from collections.abc import Iterator
from enum import Enum
from typing import IO, Any

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.stream_reader import breakup_chunk

from radar_io import wire
from radar_io.recordings._mcap.writer import MAGIC, NAME

_RECORD = struct.Struct("<BQ")  # opcode, length
_FOOTER = struct.Struct("<BQQ8xI8s")  # opcode, length, where the summary starts, its checksum, the magic
# Opcode, length, two times, inflated length, checksum, compression, stored length. Lengths fit 32 bits.
_CHUNK = re.compile(
    rb"\x06(.{4})\0{4}.{16}(.{4})\0{4}(.{4})(\0{4}|\x04\0\0\0zstd|\x03\0\0\0lz4)(.{4})\0{4}", re.DOTALL
)
_CHUNK_HEADER_BYTES = 53  # at most
_MAX_CHUNK_BYTES = 2 * wire.MAX_MESSAGE_BYTES
_BLOCK_BYTES = 2**20  # read at a time in a search, and the largest record without samples that is read
_OPCODES, _FIRST_PRIVATE = frozenset(Opcode), 0x80
_SMALL_RECORDS: dict[int, Any] = {
    Opcode.HEADER: records.Header,
    Opcode.SCHEMA: records.Schema,
    Opcode.CHANNEL: records.Channel,
    Opcode.MESSAGE_INDEX: records.MessageIndex,
    Opcode.ATTACHMENT: records.Attachment,
    Opcode.METADATA: records.Metadata,
    Opcode.DATA_END: records.DataEnd,
    Opcode.STATISTICS: records.Statistics,
}


class Fault(Enum):
    DAMAGE = "bytes were passed over"
    CUT = "the file ends before its data does"


def scan(file: IO[bytes], position: int = len(MAGIC)) -> Iterator[tuple[int, records.McapRecord | Fault]]:
    """The records from `position` on, with chunks opened; each with where it, or its chunk, starts."""
    size = file.seek(0, io.SEEK_END)
    header = _small_record(file, len(MAGIC))
    # Other programs may leave out chunks or checksums. In our files, only damage does.
    foreign = header is not None and getattr(header[0], "library", NAME) != NAME
    while True:
        found = _chunk(file, position, size, foreign)
        if found is None and (
            single := _small_record(file, position) or _message(file, position, size, foreign)
        ):
            found = [single[0]], single[1]
        if found is None and foreign and (end := _passed_over(file, position, size)):
            found = [], end
        if found is None:
            if (resumed := find_chunk(file, position + 1)) is None:
                yield position, Fault.DAMAGE if has_footer(file) else Fault.CUT
                return
            yield position, Fault.DAMAGE
            position = resumed
            continue
        for record in found[0]:
            if isinstance(record, records.DataEnd):
                return
            # No checksum covers the metadata, so in our files the channels' version counts instead.
            if foreign or not isinstance(record, records.Metadata):
                yield position, record
        position = found[1]


def find_chunk(file: IO[bytes], position: int) -> int | None:
    """Where the next thing that has the form of a chunk starts."""
    while True:
        file.seek(position)
        block = file.read(_BLOCK_BYTES + _CHUNK_HEADER_BYTES)
        start = 0
        while header := _CHUNK.search(block, start):
            if _lengths_agree(header):
                return position + header.start()
            start = header.start() + 1
        if len(block) <= _BLOCK_BYTES:
            return None
        position += _BLOCK_BYTES


def has_footer(file: IO[bytes]) -> bool:
    file.seek(max(file.seek(0, io.SEEK_END) - len(MAGIC), 0))
    return file.read() == MAGIC


def summary(file: IO[bytes]) -> Iterator[records.McapRecord]:
    """The summary's records up to its index, if the file was closed and the summary is sound."""
    if (size := file.seek(0, io.SEEK_END)) < _FOOTER.size:
        return
    file.seek(size - _FOOTER.size)
    opcode, _, position, stated, magic = _FOOTER.unpack(file.read())
    end = size - len(MAGIC) - 4  # where the checksum stands
    if opcode != Opcode.FOOTER or magic != MAGIC or not 0 < position < end:
        return
    checksum = 0
    file.seek(position)
    for start in range(position, end, _BLOCK_BYTES):
        checksum = zlib.crc32(file.read(min(_BLOCK_BYTES, end - start)), checksum)
    while checksum == stated and (found := _small_record(file, position)):
        record, position = found
        yield record


def _lengths_agree(header: re.Match[bytes]) -> bool:
    length, inflated, stored = (int.from_bytes(header[group], "little") for group in (1, 2, 5))
    is_plain = not any(header[4])
    fills_record = _RECORD.size + length == len(header[0]) + stored
    return fills_record and max(inflated, stored) <= _MAX_CHUNK_BYTES and (inflated == stored or not is_plain)


def _chunk(
    file: IO[bytes], position: int, size: int, foreign: bool
) -> tuple[list[records.McapRecord], int] | None:
    """The records in the chunk at `position`, and where it ends."""
    file.seek(position)
    if not ((header := _CHUNK.match(file.read(_CHUNK_HEADER_BYTES))) and _lengths_agree(header)):
        return None
    inflated, checksum, stored = (int.from_bytes(header[group], "little") for group in (2, 3, 5))
    if (end := file.seek(position + header.end()) + stored) > size:
        return None
    try:
        content = _inflate(file.read(stored), header[4][4:], inflated)
        if zlib.crc32(content) != checksum and (checksum or not foreign):
            return None
        return breakup_chunk(records.Chunk("", content, 0, 0, 0, len(content))), end
    except Exception:  # the library and the decompressors share no narrower type for damage
        return None


def _inflate(data: bytes, compression: bytes, size: int) -> bytes:
    """At most `size` bytes, whatever the compressed data says of itself."""
    if compression == b"zstd":
        import zstandard

        return zstandard.ZstdDecompressor().stream_reader(data).read(size)
    if compression == b"lz4":
        import lz4.frame  # type: ignore[import-untyped, unused-ignore]

        return lz4.frame.LZ4FrameDecompressor().decompress(data, max_length=size)
    return data


def _small_record(file: IO[bytes], position: int) -> tuple[records.McapRecord, int] | None:
    opcode, length = _start_of_record(file, position)
    if opcode not in _SMALL_RECORDS or length > _BLOCK_BYTES:
        return None
    stream = ReadDataStream(io.BytesIO(file.read(length)))
    try:
        record = _SMALL_RECORDS[opcode].read(stream)
    except Exception:  # as above
        return None
    return (record, position + _RECORD.size + length) if stream.count == length else None


def _message(
    file: IO[bytes], position: int, size: int, foreign: bool
) -> tuple[records.McapRecord, int] | None:
    """One outside any chunk, which has no checksum."""
    opcode, length = _start_of_record(file, position)
    end, header_bytes = position + _RECORD.size + length, 22
    if not (
        foreign and opcode == Opcode.MESSAGE and header_bytes <= length <= _MAX_CHUNK_BYTES and end <= size
    ):
        return None
    return records.Message.read(ReadDataStream(file), length), end


def _passed_over(file: IO[bytes], position: int, size: int) -> int | None:
    """The end of a record that holds nothing of ours: a large attachment or metadata, or a private record.

    A private record has no fields to check, so its length is believed only if a known record follows.
    """
    while True:
        opcode, length = _start_of_record(file, position)
        if (end := position + _RECORD.size + length) > size:
            return None
        if opcode == Opcode.ATTACHMENT:
            return end if _attachment_fills(file, end) else None
        if opcode < _FIRST_PRIVATE and not (opcode == Opcode.METADATA and length > _BLOCK_BYTES):
            return None
        following, length = _start_of_record(file, end)
        if following in _OPCODES and end + _RECORD.size + length <= size:
            return end
        position = end


def _attachment_fills(file: IO[bytes], end: int) -> bool:
    """After two times come its name, its media type and its data, each with its length, and a checksum."""
    place = file.tell() + 16
    for length_bytes in 4, 4, 8:
        file.seek(min(place, end))
        place += length_bytes + int.from_bytes(file.read(length_bytes), "little")
    return place + 4 == end


def _start_of_record(file: IO[bytes], position: int) -> tuple[int, int]:
    file.seek(position)
    start = file.read(_RECORD.size)
    return _RECORD.unpack(start) if len(start) == _RECORD.size else (0, 0)
