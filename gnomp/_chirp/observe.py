"""Check the signals that a caller passes, and lay them out for the steps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gnomp._checks import Checked, check_length, checked_values, unit_of
from gnomp._data import Data
from gnomp._native import Flags, Integers, Signals


class Observed(NamedTuple):
    snapshots: list[Data]  # each has a loop for every row, and one channel
    sensing: Signals | None = None  # (measurement, sample)
    unit: float = 1.0  # the caller's values are this many times those here

    @property
    def rows(self) -> int:
        return self.snapshots[0].shape[0]

    @property
    def measurements(self) -> int:
        return self.snapshots[0].shape[2]

    @property
    def samples(self) -> int:
        return self.measurements if self.sensing is None else self.sensing.shape[1]

    @property
    def is_one_bit(self) -> bool:
        return all(data.is_one_bit for data in self.snapshots)

    def shows_noise(self) -> Flags:
        """(row,): 1-bit codes with one threshold at zero say nothing of scale."""
        shown = np.zeros(self.rows, dtype=np.bool_)
        for data in self.snapshots:
            shown |= not data.is_one_bit or bool(data.edges[1])
            shown |= data.offset is not None and data.offset.any(axis=(1, 2))
        return shown

    def take(self, rows: Integers) -> Observed:
        def some(data: Data) -> Data:
            codes = None if data.codes is None else data.codes[rows]
            samples = None if data.samples is None else data.samples[rows]
            offset = None if data.offset is None else data.offset[rows % len(data.offset)]
            return Data(codes, samples, data.edges, offset)

        return self._replace(snapshots=[some(data) for data in self.snapshots])


def observe(
    snapshots: Sequence[Checked], offset: Checked | None, sensing: ArrayLike | None, noise_var: float | None
) -> Observed:
    """Each snapshot is a signal, or a batch of them. The offset is by snapshot if there are several."""
    if len({snapshot.shape for snapshot in snapshots}) != 1:
        raise ValueError(f"snapshots must have one length, not {[part.shape[-1] for part in snapshots]}")
    if noise_var is not None and not 0 < noise_var < math.inf:
        raise ValueError(f"noise_var must be positive and finite, not {noise_var}")
    unit, (*rows, size) = unit_of([*snapshots, offset], noise_var), snapshots[0].shape
    matrix = None if sensing is None else _sensing(sensing, size)
    check_length(size if matrix is None else matrix.shape[1])
    laid = [snapshot.as_data((math.prod(rows), 1, size), unit) for snapshot in snapshots]
    if offset is not None:
        known = offset.in_units(unit).reshape(-1, 1, size)
        by_snapshot = [known] if len(laid) == 1 else np.resize(known, (len(laid), 1, 1, size))
        laid = [data._replace(offset=each) for data, each in zip(laid, by_snapshot, strict=True)]
    return Observed(laid, matrix, unit)


def _sensing(sensing: ArrayLike, measurements: int) -> Signals:
    matrix = np.asarray(sensing)
    if matrix.ndim != 2 or matrix.shape[0] != measurements or not matrix.any():
        raise ValueError(
            f"sensing must be a non-zero matrix with a row for each of the {measurements} measurements; "
            f"it has the shape {matrix.shape}"
        )
    return checked_values(matrix, "sensing").array
