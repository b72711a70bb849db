"""The steps of GNOMP that Python calls, each over many rows so that one FFT call serves a whole round."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels import vectors
from gnomp._kernels.compile import Doubles, Floats, Integers, entry, f32, kernel
from gnomp._kernels.likelihood import noise_terms
from gnomp._kernels.model import build, expect, load, store, weigh
from gnomp._kernels.newton import assemble, reduce, refine
from gnomp._kernels.state import Fit, Observed, Work

_BEYOND_DOUBT = 2.0  # a line whose Wald statistic is this many thresholds is kept without its Rao test


@kernel
def _remove(work: Work, k: int, lines: int) -> None:
    """Take line k out of the model; the last line takes its place."""
    for s in range(work.model.shape[0]):
        vectors.accumulate(-work.amplitudes[0, k, s], work.atoms[k], work.model[s])
        work.amplitudes[0, k, s] = work.amplitudes[0, lines - 1, s]
    work.frequencies[0, k] = work.frequencies[0, lines - 1]
    vectors.copy(work.atoms[lines - 1], work.atoms[k])


@kernel
def _prune(
    observed: Observed, work: Work, lines: int, scale: float, now: float, threshold: float, by_ratio: bool
) -> int:
    """Drop each line that fails its test given the others, newest first. Returns how many remain."""
    for k in range(lines - 1, -1, -1):
        if work.strengths[k] < _BEYOND_DOUBT * threshold:
            statistic, without = weigh(observed, work, k, scale)
            if (2 * (now - without) if by_ratio else statistic) < threshold:
                _remove(work, k, lines)
                lines, now = lines - 1, without
    return lines


@entry
def fit_rows(
    observed: Observed,
    fit: Fit,
    rows: Integers,
    work: Work,
    threshold: float,
    by_ratio: bool,
    scores: Floats,
    information: Doubles,
    noise: Doubles,
) -> None:
    """Refine and prune each row's lines, then write what the next round needs, by position in `rows`.

    That is the score (row, snapshot, 2 * measurement), H = Σh / 2 (row, snapshot) and, unless `noise` is
    empty, the terms of a step in the noise (row, 5).
    """
    for place in range(rows.size):
        row = rows[place]
        scale, lines, before = 1 / fit.deviations[row], fit.counts[row], -1
        load(observed, fit, row, work)
        while lines != before:
            now = refine(observed, work, lines)
            before, lines = lines, _prune(observed, work, lines, scale, now, threshold, by_ratio)
        store(work, lines, fit, row)
        for s in range(observed.kinds.size):
            vectors.join(work.score[s], scores[place, s])
            expect(observed, work, s, scale, work.model[s], work.weight[s])
            information[place, s] = vectors.total(work.weight[s]) / 2 + 1e-9
            if noise.size:
                # While s is too low the score is larger than H expects, and noise would pass the test.
                information[place, s] = max(
                    information[place, s], 0.45 * vectors.dot(work.score[s], work.score[s])
                )
                terms = noise_terms(
                    observed.kinds[s], work.lower[s], work.upper[s], work.model[s], work.offset[s]
                )
                for i in range(len(terms)):
                    noise[place, i] += terms[i]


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


@entry
def add_lines(
    spectra: NDArray[np.complex64],
    information: Doubles,
    inverse_gains: Floats,
    threshold: float,
    fit: Fit,
    rows: Integers,
    wanted: NDArray[np.bool_],
    statistic: Floats,
) -> None:
    """Give each wanted row a line where T = Σ over snapshots of |c|² / H peaks, if it passes there.

    `spectra` is c, the FFT of the score. `wanted` is cleared for the rows that get none.
    """
    snapshots, bins = spectra.shape[1:]
    for place in range(rows.size):
        if not wanted[place]:
            continue
        for n in range(bins):
            statistic[n] = 0
        for s in range(snapshots):
            spectrum, inverse = spectra[place, s], f32(1 / information[place, s])
            for n in range(bins):
                power = spectrum[n].real * spectrum[n].real + spectrum[n].imag * spectrum[n].imag
                statistic[n] += power * inverse * inverse_gains[n]
        passes = 0
        for n in range(bins):
            passes |= statistic[n] > f32(threshold)
        wanted[place] = passes
        if not passes:
            continue
        peak, highest = 0, f32(threshold)
        for n in range(bins):
            if statistic[n] > highest:
                peak, highest = n, statistic[n]
        row, shift = rows[place], _between_bins(spectra[place], peak)
        k, angle = fit.counts[row], math.pi * shift + 1e-9
        fit.frequencies[row, k] = (peak + shift) / bins
        # Undo the straddle loss, and move the phase from sample 0 to the middle.
        phase = 2 * math.pi * fit.frequencies[row, k] * (bins >> 1) - angle * (bins - 1) / bins
        factor = cmath.rect(angle / math.sin(angle) * inverse_gains[peak] * fit.deviations[row], phase)
        for s in range(snapshots):
            fit.amplitudes[row, k, s] = spectra[place, s, peak] * factor * (1 / information[place, s])
        fit.counts[row] = k + 1


@entry
def assess_row(observed: Observed, fit: Fit, row: int, work: Work, statistics: Doubles) -> None:
    """Write each line's Rao statistic, and leave the frequencies' Fisher information factorised in `work`."""
    scale, lines = 1 / fit.deviations[row], fit.counts[row]
    load(observed, fit, row, work)
    build(observed, work, lines)
    for k in range(lines):
        statistics[k] = weigh(observed, work, k, scale)[0]
    for s in range(observed.kinds.size):
        expect(observed, work, s, scale, work.model[s], work.weight[s])
        assemble(work, lines, s, np.bool_(False))
    reduce(work, lines)
