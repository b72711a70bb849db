"""Refine, prune and assess the lines of many rows."""

import numpy as np

from gnomp._kernels import vectors
from gnomp._kernels.compile import Doubles, Floats, Integers, entry, kernel
from gnomp._kernels.equations import reduce, write_curvature, write_gradient
from gnomp._kernels.likelihood import noise_terms
from gnomp._kernels.model import build, expect, load, store, weigh
from gnomp._kernels.newton import move, refine
from gnomp._kernels.state import Fit, Observed, Work

_BEYOND_DOUBT = 2.0  # a line whose Wald statistic is this many thresholds is kept without its Rao test


@kernel
def _remove(work: Work, k: int, lines: int) -> None:
    """Take line k out of the model; the last line takes its place."""
    for s in range(work.model.shape[0]):
        vectors.accumulate(-work.amplitudes[0, k, s], work.atoms[k], work.model[s])
        work.amplitudes[0, k, s] = work.amplitudes[0, lines - 1, s]
    work.frequencies[0, k] = work.frequencies[0, lines - 1]
    work.strengths[k] = work.strengths[lines - 1]
    vectors.copy(work.atoms[lines - 1], work.atoms[k])


@kernel
def _prune(
    observed: Observed, work: Work, lines: int, scale: float, now: float, threshold: float, by_ratio: bool
) -> int:
    """Drop each line that fails its test given the others, weakest first. Returns how many remain."""
    doubt = _BEYOND_DOUBT * threshold
    while lines:
        k = 0
        for m in range(lines):
            k = m if work.strengths[m] < work.strengths[k] else k
        if not work.strengths[k] < doubt:
            break
        work.strengths[k] = doubt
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
    origins: Integers,
    work: Work,
    threshold: float,
    by_ratio: bool,
    scores: Floats,
    information: Doubles,
    noise: Doubles,
) -> None:
    """Refine and prune each row's lines, then write what the next round needs, by position in `rows`.

    A row starts from the lines of row `origins[row]`, or from its own if that is empty.
    That is the score (row, snapshot, 2 * measurement), H (row, snapshot) from the observed weights, and, unless `noise` is
    empty, the terms of a step in the noise (row, 5).
    """
    for place in range(rows.size):
        row = rows[place]
        origin = origins[row] if origins.size else row
        scale, lines, before = 1 / fit.deviations[row], fit.counts[origin], -1
        load(observed, fit, row, origin, work)
        while lines != before:
            now, length = refine(observed, work, lines)
            before, lines = lines, _prune(observed, work, lines, scale, now, threshold, by_ratio)
        move(work, lines, observed.samples, length)
        store(work, lines, fit, row)
        for s in range(observed.kinds.size):
            vectors.join(work.score[s], scores[place, s])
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


@entry
def assess_row(observed: Observed, fit: Fit, row: int, work: Work, statistics: Doubles) -> None:
    """Write each line's Rao statistic, and leave the frequencies' Fisher information factorised in `work`."""
    scale, lines = 1 / fit.deviations[row], fit.counts[row]
    load(observed, fit, row, row, work)
    build(observed, work, lines)
    for k in range(lines):
        statistics[k] = weigh(observed, work, k, scale)[0]
    for s in range(observed.kinds.size):
        expect(observed, work, s, scale, work.model[s], work.weight[s])
        write_gradient(work, lines, s, np.bool_(False))
        write_curvature(work, lines, s)
    reduce(work, lines, np.bool_(False))
