"""What changes from loop to loop: lines for the strongest echoes, and a dense part for the rest.

Lines are added until no peak of the Rao map passes, or too many do. The dense part keeps each cell of what
they leave, with a gain that falls to zero at the noise's level (docs/method.md, "The moving part").
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gnomp._frame.dense import shrink
from gnomp._frame.lines import LineSet
from gnomp._frame.peaks import over_mean, thresholds, write_floor
from gnomp._frame.plan import Plan
from gnomp._frame.residual import Residual, subtract_weighted, take_spectra, transform
from gnomp._frame.score import Score
from gnomp._native import Doubles, Integers, Signals
from gnomp._tuning import (
    DAMPING,
    DOMINANT_SHARE,
    FAR_FROM_EVEN,
    FLOOR_CHANCE,
    KEPT_NOISE,
    LONGEST_MOVING_STEP,
    MAX_LINES_OF_ONE_LOOP,
    MAX_MOVING_LINES,
    SCREEN,
    SECOND_ORDER,
    SHARE_FALL,
    SIDELOBE_SHARE,
    UNEVEN,
)


class MovingStep(NamedTuple):
    """What a pass changed. Gains are Σ precision·|change|²."""

    largest_gain: float  # of a line or a cell
    total_gain: float
    finished: bool  # no peak waits for a later pass

    def size(self, score: Score) -> float:
        """The mean square of the change, in noise variances."""
        return 2 * self.total_gain / (score.total_weight + 1e-30)


_NOTHING_LEFT, _WAITING = MovingStep(0.0, 0.0, True), MovingStep(0.0, 0.0, False)


class MovingPart:
    def __init__(
        self,
        plan: Plan,
        shape: tuple[int, int, int],
        timing: tuple[Doubles, Integers, float],
        pfa: float,
        cells: int,
    ) -> None:
        """`timing` is that of a `LineSet`, and `cells` is how many the quantizer has."""
        channels, loops, samples = shape
        self.residual = Residual.of(plan, "moving", shape)  # the restored samples less the lines
        most = MAX_MOVING_LINES if loops > 1 else min(MAX_LINES_OF_ONE_LOOP, samples // 4)
        self.lines = LineSet(plan, "moving", self.residual, most, *timing)
        self.values: Signals | None = None  # (channel, loop, sample), to be scored
        self.means = plan("moving means", (channels, samples))  # of the lines, over the loops
        self.means.fill(0)
        self.dense: Signals | None = None  # its spectra
        self.has_spectra = False  # those of the residual as it is now
        self.rescales, self.growth = (
            False,
            0.0,
        )  # whether the last `refine` stepped the lines' scale, and how far
        # `_cells` is the effective number of cells that the dense part fits.
        self._plan, self._pfa, self._cells = plan, pfa, 0.0
        self._dominant_share = min(DOMINANT_SHARE * (cells / 2) ** 2, 0.5)
        self._share = 1.0  # Peaks below this share of the highest wait for a later pass.
        self._quietest = 1.0  # the least of the floor, over the noise that was scored

    def parameters(self) -> float:
        """How many real values are fitted: the degrees of freedom that the noise estimate loses."""
        return 2 * len(self.means) * (self.lines.count + self._cells)

    def refine(self, score: Score) -> MovingStep:
        """Refine the lines.

        With uneven weights their common scale is poorly determined, so it is stepped first.
        """
        channels, self.has_spectra = int(score.channels), False
        self._threshold = (
            thresholds(self._pfa, self.residual.power.shape, channels)[1] * channels * self._quietest
        )
        self.rescales, self.growth = False, 0.0
        if self.dense is not None:  # The dense part absorbs any misfit of the lines, so they are not refined.
            self.residual.values[:] += self._plan("dense values", self.dense.shape)
            return _NOTHING_LEFT
        if self.values is not None and score.weight_variance > UNEVEN:
            self.rescales = True
            self.growth = min(max(score.scale_score / (score.scale_weight + 1e-9), -0.5), 1.0)
            self.lines.scale(1 + self.growth)
            subtract_weighted(self.values, self.growth, self.residual)
        largest, total = self.lines.refine(self._threshold)
        return MovingStep(max(largest, self.growth * score.scale_score / 2), total, True)

    def search(self, score: Score, step: MovingStep, may_add: bool) -> MovingStep:
        """Search the residual for new lines while the score is valid. Returns `step` plus the changes."""
        if not may_add and self.dense is None:
            return step._replace(finished=False)
        products = score.product_share * step.largest_gain
        while True:
            held, found = self.lines.count, self._search(score, products)
            step = MovingStep(
                max(step.largest_gain, found.largest_gain), step.total_gain + found.total_gain, found.finished
            )
            if self.lines.count <= held or not self.score_holds(score, step):
                return step
            # One step from a peak leaves a strong line's sidelobes in the map.
            rough = SIDELOBE_SHARE * found.largest_gain > score.channels
            if found.finished and not rough:
                return step
            products = SIDELOBE_SHARE * self.lines.refine(self._threshold)[0] if rough else 0.0

    def score_holds(self, score: Score, step: MovingStep) -> bool:
        """Whether the products that the quantizer has made of a step lie below the noise in every cell."""
        products, size = score.product_share * step.largest_gain, step.size(score)
        if self.dense is not None:
            return products < score.channels
        # A line's step updates the score to first order. With even weights the second-order error is small.
        share = SECOND_ORDER * size if score.weight_variance <= UNEVEN else 1.0
        return size < LONGEST_MOVING_STEP and products * share < score.channels

    def _search(self, score: Score, products: float) -> MovingStep:
        """Add lines, or else step the dense part. Peaks below this pass's `products` must wait."""
        residual, lines, channels = self.residual, self.lines, int(score.channels)
        loops, summary = len(residual.power), self._plan("floor summary", (4,), np.float64)
        top, self.has_spectra = take_spectra(residual), True
        write_floor(
            residual, min(loops - 1, 1), channels, over_mean(FLOOR_CHANCE, channels), channels, summary
        )
        least, mean, greatest, total = summary.tolist()
        self._quietest = min(least / channels, 1.0)
        factor = thresholds(self._pfa, residual.power.shape, channels)[0]
        if self.dense is not None:
            return self._step_dense(score, top, mean)

        # An echo's harmonics vanish once it is fitted, so peaks low enough to be harmonics wait for a later
        # pass.
        harmonics = (1 - score.best_weight) * top / (total + 1e-30)
        self._share = max(score.product_share, harmonics, SIDELOBE_SHARE)
        if lines.vacancies and top > SCREEN * least * factor and (found := lines.candidates(factor, 0.0)):
            if found[0] <= products:
                return _WAITING
            level = max(self._share * max(top, found[0]), products)
            if loops > 1 and score.weight_variance < FAR_FROM_EVEN and len(found) > lines.vacancies // 2:
                # For many echoes the dense part does as well for less, and only the dominant ones get lines.
                echoes = (
                    total - mean * residual.power.size + sum(lines.tables.statistics[: lines.count].tolist())
                )
                level = max(level, self._dominant_share * echoes)
            held, count = lines.count, min(sum(statistic > level for statistic in found), lines.vacancies)
            if count and (gains := lines.refine(self._threshold, count)) and lines.count > held:
                self.has_spectra = False
                # With one loop, a line's sidelobes raised the floor at every range.
                return MovingStep(gains[0], gains[1], count == len(found) and loops > 1)
        if score.product_share * top < mean or top < factor * greatest:
            return _NOTHING_LEFT  # the quantizer is as good as linear for all that is left
        if products > max(channels, self._share * top):
            return _WAITING
        self.dense = self._plan("dense spectra", residual.spectra.shape)
        self.dense.fill(0)
        return self._step_dense(score, top, mean)

    def _step_dense(self, score: Score, top: float, floor: float) -> MovingStep:
        assert self.dense is not None
        least, report = self._share * top, self._plan("dense report", (3,), np.float64)
        shrink(
            self.residual,
            over_mean(KEPT_NOISE, int(score.channels)),
            least,
            1 / (1 + DAMPING * score.weight_variance),
            self.dense,
            report,
        )
        largest, total, self._cells = report.tolist()
        self._share *= min(score.product_share, SHARE_FALL)
        return MovingStep(largest, total, score.product_share * least < floor)

    def step(self, scale: float) -> None:
        """Multiply the lines by `scale`, and bring `values` and `means` up to date."""
        if scale != 1:
            self.lines.scale(scale)
        shape, dense_values = self.residual.values.shape, None
        if self.dense is not None:
            transform(self.dense, True, dense_values := self._plan("dense values", shape))
        self.values = dense_values
        if self.lines.count:
            self.values = self._plan("moving values", shape)
            self.lines.write(self.values, dense_values, self.means)
        else:
            self.means.fill(0)
