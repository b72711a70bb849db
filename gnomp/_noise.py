"""The noise deviation s of I or Q: where its estimate starts, how it moves, and how far it may go."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Floats, Integers
from gnomp._kernels.likelihood import SIGN, UNBOUNDED, WIDEST_SPAN
from gnomp._kernels.state import Fit, Observed

_FLOAT32_RANGE = 2e-5  # below this share of the largest value, rounding would be found as lines
_FALLING = 0.8
_LONGEST_FALL = 0.95  # of the Newton step; it lets s fall to a sixth
_SETTLED = 0.4  # a step within this many of the estimate's own deviations is not taken
_HIGHEST = 1e3  # times the first guess: codes that ignore their offset would send s to infinity
SMALLEST = 1e-12  # for data that is all zeros


class Noise:
    """Each row's s, given or estimated. It is kept within what the kernels resolve."""

    def __init__(self, observed: Observed, noise_var: float | None, shared: bool) -> None:
        self.estimated, self._shared = noise_var is None, shared
        self._lowest = _lowest_deviation(observed)
        if noise_var is not None:
            self.deviations = np.maximum((noise_var / 2) ** 0.5 / observed.unit, self._lowest)
            return
        self.deviations = np.maximum(_total_deviation(observed), self._lowest)
        if shared and self._lowest.size:
            self._lowest[:] = self._lowest.max()
            self.deviations[:] = max(np.sqrt(np.square(self.deviations).mean()), self._lowest[0])
        self._highest = self.deviations * _HIGHEST
        cells = observed.cells[0]
        self._coarse = (
            (observed.edges[0, cells - 1] - observed.edges[0, 1]) / (cells - 2) / 2 if cells > 2 else 0.0
        )

    def plan(self, rows: Integers, terms: Doubles, parameters: Doubles) -> NDArray[np.bool_]:
        """Work out the next step for `rows`. Returns which of them should take no new line before it.

        Scored with too much noise, coarse codes show harmonics, and as lines those would fit them well.
        """
        if self._shared:
            terms, parameters = terms.sum(axis=0)[None], parameters.sum()[None]
        self._change, self._rescale = newton_step(terms, parameters)
        return (self._change < _FALLING) & (self.deviations[rows] * self._change < self._coarse)

    def step(self, fit: Fit, rows: Integers, growing: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Take the planned step, and move the amplitudes with it. Returns which rows need another round."""
        if self._shared:
            growing = growing.any()[None]
        before = self.deviations[rows]
        # While lines are being added, s may seem too low only for want of them.
        highest = np.where(growing, before, self._highest[rows])
        self.deviations[rows] = after = np.minimum(
            np.maximum(before * self._change, self._lowest[rows]), highest
        )
        moved = after != before
        fit.amplitudes[rows] *= np.where(moved, self._rescale, 1.0)[:, None, None]
        return growing | moved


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


def newton_step(terms: Doubles, parameters: Doubles) -> tuple[Doubles, Doubles]:
    """Factors for s and for the amplitudes, from `noise_terms` (..., 5); both exactly 1 once settled.

    Fitted `parameters` take their share of the noise with them, which is given back here.
    """
    by_noise, by_lines, noise_noise, noise_lines, lines_lines = terms.T
    lines_lines = lines_lines + 1e-9
    coupling = noise_lines / lines_lines
    gradient = by_noise - parameters - coupling * by_lines
    curvature = np.maximum(noise_noise - coupling * noise_lines, 1e-4 * noise_noise) + 1e-9
    moves = gradient * gradient > _SETTLED**2 * curvature
    b = np.minimum(np.maximum(gradient / curvature, -0.5), _LONGEST_FALL) * moves
    d = np.minimum(np.maximum(by_lines / lines_lines - coupling * b, -0.5 * (1 + b)), 1 + b)
    # Newton at most halves s. For exact samples the whole way follows from its step, as 1/s² · (1 + b)/(1 - b).
    return np.where(b > 0, np.sqrt((1 - b) / (1 + b)), 1 / (1 + b)), 1 + d / (1 + b)
