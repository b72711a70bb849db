"""Few-bit codes as a stream of bits: code k fills bits k·b to k·b + b - 1, lowest bit first.

Eight codes of b bits fill b bytes exactly, so both directions work on eight at a time, in one 64-bit word.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

GROUP = 8  # codes in a word


def packed_size(count: int, bits: int) -> int:
    """Bytes that hold `count` codes."""
    return (count * bits + 7) // 8


def pack(codes: NDArray[np.uint8], bits: int) -> bytes:
    """The codes in row-major order; spare bits of the last byte are 0."""
    spread = _rows(codes.ravel(), GROUP).view("<u8")
    tight = np.zeros_like(spread)
    for k in range(GROUP):
        tight |= (spread >> (8 - bits) * k) & (2**bits - 1 << bits * k)
    return tight.view(np.uint8)[:, :bits].tobytes()[: packed_size(codes.size, bits)]


def unpack(packed: bytes | memoryview, bits: int, count: int) -> NDArray[np.uint8]:
    """The first `count` codes, one to a byte."""
    groups = _rows(np.frombuffer(packed, np.uint8), bits)
    tight = np.zeros((len(groups), 1), "<u8")
    tight.view(np.uint8)[:, :bits] = groups
    spread = np.zeros_like(tight)
    for k in range(GROUP):
        spread |= (tight & (2**bits - 1 << bits * k)) << (8 - bits) * k
    return spread.view(np.uint8).ravel()[:count]


def _rows(values: NDArray[np.uint8], width: int) -> NDArray[np.uint8]:
    """(row, width), the last row filled up with zeros."""
    return np.pad(values, (0, -values.size % width)).reshape(-1, width)
