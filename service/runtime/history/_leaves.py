"""Reads rows from the leaf pages of an SQLite file, for when the schema or the pages above them are lost.

The format is that of sqlite.org/fileformat2.html. Python's sqlite3 does not offer SQLite's own recovery.
"""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Iterator
from pathlib import Path

Value = int | float | str | None

_MAGIC = b"SQLite format 3\0"
_DEFAULT_PAGE_BYTES = 4096
_TABLE_LEAF = 0x0D  # a page's first byte
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}  # by serial type
_CONSTANTS = {0: None, 8: 0, 9: 1}
_FLOAT, _FIRST_TEXT = 7, 13


def leaf_rows(path: Path) -> Iterator[tuple[int, list[Value]]]:
    """The rowid and the values of every row that decodes, whatever its table. An integer key is None."""
    with path.open("rb") as file:
        header = file.read(18)
        stated = int.from_bytes(header[16:]) if header.startswith(_MAGIC) else 0
        size = 2**16 if stated == 1 else stated if stated >= 512 else _DEFAULT_PAGE_BYTES
        file.seek(size)  # the first page holds the schema
        while page := file.read(size):
            if page[0] != _TABLE_LEAF:
                continue
            for cell in range(min(int.from_bytes(page[3:5]), size // 2)):
                with contextlib.suppress(IndexError, ValueError, struct.error):
                    yield _row(page, int.from_bytes(page[8 + 2 * cell : 10 + 2 * cell]))


def _row(page: bytes, at: int) -> tuple[int, list[Value]]:
    length, at = _varint(page, at)
    rowid, start = _varint(page, at)
    header_length, at = _varint(page, start)
    values, body = [], start + header_length
    while at < start + header_length:
        serial_type, at = _varint(page, at)
        value, body = _value(page, body, serial_type)
        values.append(value)
    if body != start + length or body > len(page):
        raise ValueError("the values do not fill the record")
    return rowid, values


def _value(page: bytes, at: int, serial_type: int) -> tuple[Value, int]:
    if serial_type in _CONSTANTS:
        return _CONSTANTS[serial_type], at
    if serial_type in _INTEGER_BYTES:
        end = at + _INTEGER_BYTES[serial_type]
        return int.from_bytes(page[at:end], signed=True), end
    if serial_type == _FLOAT:
        return struct.unpack_from(">d", page, at)[0], at + 8
    if serial_type < _FIRST_TEXT or serial_type % 2 == 0:
        raise ValueError("the history holds no blobs")
    end = at + (serial_type - _FIRST_TEXT) // 2
    return page[at:end].decode(), end


def _varint(page: bytes, at: int) -> tuple[int, int]:
    """Seven bits a byte, the highest first. No number in the history needs the ninth byte."""
    number = 0
    for index in range(at, at + 8):
        number = number << 7 | page[index] & 0x7F
        if page[index] < 0x80:
            return number, index + 1
    raise ValueError("too long a number")
