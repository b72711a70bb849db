"""Fit a frame: a free steady part, the noise, and lines for what moves.

Each pass scores every sample given the model, admits the highest peaks of the Rao map, and takes one Newton
step in everything. The steady part is free because it is dense: a room has more echoes than can be resolved.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from gnomp._frame.atoms import CLOSEST_BINS, Atoms, Complex, Grid, distances, fit_amplitudes, fit_places
from gnomp._frame.rao import RaoMap
from gnomp._kernels.compile import Doubles, Floats, aligned
from gnomp._kernels.frame import LINES, NOISE, SCORE, WEIGHT, Block, first_guess, score_frame
from gnomp._kernels.likelihood import CELL, EXACT, SIGN
from gnomp._noise import SMALLEST
from gnomp._kernels.noise import noise_step
from gnomp._observe import NO_FLOATS

MAX_LINES = 32  # in the model that is scored
MAX_PASSES = 14
_MOST_WAITS = 3  # passes in a row without a search
_CROWDED_PASSES = 2  # once the model is full
_LATE_LINES = 16  # that the last pass may add
_ELSEWHERE_BINS = 2.0
_ROUNDING = 2e-5  # nats a sample: the error of a log-likelihood
_ADMITTED_SHARE = (
    1 / 8
)  # of the highest peak; its intermodulation products lie lower, and go once it is fitted
_STEADY_DAMPING = 0.05  # a value whose codes are all alike has almost no weight, and would run away
_STEADY_ERROR = 0.3  # deviations: with the steady part this close, the score is as good as it gets
_FLOAT32_RANGE = 1e-4
_FINEST = 50
_LINEAR = 0.1  # deviations: after a smaller change of the lines, the score is known without another pass


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    steady: Floats  # (channel, 2 * sample)
    deviation: float  # s, of I or Q
    places: Doubles  # (line, 2): loop frequency and frequency, in bins
    amplitudes: Complex  # (channel, line), phase at the middle of the frame


@dataclass(frozen=True, slots=True, eq=False)
class Score:
    """A model set against the data."""

    model: Model
    log_likelihood: float
    sums: Floats  # (4, channel, 2 * sample), over loops
    terms: Doubles  # (5,), for a step in the noise


class FrameFit:
    """After construction: the fitted `model`, the last `score` that led to it, and that score's `rao` map."""

    def __init__(self, block: Block, width: int, pfa: float, dispersion: float) -> None:
        loops, channels = block.received.shape
        self.block = block
        presence = block.received.sum(axis=1, dtype=np.float32)
        self.grid = Grid(presence * (loops / presence.sum()), width // 2, dispersion)
        self.spare = aligned(3, width)
        self.spare[2] = 0  # stands for the lines while there are none
        self._scores, self._moving = aligned(channels, loops, width), aligned(channels, loops, width)
        self._weights = aligned(loops, width)
        self._scale_free = block.kind == SIGN and not block.edges[1] and not block.offset.size

        self.dithered = bool(block.offset.size and (block.offset[0] != block.offset[-1]).any())
        self._pfa, self._given_up, self._passes = pfa, 0.0, 0
        self.model = self._run()

    def _run(self) -> Model:
        self.score = self._evaluate(self._first_model())
        waited = crowded = 0
        while True:
            remaining = self._passes < MAX_PASSES
            model, rescale, change = self._step_steady(self.score)
            # Scored with the wrong noise, coarse codes show harmonics, and as lines those would fit them well.
            patient = not model.places.size or self.coarseness(model) > 0.2
            if patient and change > _STEADY_ERROR and waited < _MOST_WAITS and remaining:
                model, waited = replace(model, amplitudes=model.amplitudes * rescale), waited + 1
            else:
                weight, live = (
                    float(self.score.sums[WEIGHT].sum()),
                    int(self.block.received.any(axis=0).sum()),
                )
                self.rao, waited = RaoMap(self._scores, weight, live, self._pfa), 0
                crowded += len(model.places) >= MAX_LINES - 2
                last = not remaining or crowded == _CROWDED_PASSES
                model, settled = self._step_lines(model, rescale, last)
                if last or (settled and (change < _STEADY_ERROR or not model.places.size)):
                    return model
            self.score = self._climb(model, self.score)

    def coarseness(self, model: Model) -> float:
        """From 0, where noise or dither makes the quantizer act linearly, to 1, where its steps show in full."""
        if self.block.kind == EXACT or self.dithered:
            return 0.0
        if self.block.kind == SIGN:
            return 1.0
        return min((self._cell / (4 * model.deviation)) ** 2, 1.0)

    def moving(self, model: Model) -> Floats:
        """(channel, loop, 2 * sample): the sum of the model's lines, or an empty array if it has none."""
        if not model.places.size:
            return NO_FLOATS
        Atoms.at(model.places, self.grid).synthesize(model.amplitudes, self._moving.view(np.complex64))
        return self._moving

    def _first_model(self) -> Model:
        block = self.block
        reach = (
            float(np.ptp(block.edges[1:-1])) / max(2 * block.edges.size - 6, 1) if block.codes.size else 0.0
        )
        if block.kind == SIGN:
            # Signs against a dither that is uniform within ±A average to value / A.
            swing = math.sqrt(3 * block.offset[:, 0].var(axis=0).mean()) if block.offset.size else 0.0
            reach = swing or abs(float(block.edges[1])) or 1.0
        self._cell = 2 * reach
        steady = np.zeros((len(self._scores), self.spare.shape[1]), dtype=np.float32)
        variance = first_guess(block, reach, steady, np.empty_like(self.spare))
        self._lowest = max(_FLOAT32_RANGE * float(np.abs(steady).max() + math.sqrt(variance)), SMALLEST)
        if block.codes.size:
            self._lowest = max(self._lowest, reach / _FINEST)
        deviation = math.sqrt(variance)
        if block.kind == CELL and not self.dithered:
            # Noise that is small beside a cell shows only near thresholds: the codes' variance is s·cell/√π.
            deviation = min(deviation, 1.3 * math.sqrt(math.pi) * variance / (2 * reach))
        deviation = 0.7 if self._scale_free else max(deviation, self._lowest)
        return Model(steady, deviation, np.empty((0, 2)), np.empty((len(steady), 0), dtype=np.complex128))

    def _evaluate(self, model: Model) -> Score:
        self._passes += 1
        sums, terms = np.zeros((4, *model.steady.shape), dtype=np.float32), np.zeros(5)
        total = score_frame(
            self.block,
            model.steady,
            self.moving(model),
            model.deviation,
            self._scores,
            sums,
            terms,
            self._weights,
            self.spare,
        )
        return Score(model, total, sums, terms)

    def _climb(self, model: Model, last: Score) -> Score:
        """Score the model, drawing it back toward the last one while it is the less likely."""
        least = last.log_likelihood - self._given_up - _ROUNDING * self._scores.size
        for _ in range(2):
            score = self._evaluate(model)
            if score.log_likelihood > least:
                return score
            model = _halfway(last.model, model, self._scores.shape[1:])
        self._passes = MAX_PASSES  # the same step would only fail again
        return self._evaluate(last.model)

    def _step_steady(self, score: Score) -> tuple[Model, float, float]:
        """A Newton step in the steady part, the noise and the lines' common scale.

        Returns the model, that scale, and the step's size in deviations.
        """
        model, flat = score.model, score.sums.reshape(4, -1)
        inverse = 1 / (flat[WEIGHT] + _STEADY_DAMPING)
        absorbed = (flat * inverse) @ flat.T
        terms = (
            score.terms - absorbed[[SCORE, SCORE, NOISE, NOISE, LINES], [NOISE, LINES, NOISE, LINES, LINES]]
        )
        # A steady part that is far off makes the noise look larger than it is.
        misled = terms[0] < 0 and absorbed[SCORE, SCORE] > _STEADY_ERROR**2 * flat[WEIGHT].sum()
        if self._scale_free or misled:
            terms[[0, 3]], terms[2] = 0, 1e12
        terms[2] += 1e-3 * score.terms[2]  # where one threshold is all that a sample meets, s is nearly free
        change, rescale = (float(factor) for factor in noise_step.py_func(terms, 0.0))
        change = max(change, 0.25, self._lowest / model.deviation)
        b = 1 / change - 1
        step = (flat[SCORE] - b * flat[NOISE] - (rescale - 1) * (1 + b) * flat[LINES]) * inverse
        size = math.sqrt(np.square(step) @ flat[WEIGHT] / (flat[WEIGHT].sum() + 1e-9))
        steady = model.steady + (step.clip(-4, 4) * (change * model.deviation)).reshape(model.steady.shape)
        stepped = Model(steady, model.deviation * change, model.places, model.amplitudes)
        return stepped, rescale, max(size, 2 * abs(b), 4 * abs(rescale - 1) * bool(model.places.size))

    def _step_lines(self, model: Model, rescale: float, last: bool) -> tuple[Model, bool]:
        """Admit new lines, drop needless ones and refine the rest. Also says whether that was the last step."""
        peaks, heights = self.rao.peaks()
        nearest = distances(peaks, model.places, self.rao.shape).min(axis=1, initial=np.inf)
        leading = heights >= heights.max(initial=0) * _ADMITTED_SHARE
        waiting = bool(((nearest > CLOSEST_BINS) & ~leading).any())
        if last:
            # The lines may all have gone to a few strong, blurred echoes. Others still count.
            peaks = peaks[nearest > _ELSEWHERE_BINS][:_LATE_LINES]
        else:
            peaks = peaks[(nearest > CLOSEST_BINS) & leading][: MAX_LINES - len(model.places)]
        atoms = Atoms.at(np.concatenate([model.places, peaks]), self.grid)
        if not len(atoms):
            return model, True

        deviation, weights = self.score.model.deviation, self.score.sums[WEIGHT] / self.grid.presence.size
        before = np.pad(model.amplitudes / deviation, ((0, 0), (0, len(peaks))))
        gradients = atoms.gradients(self.rao.spectra)
        thresholds = 0.8 * self.rao.levels(atoms.places, local=False) * self.rao.unit
        kept, amplitudes, radial = fit_amplitudes(atoms, weights, before, gradients[:, 0], thresholds)
        self._given_up = (
            (len(model.places) - np.count_nonzero(kept < len(model.places))) * thresholds.max() / 2
        )
        if not kept.size:
            return Model(model.steady, model.deviation, atoms.places[:0], amplitudes), not model.places.size
        places, amplitudes = fit_places(
            atoms.take(kept), weights.mean(axis=1), amplitudes, gradients[..., kept]
        )
        # The lines' common scale has its exact curvature in the steady step: weights fall where lines peak.
        amplitudes[:, kept < len(model.places)] *= np.clip(rescale - radial, 0.5, 2.0)

        shifts = np.square(places - atoms.places[kept]).sum(axis=1) * np.pi**2 / 3
        moved = (
            np.square(np.abs(amplitudes - before[:, kept])) + shifts * np.square(np.abs(amplitudes))
        ).mean(axis=0)
        settled = not waiting and moved.sum() < _LINEAR**2
        return Model(model.steady, model.deviation, places, amplitudes * deviation), settled


def _halfway(old: Model, new: Model, shape: tuple[int, ...]) -> Model:
    """Between two models. A line of the new one comes from the nearest old one, or from nothing."""
    places, amplitudes = new.places.copy(), new.amplitudes / 2
    if old.places.size and new.places.size:
        apart = distances(new.places, old.places, (shape[0], shape[1] // 2))
        lines = np.flatnonzero(apart.min(axis=1) < 0.5)
        origins = apart.argmin(axis=1)[lines]
        places[lines] = (places[lines] + old.places[origins]) / 2
        amplitudes[:, lines] += old.amplitudes[:, origins] / 2
    return Model((old.steady + new.steady) / 2, (old.deviation + new.deviation) / 2, places, amplitudes)
