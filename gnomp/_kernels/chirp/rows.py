"""Refine, prune and assess the lines of a row."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.chirp.model import build, expect, load_data, load_lines, rao_statistic
from gnomp._kernels.chirp.newton import refine
from gnomp._kernels.chirp.state import NOW, WALD, Fit, Observed, Work
from gnomp._kernels.compile import Doubles, part, scalar_entry
from gnomp._kernels.elementary import copy
from gnomp._kernels.reference import by_reference

_ROUGH = 2.0  # nats a line: the tolerance of a rough row. What it leaves is far from passing as a line
_ADVANCE_MEMORY = 0.8  # of a line's past turns, from one row to the next


class Refinement(NamedTuple):
    """How lines are refined and tested."""

    rough: NDArray[np.bool_]  # (row,): more lines are sure to come, so a rough fit will do for now
    tolerance: float  # nats a line that may be left to gain. Noise puts a line 1.5 from the truth
    threshold: float  # that a line must pass to stay
    by_ratio: bool  # with its likelihood ratio, instead of its Rao statistic
    untested_wald: float  # a line with a higher Wald statistic stays untested


@part
def _prune(
    observed: Observed, work: Work, lines: int, scale: float, now: float, refinement: Refinement
) -> int:
    """Drop each line that fails its test given the others, weakest first. Returns how many remain."""
    strengths = work.strengths[WALD]
    for k in range(lines):
        strengths[k] = 0
        for s in range(observed.kinds.size):
            x = work.amplitudes[NOW, k, s]
            strengths[k] += work.information[s] * (x.real**2 + x.imag**2)
    while lines:
        k = lines - 1
        for m in range(lines - 1):
            k = m if strengths[m] < strengths[k] else k
        if not strengths[k] < refinement.untested_wald:
            break
        strengths[k] = refinement.untested_wald
        statistic, without = rao_statistic(observed, work, k, scale)
        if (2 * (now - without) if refinement.by_ratio else statistic) < refinement.threshold:
            lines, now = lines - 1, without
            work.frequencies[NOW, k], work.advances[k] = work.frequencies[NOW, lines], work.advances[lines]
            work.advances[lines], strengths[k] = 0, strengths[lines]
            for s in range(observed.kinds.size):
                work.amplitudes[NOW, k, s] = work.amplitudes[NOW, lines, s]
                copy(work.change[s], work.model[s])
    return lines


@part
def _advance_phases(work: Work, lines: int) -> None:
    """Turn the lines of a warm start as they have been turning, since a moving echo's phase runs on."""
    for k in range(lines):
        advance = work.advances[k] * _ADVANCE_MEMORY
        work.advances[k], power = advance, advance.real**2 + advance.imag**2
        if power > 1e-30:
            work.amplitudes[NOW, k, 0] *= advance * (1 / math.sqrt(power))


@part
def fit_row(observed: Observed, start: Fit, origin: int, row: int, work: Work, refinement: Refinement) -> int:
    """Refine and prune the lines of row `origin` of `start` on this row, whose data must be loaded.

    Returns how many are left in `work`.
    """
    scale, lines, before = 1 / start.deviations[row], start.counts[origin], -1
    load_lines(start, origin, scale, work)
    _advance_phases(work, lines if origin != row else 0)
    while lines != before:
        tolerance = _ROUGH if refinement.rough[row] else refinement.tolerance
        now = refine(observed, work, lines, tolerance * lines)
        before, lines = lines, _prune(observed, work, lines, scale, now, refinement)
    for k in range(lines if lines == start.counts[origin] and origin != row else 0):
        work.advances[k] += work.amplitudes[NOW, k, 0] * start.amplitudes[origin, k, 0].conjugate() * scale
    return lines


@scalar_entry
def assess_row(given: Observed, fitted: Fit, row: int, room: Work, statistics: Doubles) -> None:
    """Write each line's Rao statistic, and leave each sample's information in `work.weight`."""
    observed, fit, work = by_reference(given), by_reference(fitted), by_reference(room)
    scale, lines = 1 / fit.deviations[row], fit.counts[row]
    load_data(observed, row, scale, work)
    load_lines(fit, row, scale, work)
    build(observed, work, lines)
    for k in range(lines):
        statistics[k] = rao_statistic(observed, work, k, scale)[0]
    for s in range(observed.kinds.size):
        expect(observed, work, s, scale, work.model[s], work.weight[s])
