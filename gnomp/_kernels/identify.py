"""Find new lines in the FFT of each row's score."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Floats, Integers, entry, f32, kernel
from gnomp._kernels.state import Fit

LINES_PER_ROUND = 3
_ADMITTED_SHARE = 0.25  # of the highest peak. Lower ones may be its harmonics, which go once it is fitted
_MAIN_LOBE = 2  # bins on each side of a new line that wait for the next round


@kernel
def _between_bins(spectra: NDArray[np.complex64], peak: int) -> float:
    """A lone line's distance from the peak bin, from the three bins around it (Jacobsen's estimator)."""
    bins = spectra.shape[1]
    along = norm = 0.0
    for s in range(spectra.shape[0]):
        left, right = spectra[s, (peak + bins - 1) % bins], spectra[s, (peak + 1) % bins]
        bend = 2 * spectra[s, peak] - left - right
        along += ((left - right) * bend.conjugate()).real
        norm += bend.real**2 + bend.imag**2
    return min(max(along / (norm + 1e-30), -0.5), 0.5)


@kernel
def _highest(statistic: Floats) -> int:
    """Index of the largest value. Floats that are not negative sort as their bits do, and those vectorise."""
    bits, best = statistic.view(np.int32), 0
    for n in range(bits.size):
        best = max(best, (np.int64(bits[n]) << 32) | n)
    return best & 0xFFFFFFFF


@entry
def add_lines(
    spectra: NDArray[np.complex64],
    information: Doubles,
    inverse_gains: Floats,
    threshold: float,
    fit: Fit,
    rows: Integers,
    room: Integers,
    statistic: Floats,
) -> None:
    """Give each row up to `room` lines, at the highest peaks of T = Σ over snapshots of |c|² / H that pass.

    `spectra` is c, the FFT of the score.
    """
    snapshots, bins = spectra.shape[1:]
    for place in range(rows.size):
        row, level = rows[place], threshold
        for n in range(bins):
            statistic[n] = 0
        for s in range(snapshots):
            pairs, inverse = spectra[place, s].view(np.float32), f32(1 / information[place, s])
            for n in range(bins):
                statistic[n] += (pairs[2 * n] ** 2 + pairs[2 * n + 1] ** 2) * inverse * inverse_gains[n]
        for _ in range(min(room[place], LINES_PER_ROUND)):
            peak = _highest(statistic)
            if not statistic[peak] > level:
                break
            level = max(level, _ADMITTED_SHARE * statistic[peak])
            for n in range(peak + bins - _MAIN_LOBE, peak + bins + _MAIN_LOBE + 1):
                statistic[n % bins] = 0
            k, shift = fit.counts[row], _between_bins(spectra[place], peak)
            fit.counts[row], fit.frequencies[row, k] = k + 1, (peak + shift) / bins
            # Undo the straddle loss, and move the phase from sample 0 to the middle.
            angle = math.pi * shift + 1e-9
            phase = 2 * math.pi * fit.frequencies[row, k] * (bins >> 1) - angle * (bins - 1) / bins
            factor = cmath.rect(angle / math.sin(angle) * inverse_gains[peak] * fit.deviations[row], phase)
            for s in range(snapshots):
                fit.amplitudes[row, k, s] = spectra[place, s, peak] * factor * (1 / information[place, s])
