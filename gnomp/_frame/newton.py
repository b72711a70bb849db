"""Cyclic Newton refinement of a frame's lines (docs/method.md, "Refining a line")."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from gnomp._frame.atoms import DOPPLER, Lines, atom, mean_of, times
from gnomp._frame.residual import Residual, distances
from gnomp._native import Complexes, Doubles, step
from gnomp._native.arrays import joined, pairs
from gnomp._tuning import (
    AMPLITUDE_RIDGE,
    CLOSEST_FRAME_BINS,
    DRIFT_BINS,
    DRIFT_FROM_BINS,
    LONGEST_STEP_BINS,
    RETAINED_SHARE,
    SLOWEST_BINS,
)


@step
def refine_lines(
    lines: Lines,
    count: int,
    admitted: int,
    dispersion: float,
    residual: Residual,
    threshold: float,
    gains: Annotated[Doubles, "2"],
) -> float:
    """Take a Newton step on each of `count` lines, or add `admitted` lines at the residual's peaks instead.

    The residual is kept up to date. A line that fails `threshold`, or comes too close to a stronger one, is
    dropped and added back to the residual. Returns how many lines are left. `gains` gets the largest and the
    total Σ precision·|change|².
    """
    held = slice(count + admitted)
    phases, amplitudes, statistics = lines.phases[held], lines.amplitudes[held], lines.statistics[held]
    shape, gains[:] = residual.power.shape, 0
    for k, (doppler, place, _) in enumerate(residual.peaks[:admitted], count):
        doppler = math.copysign(max(abs(doppler), SLOWEST_BINS), doppler) * (shape[0] > 1)
        phases[k], amplitudes[k], statistics[k] = (doppler, place, dispersion * doppler, 0), 0, 0
    for k in range(count if admitted else 0, len(phases)):
        before, was = amplitudes[k].copy(), atom(phases[k], lines, *shape)
        statistics[k], gain = _newton_step(phases[k], amplitudes[k], was, dispersion, residual)
        rivals = (distances(phases[k, None], phases, shape)[0] < CLOSEST_FRAME_BINS) & (
            statistics >= statistics[k]
        )
        # A peak that nearly vanishes once stronger lines are fitted was their harmonic or intermodulation.
        least = max(threshold, RETAINED_SHARE * residual.peaks[k - count, 2] if admitted else 0)
        if not statistics[k] >= least or np.count_nonzero(rivals) > 1:
            amplitudes[k], statistics[k], gain = 0, 0, residual.precision @ np.abs(before) ** 2
        change = amplitudes[k, :, None, None] * atom(phases[k], lines, *shape) - before[:, None, None] * was
        residual.values[:] -= joined(residual.weights * pairs(change - mean_of(change)))
        gains[:] = max(gains[0], gain), gains[1] + gain
    kept = np.flatnonzero(statistics)
    for table in (phases, amplitudes, statistics):
        table[: kept.size] = table[kept]
    return kept.size


def _newton_step(
    line: Doubles, x: Complexes, wave: Complexes, dispersion: float, residual: Residual
) -> tuple[float, float]:
    """Gauss-Newton in the amplitudes `x` and then in the phase. Returns the statistic and the gain."""
    (loops, samples), weights, precision = residual.power.shape, residual.weights, residual.precision
    fast, slow = times(samples), times(loops)[:, None]
    products = wave.conj() * residual.values
    plain, *slopes = (
        (products * t).mean(axis=(1, 2)) for t in (1, slow, fast, slow * fast, slow**2 - 1 / 12)
    )
    norm, cross, late = _slow_time_gram(line[DOPPLER], loops)

    # Each channel's Fisher matrix of Re x and Im x. Even weights make it the identity.
    parts = pairs(wave)
    straight = (weights * parts**2).sum(axis=3).mean(axis=(1, 2))
    crossed = ((weights[..., 1] - weights[..., 0]) * wave.real * wave.imag).mean(axis=(1, 2))
    fisher = np.array([[straight, crossed], [crossed, np.maximum(2 - straight, 0)]]).transpose(2, 0, 1)
    fisher += AMPLITUDE_RIDGE * np.eye(2)
    change = joined(np.linalg.solve(fisher, pairs(plain)[..., None])[..., 0]) * (1 + AMPLITUDE_RIDGE) / norm
    x += change
    strength, gain = precision @ np.abs(x) ** 2, precision @ (change.conj() * plain).real

    # A line that saturates the quantizer shows its phase at its zero crossings, which have the most weight.
    phase_strength = np.einsum("c,ci,cij,cj", precision, pairs(1j * x), fisher, pairs(1j * x))
    slopes[DOPPLER] = slopes[DOPPLER] - 1j * plain * cross / norm
    gradients = (x.conj() * slopes).imag @ precision / (2 * math.pi)
    curvatures = max(strength, phase_strength) * np.array(
        [late - cross**2 / norm, norm / 12, 1 / 144, 1 / 180]
    )
    priors = np.repeat([1e-12, 1 / (8 * (math.pi * DRIFT_BINS) ** 2)], 2)
    expected = np.array([0, 0, dispersion * line[DOPPLER], 0])
    drifting = loops > 1 and abs(line[DOPPLER]) > DRIFT_FROM_BINS
    steps = (gradients - priors * (line - expected)) / (curvatures + priors)
    steps = steps.clip(-LONGEST_STEP_BINS, LONGEST_STEP_BINS)
    steps = np.where([loops > 1, True, drifting, drifting], steps, expected - line)
    if loops > 1:
        doppler = math.copysign(max(abs(line[DOPPLER] + steps[DOPPLER]), SLOWEST_BINS), line[DOPPLER])
        steps[DOPPLER] = doppler - line[DOPPLER]
        x *= 1 - 2 * math.pi * steps[DOPPLER] * cross / norm
    line += steps
    return strength * norm, gain + curvatures @ (2 * math.pi * steps) ** 2


def _slow_time_gram(doppler: float, loops: int) -> tuple[float, float, float]:
    """Inner products of b = exp(2πj·g·v) and j·v·b, each less its mean: <b, b>, <b, jvb> and <jvb, jvb>."""
    if loops == 1:
        return 1.0, 0.0, 0.0
    slow = times(loops)
    mean = np.cos(2 * np.pi * doppler * slow).mean()
    moment = (slow * np.sin(2 * np.pi * doppler * slow)).mean()
    return 1 - mean**2, mean * moment, (1 - 1 / loops**2) / 12 - moment**2
