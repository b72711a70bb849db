"""The GNOMP loop over many rows, for every bit depth, offset, sensing matrix and stopping rule."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from gnomp._chirp import noise
from gnomp._chirp.observe import Observed
from gnomp._chirp.round import Fit, run_general_round, run_round
from gnomp._native import Doubles, Flags, Integers, suits_lanes
from gnomp._threshold import rao_threshold
from gnomp._tuning import (
    FINE_TOLERANCE,
    LEAST_VARIANCE_LEFT,
    MOST_FAILURES,
    NOISE_FALLING,
    ROUGH_TOLERANCE,
    WORST_STRADDLE,
)

Stop = Literal["rao", "bic"]

MAX_LINES = 64  # a Newton step grows with the cube of the count
_NOISE_ROUNDS = 40  # for the noise to settle, which takes a round for each halving


@dataclass(frozen=True, slots=True)
class Rules:
    pfa: float
    stop: Stop = "rao"
    max_lines: int = MAX_LINES
    noise_var: float | None = None
    shared_noise: bool = False
    tolerance: float = FINE_TOLERANCE  # nats a line that may be left to gain


def most_lines(observed: Observed, rules: Rules) -> int:
    """Each line takes 3 of a signal's 2N real values, and most must be left to tell lines from noise."""
    return min(rules.max_lines, max(min(observed.samples, observed.measurements) // 4, 1))


class Search:
    """Holds the `fit` of every row, which has no lines unless the caller gives it some to start from."""

    def __init__(
        self, observed: Observed, rules: Rules, start: Fit | None = None, guess: float = 0.0
    ) -> None:
        """An estimate of the noise variance starts from `guess`, if there is one."""
        self._observed, self._rules = observed, rules
        deviations, self._limits = noise.first_guess(observed, rules.noise_var, rules.shared_noise)
        if guess and rules.noise_var is None:
            deviations = np.maximum(math.sqrt(guess / 2) / observed.unit, self._limits.lowest)
        self.fit = start or Fit.empty(deviations, most_lines(observed, rules), len(observed.snapshots))
        self.fit.deviations[:] = deviations
        self._round: Callable[..., float] = partial(run_general_round, observed)
        if len(observed.snapshots) == 1 and observed.sensing is None and suits_lanes(observed.samples):
            self._round = partial(
                run_round, observed.snapshots[0], rules.shared_noise or rules.noise_var is not None
            )

    def run(self, order: Integers | None = None, noise_within: float = 0.0) -> Fit:
        """Run rounds until each row is fitted to full tolerance, gains no line, and has a settled noise.

        Rows that are alike are faster if they follow each other in `order`. All close once a round changes
        a shared s by less than the share `noise_within`.
        """
        fit, rules, rows = self.fit, self._rules, np.arange(self._observed.rows) if order is None else order
        threshold, to_keep = self._thresholds()
        rough = np.zeros(rows.size, dtype=np.bool_)  # more lines are sure to come
        held, failures = np.full(rows.size, -1), np.zeros(rows.size, dtype=np.int64)
        for remaining in range(2 * fit.frequencies.shape[1] + _NOISE_ROUNDS, -1, -1):
            if not rows.size:
                break
            reports = np.empty((3, rows.size))
            terms = np.empty((rows.size, 5)) if rules.noise_var is None else None
            tolerances = np.where(rough, ROUGH_TOLERANCE, rules.tolerance)
            added = self._round(rows, tolerances, self._to_add(threshold, rows), to_keep, fit, reports, terms)
            if not added and terms is None and not rough.any():
                break
            kept, waiting, explained = reports
            # A row whose new lines do not last would be given the same ones for ever.
            failures += kept <= held
            grows = (fit.counts[rows] > kept) & (failures < MOST_FAILURES * bool(remaining))
            is_open = grows | rough
            if terms is not None and remaining:
                before = fit.deviations[rows[0]]
                grows, is_open = self._step_noise(rows, terms, kept, explained, grows, rough)
                is_open &= abs(fit.deviations[rows[0]] - before) >= noise_within * before
            fit.counts[rows] = np.where(grows, fit.counts[rows], kept)
            rows, kept, waiting = rows[is_open], kept[is_open], waiting[is_open]
            grows, failures = grows[is_open], failures[is_open]
            rough, held = grows & (waiting > 0), np.where(grows, kept, -1)
        return fit

    def _step_noise(
        self, rows: Integers, terms: Doubles, kept: Doubles, explained: Doubles, grows: Flags, rough: Flags
    ) -> tuple[Flags, Flags]:
        """Returns which rows take their new lines, and which stay open."""
        fit, shared = self.fit, self._rules.shared_noise
        before, parameters = fit.deviations[rows], kept * self._parameters_per_line()
        change, rescale = noise.newton_step(
            *((terms.sum(axis=0), parameters.sum()) if shared else (terms.T, parameters))
        )
        # While s is overestimated, coarse codes show harmonics that would pass for lines. So a row that has
        # lines takes no new ones while s is falling fast.
        coarse = before * change < self._observed.snapshots[0].half_cell
        grows = grows & ~((change < NOISE_FALLING) & coarse & (kept > 0))
        explained, unfinished = explained * grows, grows | rough
        if shared:
            explained, unfinished = explained.mean(keepdims=True), np.atleast_1d(unfinished.any())
        # Subtract the new lines' power, which has counted as noise until now. While lines are still being
        # added, s may not rise, since the excess may be lines that are not yet found.
        after = before * np.sqrt(np.maximum(change**2 - explained, LEAST_VARIANCE_LEFT * change**2))
        highest = np.where(unfinished, before, self._limits.highest[rows])
        fit.deviations[rows] = after = np.minimum(np.maximum(after, self._limits.lowest[rows]), highest)
        used = int(fit.counts.max())
        present = np.arange(used) < fit.counts[rows, None]
        factors = np.where(after != before, rescale, 1.0)[:, None, None]
        fit.amplitudes[rows, :used] = np.where(present[..., None], fit.amplitudes[rows, :used], 0) * factors
        return grows, unfinished | (after != before)

    def _parameters_per_line(self) -> float:
        """The degrees of freedom that each line takes from the noise estimate.

        They are 0 for 1-bit codes, where s is estimated from the thresholds and not from the residual.
        """
        return 0.0 if self._observed.is_one_bit else 1.0 + 2 * len(self._observed.snapshots)

    def _to_add(self, threshold: float, rows: Integers) -> Doubles:
        observed = self._observed
        if self._rules.noise_var is not None or not observed.is_one_bit:
            return np.full(rows.size, threshold)
        # With 1-bit codes s is not corrected for the lines' degrees of freedom, so the threshold is.
        snapshots = len(observed.snapshots)
        return threshold / (
            1 - (1 + 2 * snapshots) * self.fit.counts[rows] / (2 * snapshots * observed.samples)
        )

    def _thresholds(self) -> tuple[float, float]:
        """What a peak on the grid must pass to become a line, and what a refined line must pass to stay."""
        observed, rules, snapshots = self._observed, self._rules, len(self._observed.snapshots)
        threshold = rao_threshold(rules.pfa, observed.samples, snapshots)
        if rules.stop == "bic":
            # A frequency costs 3 ln N, and each amplitude 2 ln N.
            penalty = (3 + 2 * snapshots) * math.log(observed.samples)
            return WORST_STRADDLE * penalty, penalty
        if rules.noise_var is None and not (rules.shared_noise or observed.is_one_bit) and snapshots == 1:
            # A peak raises the variance that it is measured against: T / 2M then follows a beta law.
            size = observed.measurements
            threshold = -2 * size * math.expm1(-threshold / (2 * max(size - 1, 1)))
        return threshold, threshold
