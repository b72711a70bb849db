"""NumPy's files: .npy, and .npz with or without compression."""

from __future__ import annotations

import contextlib
import functools
import math
import shutil
import tempfile
import threading
import weakref
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from radar_io.errors import InputError
from radar_io.recordings._arrays.store import NOTE, NUMBERS, Array, Contents, Listed

_MAX_NOTE_BYTES = 2**18
_BLOCK_BYTES = 2**22
_SEEK_BYTES = 2**12  # reading past this much costs less than skipping it

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def list_npy(path: Path) -> Contents:
    with path.open("rb") as file:
        header = _Header.read(file)
    array = header.array(lambda: path.open("rb"), header.size, path.stat().st_size)
    return [Listed("", header.shape, lambda: array)], None


def list_npz(path: Path) -> Contents:
    def open_member(member: zipfile.ZipInfo, header: _Header) -> Array:
        if member.compress_type != zipfile.ZIP_STORED:
            return header.array(_inflated(path, member), header.size, member.file_size)
        # The samples are read in place, past zipfile. Reading them through it once checks their CRC.
        with zipfile.ZipFile(path) as archive, archive.open(member) as stored:
            while stored.read(_BLOCK_BYTES):
                pass
        with path.open("rb") as file:
            file.seek(member.header_offset + 26)  # to the lengths of the name and of the extra field
            start = member.header_offset + 30 + int(np.frombuffer(file.read(4), "<u2").sum())
        end = min(start + member.file_size, path.stat().st_size)
        return header.array(lambda: path.open("rb"), start + header.size, end)

    found, note = [], None
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if (name := member.filename.removesuffix(".npy")) == member.filename:
                continue
            with archive.open(member) as file:
                header = _Header.read(file)
                if name == NOTE:
                    note = file.read(_MAX_NOTE_BYTES).decode("utf-32-le")
                elif header.dtype.kind in NUMBERS:
                    found.append(Listed(name, header.shape, functools.partial(open_member, member, header)))
    return found, note


def _inflated(path: Path, member: zipfile.ZipInfo) -> Opener:
    """A compressed member, unpacked into a file without a name that goes when the recording does."""
    if member.file_size > shutil.disk_usage(folder := tempfile.gettempdir()).free:
        raise InputError(
            f"{path.name} unpacks to {member.file_size} bytes, and {folder} has less room. "
            "Set TMPDIR to a larger disk, or save it without compression."
        )
    copy, lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115

    @contextlib.contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with lock:
            yield copy

    weakref.finalize(opener, copy.close)
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        shutil.copyfileobj(file, copy, _BLOCK_BYTES)
    return opener


class _Header(NamedTuple):
    """Of a .npy file."""

    shape: tuple[int, ...]
    column_major: bool
    dtype: np.dtype[Any]
    size: int

    @classmethod
    def read(cls, file: IO[bytes]) -> _Header:
        npy = np.lib.format
        reader = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        return cls(*reader(file), file.tell())

    def array(self, opener: Opener, offset: int, end: int) -> Array:
        """Read, not mapped: a mapping would keep in memory every page that a slice has touched."""
        shape, dtype = self.shape[:: -1 if self.column_major else 1], self.dtype
        if dtype.kind not in NUMBERS or not 0 <= math.prod(shape) * dtype.itemsize <= end - offset:
            raise ValueError(f"no whole array of {dtype}")

        def read(axis: int, start: int, stop: int) -> NDArray[Any]:
            axis = len(shape) - 1 - axis if self.column_major else axis
            step = math.prod(shape[axis + 1 :]) * dtype.itemsize
            rows = np.empty((math.prod(shape[:axis]), (stop - start) * step), np.uint8)
            stride = shape[axis] * step  # from one row's slice to the next
            together = max(_BLOCK_BYTES // stride, 1) if stride - rows.shape[1] < _SEEK_BYTES else 1
            with opener() as file:
                for first in range(0, len(rows), together):
                    block = rows[first : first + together]
                    file.seek(offset + first * stride + start * step)
                    data = file.read((len(block) - 1) * stride + block.shape[1])
                    block[:] = np.ndarray(block.shape, np.uint8, data, strides=(stride, 1))
            values = rows.view(dtype).reshape(*shape[:axis], stop - start, *shape[axis + 1 :])
            return values.T if self.column_major else values

        return Array(dtype, read)
