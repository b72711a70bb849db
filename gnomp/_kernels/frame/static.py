"""The static part: a value for each channel and sample, with a Gaussian prior about the static lines.

Values are in noise deviations here, and τ is the prior's variance.
"""

import math

from gnomp._kernels.compile import Doubles, Floats, entry, f32, kernel
from gnomp._kernels.frame.elimination import NOISE_PRECISION
from gnomp._kernels.frame.score import COUPLING, HIGHEST, LOWEST, SCORE, WEIGHT
from gnomp._kernels.likelihood import CELL, moments, weight_of

# Rows of the marginal likelihood: score, weight, coupling to the noise, and 1 if censored. Then the scored
# value less the prior's mean, the slope of its estimate in b, and that of its score.
MARGINAL_SCORE, MARGINAL_WEIGHT, MARGINAL_COUPLING, CENSORED, SHIFT, VALUE_SLOPE, SCORE_SLOPE = range(7)
_EDGE_BLUR = 0.45  # the deviation of the largest of many noise values
_WIDE_PRIOR = 0.3  # a τ past which the likelihood of a censored value is far from Gaussian over the prior
_LONGEST_STEP = 4.0  # for a value that has less weight than one exact sample


@kernel
def _marginalise(sums: Floats, channel: int, scale: float, variance: float, out: Floats) -> None:
    """Laplace's approximation, from a value's score g and weight W: φ = (g + W·shift) / (1 + W·τ)."""
    for i in range(sums.shape[1]):
        share = f32(1.0) / (f32(1.0) + sums[WEIGHT, i] * f32(variance))
        phi = (sums[SCORE, i] + sums[WEIGHT, i] * out[SHIFT, channel, i] * f32(scale)) * share
        out[MARGINAL_SCORE, channel, i], out[MARGINAL_WEIGHT, channel, i] = phi, sums[WEIGHT, i] * share
        out[MARGINAL_COUPLING, channel, i], out[CENSORED, channel, i] = sums[COUPLING, i] * share, 0


@kernel
def _censor(sums: Floats, channel: int, scale: float, variance: float, margin: float, out: Floats) -> None:
    """Where one value gives every loop's code, all that is known is a cell: the common one, less the
    `margin` in which noise would have shown.
    """
    inverse = f32(1 / math.sqrt(variance + _EDGE_BLUR**2))
    for i in range(sums.shape[1]):
        low, high = sums[LOWEST, i] * f32(scale) + f32(margin), sums[HIGHEST, i] * f32(scale) - f32(margin)
        if high - low > f32(2 * _EDGE_BLUR):
            away = out[SHIFT, channel, i] * f32(scale)
            _, phi, first, _, _ = moments(CELL, (low + away) * inverse, (high + away) * inverse)
            out[MARGINAL_SCORE, channel, i] = phi * inverse
            out[MARGINAL_WEIGHT, channel, i] = weight_of(CELL, phi, first) * inverse * inverse
            out[MARGINAL_COUPLING, channel, i], out[CENSORED, channel, i] = 0, 1


@entry
def score_static(
    sums: Floats,
    deviation: float,
    variance: float,
    least: float,
    margin: float,
    marginal: Floats,
    residual: Floats,
    weights: Doubles,
) -> tuple[float, float]:
    """Score the prior's mean with each value integrated out, after the step Σ(φ² - w) / Σw² in τ.

    `marginal` is (row, channel, 2 * sample), with its SHIFT given. `residual` gets s·φ / mean(w), and
    `weights` (channel,) that mean. Returns τ, and the variance of w over its squared mean.
    """
    width, unevenness = marginal.shape[2], 0.0
    for final in (False, True):
        excess = curvature = even = 0.0
        for channel in range(len(sums)):
            _marginalise(sums[channel], channel, 1 / deviation, variance, marginal)
            if variance > _WIDE_PRIOR:
                _censor(sums[channel], channel, 1 / deviation, variance, margin, marginal)
            energy = mass = squares = f32(0.0)
            for i in range(width):
                phi, w = marginal[MARGINAL_SCORE, channel, i], marginal[MARGINAL_WEIGHT, channel, i]
                energy, mass, squares = energy + phi * phi, mass + w, squares + w * w
            excess, curvature, even = excess + energy - mass, curvature + squares, even + mass * mass / width
            weights[channel] = mass / width
        unevenness = curvature / (even + 1e-60) - 1
        if not final:
            variance = max(variance + excess / (curvature + 1e-60), variance / 100, least)
    for channel in range(len(sums)):
        gain = f32(deviation / weights[channel]) if weights[channel] > 1e-20 else f32(0.0)
        for i in range(width):
            residual[channel, 0, i] = marginal[MARGINAL_SCORE, channel, i] * gain
    return variance, unevenness


