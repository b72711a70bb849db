"""Between two rounds of refinement: give rows new lines, step their noise, and close those that are done."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.chirp.identify import add_lines
from gnomp._kernels.chirp.noise import noise_step
from gnomp._kernels.chirp.state import Fit
from gnomp._kernels.compile import Doubles, Floats, Integers, kernel, part, scalar_kernel

_MOST_FAILURES = 2  # one may be a true line that took the place of a false one
_FINISHED, _UNFINISHED = -1, -2  # in `held`
_LEAST_LEFT = 0.4  # of the variance. The amplitudes of new lines are too rough to foresee a longer fall
_LONGEST_RISE = 2.0  # of s in one round
_FALLING = 0.8  # a step in s below this is too long for the present score to be trusted


class Limits(NamedTuple):
    """How far an estimate of s may go."""

    lowest: Doubles  # (row,)
    highest: Doubles
    coarse: float  # half a cell: with less noise than this, codes show harmonics
    shared: bool  # by all rows
    unbiased: bool  # signs take s from their thresholds, not from what the lines leave


class Progress(NamedTuple):
    threshold: float  # that a peak must pass to become a line
    inverse_gains: Floats  # (bin,): one over the mean power of the bin's atom
    held: Integers  # (row,): the lines that it had before it was given more in the last round, if it was
    failures: Integers  # (row,): how often those did not last
    rough: NDArray[np.bool_]  # (row,): see Refinement
    statistic: Floats  # (bin,): room for T


@part
def _plan_noise(terms: Doubles, fit: Fit, rows: Integers, limits: Limits) -> None:
    """Replace the first two terms of each row by its factors for s and for the amplitudes."""
    per_line = 0.0 if limits.unbiased else 1.0 + 2 * fit.amplitudes.shape[2]
    shared, lines = limits.shared, fit.counts[rows[0]]
    for index in range(1, rows.size if shared else 0):
        lines += fit.counts[rows[index]]
        for i in range(terms.shape[1]):
            terms[0, i] += terms[index, i]
    for index in range(rows.size):
        if shared and index:
            terms[index, 0], terms[index, 1] = terms[0, 0], terms[0, 1]
        else:
            parameters = per_line * (lines if shared else fit.counts[rows[index]])
            terms[index, 0], terms[index, 1] = noise_step(terms[index], parameters, _LONGEST_RISE)


@scalar_kernel
def _explained(fit: Fit, row: int, first: int) -> float:
    """The power of a row's lines from `first` on, over that of its noise."""
    power, snapshots = 0.0, fit.amplitudes.shape[2]
    for k in range(first, fit.counts[row]):
        for s in range(snapshots):
            power += fit.amplitudes[row, k, s].real ** 2 + fit.amplitudes[row, k, s].imag ** 2
    return power / (2 * snapshots * fit.deviations[row] ** 2)


@part
def _step_noise(fit: Fit, row: int, change: float, rescale: float, limits: Limits, growing: bool) -> bool:
    """Says whether s moved. While lines are being added, it may seem too low only for want of them."""
    before = fit.deviations[row]
    after = min(max(before * change, limits.lowest[row]), before if growing else limits.highest[row])
    fit.deviations[row] = after
    for k in range(fit.counts[row] if after != before else 0):
        for s in range(fit.amplitudes.shape[2]):
            fit.amplitudes[row, k, s] *= rescale
    return after != before


@kernel
def next_round(
    spectra: NDArray[np.complex64],
    information: Doubles,
    terms: Doubles,
    fit: Fit,
    rows: Integers,
    progress: Progress,
    limits: Limits,
) -> int:
    """From what `fit_row` has reported of each. Moves the open rows to the front; returns how many."""
    if terms.size:
        _plan_noise(terms, fit, rows, limits)
    any_growing, explained = False, 0.0
    for index in range(rows.size):
        row = rows[index]
        lines = fit.counts[row]
        # A row whose new lines do not last would be given the same ones for ever.
        progress.failures[row] += lines <= progress.held[row]
        waits = progress.failures[row] >= _MOST_FAILURES
        if terms.size and lines:
            # Scored with too much noise, coarse codes show harmonics, which as lines would fit them well.
            waits |= terms[index, 0] < _FALLING and fit.deviations[row] * terms[index, 0] < limits.coarse
        threshold, gains, rough = progress.threshold, progress.inverse_gains, progress.rough[row]
        if terms.size and limits.unbiased:
            # The lines' share of the noise is not given back to s, so the threshold allows for it.
            threshold /= 1 - (1 + 2 * spectra.shape[1]) * lines / (2 * spectra[index].size)
        progress.rough[row] = not waits and add_lines(
            spectra[index], information[index], gains, threshold, fit, row, progress.statistic
        )
        progress.held[row] = lines if fit.counts[row] > lines else _UNFINISHED if rough else _FINISHED
        any_growing |= progress.held[row] != _FINISHED
        if terms.size:
            terms[index, 2] = _explained(fit, row, lines)
            explained += terms[index, 2] / rows.size
    count = 0
    for index in range(rows.size):
        row = rows[index]
        unfinished = any_growing if terms.size and limits.shared else progress.held[row] != _FINISHED
        if terms.size:
            # What the new lines explain has counted as noise until now.
            left = 1 - (explained if limits.shared else terms[index, 2]) / terms[index, 0] ** 2
            change = terms[index, 0] * math.sqrt(max(left, _LEAST_LEFT))
            unfinished |= _step_noise(fit, row, change, terms[index, 1], limits, unfinished)
        rows[count] = row
        count += unfinished
    return count
