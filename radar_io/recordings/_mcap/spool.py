"""Bytes that grow without bound, in little memory.

After a write to a full disk, tempfile's own SpooledTemporaryFile may hold a part of it. This loses nothing.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

IN_MEMORY_BYTES = 4 * 2**20  # the index of a quarter of an hour, at 25 frames and results a second


class Spool:
    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None  # it has no name, so a crash leaves nothing behind
        self._newest = bytearray()

    def add(self, data: bytes) -> None:
        self._newest += data

    def spill(self) -> None:
        """Move the bytes to the disk, if they are many. After an OSError it can be called again."""
        if len(self._newest) < IN_MEMORY_BYTES:
            return
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
        while self._newest:
            del self._newest[: self._file.write(self._newest)]

    def pieces(self) -> Iterator[bytes]:
        if self._file is not None:
            self._file.seek(0)
            while piece := self._file.read(IN_MEMORY_BYTES):
                yield piece
        yield bytes(self._newest)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
