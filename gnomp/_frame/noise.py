"""The noise deviation s of a frame: its first guess, and its Newton step (docs/method.md, "The noise")."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from gnomp._data import Data
from gnomp._frame.marginal import StaticStep
from gnomp._frame.score import Score, mean_over_loops
from gnomp._native import Signals
from gnomp._tuning import (
    AIMED_FALL,
    EXPLAINED_FALL,
    FINEST,
    FLOAT32_RANGE,
    LEAST_CURVATURE,
    LONGEST_FALL,
    LONGEST_RISE,
    SMALLEST,
    UNEVEN_FILLING,
)


class NoiseStep(NamedTuple):
    b: float  # 1/s grows by this share
    size: float  # the mean square of what that does to a sample, in noise variances
    scale_slope: float  # the share by which the moving lines grow with b


class Noise:
    def __init__(self, data: Data, means: Signals) -> None:
        """Guess s by treating all variation between loops as noise. The static guess goes to `means`."""
        loops, reach = data.shape[0], data.half_cell
        # One threshold at zero says nothing of scale, so s is then only a unit.
        self._is_a_unit = data.is_one_bit and data.offset is None and not data.edges[1]
        if data.is_one_bit:
            # Against a dither that is uniform within ±A, 1-bit codes average to the value over A.
            dither = 0.0 if data.offset is None else float(data.offset[:, 0].std(axis=0).mean())
            reach = math.sqrt(1.5) * dither or abs(float(data.edges[1])) or 1.0
        variance = mean_over_loops(data, reach, means)
        if self._is_a_unit and loops > 1:
            parts, variance = means.view(np.float32), 1.0
            ndtri(0.5 + parts * np.float32(loops / (2 * loops + 2)), out=parts)
        self.static_power = float(np.vdot(means, means).real) / (2 * means.size)  # of I or Q
        self._lowest = max(
            FLOAT32_RANGE / 2 * math.sqrt(variance + self.static_power), reach / FINEST, SMALLEST
        )
        self.deviation = max(math.sqrt(variance + self.static_power * (loops == 1)), self._lowest)
        self._aim = self._highest = self._by_changes = math.inf
        is_dithered = data.offset is not None and len(data.offset) == loops
        if loops > 1 and not is_dithered and 0 < data.half_cell**2 < self.static_power:
            # Static values that span several cells of width Δ fill them evenly. If s is far below Δ, a code
            # changes only near an edge, and the codes have the variance Δ·s/√π.
            self._by_changes = max(math.sqrt(math.pi) * variance / (2 * reach), self._lowest)

    def aim_lower(self) -> bool:
        """If s is far above the estimate from code changes between loops, aim for that and return True.

        The likelihood barely identifies s where static values that no lines describe can move along with it.
        """
        if self.deviation <= 1.01 * UNEVEN_FILLING * self._by_changes:
            return False
        self._aim, self._highest = self._by_changes, UNEVEN_FILLING * self._by_changes
        return True

    @property
    def is_resolved(self) -> bool:
        return self.deviation > 1.01 * self._lowest

    def plan(
        self, score: Score, static: StaticStep | None, parameters: float, growth: float | None
    ) -> NoiseStep:
        """The Newton step in 1/s, with the static values eliminated.

        If `growth` is given, the moving lines' scale is eliminated too.

        The fitted `parameters` absorb some noise, so the step corrects for those degrees of freedom.
        """
        if self._is_a_unit:
            return NoiseStep(0.0, 0.0, 0.0)
        gradient, curvature, slope = score.noise_gradient - parameters, score.noise_curvature, 0.0
        if static:
            # With coarse codes, less noise also leaves fewer of the values fitted.
            free = static.parameters * score.best_weight
            gradient = gradient + static.noise_gradient - free
            curvature = curvature - static.noise_curvature + free
        if growth is not None:
            g, weight, coupling = score.scale_score, score.scale_weight + 1e-9, score.scale_coupling
            slope = (g + coupling) / weight - 2 * growth
            gradient += (g + coupling - weight * growth) * growth
            curvature -= weight * slope**2 + (2 * coupling - weight * growth) * growth
        # Put a floor on the curvature. Where each sample meets only one threshold, the values can scale with
        # s, and eliminating them leaves almost no curvature.
        whole = max(score.noise_curvature, 1e-9)
        curvature = max(curvature, LEAST_CURVATURE * whole)
        b = gradient / curvature if self.is_resolved else min(gradient / curvature, 0.0)
        # Express the fall toward the aim as a step b, so that the static values move with it as usual.
        if self.deviation > 1.01 * self._aim:
            share = max(self._aim / self.deviation, AIMED_FALL) ** 2
            return NoiseStep((1 - share) / (1 + share), math.inf, slope)
        self._aim = math.inf
        if self.deviation > 0.99 * self._highest:
            b = max(b, 0.0)
        return NoiseStep(b, 4 * b * b * min(curvature / whole, 1.0), slope)

    def step(self, b: float, explained: float, score: Score) -> float:
        """Update s and return its multiplier.

        `explained` is the share of s² that the moving part has just fitted, and that counted as noise before.
        """
        if b <= -LONGEST_RISE:
            change = 1 / (1 - LONGEST_RISE)
        else:
            # Convert the Newton step b into a multiplier for s. The plain 1/(1+b) could at most halve s, so a
            # fall uses the exact solution for unquantized samples: 1/s² is multiplied by (1+b)/(1-b).
            b = min(b, LONGEST_FALL)
            change = math.sqrt((1 - b) / (1 + b)) if b > 0 else 1 / (1 + b)
            # With uneven weights `explained` is rough, and too little noise does more harm than too much.
            least = 1 - EXPLAINED_FALL / (1 + 2 * score.weight_variance)
            change = math.sqrt(max(change**2 - explained, min(change, least) ** 2))
        change = min(max(change, self._lowest / self.deviation), max(self._highest / self.deviation, 1.0))
        self.deviation *= change
        return change
