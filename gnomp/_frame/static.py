"""What stays from loop to loop: lines for the strongest echoes, and a Gaussian prior about them for the rest.

A room has more echoes than can be resolved, so each channel and sample has a value of its own. The prior
holds those that the codes do not determine: beyond the outer thresholds, or in a cell that noise never
leaves.
"""

from __future__ import annotations

from statistics import NormalDist

import numpy as np
from scipy.special import gammainccinv

from gnomp._frame.lines import NO_DELAYS, LineSet
from gnomp._frame.marginal import StaticStep, score_static
from gnomp._frame.peaks import over_mean, thresholds
from gnomp._frame.plan import Plan
from gnomp._frame.residual import Residual, take_spectra
from gnomp._frame.score import Score
from gnomp._native import Doubles, Floats, Integers, Signals
from gnomp._tuning import (
    LEAST_STATIC_VARIANCE,
    MAX_STATIC_LINES,
    MIXED_SHARE,
    STATIC_ROUNDS,
    UNEVEN,
    WORST_STRADDLE,
)


class StaticPart:
    def __init__(
        self, plan: Plan, values: Signals, slots: Integers, loops: int, variance: float, pfa: float
    ) -> None:
        """`variance` is the first guess of τ, the prior's variance over that of the noise."""
        channels, samples = values.shape
        self.values = values  # (channel, sample), to be scored
        self.residual = Residual.of(plan, "static", (channels, 1, samples))  # what the lines leave
        most, timing = min(MAX_STATIC_LINES, samples // 4), (NO_DELAYS, slots, 0.0)
        self.lines = LineSet(plan, "static", self.residual, most, *timing)
        self.waiting = False  # more lines may be found on the next score
        self._sum = plan("static lines", (channels, 1, samples))
        self._sum.fill(0)
        self._steps = plan("static steps", (2, channels, samples))
        self._totals = plan("static totals", (4,), float)
        self._variance, self._least_variance, self._pfa = variance, LEAST_STATIC_VARIANCE / loops, pfa
        # The median of the maximum of the noise over all loops, in deviations. A value that far inside its
        # cell tends to give the same code in every loop.
        self._margin = NormalDist().inv_cdf(0.5 ** (1 / loops))

    @property
    def is_free(self) -> bool:
        """Whether the static values scatter about the lines by more than the noise deviation (τ > 1)."""
        return self._variance > 1

    def fit(
        self, score: Score, sums: Floats, moving_means: Signals, deviation: float, may_add: bool
    ) -> StaticStep:
        """Fit the lines and the prior's variance to one score."""
        self.waiting, gain = False, np.inf
        scored = sums, self.values, moving_means, self._sum, deviation
        outputs = self.residual, self._steps, self._totals
        for remaining in range(STATIC_ROUNDS, -1, -1):
            self._variance = score_static(
                *scored, self._variance, self._least_variance, self._margin, *outputs
            )
            if not remaining or gain < score.channels:  # The last step gained no more than noise would.
                break
            # Where weights are uneven, the score holds only near the values that were scored.
            self.waiting = score.weight_variance > UNEVEN and (self.waiting or not may_add)
            gain = self._step_lines(score, not self.waiting)
            self.lines.write(self._sum)
        return StaticStep(*self._totals.tolist())

    def _step_lines(self, score: Score, may_add: bool) -> float:
        lines, channels = self.lines, int(score.channels)
        threshold = thresholds(self._pfa, self.residual.power.shape, channels)[1] * channels
        if score.weight_variance > UNEVEN:
            chance = self._pfa / self.values.shape[1]
            threshold *= self.error_threshold(chance, channels) / over_mean(chance, channels)
        gain = lines.refine(threshold)[0]
        if may_add and lines.vacancies:
            top = take_spectra(self.residual)
            level = max(threshold, score.product_share * top, gain)
            if top > WORST_STRADDLE * level and (found := lines.candidates(0.0, level)):
                held = lines.count
                gain = max(gain, lines.refine(threshold, min(len(found), lines.vacancies))[0])
                self.waiting = lines.count > held and level > threshold
        return gain

    def step(self, change: float) -> None:
        """Take the step to the posterior mean, as s is multiplied by `change`."""
        self.values += self._steps[0] + self._steps[1] * np.float32(1 - change)
        self._variance /= change**2

    def samples(self) -> Signals:
        """(channel, sample): restored, without the means of the moving lines."""
        return self._sum[:, 0] + self.residual.values[:, 0]

    def error_threshold(self, chance: float, channels: int) -> float:
        """The level, over its mean, that the quantization error in one cell exceeds with this probability.

        Channels that receive one dominant echo have like errors, whose sum varies more than that of noise.
        Satterthwaite's rule gives their number of independent channels from the residual's covariance R:
        (tr R)² / tr R², less the bias of a covariance from N samples.
        """
        values = self.residual.values[:, 0]
        covariance = (values @ values.conj().T).astype(np.complex128)
        square = float(covariance.trace().real) ** 2
        spread = float(np.vdot(covariance, covariance).real) - square / values.shape[1]
        independent = max(square / spread, 1.0) if spread * channels > square else channels
        return float(gammainccinv(independent, chance)) / independent

    def error_spectrum(self, precision: Doubles, deviation: float) -> Doubles:
        """(range,): the power of the residual's error in a map of this `precision`.

        Besides white noise it holds what uneven weights make of the echoes that the lines leave: their
        spectrum convolved with that of the weights, and mirrored where those of I and Q differ.
        """
        residual, samples = self.residual, self.values.shape[1]
        prior = self._variance * 2 * deviation**2 / samples  # its part in the variance of an amplitude
        totals = np.maximum(1 / (residual.precision + 1e-300) - prior, 0) * (residual.precision > 1e-200)
        weights = residual.weights.reshape(len(totals), -1)
        mixed = np.minimum((np.vecdot(weights, weights) / (2 * samples) - 1) * prior, totals)
        if precision @ mixed <= MIXED_SHARE * (white := precision @ totals):
            return np.full(samples, white)
        real, imag = weights[:, ::2] - 1, weights[:, 1::2] - 1
        spectra = np.fft.fft(np.array([real + imag, real - imag, residual.values[:, 0]], dtype=np.complex128))
        alike, unlike, echoes = np.fft.ifft(np.square(np.abs(spectra)))
        shape = np.fft.fft(alike * echoes + unlike * echoes.conj()).real
        return white + (precision * np.maximum(mixed, 0)) @ (
            shape / (shape.mean(axis=1, keepdims=True) + 1e-300) - 1
        )