@entry
def write_noise_slopes(sums: Floats, marginal: Floats, curvatures: Doubles) -> None:
    """The slopes in b, and each channel's information on b from static values alone."""
    for channel in range(len(sums)):
        rows, curvature = sums[channel], f32(0.0)
        for i in range(rows.shape[1]):
            slope = (rows[COUPLING, i] + rows[SCORE, i]) / (rows[WEIGHT, i] + f32(1e-9))
            slope *= f32(1.0) - marginal[CENSORED, channel, i]
            pull = slope * marginal[MARGINAL_WEIGHT, channel, i]
            marginal[VALUE_SLOPE, channel, i], marginal[SCORE_SLOPE, channel, i] = slope, pull
            curvature += slope * pull
        curvatures[channel] = curvature


@entry
def write_given_noise(
    residual: Floats, marginal: Floats, weights: Doubles, curvatures: Doubles, given: Floats
) -> None:
    """The residual less what an error in s would leave there: harmonics of the strongest lines."""
    gradient, curvature = 0.0, NOISE_PRECISION
    for channel in range(len(residual)):
        product = f32(0.0)
        for i in range(residual.shape[2]):
            product += marginal[VALUE_SLOPE, channel, i] * residual[channel, 0, i]
        gradient, curvature = gradient + product * weights[channel], curvature + curvatures[channel]
    for channel in range(len(residual)):
        b = f32(gradient / (curvature * (weights[channel] + 1e-30)))
        for i in range(residual.shape[2]):
            given[channel, 0, i] = residual[channel, 0, i] - b * marginal[SCORE_SLOPE, channel, i]


@entry
def plan_static(
    sums: Floats, deviation: float, variance: float, marginal: Floats, steps: Floats
) -> tuple[float, float, float, float]:
    """Write each value's step τ·φ - shift to its posterior mean, and that mean's slope in b, into `steps`.

    Returns what the step adds to ∂b of `noise_terms`, what the free values take from -∂b², their effective
    number ΣWτ / (1 + Wτ), and ΣW·step².
    """
    tau, scale, longest = f32(variance), f32(1 / deviation), f32(_LONGEST_STEP)
    by_noise = absorbed = parameters = size = f32(0.0)
    for channel in range(len(sums)):
        rows = sums[channel]
        for i in range(rows.shape[1]):
            measured = f32(1.0) - marginal[CENSORED, channel, i]
            weight, step = (
                rows[WEIGHT, i] * measured,
                tau * marginal[MARGINAL_SCORE, channel, i] - marginal[SHIFT, channel, i] * scale,
            )
            if measured and weight < 1:
                step = min(max(step, -longest), longest)
            # The coupling holds minus the score, which the step uses up.
            slope = (rows[COUPLING, i] + rows[SCORE, i]) * measured * tau / (f32(1.0) + weight * tau)
            steps[0, channel, i], steps[1, channel, i] = step, slope
            by_noise -= rows[COUPLING, i] * step * measured
            absorbed += rows[COUPLING, i] * marginal[MARGINAL_COUPLING, channel, i] * tau
            parameters += marginal[MARGINAL_WEIGHT, channel, i] * tau * measured
            size += weight * step * step
    return by_noise, absorbed, parameters, size
