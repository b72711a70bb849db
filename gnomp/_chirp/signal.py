"""One row's data, and the likelihood of its lines (docs/method.md, "A chirp").

A line is x[snapshot]·exp(2πj·f·u). Time u runs from -1/2 to 1/2, so f is in bins and x has the phase at the
middle. Amplitudes are (line, snapshot), and all is in noise deviations.
"""

from __future__ import annotations

import numpy as np

from gnomp._chirp.observe import Observed
from gnomp._likelihood import Terms, widened, write_terms
from gnomp._native import Complexes, Doubles
from gnomp._native.arrays import pairs
from gnomp._tuning import NARROWEST_CELL


class Signal:
    def __init__(self, observed: Observed, row: int, deviation: float) -> None:
        cells = np.array([data.cells(loops=[row]) for data in observed.snapshots])[:, :, 0, 0] / deviation
        self.lower, self.upper = widened(
            cells[:, 0], cells[:, 1], NARROWEST_CELL
        )  # (snapshot, measurement, 2)
        self.sensing, self.samples = observed.sensing, observed.samples

    def atoms(self, frequencies: Doubles) -> tuple[Complexes, Complexes]:
        """(line, measurement): each line with x = 1, and its derivative in θ = 2π·f."""
        times = (np.arange(self.samples) - (self.samples - 1) / 2) / self.samples
        atoms = np.exp(2j * np.pi * np.outer(frequencies, times))
        slopes = 1j * times * atoms
        return (atoms, slopes) if self.sensing is None else (atoms @ self.sensing.T, slopes @ self.sensing.T)

    def model(self, frequencies: Doubles, amplitudes: Complexes) -> Doubles:
        """(snapshot, measurement, 2)."""
        return pairs(amplitudes.T @ self.atoms(frequencies)[0])

    def terms(self, model: Doubles) -> Terms:
        """Of a model, or of several along a first axis."""
        lower, upper = ((edge - model).astype(np.float32) for edge in (self.lower, self.upper))
        write_terms(lower.ravel(), upper.ravel(), terms := np.empty((6, lower.size), dtype=np.float32))
        return Terms(*terms.astype(np.float64).reshape(6, *lower.shape))

    def jacobian(self, frequencies: Doubles, amplitudes: Complexes) -> Doubles:
        """(snapshot, parameter, 2·measurement), for all Re x of a snapshot, then all Im x, then all θ."""
        atoms, slopes = self.atoms(frequencies)
        own = np.broadcast_to([atoms, 1j * atoms], (len(self.lower), 2, *atoms.shape))
        columns = np.concatenate([own[:, 0], own[:, 1], amplitudes.T[..., None] * slopes], axis=1)
        return np.ascontiguousarray(columns).view(np.float64)

    def gains(self, atoms: Complexes) -> Doubles:
        """The mean power of these atoms, which a sensing matrix makes uneven."""
        return np.square(np.abs(atoms)).mean(axis=1)
