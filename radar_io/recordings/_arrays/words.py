"""Arrays of 16-bit integers that hold the card's words as they came, and are read like a .bin."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radar_io.errors import InputError
from radar_io.layout import decode_frame, refuse_mixed, stream_bytes
from radar_io.profile import Profile
from radar_io.recordings._arrays.axes import Order
from radar_io.recordings._arrays.evidence import Reader, clearly_better
from radar_io.recordings._arrays.store import Array, refusing_damage
from radar_io.recordings._recording import Recording
from radar_io.recordings._stream import open_stream

Shape = tuple[int, ...]


def may_be_words(shape: Shape, profile: Profile) -> bool:
    return (len(shape) in (1, 2) and shape[-1] != 2) or _is_chirp_by_chirp(shape, profile)


def are_words(shape: Shape, array: Array, orders: list[Order], profile: Profile, first_frame: Reader) -> bool:
    """`orders` are those in which the array could be a cube of samples instead."""
    if not may_be_words(shape, profile):
        return False
    if array.dtype.str[1:] not in ("i2", "u2"):  # MATLAB's fread gives a vector of doubles
        is_vector = max(shape) == math.prod(shape) and 2 * max(shape) >= stream_bytes(profile)
        return is_vector and array.dtype.kind in "iuf" and not orders
    if not orders or any(order.is_standard for order in orders):
        return not orders
    if len(shape) <= 2:  # real samples with a row for each receiver, unless the rows are whole frames
        return stream_bytes(profile) // 2 in shape and not array.narrowed
    rows = -(-stream_bytes(profile) // (2 * math.prod(shape[1:])))
    raw = array.read(0, 0, rows).astype("<i2").tobytes()[: stream_bytes(profile)]
    if len(raw) < stream_bytes(profile):
        return False
    as_words = (decode_frame(raw, profile) @ [1, 1j]).astype(np.complex64)
    return not any(clearly_better(first_frame(order), as_words) for order in orders)


def open_words(path: Path, shape: Shape, array: Array, profile: Profile) -> Recording:
    by_columns = _is_by_columns(shape, profile)
    row_bytes = 2 * (shape[0] if by_columns else math.prod(shape[1:]))

    def read_at(start: int, size: int) -> bytes:
        if not size:
            return b""
        with refusing_damage(path):
            rows = array.read(int(by_columns), start // row_bytes, -(-(start + size) // row_bytes))
        return _as_words(rows, path).tobytes("F" if by_columns else "C")[start % row_bytes :][:size]

    refuse_mixed(profile, path.name)
    return open_stream(path.name, profile, 2 * math.prod(shape), read_at)


def _as_words(values: NDArray[Any], path: Path) -> NDArray[np.int16]:
    is_wider = values.dtype.str[1:] not in ("i2", "u2")
    if is_wider and not ((values >= -(2**15)) & (values < 2**16) & (values == np.round(values))).all():
        raise InputError(
            f"{path.name} is a vector, but not of the card's 16-bit words. Save it as a cube of samples."
        )
    return (values.astype(np.int32) if is_wider else values).astype("<i2")


def _is_chirp_by_chirp(shape: Shape, profile: Profile) -> bool:
    """As the xwr library shapes them: the axes of a cube, with two words for each sample along the last."""
    loops, slots, rx, samples = profile.shape
    sizes = [size for size in shape if size > 1]
    cubes = ([size for size in each if size > 1] for each in ((loops, slots, rx), (loops * slots, rx)))
    fits = any(cube in (sizes[:-1], sizes[1:-1]) for cube in cubes)
    return fits and profile.sampling != "real" and sizes[-1:] == [2 * samples]


def _is_by_columns(shape: Shape, profile: Profile) -> bool:
    """MATLAB fills a matrix by columns, so there each column holds whole frames or whole chirps."""
    if len(shape) != 2:
        return False
    frame = stream_bytes(profile) // 2
    for words in frame, max(frame // (profile.loops * profile.slots), 1):
        if not (shape[0] % words and shape[1] % words):
            return bool(shape[1] % words) or shape[0] == 1
    return shape[0] == 1  # a vector
