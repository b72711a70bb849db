"""Find new lines in the FFT of each row's score."""

import math

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.chirp.state import Fit
from gnomp._kernels.compile import Doubles, Floats, f32, index, kernel, part, scalar_kernel
from gnomp._kernels.elementary import phasor
from gnomp._kernels.simd import WIDE, largest, maximum, wide_span

_LINES_PER_ROUND = 3
_ADMITTED_SHARE = 0.25  # of the highest peak. Lower ones may be its harmonics, which go once it is fitted
_CLEAR = 1.2  # thresholds: such a peak will most likely still pass in the next round
_MAIN_LOBE = 2  # bins on each side of a new line that wait for the next round


@kernel
def _between_bins(spectra: NDArray[np.complex64], peak: int) -> float:
    """A lone line's distance from the peak bin, from the three bins around it (Jacobsen's estimator)."""
    bins = spectra.shape[1]
    along = norm = 0.0
    for s in range(spectra.shape[0]):
        left, right = spectra[s, peak - 1], spectra[s, peak + 1 - bins]
        curvature = 2 * spectra[s, peak] - left - right
        along += ((left - right) * curvature.conjugate()).real
        norm += curvature.real**2 + curvature.imag**2
    return min(max(along / (norm + 1e-30), -0.5), 0.5)


@kernel
def _write_statistic(
    pairs: Floats, inverse: float, inverse_gains: Floats, first: bool, statistic: Floats
) -> None:
    for n in range(statistic.size):
        power = pairs[2 * n] * pairs[2 * n] + pairs[2 * n + 1] * pairs[2 * n + 1]
        statistic[n] = power * f32(inverse) * inverse_gains[n] + (f32(0.0) if first else statistic[n])


@scalar_kernel
def _highest(statistic: Floats, level: float) -> int:
    """Index of the largest value, or -1 if that does not pass the level."""
    best = statistic[wide_span(0, statistic.size)]
    for start in range(WIDE, statistic.size, WIDE):
        best = maximum(best, statistic[wide_span(start, statistic.size)])
    top, start = largest(best), 0
    if not top > level:
        return -1
    while start + WIDE < statistic.size and largest(statistic[wide_span(start, start + WIDE)]) < top:
        start += WIDE
    while start + 1 < statistic.size and statistic[index(start)] < top:
        start += 1
    return start


@part
def add_lines(
    spectra: NDArray[np.complex64],
    information: Doubles,
    inverse_gains: Floats,
    threshold: float,
    fit: Fit,
    row: int,
    statistic: Floats,
) -> bool:
    """Give a row lines at the highest peaks of T = Σ over snapshots of |c|² / H that pass.

    `spectra` (snapshot, bin) is c, the FFT of the score. Says whether a clear peak was left to wait.
    """
    snapshots, bins = spectra.shape
    for s in range(snapshots):
        _write_statistic(spectra[s].view(np.float32), 1 / information[s], inverse_gains, s == 0, statistic)
    level = threshold
    for added in range(fit.frequencies.shape[1] - fit.counts[row]):
        peak = _highest(statistic, threshold)
        if peak < 0 or not statistic[peak] > level or added == _LINES_PER_ROUND:
            return peak >= 0 and statistic[peak] > _CLEAR * threshold
        level = max(level, _ADMITTED_SHARE * statistic[peak])
        for n in range(peak - _MAIN_LOBE, peak + _MAIN_LOBE + 1):
            statistic[n - bins * (n >= bins)] = 0
        k, shift = fit.counts[row], _between_bins(spectra, peak)
        fit.counts[row], fit.frequencies[row, k] = k + 1, (peak + shift) / bins
        # Undo the straddle loss, and move the phase from sample 0 to the middle.
        angle = math.pi * shift + 1e-9
        size = angle / math.sin(angle) * inverse_gains[peak] * fit.deviations[row]
        cosine, sine = phasor(np.int64(peak * (bins - 1) / bins * 2.0**31))
        for s in range(snapshots):
            fit.amplitudes[row, k, s] = spectra[s, peak] * complex(cosine, sine) * (size / information[s])
    return False
