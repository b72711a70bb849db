"""Read echoes from a spectrum through Hann windows, which have no far sidelobes."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from gnomp._frame.peaks import peak_cells
from gnomp._frame.residual import Residual, distances, power_of
from gnomp._native import Complexes, Doubles, Floats, Signals, step
from gnomp._tuning import DRIFT_BALANCE, SAME_PEAK_BINS, SLOWEST_BINS

HANN_BANDWIDTH = 1.5  # bins of noise that one window lets through
_SLOW_ROWS = np.r_[0:5, -4:0]  # The Doppler rows needed to find peaks beside the static clutter.


@step
def write_hann_power(residual: Residual) -> None:
    """The map's power through Hann windows."""
    residual.power[:] = power_of(_windowed(residual.spectra), residual.precision)


@step
def read_peaks(
    residual: Residual, threshold: float, amplitudes: Annotated[Complexes, "peak channel"]
) -> float:
    """Write the peaks of the windowed map that pass `threshold` times the floor. Returns how many they are.

    Static clutter hides movers within two bins of it. Those come from moving target indication: the mean over
    loops, as the window weighs them, is taken out of the spectra.
    """
    spectra, floor = residual.spectra, residual.floor
    peaks = _placed(residual.power, floor, threshold)
    found = amplitudes_at(spectra, peaks)
    if len(residual.power) >= len(_SLOW_ROWS) - 1:
        cancelled = spectra.copy()
        cancelled[:, 0] = (spectra[:, 1] + spectra[:, -1]) / 2
        power = power_of(_windowed(cancelled), residual.precision).astype(np.float32)[_SLOW_ROWS]
        slow = _placed(power, floor, threshold)
        rows, columns = np.rint(slow[:, 0]).astype(np.intp), np.rint(slow[:, 1]).astype(np.intp) % floor.size
        # A static echo that drifts shows alike on both sides.
        slow[:, 2] -= DRIFT_BALANCE * power[-rows, columns] * (np.abs(rows) == 1)
        movers = peaks[np.abs(peaks[:, 0]) >= SLOWEST_BINS]
        is_new = distances(slow, movers, spectra.shape[1:]).min(axis=1, initial=np.inf) > SAME_PEAK_BINS
        slow = slow[is_new & (np.abs(rows) <= 2) & (slow[:, 2] > floor[columns] * threshold)]
        peaks, found = np.concatenate([peaks, slow]), np.concatenate([found, amplitudes_at(cancelled, slow)])
    count = min(len(peaks), len(amplitudes))
    residual.peaks[:count], amplitudes[:count] = peaks[:count], found[:count]
    return count


def amplitudes_at(spectra: Signals, positions: Doubles) -> Complexes:
    """(position, channel), with the phase at the middle of the frame."""
    rows, slow = _main_lobe(positions[:, 0], spectra.shape[1])
    columns, fast = _main_lobe(positions[:, 1], spectra.shape[2])
    return np.einsum("ceij,ei,ej->ec", spectra[:, rows[:, :, None], columns[:, None]], slow, fast)


def _windowed(spectra: Signals) -> Signals:
    """A Hann window turns a spectrum c into c[k] - (c[k - 1] + c[k + 1]) / 2."""
    for axis in (1, 2) if spectra.shape[1] > 1 else (2,):
        spectra = spectra - (np.roll(spectra, 1, axis) + np.roll(spectra, -1, axis)) / 2
    return spectra


def _placed(power: Floats, floor: Floats, threshold: float) -> Doubles:
    """(peak, 3): Doppler and range between bins, and height."""
    (loops, bins), (rows, columns) = power.shape, peak_cells(power, np.float32(threshold) * floor)

    def offset(down: int, right: int) -> Doubles:
        """It is exact for a lone line."""
        cells = [power[(rows + k * down) % loops, (columns + k * right) % bins] for k in (-1, 0, 1)]
        before, here, after = np.sqrt(np.maximum(np.array(cells, dtype=np.float64) - floor[columns], 0))
        return (2 * (after - before) / (before + 2 * here + after + 1e-30)).clip(-0.5, 0.5)

    dopplers = rows + offset(1, 0)
    return np.column_stack(
        [dopplers - loops * (dopplers > loops / 2), columns + offset(0, 1), power[rows, columns]]
    )


def _main_lobe(positions: Doubles, size: int) -> tuple[np.ndarray, Complexes]:
    """(position, 4): the nearest bins, and the window's response sinc(d) / (1 - d²) at their distances d."""
    bins = np.floor(positions).astype(np.intp)[:, None] + np.arange(-1, 3)
    d = bins - positions[:, None]
    response = np.sinc(d) + (np.sinc(d - 1) + np.sinc(d + 1)) / 2 if size > 1 else 1 / 4
    return bins % size, response / size * np.exp(1j * np.pi * bins * (size - 1) / size)
