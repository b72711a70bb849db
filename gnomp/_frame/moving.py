"""What changes from loop to loop: lines for the strongest echoes, and a dense part for the rest.

Lines are added until no peak of the Rao map passes, or more do than there is room for. The dense part then
keeps each cell of what they leave, with a gain that falls to zero at the noise's level.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv

from gnomp._fft import fft
from gnomp._frame import maps
from gnomp._frame.likelihood import Score
from gnomp._frame.lines import UNEVEN, LineSet, Solution, coupling_of
from gnomp._kernels.compile import Doubles, Floats, Integers
from gnomp._kernels.frame.maps import shrink
from gnomp._observe import NO_FLOATS

MAX_LINES = 16
_MAX_LINES_OF_ONE_LOOP = 32  # they hold its static echoes too
_SCREEN = 0.55  # the share of the threshold that a cell must hold for its peak to be interpolated
_SIDELOBE_SHARE = 1e-3  # of the highest peak. Lower ones may be ripples on its sidelobes
_DOMINANT_SHARE = 0.04  # of all that moves, past which signs show an echo's harmonics. Finer codes bear more
_PRODUCT_SHARE = 0.05  # of a line's power: the most that its harmonics keep after a first fit
_FAR_FROM_EVEN = 0.5  # with such weights the dense part is slow to lose its products
_KEPT_NOISE = 1e-3  # the share of empty cells that the dense part takes up
_SHARE_FALL = 7  # in each pass, of the share of the highest cell below which the others wait


class Step(NamedTuple):
    """What a pass changed."""

    products: float  # the largest that uneven weights may make of the change, over the noise in a cell
    energy: float  # Σφ² / Σw before it, which is 1 if the model leaves only the noise that was scored
    solution: Solution
    finished: bool  # no peak waits for a later pass


class MovingPart:
    def __init__(
        self,
        shape: tuple[int, int, int],
        delays: Doubles,
        slots: Integers,
        dispersion: float,
        pfa: float,
        cells: int,
    ) -> None:
        channels, loops, width = shape
        most = MAX_LINES if loops > 1 else min(_MAX_LINES_OF_ONE_LOOP, width // 8)
        self.lines = LineSet(shape, most, delays, slots, dispersion)
        self.values = NO_FLOATS  # (channel, loop, 2 * sample), to be scored
        self.means = np.zeros((channels, width), dtype=np.float32)  # of the lines, over loops
        self.swing = 0.0  # the deviation of `values`
        self._cells = 0.0  # the dense part's effective number
        self.residual = NO_FLOATS  # the restored samples less the lines
        self._spectra: maps.Spectra | None = None  # of the residual
        self._dense: maps.Spectra | None = None
        self._dense_values = NO_FLOATS
        self._dominant_share = min(_DOMINANT_SHARE * (cells / 2) ** 2, 0.45)
        self._pfa, self._share = pfa, 1.0
        self._level = 1.0  # of the quietest ranges, over the noise that was scored

    def parameters(self) -> float:
        """How many real values are fitted. Each takes its share of the noise with it."""
        return 2 * len(self.means) * (len(self.lines) + self._cells)

    @property
    def is_crowd(self) -> bool:
        """No echo stands out, so the quantizer's error is like noise, whatever s the frame is scored with."""
        return self._dense is not None and not len(self.lines)

    def spectra(self) -> maps.Spectra:
        if self._spectra is None:
            self._spectra = maps.spectra_of(self.residual)
        return self._spectra

    def fit(self, score: Score, may_add: bool) -> Step:
        lines, channels = self.lines, score.channels
        self.residual, self._spectra, self._score = score.residual, None, score
        self.precision = score.mean_weights * (lines.shape[0] * lines.shape[1] / (2 * score.deviation**2))
        coupling, solution, energy = coupling_of(score.unevenness), Solution(), score.energy
        if score.unevenness > 3 * UNEVEN and self._dense is None and len(lines):
            solution = lines.solve(
                self.residual,
                score.weights,
                score.mean_weights,
                score.couplings,
                score.noise_noise,
                score.deviation,
                self._threshold(),
            )
            energy = self._energy()
        self._before, self._dense_change, largest, finished = energy, 0.0, solution.change, False
        if self._dense is None:
            largest = max(largest, lines.refine(self.residual, self.precision, self._threshold()))
        else:
            self.residual += self._dense_values
        if may_add or self._dense is not None:
            change, finished = self._search(coupling * largest)
            largest = max(largest, change)
        return Step(coupling * largest / channels, energy / self._mass(), solution, finished)

    def explained(self) -> float:
        """By how much the last `fit` lowered the residual's variance, in noise variances."""
        if self._dense is not None:
            return 2 * self._dense_change / self._mass()
        fall = self._before - self._energy() if len(self.lines) else 0.0
        return max(fall, 0.0) / (self._mass() * self._score.best_weight + 1e-60)

    def _mass(self) -> float:
        """Σw."""
        return self._score.total_weight * self.residual[0].size + 1e-30

    def _energy(self) -> float:
        """Σφ² of the residual as it is now."""
        rows, score = self.residual.reshape(len(self.residual), -1), self._score
        return float(np.vecdot(rows, rows) @ np.square(score.mean_weights)) / score.deviation**2

    def _threshold(self) -> float:
        channels = self._score.channels
        return maps.thresholds(self._pfa, self.lines.shape, channels)[1] * channels * self._level

    def _search(self, products: float) -> tuple[float, bool]:
        """Add lines, or else step the dense part. Returns the largest change, and whether no peak waits."""
        score, lines = self._score, self.lines
        power = maps.power_of(self.spectra(), self.precision)
        floor = maps.floor_of(power[1:] if len(power) > 1 else power, score.channels, score.channels)
        least, on_grid = float(floor.min()), maps.thresholds(self._pfa, lines.shape, score.channels)[0]
        self._level, levels = min(least / score.channels, 1.0), floor * on_grid
        top, total, coupling = float(power.max()), float(power.sum()) + 1e-30, coupling_of(score.unevenness)
        if self._dense is not None:
            return self._step_dense(power, floor, top)

        # What the quantizer makes of an echo goes once that echo is fitted, so lower peaks wait.
        distortion = min((1 - score.best_weight) * top / total, 1 / 4)
        self._share = max(coupling, distortion, _SIDELOBE_SHARE)
        if lines.room and top > _SCREEN * least * on_grid:
            positions, highest = maps.new_lines(
                self.spectra(), power, self.precision, levels, _SCREEN, lines.lines
            )
            statistics = positions[:, 2]
            if len(positions) and statistics[0] <= products:
                return 0.0, False
            leading = np.count_nonzero(statistics > max(self._share * highest, products))
            count = min(leading, self._worth_lines(statistics, top, total - float(floor.sum()) * len(power)))
            held = len(lines)
            if count:
                change = lines.admit(positions[:count], self.residual, self.precision, self._threshold())
                if len(lines) > held:
                    self._spectra = None
                    # With one loop, a line's sidelobes raised the floor at every range.
                    return change, count == len(positions) and lines.shape[0] > 1
        if coupling * top < floor.mean() or top < levels.max():
            return 0.0, True  # the quantizer is as good as linear for all that is left
        if products > max(score.channels, self._share * top):
            return 0.0, False
        return self._step_dense(power, floor, top)

    def _worth_lines(self, statistics: Doubles, top: float, total: float) -> int:
        """How many of the peaks. In a crowd the dense part does as well for less, unless a few dominate."""
        score, room = self._score, self.lines.room
        if score.unevenness > _FAR_FROM_EVEN or self.lines.shape[0] == 1 or len(statistics) <= room // 2:
            return room
        fitted = np.square(np.abs(self.lines.amplitudes)) @ self.precision
        # Peaks far below the lines may be what is left of their products, and make no crowd.
        products = top < _PRODUCT_SHARE * fitted.max(initial=0)
        crowd, share = (room, self._share) if products else (room // 2, _SIDELOBE_SHARE)
        if np.count_nonzero(statistics > share * top) <= crowd:
            return room
        return min(int(np.count_nonzero(statistics > self._dominant_share * (total + fitted.sum()))), room)

    def _step_dense(self, power: Floats, floor: Floats, top: float) -> tuple[float, bool]:
        """Returns the largest change of a cell, and whether those that wait are harmless."""
        channels, unevenness = self._score.channels, self._score.unevenness
        noise = floor * np.float32(gammainccinv(channels, _KEPT_NOISE) / channels)
        levels, coupling = np.maximum(noise, np.float32(self._share * top)), coupling_of(unevenness)
        finished = bool(coupling * self._share * top < floor.mean())
        self._share *= max(1 / _SHARE_FALL, coupling)
        if self._dense is None:
            self._dense, self._held = np.zeros_like(self.spectra()), np.zeros(power.shape, dtype=np.bool_)
        # A whole step oscillates where weights are uneven.
        largest, self._dense_change, self._cells = shrink(
            self.spectra(),
            power,
            levels,
            1 / (1 + 0.4 * unevenness),
            self.precision,
            self._dense,
            self._held,
        )
        return largest, finished

    def step(self, scored: bool = True) -> None:
        """Bring `means` up to date, and `values` too if they are to be `scored`."""
        self.means[:] = 0
        if not scored or (self._dense is None and not len(self.lines)):
            self.values, self.swing = NO_FLOATS, self.swing * (not scored)
            self.lines.add_to(means=self.means)
            return
        if self._dense is not None:
            self._dense_values = fft(self._dense, axes=2, inverse=True).view(np.float32)
        self.values = self._dense_values
        if len(self.lines):
            self.values = self.lines.plus(self._dense_values, self.means)
        some = self.values[:, ::7]
        self.swing = math.sqrt(np.vecdot(some, some).sum() / some.size)
