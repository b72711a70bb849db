"""The noise deviation s of I or Q: where its estimate starts, and how far it may go."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Floats
from gnomp._kernels.likelihood import SIGN, UNBOUNDED, WIDEST_SPAN
from gnomp._kernels.rounds import Limits
from gnomp._kernels.state import Observed

_FLOAT32_RANGE = 2e-5  # below this share of the largest value, rounding would be found as lines
_HIGHEST = 1e3  # times the first guess: codes that ignore their offset would send s to infinity
SMALLEST = 1e-12  # for data that is all zeros


def start(observed: Observed, noise_var: float | None, shared: bool) -> tuple[Doubles, Limits]:
    """Each row's s, given or guessed, and the limits that keep it within what the kernels resolve."""
    lowest = _lowest_deviation(observed)
    if noise_var is not None:
        return np.maximum((noise_var / 2) ** 0.5 / observed.unit, lowest), Limits(lowest, lowest, 0.0, False)
    deviations = np.maximum(_total_deviation(observed), lowest)
    if shared and lowest.size:
        lowest[:] = lowest.max()
        deviations[:] = max(np.sqrt(np.square(deviations).mean()), lowest[0])
    cells, edges = int(observed.cells[0]), observed.edges[0]
    coarse = float(edges[cells - 1] - edges[1]) / (cells - 2) / 2 if cells > 2 else 0.0
    return deviations, Limits(lowest, deviations * _HIGHEST, coarse, bool(shared))


def identifiable(observed: Observed) -> NDArray[np.bool_]:
    """(row,): signs against one threshold at zero say nothing of scale."""
    rows = max(len(observed.codes), len(observed.lower))
    if (observed.kinds != SIGN).any() or observed.edges[:, 1].any():
        return np.ones(rows, dtype=np.bool_)
    return observed.offset.any(axis=(1, 2)) if observed.offset.size else np.zeros(rows, dtype=np.bool_)


def centres(edges: Floats) -> Floats:
    """A value that stands for each cell; for the outer ones, half a cell past their threshold."""
    thresholds = edges[1:-1]
    half = np.ptp(thresholds) / max(2 * thresholds.size - 2, 1)
    middles = (thresholds[:-1] + thresholds[1:]) / 2
    return np.concatenate([[thresholds[0] - half], middles, [thresholds[-1] + half]], dtype=np.float32)


def _total_deviation(observed: Observed) -> Doubles:
    """(row,): s if all were noise. An estimate descends from here, so that no faint echo is chased early."""
    powers = []
    for s, cells in enumerate(observed.cells):
        if cells:
            values = centres(observed.edges[s, : cells + 1]).take(observed.codes[:, s]).astype(np.float64)
        else:
            lower, upper = observed.lower[:, s].astype(np.float64), observed.upper[:, s]
            values = (
                np.where(lower > -UNBOUNDED / 2, lower, upper) + np.where(upper < UNBOUNDED / 2, upper, lower)
            ) / 2
            values[np.abs(values) >= UNBOUNDED / 2] = 0
        if observed.offset.size:
            values -= observed.offset[:, s]
        powers.append(np.vecdot(values, values) / values.shape[1])
    return np.sqrt(np.mean(powers, axis=0))


def _lowest_deviation(observed: Observed) -> Doubles:
    """(row,): the least s that the kernels resolve beside the data's size."""
    rows = max(len(observed.codes), len(observed.lower))
    lowest = np.full(rows, SMALLEST)
    for edges, cells in zip(observed.edges, observed.cells, strict=True):
        if cells:
            span, reach = edges[cells - 1] - edges[1], np.abs(edges[1:cells]).max()
            np.maximum(lowest, max(span / WIDEST_SPAN, reach * _FLOAT32_RANGE), out=lowest)
    for values in (observed.lower, observed.offset):
        if values.size:
            size = np.abs(values)
            if values is observed.lower and observed.upper is not values:
                size[size >= UNBOUNDED / 2] = 0
            np.maximum(lowest, size.max(axis=(1, 2)) * _FLOAT32_RANGE, out=lowest)
    return lowest
