"""Start a frame's chirps from the frame's own fit (docs/method.md, "Starting from the frame")."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np

from gnomp._chirp.round import Fit
from gnomp._native import Doubles, Integers, Signals, step
from gnomp._tuning import SMALLEST, START_RIDGE, START_SHARE, VARIANCE_ROUNDS


class Restored(NamedTuple):
    """What an ideal converter would have given. Rows count through it by loop and then channel."""

    moving: Annotated[Signals, "frame_channel frame_loop sample"]
    static: Annotated[Signals, "frame_channel sample"]  # to be added to each loop

    def rows(self, rows: Integers) -> Signals:
        loops, channels = np.divmod(rows, len(self.static))
        return self.moving[channels, loops] + self.static[channels]


@step
def start_chirps(
    restored: Restored,
    rows: Annotated[Integers, "loop"],
    places: Annotated[Integers, "chosen"],
    frequencies: Annotated[Doubles, "atom"],
    noise_var: float,
    added_var: float,
    level: float,
    is_relative: bool,
    fit: Fit,
) -> float:
    """Start the fit's rows at `places` with lines at `frequencies`. Returns a chirp's noise variance.

    The amplitudes are fitted by least squares to the restored samples, which hold the frame's `noise_var`
    plus the quantizer's `added_var`. A line is detected in a chirp if its |x|² is over `level` times the
    chirp's noise variance, and lines far below that are left out. That variance includes all echoes that are
    not detected. With `is_relative`, the amplitudes are divided by its square root.
    """
    signals, frequencies = restored.rows(rows[places]), frequencies[: fit.frequencies.shape[1]]
    samples = signals.shape[1]
    atoms = np.exp(2j * np.pi / samples * np.outer(frequencies, np.arange(samples) - (samples - 1) / 2))
    gram = (atoms.conj() @ atoms.T).real + START_RIDGE * samples * np.eye(len(atoms))
    amplitudes = np.linalg.solve(gram, atoms.conj() @ signals.T).T
    powers = np.square(np.abs(amplitudes))
    left = np.square(np.abs(signals - amplitudes @ atoms)).mean()
    variance = 0.0
    for _ in range(VARIANCE_ROUNDS):
        # Each detected line takes one complex degree of freedom from the residual.
        passes = powers >= level * variance
        total = (left + powers[~passes].sum() / places.size) / (1 - passes.sum() / signals.size)
        variance = max(total - added_var, min(total, noise_var), SMALLEST**2)
    amplitudes *= (powers > START_SHARE * level * variance) / (np.sqrt(variance) if is_relative else 1)
    fit.counts[places], fit.frequencies[places, : len(atoms)] = len(atoms), frequencies
    fit.amplitudes[places, : len(atoms), 0] = amplitudes
    return float(variance)
