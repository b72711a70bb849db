"""The arrays that steps take."""

from __future__ import annotations

import ctypes
import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Codes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Signals = NDArray[np.complex64]
Complexes = NDArray[np.complex128]

DTYPES = {
    Codes: np.uint8,
    Flags: np.bool_,
    Integers: np.int64,
    Floats: np.float32,
    Doubles: np.float64,
    Signals: np.complex64,
    Complexes: np.complex128,
}
_CACHE_LINE = 64  # bytes


def address(array: NDArray[Any]) -> int:
    try:  # several times faster than `array.ctypes`
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # it is read-only or empty
        return array.ctypes.data


def aligned(shape: tuple[int, ...], dtype: DTypeLike = np.complex64) -> NDArray[Any]:
    """`np.empty`, starting on a cache line so that no vector straddles two."""
    block = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + _CACHE_LINE, dtype=np.uint8)
    return np.ndarray(shape, dtype, block, -address(block) % _CACHE_LINE)


def pairs(values: NDArray[np.complexfloating]) -> NDArray[Any]:
    """A view of contiguous complex values with a last axis for I and Q."""
    return values.view(values.real.dtype).reshape(*values.shape, 2)


def joined(parts: NDArray[np.floating]) -> NDArray[Any]:
    """The complex values whose I and Q lie along the last axis."""
    return parts[..., 0] + 1j * parts[..., 1]
