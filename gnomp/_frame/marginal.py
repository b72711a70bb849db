"""The static lines' likelihood, with the static values integrated out (docs/method.md, "The static part").

A value has a Gaussian prior about the lines. All is in noise deviations here, and τ is the prior's variance.
"""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np

from gnomp._frame.residual import Residual
from gnomp._likelihood import cell_terms
from gnomp._native import Doubles, Floats, Signals, step
from gnomp._native.arrays import joined, pairs
from gnomp._tuning import CENSORED_FROM, EDGE_BLUR


class StaticStep(NamedTuple):
    """The `totals` of `score_static`."""

    noise_gradient: float  # what the values' step adds to ∂b
    noise_curvature: float  # and takes from -∂b²
    parameters: float  # the effective number of free values
    size: float  # ΣW·step²


@step
def score_static(
    sums: Annotated[Floats, "5 channel sample 2"],
    values: Annotated[Signals, "channel sample"],
    moving_means: Annotated[Signals, "channel sample"],
    lines: Annotated[Signals, "channel loop sample"],
    deviation: float,
    variance: float,
    least_variance: float,
    margin: float,
    residual: Residual,
    steps: Annotated[Signals, "2 channel sample"],
    totals: Annotated[Doubles, "4"],
) -> float:
    """Score the sum of the static `lines`, from the `sums` of a score at these `values`.

    Returns τ after a scoring step. The residual has one loop, and is that of the marginal likelihood. `steps`
    gets each value's step to its posterior mean, and how that step grows with b.
    """
    g, big_w, coupling, lowest, highest = sums.astype(np.float64)
    shift = pairs(values - moving_means - lines[:, 0]) / np.float64(deviation)
    # Where one value would explain the codes of all loops, it is censored: it is known only to lie in the
    # intersection of their cells, narrowed by the margin within which noise would have changed a code.
    low, high = lowest + margin + shift, highest - margin + shift

    def marginal(tau: float) -> tuple[Doubles, Doubles, np.ndarray]:
        censored = (high - low > 2 * EDGE_BLUR) & (tau > CENSORED_FROM)
        spread = math.hypot(tau**0.5, EDGE_BLUR)
        cell = cell_terms(low * censored / spread, high * censored / spread)
        score = np.where(censored, cell.score / spread, (g + big_w * shift) / (1 + big_w * tau))
        return score, np.where(censored, cell.weight / spread**2, big_w / (1 + big_w * tau)), censored

    score, weight, _ = marginal(variance)
    change = np.sum(score**2 - weight) / (np.sum(weight**2) + 1e-30)
    variance = max(variance + change, variance / 100, least_variance)
    score, weight, censored = marginal(variance)
    means = weight.mean(axis=(1, 2))
    gain = ((means > 1e-20) / (means + 1e-300))[:, None, None]
    residual.values[:, 0], residual.weights[:, 0] = joined(deviation * score * gain), weight * gain
    residual.precision[:] = means * values.shape[1] / (2 * deviation**2)

    delta = variance * score - shift
    g, big_w, coupling = (part * ~censored for part in (g, big_w, coupling))
    cross = g + coupling - 2 * big_w * delta
    slope = cross * variance / (1 + big_w * variance)
    steps[:] = joined(deviation * np.array([delta, slope]))
    totals[:] = (
        np.sum((g + coupling - big_w * delta) * delta),
        np.sum(cross * slope + (2 * coupling - big_w * delta) * delta),
        np.sum(weight * variance * ~censored),
        np.sum(big_w * delta**2),
    )
    return variance
