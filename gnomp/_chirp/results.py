"""What the estimator returns."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from gnomp._chirp.assess import assess
from gnomp._chirp.observe import Observed
from gnomp._chirp.round import Fit
from gnomp._native import Complexes, Doubles, Integers, step


@dataclass(frozen=True, slots=True, eq=False)
class Lines:
    """Sinusoids found in one signal, strongest first."""

    frequencies: NDArray[np.float64]  # (line,), radians per sample in [0, 2π)
    amplitudes: NDArray[np.complex128]  # (line,), phase at sample 0; (line, snapshot) from several snapshots
    frequency_std: NDArray[np.float64]  # (line,), from the Cramér-Rao bound at the estimate
    statistics: NDArray[np.float64]  # (line,), the Rao statistic given the other lines
    noise_var: float

    def __len__(self) -> int:
        return self.frequencies.size


class LineBatch:
    """The lines of many signals. Index it for one signal's `Lines`, or read all at once as columns.

    The columns `rows`, `frequencies` and `amplitudes` list every line, by row and then strongest first.
    A row's `frequency_std` and `statistics` are worked out when it is indexed.
    """

    def __init__(self, observed: Observed, fit: Fit, noise_var: float | None) -> None:
        self._observed, self._fit = observed, fit
        self.counts: NDArray[np.int64] = fit.counts
        self.noise_vars: NDArray[np.float64] = (
            2 * (observed.unit * fit.deviations) ** 2
            if noise_var is None
            else np.full(len(self), float(noise_var))
        )
        self._starts = fit.counts.cumsum() - fit.counts
        self.rows: NDArray[np.int64] = np.arange(len(self)).repeat(fit.counts)
        self.frequencies: NDArray[np.float64] = np.empty(self.rows.size)
        self._indices = np.empty_like(self.rows)
        self._amplitudes = np.empty((self.rows.size, len(observed.snapshots)), dtype=np.complex128)
        list_lines(
            *fit[:3], observed.samples, observed.unit, self._indices, self.frequencies, self._amplitudes
        )
        self.amplitudes: NDArray[np.complex128] = self._amplitudes[:, 0]

    def __len__(self) -> int:
        return self.counts.size

    def __iter__(self) -> Iterator[Lines]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, index: int) -> Lines:
        return self._lines(range(len(self))[operator.index(index)], self.amplitudes)

    def _lines(self, row: int, amplitudes: NDArray[np.complex128]) -> Lines:
        part = slice(self._starts[row], self._starts[row] + self.counts[row])
        deviations, statistics = assess(self._observed, self._fit, row, self._indices[part])
        noise_var = float(self.noise_vars[row])
        return Lines(
            self.frequencies[part].copy(), amplitudes[part].copy(), deviations, statistics, noise_var
        )


@step
def list_lines(
    counts: Annotated[Integers, "row"],
    bins: Annotated[Doubles, "row place"],
    centred: Annotated[Complexes, "row place snapshot"],
    samples: int,
    unit: float,
    places: Annotated[Integers, "line"],
    frequencies: Annotated[Doubles, "line"],
    amplitudes: Annotated[Complexes, "line snapshot"],
) -> None:
    """A fit's lines by row and then strongest first, in radians per sample and with the phase at sample 0."""
    rows, columns = np.nonzero(np.arange(bins.shape[1]) < counts[:, None])
    places[:] = columns[np.lexsort((-np.square(np.abs(centred[rows, columns])).sum(axis=1), rows))]
    angles = 2 * np.pi * bins[rows, places] / samples
    frequencies[:] = angles % (2 * np.pi) % (2 * np.pi)  # twice: a tiny negative angle first rounds to 2π
    amplitudes[:] = centred[rows, places] * (unit * np.exp(-0.5j * angles * (samples - 1)))[:, None]
