"""What stays from loop to loop: lines for the strongest echoes, and a Gaussian prior about them for the rest.

A room has more echoes than can be resolved, so each channel and sample has a value of its own. The prior
holds those that the codes leave open: beyond the outer thresholds, or inside a cell that noise never leaves.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from gnomp._fft import fft
from gnomp._frame import maps
from gnomp._frame.likelihood import Score
from gnomp._frame.lines import UNEVEN, LineSet, coupling_of
from gnomp._kernels.compile import Doubles, Floats, aligned
from gnomp._kernels.frame.static import (
    MARGINAL_WEIGHT,
    SCORE_SLOPE,
    SHIFT,
    plan_static,
    score_static,
    write_given_noise,
    write_noise_slopes,
)

MAX_LINES = 24
_MAX_STEPS = 8  # on one score
_LEAST_VARIANCE = 0.05  # of the noise in a mean over loops
_ADMITTED_SHARE = 1 / 16  # of the highest peak. Its harmonics lie lower, and go once it is fitted
_WORST_STRADDLE = 0.4  # the share of a line's power that its peak cell is sure to hold


class StaticPart:
    def __init__(self, means: Floats, loops: int, deviation: float, pfa: float) -> None:
        channels, width = means.shape
        self.values = means  # (channel, 2 * sample), to be scored
        self.lines = LineSet(
            (channels, 1, width), min(MAX_LINES, width // 8), np.zeros(1), np.zeros(channels, np.int64), 0.0
        )
        self.residual = np.zeros((channels, 1, width), dtype=np.float32)  # what the lines leave
        self._prior = np.zeros_like(self.residual)  # the sum of the lines
        self._variance = float(np.vdot(means, means)) / means.size / deviation**2 + 1 / loops  # τ, over s²
        self._loops, self._pfa = loops, pfa
        self._marginal, self._steps = aligned(7, channels, width), np.empty((2, channels, width), np.float32)
        self._weights, self._curvatures = np.zeros((2, channels))
        self.waiting = False  # more lines may be found on the next score

    def fit(self, score: Score, moving_means: Floats, swing: float, may_add: bool) -> None:
        """Fit the lines and the prior's variance. `swing` is the deviation of all else in the samples."""
        # The largest noise in the loops that came near a threshold: how far inside its cell a value must lie.
        near = max(self._loops * score.deviation / (score.deviation + swing), 2.0)
        margin, change = float(ndtri(0.5 ** (1 / near))), np.inf
        self.waiting, scored = False, self.values - moving_means
        for remaining in range(_MAX_STEPS, -1, -1):
            np.subtract(scored, self._prior[:, 0], out=self._marginal[SHIFT])
            self._variance, unevenness = score_static(
                score.sums,
                score.deviation,
                self._variance,
                _LEAST_VARIANCE / self._loops,
                margin,
                self._marginal,
                self.residual,
                self._weights,
            )
            if unevenness > UNEVEN:
                write_noise_slopes(score.sums, self._marginal, self._curvatures)
            if not remaining or change < score.channels:  # no more than noise moves a line
                self.residual = self._given_noise(unevenness)
                break
            # Where weights are uneven, the score holds only near the values that were scored.
            self.waiting = score.unevenness > UNEVEN and (self.waiting or not may_add)
            change = self._step_lines(score, unevenness, not self.waiting)
            self._prior[:] = 0
            self.lines.add_to(self._prior)

    def _step_lines(self, score: Score, unevenness: float, may_add: bool) -> float:
        lines, change = self.lines, 0.0
        precision = self._weights * (lines.shape[1] / (2 * score.deviation**2))
        threshold = maps.thresholds(self._pfa, lines.shape, score.channels)[1] * score.channels
        if unevenness > UNEVEN:
            weights = self._marginal[MARGINAL_WEIGHT, :, None]
            couplings = self._marginal[SCORE_SLOPE, :, None]
            change = lines.solve(
                self.residual, weights, self._weights, couplings, self._curvatures, score.deviation, threshold
            ).change
        change = max(change, lines.refine(self.residual, precision, threshold))
        if not (may_add and lines.room):
            return change
        spectra = maps.spectra_of(self._given_noise(unevenness))
        power = maps.power_of(spectra, precision)
        top = float(power.max())
        level = max(threshold, max(_ADMITTED_SHARE, coupling_of(score.unevenness)) * top, change)
        if top <= _WORST_STRADDLE * level:
            return change
        levels = np.full(lines.shape[1], level, dtype=np.float32)
        found, _ = maps.new_lines(spectra, power, precision, levels, _WORST_STRADDLE, lines.lines)
        if len(found):
            held = len(lines)
            change = max(change, lines.admit(found[: lines.room], self.residual, precision, threshold))
            self.waiting = len(lines) > held and level > threshold
        return change

    def _given_noise(self, unevenness: float) -> Floats:
        if unevenness <= UNEVEN:
            return self.residual
        given = np.empty_like(self.residual)
        write_given_noise(self.residual, self._marginal, self._weights, self._curvatures, given)
        return given

    def plan(self, score: Score) -> tuple[float, float, float]:
        """Work out the step to the posterior mean. Returns what it adds to ∂b and -∂b², and ΣW·step²."""
        by_noise, absorbed, parameters, size = plan_static(
            score.sums, score.deviation, self._variance, self._marginal, self._steps
        )
        # Fitted values take noise with them. With coarse codes, less noise also leaves fewer of them fitted.
        parameters *= score.best_weight
        return by_noise - parameters, parameters - absorbed, size

    def step(self, deviation: float, change: float) -> None:
        """Take that step, with which s goes from `deviation` to `change` times that."""
        self.values += (self._steps[0] - self._steps[1] * np.float32(1 - change)) * np.float32(deviation)
        self._variance /= change**2

    def noise(self, deviation: float) -> Doubles:
        """(channel, range or 1): the spectrum of the error in `residual`, as a variance of I or Q.

        Besides white noise it holds what uneven weights make of the echoes that the lines leave: their
        spectrum convolved with that of the weights, and mirrored where those of I and Q differ.
        """
        weights, means, heard = self._marginal[MARGINAL_WEIGHT], self._weights + 1e-30, self._weights > 1e-20
        relative = (weights / means[:, None].astype(np.float32) - 1) * heard[:, None]
        total = (np.maximum(1 / means - self._variance, 0) * heard)[:, None]
        mixed = np.minimum(
            np.vecdot(relative, relative)[:, None] * (self._variance / weights.shape[1]), total
        )
        if (mixed < 0.1 * total).all():
            return deviation**2 * total
        real, imag, echoes = relative[:, ::2], relative[:, 1::2], self.residual[:, 0].view(np.complex64)
        powers = np.square(np.abs(fft(np.array([real + imag, real - imag, echoes], dtype=np.complex64))))
        alike, unlike, echoes = fft(powers.astype(np.complex64), inverse=True)
        shape = fft(alike * echoes + unlike * echoes.conj()).real
        return deviation**2 * (total - mixed + mixed * shape / (shape.mean(axis=1, keepdims=True) + 1e-30))

    def samples(self) -> Floats:
        """(channel, 1, 2 * sample), without the means of the moving lines."""
        return self._prior + self.residual
