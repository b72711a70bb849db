"""Read echoes from a spectrum through Hann windows, which have no far sidelobes."""

from __future__ import annotations

import numpy as np

from gnomp._frame import maps
from gnomp._frame.maps import Cells, Spectra
from gnomp._kernels.compile import Complex, Doubles, Floats
from gnomp._kernels.frame.hann import place_peaks, read_amplitudes
from gnomp._kernels.frame.lines import SLOWEST_BINS

_SLOW_ROWS = np.arange(-4, 5)  # all that the rows beside the static clutter are made from


def read_peaks(
    spectra: Spectra, power: Floats, weights: Doubles, floor: Floats, threshold: float
) -> tuple[Doubles, Complex, Doubles]:
    """Positions, amplitudes and heights of peaks over `threshold` times the floor. Changes `spectra`."""
    cells = maps.peaks_of(power, floor, threshold)
    positions, heights = _between_bins(power, cells, floor)
    found = positions, amplitudes_at(spectra, positions), heights
    if len(power) < len(_SLOW_ROWS) - 1:
        return found
    slow = _slow_peaks(spectra, weights, floor, threshold)
    if not slow:
        return found
    moving = positions[np.abs(positions[:, 0]) >= SLOWEST_BINS]
    new = maps.distances(slow[0], moving, (len(power), power.shape[1])).min(axis=1, initial=np.inf) > 1.2
    positions = np.concatenate([positions, slow[0][new]])
    return (
        positions,
        np.concatenate([found[1], amplitudes_at(spectra, slow[0][new])]),
        np.append(found[2], slow[1][new]),
    )


def _slow_peaks(
    spectra: Spectra, weights: Doubles, floor: Floats, threshold: float
) -> tuple[Doubles, Doubles] | None:
    """Positions and heights of the peaks that static clutter hides, one or two bins from it.

    This is moving target indication: the mean over loops, as the window weighs them, leaves `spectra`.
    """
    loops = spectra.shape[1]
    spectra[:, 0] = (spectra[:, 1] + spectra[:, -1]) / 2
    power = maps.power_of(
        spectra.take(_SLOW_ROWS, axis=1), weights * (len(_SLOW_ROWS) / loops) ** 2, hann=True
    )
    cells = maps.peaks_of(power, floor, threshold)
    if not len(cells):
        return None
    rows = _SLOW_ROWS[cells[:, 0]]
    # A static echo that drifts shows alike on both sides.
    heights = power[cells[:, 0], cells[:, 1]] - 2 * power[-1 - cells[:, 0], cells[:, 1]] * (np.abs(rows) == 1)
    slow = (np.abs(rows) <= 2) & (heights > floor[cells[:, 1]] * threshold)
    if not slow.any():
        return None
    positions, _ = _between_bins(power, cells[slow], floor)
    positions[:, 0] = positions[:, 0] % len(power) + _SLOW_ROWS[0]
    return positions, heights[slow]


def amplitudes_at(spectra: Spectra, positions: Doubles) -> Complex:
    """(position, channel), with the phase at the middle of the frame."""
    amplitudes = np.zeros((len(positions), len(spectra)), dtype=np.complex128)
    read_amplitudes(spectra, positions, np.empty((2, 4), dtype=np.complex128), amplitudes)
    return amplitudes


def _between_bins(power: Floats, cells: Cells, floor: Floats) -> tuple[Doubles, Doubles]:
    """Positions and heights of these peaks."""
    found = np.empty((len(cells), 2)), np.empty(len(cells))
    place_peaks(power, cells, floor, *found)
    return found
