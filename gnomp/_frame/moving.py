"""Fit a frame: a free steady part, the noise, and lines for what moves.

Each pass scores every sample given the model, admits the highest peaks of the Rao map, and takes one Newton
step in everything. The steady part is free because it is dense: a room has more echoes than can be resolved.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gnomp._frame.atoms import CLOSEST_BINS, Atoms, Grid, distances, fit_amplitudes, fit_places
from gnomp._frame.rao import RaoMap
from gnomp._frame.scoring import Model, Score, Scorer
from gnomp._kernels.compile import Doubles
from gnomp._kernels.frame import Block, first_guess
from gnomp._kernels.likelihood import CELL, EXACT, SIGN
from gnomp._kernels.noise import SMALLEST
from gnomp._kernels.steady import STEADY_ERROR, step_steady

MAX_LINES = 24  # in the model that is scored
MAX_PASSES = 14
_LINE_BUDGET = 24  # lines refined, summed over the passes. It bounds the time of a crowded frame
_MOST_WAITS = 3  # passes in a row without a search
_LATE_LINES = 16  # that the last pass may add
_ELSEWHERE_BINS = 2.0  # from every line: nearer peaks are what is left of that line's echo
_ROUNDING = 2e-5  # nats a sample: the error of a log-likelihood
# Of the highest peak, for fine and for coarse codes. Its sidelobes and intermodulation products lie lower,
# and go once it is fitted.
_ADMITTED_SHARES = 1 / 32, 1 / 8
_FLOAT32_RANGE = 1e-4  # of the data's size: in less noise than this, rounding would be found as lines
_FINEST = 50  # deviations in half a cell. With less noise, hardly a sample would meet a threshold
_LINEAR = 0.1  # deviations: after a smaller change of the lines, the score is known without another pass


class FrameFit:
    """After construction: the fitted `model`, the last `score` that led to it, and that score's `rao` map."""

    def __init__(self, block: Block, samples: int, pfa: float, dispersion: float) -> None:
        self.block, self._pfa = block, pfa
        presence = block.received.sum(axis=1, dtype=np.float32)
        self.grid = Grid(presence * (presence.size / presence.sum()), samples, dispersion)
        self.scorer = Scorer(block, self.grid)
        self.live = block.received.any(axis=0)  # (channel,)
        self.dithered = bool(block.offset.size and (block.offset[0] != block.offset[-1]).any())
        self.scale_free = bool(block.kind == SIGN and not block.edges[1] and not block.offset.size)
        self._given_up, self._passes = 0.0, 0
        self.model = self._run()

    def _run(self) -> Model:
        self.score = self._evaluate(self._first_model())
        waited = spent = 0
        while True:
            remaining = self._passes < MAX_PASSES
            # The last pass is not checked, so it leaves the steady part and the noise alone.
            model, rescale, change = (
                self._step_steady(self.score) if remaining else (self.score.model, 1.0, 0.0)
            )
            # Scored with the wrong noise, coarse codes show harmonics, which as lines would fit them well.
            patient = not model.places.size or self.coarseness(model) > 0.2
            if patient and change > STEADY_ERROR and waited < _MOST_WAITS:
                model, waited = replace(model, amplitudes=model.amplitudes * rescale), waited + 1
            else:
                self.rao = RaoMap(
                    self.scorer.sample_scores(), self.score.weight, int(self.live.sum()), self._pfa
                )
                waited, spent = 0, spent + len(model.places)
                last = not remaining or spent >= _LINE_BUDGET
                model, settled = self._step_lines(model, rescale, last)
                if last or (settled and (change < STEADY_ERROR or not model.places.size)):
                    return model
            self.score = self._climb(model, self.score)

    def coarseness(self, model: Model) -> float:
        """From 0, where noise or dither makes the quantizer linear, to 1, where its steps show in full."""
        if self.block.kind == EXACT or self.dithered:
            return 0.0
        if self.block.kind == SIGN:
            return 1.0
        return min((self._cell / (4 * model.deviation)) ** 2, 1.0)

    def _first_model(self) -> Model:
        block = self.block
        reach = (
            float(block.edges[-2] - block.edges[1]) / (2 * block.edges.size - 6)
            if block.kind == CELL
            else 0.0
        )
        if block.kind == SIGN:
            # Signs against a dither that is uniform within ±A average to value / A.
            swing = math.sqrt(3 * block.offset[:, 0].var(axis=0).mean()) if block.offset.size else 0.0
            reach = swing or abs(float(block.edges[1])) or 1.0
        self._cell = 2 * reach
        steady = np.zeros((self.live.size, 2 * self.grid.samples), dtype=np.float32)
        variance = first_guess(self.scorer.still, reach, steady, self.scorer.spare)
        size = float(np.abs(steady).max()) + math.sqrt(variance)
        self._lowest = max(_FLOAT32_RANGE * size, reach / _FINEST, SMALLEST)
        deviation = math.sqrt(variance)
        if block.kind == CELL and not self.dithered:
            # Noise that is small beside a cell shows only near thresholds: the codes' variance is s·cell/√π.
            deviation = min(deviation, 1.3 * math.sqrt(math.pi) * variance / self._cell)
        deviation = 0.7 if self.scale_free else max(deviation, self._lowest)
        return Model(steady, deviation, np.empty((0, 2)), np.empty((len(steady), 0), dtype=np.complex128))

    def _evaluate(self, model: Model) -> Score:
        self._passes += 1
        return self.scorer.score(model)

    def _climb(self, model: Model, last: Score) -> Score:
        """Score the model, drawing it back toward the last one while it is the less likely."""
        shape = self.grid.presence.size, self.grid.samples
        least = last.log_likelihood - self._given_up - _ROUNDING * model.steady.size * shape[0]
        for _ in range(2):
            score = self._evaluate(model)
            if score.log_likelihood > least:
                return score
            model = _halfway(last.model, model, shape)
        self._passes = MAX_PASSES  # the same step would only fail again
        return self._evaluate(last.model)

    def _step_steady(self, score: Score) -> tuple[Model, float, float]:
        """A Newton step in the steady part, the noise and the lines' common scale.

        Returns the model, that scale, and the step's size in deviations.
        """
        model, steady = score.model, score.model.steady.copy()
        change, rescale, size = step_steady(
            score.sums,
            score.terms.copy(),
            score.weight,
            model.deviation,
            self._lowest,
            self.scale_free,
            steady,
        )
        stepped = Model(steady, model.deviation * change, model.places, model.amplitudes)
        return stepped, rescale, max(size, 4 * abs(rescale - 1) * bool(model.places.size))

    def _step_lines(self, model: Model, rescale: float, last: bool) -> tuple[Model, bool]:
        """Admit new lines, drop needless ones and refine the rest. Also says whether they have settled."""
        lines = len(model.places)
        peaks, waiting = self._newcomers(model, last)
        if not lines + len(peaks):
            return model, True
        atoms = Atoms.at(np.concatenate([model.places, peaks]), self.grid)
        deviation, weights = (
            self.score.model.deviation,
            self.score.weights / np.float32(self.grid.presence.size),
        )
        before = np.zeros((len(weights), len(atoms)), dtype=np.complex128)
        before[:, :lines] = model.amplitudes / deviation
        gradients = atoms.gradients(self.rao.spectra)
        thresholds = self.rao.levels(atoms.places, local=False) * (0.8 * self.rao.unit)
        kept, amplitudes, radial = fit_amplitudes(atoms, weights, before, gradients[:, 0], thresholds)
        old, before, gradients = kept < lines, before[:, kept], gradients[..., kept]
        self._given_up = (lines - np.count_nonzero(old)) * thresholds.max() / 2
        if not kept.size:
            return Model(model.steady, model.deviation, atoms.places[:0], amplitudes), not lines

        # What the step explains has counted as noise until now.
        explained = np.vdot(amplitudes - before, gradients[:, 0]).real / (self.score.weight + 1e-9)
        quieter = max(model.deviation * math.sqrt(min(max(1 - explained, 0.25), 1.0)), self._lowest)
        atoms = atoms.take(kept)
        places, amplitudes = fit_places(atoms, weights.sum(axis=1) / weights.shape[1], amplitudes, gradients)
        # The lines' common scale has its exact curvature in the steady step: weights fall where lines peak.
        amplitudes[:, old] *= min(max(rescale - radial, 0.5), 2.0)

        change, swing = amplitudes - before, amplitudes[..., None] * (places - atoms.places)
        moved = (np.vdot(change, change).real + np.vdot(swing, swing).real * np.pi**2 / 3) / len(weights)
        return Model(
            model.steady, quieter, places, amplitudes * deviation
        ), not waiting and moved < _LINEAR**2

    def _newcomers(self, model: Model, last: bool) -> tuple[Doubles, bool]:
        """The peaks to admit, and whether others have to wait for a later pass."""
        peaks, heights = self.rao.peaks()
        if not heights.size:
            return peaks, False
        nearest = distances(peaks, model.places, self.rao.shape).min(axis=1, initial=np.inf)
        if last:
            # The lines may all have gone to a few strong, blurred echoes. Others still count.
            return peaks[nearest > _ELSEWHERE_BINS][:_LATE_LINES], False
        share = max(_ADMITTED_SHARES[0], _ADMITTED_SHARES[1] * self.coarseness(model))
        free, leading = nearest > CLOSEST_BINS, heights >= heights[0] * share
        return peaks[free & leading][: MAX_LINES - len(model.places)], bool((free & ~leading).any())


def _halfway(old: Model, new: Model, shape: tuple[int, int]) -> Model:
    """Between two models. A line of the new one comes from the nearest old one, or from nothing."""
    places, amplitudes = new.places.copy(), new.amplitudes / 2
    if old.places.size and new.places.size:
        apart = distances(new.places, old.places, shape)
        lines = np.flatnonzero(apart.min(axis=1) < 0.5)
        origins = apart.argmin(axis=1)[lines]
        places[lines] = (places[lines] + old.places[origins]) / 2
        amplitudes[:, lines] += old.amplitudes[:, origins] / 2
    return Model((old.steady + new.steady) / 2, (old.deviation + new.deviation) / 2, places, amplitudes)
