"""Check what a caller passes, and bring it into the types and the range that the steps work in."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnomp._data import Data
from gnomp._native import Signals
from gnomp._quantizer import Quantizer
from gnomp._tuning import UNBOUNDED

MIN_SAMPLES = 16  # the Rao test's χ² law is asymptotic
_LARGEST = 1e30  # float32 ends at 3e38, and sums need a margin
# Values are rescaled only beyond about 2**±17, so int16 samples are left as they are.
_ORDINARY_EXPONENT = 17


class Checked(NamedTuple):
    """Contiguous codes (..., N, 2) with their quantizer, or complex64 values (..., N)."""

    array: NDArray[Any]
    size: float  # the largest magnitude of a threshold, or of I or Q
    quantizer: Quantizer | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape[:-1] if self.quantizer else self.array.shape

    def in_units(self, unit: float) -> Signals:
        if unit == 1:
            return self.array
        return (self.array.view(np.float32) / np.float64(unit)).astype(np.float32).view(np.complex64)

    def as_data(self, shape: tuple[int, int, int], unit: float) -> Data:
        if self.quantizer is None:
            return Data(None, self.in_units(unit).reshape(shape), _edges(b"", unit))
        return Data(self.array.reshape(*shape, 2), None, _edges(self.quantizer.thresholds.tobytes(), unit))


def checked(data: ArrayLike, quantizer: Quantizer | None, axes: tuple[str, ...]) -> Checked:
    """Signals along these `axes`."""
    array, names = np.asarray(data), ", ".join((*axes, "N"))
    if quantizer is None:
        if array.ndim != len(axes) + 1:
            raise ValueError(
                f"samples must have the shape ({names}), not {array.shape}. "
                "Codes need their quantizer, and many signals need estimate_batch"
            )
        return checked_values(array, "samples")
    if not isinstance(quantizer, Quantizer):
        raise TypeError(f"quantizer must be a Quantizer or None, not {type(quantizer).__name__}")
    if array.dtype.kind not in "iub":
        raise ValueError(f"codes must be integers, as from quantizer.quantize(samples), not {array.dtype}")
    if array.ndim != len(axes) + 2 or array.shape[-1] != 2:
        raise ValueError(f"codes must have the shape ({names}, 2), I then Q, not {array.shape}")
    if array.size and (array.max() >= quantizer.cells or (array.dtype.kind == "i" and array.min() < 0)):
        raise ValueError(
            f"codes are out of range: they run from {array.min()} to {array.max()}, "
            f"and this quantizer's from 0 to {quantizer.cells - 1}"
        )
    size = max(-quantizer.thresholds[0], quantizer.thresholds[-1])
    return Checked(np.ascontiguousarray(array, np.uint8), float(size), quantizer)


def checked_values(values: NDArray[Any], name: str) -> Checked:
    if values.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be numbers, not {values.dtype}")
    with np.errstate(over="ignore"):
        array = np.require(values, np.complex64, ["C", "A"])
    parts = array.view(np.float32)
    size = float(max(parts.max(), -parts.min())) if parts.size else 0.0
    if not size < _LARGEST:
        raise ValueError(f"{name} must be finite: found NaN, infinity or a value over {_LARGEST:g}")
    return Checked(array, size)


def checked_offset(offset: ArrayLike | None, shape: tuple[int, ...]) -> Checked | None:
    """Broadcast the offset to `shape`. Returns None if it is all zero.

    If it only repeats along the first axis, that axis keeps the length 1.
    """
    if offset is None:
        return None
    try:
        spread = np.broadcast_to(offset, shape)
    except ValueError:
        raise ValueError(f"offset has the shape {np.shape(offset)}, but the data has {shape}") from None
    known = checked_values(spread[:1] if len(shape) > 1 and not spread.strides[0] else spread, "offset")
    return known if known.size else None


def check_length(samples: int) -> None:
    if samples < MIN_SAMPLES:
        raise ValueError(f"a signal needs at least {MIN_SAMPLES} samples, not {samples}")


def unit_of(parts: Sequence[Checked | None], noise_var: float | None = None) -> float:
    """What to divide all values by, so that the largest is of a size that float32 can square. Mostly 1."""
    exponent = math.frexp(max(math.sqrt(noise_var or 0.0), *(part.size for part in parts if part)))[1]
    return 1.0 if abs(exponent) <= _ORDINARY_EXPONENT else 2.0**exponent


@functools.lru_cache(maxsize=64)
def _edges(thresholds: bytes, unit: float) -> NDArray[np.float32]:
    edges = np.array([-UNBOUNDED, *np.frombuffer(thresholds) / unit, UNBOUNDED], dtype=np.float32)
    edges.flags.writeable = False  # shared through the cache
    return edges
