"""The buffers of a frame's fit, which are kept for the next frame of the same shape."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gnomp._native import aligned

T = TypeVar("T")

_MOST_IDLE = 4  # shapes, as several sensors or sub-frames may take turns
_LARGEST_KEPT = 2**20  # samples. Beside the work on a larger frame, allocating takes no time

_idle: dict[tuple[int, ...], dict[str, Any]] = {}


class Plan:
    """Only one fit has these buffers at a time. They go back when it is deleted, and are not cleared."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._buffers = shape, _idle.pop(shape, {})

    def __call__(self, name: str, shape: tuple[int, ...], dtype: DTypeLike = np.complex64) -> NDArray[Any]:
        if (buffer := self._buffers.get(name)) is None or buffer.shape != shape:
            buffer = self._buffers[name] = aligned(shape, dtype)
        return buffer

    def kept(self, name: str, make: Callable[[], T]) -> T:
        """Something that depends on the frame's shape alone."""
        return self._buffers.get(name) or self._buffers.setdefault(name, make())

    def __del__(self, idle: dict[tuple[int, ...], Any] = _idle, prod: Any = math.prod) -> None:
        # The defaults outlive the module when the interpreter ends.
        if prod(self._shape) <= _LARGEST_KEPT:
            if len(idle) >= _MOST_IDLE:
                idle.clear()
            idle[self._shape] = self._buffers
