"""Fit a frame's static part, moving part and noise in passes (docs/method.md, "A frame").

A pass computes each sample's score, the slope of its log-likelihood at the model. The model plus the scaled
score estimates the unquantized samples, apart from the harmonics and intermodulation products that the
quantizer makes of the model's error. Passes go on until those products lie below the noise.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnomp._data import Data
from gnomp._frame.lines import NO_DELAYS
from gnomp._frame.moving import MovingPart
from gnomp._frame.noise import Noise, NoiseStep
from gnomp._frame.outliers import Segments, find_outliers
from gnomp._frame.plan import Plan
from gnomp._frame.residual import take_spectra, transform
from gnomp._frame.score import Score, follow_residual, score_frame
from gnomp._frame.static import StaticPart
from gnomp._native import Doubles, Flags, Integers, Signals
from gnomp._tuning import MAX_PASSES, SEGMENT, SETTLED, UNEVEN


class FrameFit:
    """After construction, the residuals of the `static` and `moving` parts are those of the last `score`.

    A frame of one loop has no static part of its own.
    """

    def __init__(self, data: Data, pfa: float, delays: Doubles, dispersion: float) -> None:
        loops, channels, samples = data.shape
        self._data, self.plan = data, Plan(data.shape)
        distinct, slots, no_slots = _slots_of(delays.tobytes())
        energies = self.plan("energies", (len(distinct), loops, -(-samples // SEGMENT)), np.float32)
        self.segments = Segments(slots, energies)
        self._sums = self.plan("sums", (5, channels, samples, 2), np.float32)
        self._values = self.plan("static values", (channels, samples))
        self.noise = Noise(data, self._values)

        timing = (distinct, slots, dispersion) if dispersion and loops > 1 else (NO_DELAYS, no_slots, 0.0)
        # Clipping distorts about as much as two bits do.
        cells = data.edges.size - 1 if data.codes is not None else 256 if data.is_linear else 4
        self.moving = MovingPart(self.plan, (channels, loops, samples), timing, pfa, cells)
        self.static, self.line_sets = None, [self.moving.lines]
        if loops > 1:
            variance = self.noise.static_power / self.noise.deviation**2 + 1 / loops
            self.static = StaticPart(self.plan, self._values, no_slots, loops, variance, pfa / loops)
            self.line_sets.append(self.static.lines)
        else:
            self._values.fill(0)
        self.converged = self._run_passes()
        self.channels = int(self.score.channels)
        self.restored = self._restore()

    def _run_passes(self) -> bool:
        """Says whether the fit converged."""
        moving, static = self.moving, self.static
        for self.passes in range(1, MAX_PASSES + 1):
            score = self.score = self._score_without_outliers()
            refined = moving.refine(score)
            if static and moving.rescales:
                follow_residual(moving.residual, self.noise.deviation, self._sums)

            # Scored with the wrong noise, coarse codes show harmonics, which as lines would fit them well.
            # So no line is added until the static values and the noise have settled.
            settled, planned = self._fit_static_and_noise(score, may_add=score.weight_variance <= UNEVEN)
            if settled and static and static.waiting and score.weight_variance > UNEVEN:
                settled, planned = self._fit_static_and_noise(score, may_add=True)
            step = moving.search(score, refined, settled)

            converged = settled and step.finished and moving.score_holds(score, step)
            converged = converged and not (static and static.waiting)
            if converged and static and static.is_free and self.noise.aim_lower():
                converged, planned = False, self._fit_static_and_noise(score, may_add=False)[1]
            if converged or self.passes == MAX_PASSES:
                break
            change = self.noise.step(planned.b, step.size(score), score)
            if static:
                static.step(change)
            moving.step(1 + planned.scale_slope * (1 - change))
        return converged

    def _score_without_outliers(self) -> Score:
        score = self._score()
        cell = 2 * self._data.half_cell / self.noise.deviation
        self.segments, is_stale = find_outliers(self.segments, score.best_weight, score.highest_energy, cell)
        return self._score() if is_stale else score

    def _score(self) -> Score:
        model = self._values, self.moving.values
        totals = self.plan("totals", (len(Score._fields),), np.float64)
        score_frame(
            self._data, *model, self.noise.deviation, self.segments, self.moving.residual, self._sums, totals
        )
        return Score(*totals.tolist())

    def _fit_static_and_noise(self, score: Score, may_add: bool) -> tuple[bool, NoiseStep]:
        """Plan the static values' step and the noise's. Returns whether both have settled, and the latter.

        They have settled if the steps are so small that the quantizer distorts them negligibly.
        """
        moving = self.moving
        static, deviation = self.static, self.noise.deviation
        step = static.fit(score, self._sums, moving.means, deviation, may_add) if static else None
        planned = self.noise.plan(
            score, step, moving.parameters(), moving.growth if moving.rescales else None
        )
        size = (step.size if step else 0.0) / (score.total_weight + 1e-9) + planned.size
        return max(score.weight_variance, 1 - score.best_weight) * size < SETTLED, planned

    def _restore(self) -> Signals:
        """(channel, loop, sample): the restored frame less its `mean`."""
        moving, static, values = self.moving, self.static, self.moving.residual.values
        if not moving.lines.count:
            return values
        shift = moving.means.copy()
        moving.lines.write(restored := self.plan("restored", values.shape), values, moving.means)
        # The static lines were fitted with the moving lines' earlier means subtracted. Refit them if those
        # means have since changed by more than the noise.
        shift -= moving.means
        if static and np.vdot(shift, shift).real * values.shape[1] > len(shift) * self.noise.deviation**2:
            static.fit(self.score, self._sums, moving.means, self.noise.deviation, may_add=True)
        return restored

    def mean(self) -> Signals:
        return self.static.samples() + self.moving.means if self.static else self._values

    def power(self) -> float:
        """Of a complex sample, as modelled."""
        lines, dense, mean = self.moving.lines, self.moving.dense, self.mean()
        parts: list[tuple[NDArray[Any], int]] = [
            (mean, mean.shape[1]),
            (lines.tables.amplitudes[: lines.count], 1),
        ]
        parts += [] if dense is None else [(dense, dense[0].size ** 2)]
        echoes = sum(float(np.vdot(part, part).real) / size for part, size in parts)
        return echoes / self.channels + 2 * self.noise.deviation**2

    def write_spectra(self, kept: Flags | None = None) -> None:
        """The moving residual's spectra become those of the restored frame less the lines.

        The lines that are `kept`, the moving and then the static ones, stay in.
        """
        moving, static, residual = self.moving, self.static, self.moving.residual
        means = None
        if kept is not None and kept[: moving.lines.count].any():
            residual.spectra[:], means = residual.values, np.empty_like(moving.means)
            moving.lines.add_chosen(kept[: moving.lines.count], residual.spectra, means)
            transform(residual.spectra, False, residual.spectra)
        elif not moving.has_spectra:
            take_spectra(residual)
        moving.has_spectra = True
        if static:
            rest = static.residual.spectra
            np.add(static.residual.values, 0 if means is None else means[:, None], out=rest)
            if kept is not None:
                static.lines.add_chosen(kept[moving.lines.count :], rest)
            transform(rest, False, rest)
            np.multiply(rest, len(residual.power), out=residual.spectra[:, :1])


@functools.lru_cache(maxsize=16)
def _slots_of(delays: bytes) -> tuple[Doubles, Integers, Integers]:
    """The distinct delays, each channel's index into them, and all-zero indices for ignoring delays."""
    distinct, slots = np.unique(np.frombuffer(delays), return_inverse=True)
    return distinct, slots.astype(np.int64), np.zeros(slots.size, dtype=np.int64)
