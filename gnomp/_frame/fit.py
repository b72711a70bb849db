"""Fit a frame's static part, moving part and noise, in passes over the likelihood.

A pass scores every sample given the model. The model plus that score is what unquantized samples would have
been, but for products of the model's error. Passes go on until those lie below the noise.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._frame import maps
from gnomp._frame.likelihood import Likelihood, Score
from gnomp._frame.lines import UNEVEN
from gnomp._frame.moving import MovingPart
from gnomp._frame.static import StaticPart
from gnomp._kernels.compile import Doubles, Floats
from gnomp._kernels.frame.score import CLIPPED, Block
from gnomp._kernels.likelihood import SIGN

MAX_PASSES = 30
_MOST_WAITS = 6  # passes in a row without a search
# Errors of the static part and the noise, in noise variances, times the quantizer's distortion.
_FIT_TO_SEARCH, _SETTLED = 0.02, 0.006
_ALIKE = 0.02  # two passes whose errors and weights differ by less than this share repeat each other
_MISFIT = 4.0  # times the score's expected energy: a step went too far, and s must rise at once
_LONG_STEP = 10.0  # times the noise in a cell
_LONGEST_RISE, _LONGEST_FALL = 0.25, 0.9  # of b in one pass: s times 1.33 and 0.23
_LEAST_CURVATURE = 0.1  # that the lines leave to b. Signs tell nothing of the scale that all have in common


class _Pass(NamedTuple):
    error: float  # of the static part and the noise
    unevenness: float


class FrameFit:
    """After construction: the `static` and `moving` parts, whose residuals are those of the last `score`.

    A frame of one loop has no static part of its own.
    """

    def __init__(self, block: Block, pfa: float, delays: Doubles, dispersion: float) -> None:
        distinct = np.array(sorted(set(delays.tolist())))
        slots = distinct.searchsorted(delays)
        self.likelihood = likelihood = Likelihood(block, slots)
        means, self._deviation, self._lowest = likelihood.first_guess()
        loops = likelihood.shape[1]
        if not dispersion or loops == 1:
            distinct, slots = distinct[:1], np.zeros_like(slots)
        # Clipping distorts as much as two bits do.
        cells = block.edges.size - 1 if block.codes.size else 4 if block.kind == CLIPPED else 256
        self.moving = MovingPart(likelihood.shape, distinct, slots, dispersion, pfa, cells)
        self.static = StaticPart(means, loops, self._deviation, pfa / loops) if loops > 1 else None
        self._values = means if self.static else np.zeros_like(means)
        self._error, self._last, self._waited = 0.0, _Pass(0.0, 0.0), 0
        self.score = self._fit_all(self._fit_static() if self.static and likelihood.tally else None)

    @property
    def noise_is_resolved(self) -> bool:
        return self._deviation > 1.01 * self._lowest

    def samples(self) -> Floats:
        """(channel, loop, 2 * sample): the restored frame."""
        samples = self.moving.residual.copy()
        self.moving.lines.add_to(samples)
        if self.static:
            samples += self.mean()[:, None]
        return samples

    def mean(self) -> Floats:
        """(channel, 2 * sample): its mean over the loops."""
        assert self.static
        return self.static.samples()[:, 0] + self.moving.means

    def power(self) -> float:
        """Of a complex sample, as modelled."""
        mean = self.mean() if self.static else self._values  # a step past the values that were scored
        static = float(np.vdot(mean, mean)) / (self.score.channels * mean.shape[1] or 1)
        return 2 * (static + self.moving.swing**2 + self._deviation**2)

    def spectra(self, kept: NDArray[np.bool_] | None = None) -> maps.Spectra:
        """Of the restored frame less the lines, but for those `kept`: the moving and then the static ones."""
        moving, static = self.moving, self.static
        kept = (
            np.zeros(len(moving.lines) + (len(static.lines) if static else 0), np.bool_)
            if kept is None
            else kept
        )
        spectra, means = moving.spectra(), np.zeros_like(moving.means)
        if kept[: len(moving.lines)].any():
            rest = moving.residual.copy()
            moving.lines.add_to(rest, means, kept[: len(moving.lines)])
            spectra = maps.spectra_of(rest)
        if static:
            rest = static.residual + means[:, None]
            static.lines.add_to(rest, chosen=kept[len(moving.lines) :])
            spectra[:, :1] = spectra.shape[1] * maps.spectra_of(rest)
        return spectra

    def _fit_static(self) -> Score | None:
        """Cheap passes, with all that moves counted as noise. Returns the last score, if it can serve."""
        assert self.static
        signs = self.likelihood.block.kind == SIGN
        for _ in range(MAX_PASSES):
            score = self.likelihood.score_tally(self._values, self.moving.values, self._deviation)
            self._plan(score, search_at_once=not signs)
            ready = self._error < _FIT_TO_SEARCH and not self.static.waiting
            # Bursts in signs show as harmonics of the static lines, so they must be found before those are.
            if ready or (signs and self._error < _FIT_TO_SEARCH):
                by_loop = self.likelihood.spread(score)
                if ready or not by_loop:
                    return by_loop
            self._step(_factor_for(self._by_noise / self._noise_noise))
        return None

    def _fit_all(self, first: Score | None) -> Score:
        moving = self.moving
        for remaining in range(MAX_PASSES, -1, -1):
            if first:
                score, first = first, None
            else:
                trusted = 0 < self._last.error < _FIT_TO_SEARCH
                score = self.likelihood.score(self._values, moving.values, self._deviation, trusted)
                self._plan(score)
            by_noise, noise_noise = self._by_noise, self._noise_noise
            step = moving.fit(score, self._may_add())
            # Outliers show only once the noise is known within a factor of two or so.
            done = step.finished and step.products < 1 and self._settled() and by_noise < 0.6 * noise_noise
            if not remaining or (done and not self.likelihood.find_outliers(score)):
                break
            by_noise += step.solution.by_noise
            noise_noise = max(noise_noise + step.solution.noise_noise, _LEAST_CURVATURE * noise_noise)
            change = _factor_for(by_noise / noise_noise)
            if step.energy > _MISFIT:
                change = max(change, min(math.sqrt(step.energy / 2), _MISFIT))
            elif by_noise > -_LONGEST_RISE * noise_noise:
                # What the step explains has counted as noise until now. With coarse codes that is a rough
                # guess, and too little noise does more harm than too much.
                least = min(change, (0.2 + 3 * score.unevenness) / (1 + 4 * score.unevenness))
                change = math.sqrt(max(change**2 - moving.explained(), least**2))
            change = self._step(change)
            moving.lines.amplitudes *= 1 - step.solution.slope * (1 - change)
            if step.products > _LONG_STEP and score.unevenness > UNEVEN:  # the noise will have to follow
                self._error = max(self._error, _FIT_TO_SEARCH)
            moving.step()
        before = moving.means.copy()
        moving.step(scored=False)
        # The static lines were fitted beside the moving ones' means. Those matter once they reach its noise.
        shift = moving.means - before
        if self.static and np.vdot(shift, shift) * self.likelihood.shape[1] > len(shift) * score.deviation**2:
            self.static.fit(score, moving.means, self._swing(), may_add=True)
        return score

    def _may_add(self) -> bool:
        """Scored with the wrong noise, coarse codes show harmonics, which as lines would fit them well."""
        return self._error < _FIT_TO_SEARCH or self._waited >= _MOST_WAITS

    def _settled(self) -> bool:
        tolerance = _FIT_TO_SEARCH if self.moving.is_crowd else _SETTLED
        return self._error < tolerance and not (self.static and self.static.waiting)

    def _plan(self, score: Score, search_at_once: bool = True) -> None:
        """Where this score shows the model to be good enough, the static search may run on it at once."""
        may_add, last = self._may_add(), self._last
        self._waited = 0 if may_add else self._waited + 1
        self._plan_static(score, may_add, last)
        denied = not may_add and self.static and self.static.waiting
        if denied and search_at_once and self._error < _FIT_TO_SEARCH:
            self._plan_static(score, True, last)

    def _plan_static(self, score: Score, may_add: bool, last: _Pass) -> None:
        """Fit the static lines, judge the error, and work out ∂b and -∂b² after the static step."""
        by_noise, noise_noise = score.by_noise - self.moving.parameters(), float(score.noise_noise.sum())
        size = 0.0
        least = 1e-3 * noise_noise + 1e-9  # where one threshold is all that a sample meets, s is nearly free
        if self.static:
            self.static.fit(score, self.moving.means, self._swing(), may_add)
            pull, absorbed, size = self.static.plan(score)
            by_noise, noise_noise = by_noise + pull, noise_noise + absorbed
        noise_noise = max(noise_noise, least)
        b = by_noise / noise_noise if self.noise_is_resolved else min(by_noise / noise_noise, 0.0)
        mass = score.total_weight * self._values.shape[1] * self.likelihood.shape[1] + 1e-9
        distortion = max(score.unevenness, (1 - score.best_weight) * (not self.moving.is_crowd))
        error = distortion * (size / mass + 4 * b * b)
        # Signs leave the scale free, and a step in it that only repeats itself changes nothing.
        repeats = abs(error - last.error) <= _ALIKE * error
        repeats &= abs(score.unevenness - last.unevenness) <= _ALIKE * last.unevenness
        self._error, self._last = error * (not repeats), _Pass(error, score.unevenness)
        self._by_noise, self._noise_noise = b * noise_noise, noise_noise

    def _step(self, change: float) -> float:
        """Step the static part, and s by this factor. Returns the factor that was allowed."""
        change = max(change, self._lowest / self._deviation)
        if self.static:
            self.static.step(self._deviation, change)
        self._deviation *= change
        return change

    def _swing(self) -> float:
        return math.hypot(self.moving.swing, self.likelihood.dither)


def _factor_for(b: float) -> float:
    """For s. Newton at most halves it; for exact samples the whole way follows: 1/s² · (1 + b)/(1 - b)."""
    b = min(max(b, -_LONGEST_RISE), _LONGEST_FALL)
    return math.sqrt((1 - b) / (1 + b)) if b > 0 else 1 / (1 + b)
