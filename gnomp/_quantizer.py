"""The quantizer: which cell each I and Q value falls in."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_BITS = 8  # a code is one byte


class Quantizer:
    """Acts on I and Q separately. Code k is [thresholds[k-1], thresholds[k]); the ends are unbounded."""

    __slots__ = ("_thresholds",)

    def __init__(self, thresholds: ArrayLike) -> None:
        if np.iscomplexobj(thresholds):
            raise ValueError("thresholds must be real: the same ones serve I and Q")
        edges = np.array(thresholds, dtype=np.float64)
        if edges.ndim != 1 or not 1 <= edges.size < 2**MAX_BITS:
            raise ValueError(
                f"thresholds must be a list of 1 to {2**MAX_BITS - 1} values, not of shape {edges.shape}"
            )
        if not np.isfinite(edges).all():
            raise ValueError("thresholds hold NaN or infinity; leave out the two unbounded outer edges")
        if (np.diff(edges) <= 0).any():
            raise ValueError("thresholds must be strictly increasing")
        edges.flags.writeable = False
        self._thresholds = edges

    @classmethod
    def uniform(cls, bits: int, full_scale: float) -> Quantizer:
        """2**bits equal cells across ±full_scale."""
        if bits not in range(1, MAX_BITS + 1):
            raise ValueError(
                f"bits must be a whole number from 1 to {MAX_BITS}, not {bits}; "
                "estimate unquantized samples without a quantizer"
            )
        if not 0 < full_scale < np.inf:
            raise ValueError(f"full_scale must be positive and finite, not {full_scale}")
        half = 2 ** (int(bits) - 1)
        return cls(np.arange(1 - half, half) * (full_scale / half))

    @property
    def thresholds(self) -> NDArray[np.float64]:
        """(cells - 1,), increasing."""
        return self._thresholds

    @property
    def cells(self) -> int:
        return self._thresholds.size + 1

    @property
    def bits(self) -> int:
        """Bits needed to store a code."""
        return self._thresholds.size.bit_length()

    def quantize(self, samples: ArrayLike) -> NDArray[np.uint8]:
        """Complex (..., N) to codes (..., N, 2): I then Q, 0 the lowest cell."""
        values = np.asarray(samples)
        if np.isnan(values).any():
            raise ValueError("samples hold NaN, which lies in no cell")
        parts = np.stack([values.real, values.imag], axis=-1)
        return np.searchsorted(self._thresholds, parts, side="right").astype(np.uint8)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Quantizer) and np.array_equal(self._thresholds, other._thresholds)

    def __hash__(self) -> int:
        return hash(tuple(self._thresholds))

    def __repr__(self) -> str:
        return f"Quantizer({self._thresholds.tolist()})"
