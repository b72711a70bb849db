"""The noise deviation s of chirps: its first guess and its Newton step (docs/method.md, "The noise")."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gnomp._chirp.observe import Observed
from gnomp._data import write_levels
from gnomp._native import Doubles
from gnomp._tuning import CHIRP_LONGEST_FALL, CHIRP_LONGEST_RISE, FLOAT32_RANGE, NOISE_SETTLED, SMALLEST

_WIDEST_SPAN = 4096  # deviations between a quantizer's outer thresholds
_HIGHEST = 1e3  # times the first guess: codes that ignore their offset would send s to infinity


class Limits(NamedTuple):
    """How far each row's s may go."""

    lowest: Doubles
    highest: Doubles


def first_guess(observed: Observed, noise_var: float | None, shared: bool) -> tuple[Doubles, Limits]:
    """Each row's s. An estimate descends from the total power, so that no faint echo is chased early."""
    lowest, power = np.full(observed.rows, SMALLEST), np.zeros(observed.rows)
    levels = np.empty((observed.rows, 2))
    for data in observed.snapshots:
        if data.codes is not None:
            low, high = float(data.edges[1]), float(data.edges[-2])
            lowest = np.maximum(lowest, max((high - low) / _WIDEST_SPAN, FLOAT32_RANGE * max(-low, high)))
        if noise_var is None or data.codes is None or data.offset is not None:
            write_levels(data, data.half_cell, levels)
            lowest, power = np.maximum(lowest, FLOAT32_RANGE * levels[:, 0]), power + levels[:, 1]
    if noise_var is not None:
        return np.maximum((noise_var / 2) ** 0.5 / observed.unit, lowest), Limits(lowest, lowest)
    if shared and observed.rows:
        lowest[:], power[:] = lowest.max(), np.mean(power)
    deviations = np.maximum(np.sqrt(power / len(observed.snapshots)), lowest)
    return deviations, Limits(lowest, deviations * _HIGHEST)


def newton_step(terms: Doubles, parameters: Doubles) -> tuple[Doubles, Doubles]:
    """One Newton step in the noise. Returns a multiplier for s and one for the amplitudes.

    `terms` are the five `noise_terms` of `run_general_round`. The multiplier for s is exactly 1 once s has
    settled.

    The fitted `parameters` absorb some noise, so the step corrects for those degrees of freedom.
    """
    noise_gradient, noise_curvature, score, weight, coupling = terms
    follows = coupling / (weight + 1e-9)
    curvature = np.maximum(noise_curvature - follows * coupling, 1e-4 * noise_curvature) + 1e-9
    gradient = noise_gradient - parameters + follows * score
    # Where the lines' scale is confounded with s, as at 1 bit, the likelihood is flat in s, so the stopping
    # tolerance is tightened.
    moves = gradient**2 > NOISE_SETTLED**2 * curvature * np.minimum(curvature / (noise_curvature + 1e-9), 1)
    b = np.minimum(np.maximum(gradient / curvature, 1 / CHIRP_LONGEST_RISE - 1), CHIRP_LONGEST_FALL) * moves
    growth = (score / (weight + 1e-9) + follows * b) / (1 + b)
    # Convert the Newton step b into a multiplier for s. The plain 1 / (1 + b) could at most halve s, so a
    # fall uses the exact solution for unquantized samples: 1/s² is multiplied by (1 + b)/(1 - b).
    change = np.where(b > 0, np.sqrt((1 - b) / (1 + b)), 1 / (1 + b))
    return change, 1 + np.minimum(np.maximum(growth, -0.5), 1)
