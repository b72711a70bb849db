"""Set a model against every sample of a frame (docs/method.md, "The score")."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np

from gnomp._data import Data
from gnomp._frame.outliers import Segments
from gnomp._frame.residual import Residual
from gnomp._likelihood import cell_terms
from gnomp._native import Doubles, Floats, Signals, step
from gnomp._native.arrays import joined, pairs
from gnomp._tuning import NARROWEST_CELL, UNBOUNDED


class Score(NamedTuple):
    """What the data says of a model: the `totals` of `score_frame`."""

    noise_gradient: float  # ∂b
    noise_curvature: float  # -∂b²
    scale_score: float  # Σφ·m, where m is the moving part
    scale_weight: float  # Σw·m²
    scale_coupling: float  # Σκ·m
    total_weight: float  # Σw
    best_weight: float  # the largest mean of w in a channel: 1 for exact samples, 0 for missing ones
    weight_variance: float  # over the squared mean. Uneven weights mix a model's errors into other cells
    channels: float  # that hold any data; at least 1
    highest_energy: float  # of a segment

    @property
    def product_share(self) -> float:
        """About the largest share of a line's power that the weights repeat at another frequency."""
        return self.weight_variance / (self.weight_variance + 2)


@step
def score_frame(
    data: Data,
    static: Annotated[Signals, "channel sample"],
    moving: Annotated[Signals | None, "channel loop sample"],
    deviation: float,
    segments: Segments,
    residual: Residual,
    sums: Annotated[Floats, "5 channel sample 2"],
    totals: Annotated[Doubles, "10"],
) -> None:
    """Score the model static + moving on the samples that were received and are no outliers.

    This writes the residual's values, weights and precision, and the segments' energies. With several loops,
    what the static values would absorb is taken out of the residual. `sums` are those of φ, w and κ over the
    loops. After them come the least and the greatest change of each static value, in deviations, with which
    the model would lie in every loop's cell.
    """
    loops, _, samples = data.shape
    motion = np.zeros((1, 1, 1, 1)) if moving is None else pairs(moving) / np.float64(deviation)
    model = pairs(static)[:, None] / np.float64(deviation) + motion
    lower, upper = (
        edge.swapaxes(0, 1) / deviation - model for edge in data.cells(NARROWEST_CELL * deviation)
    )
    terms = cell_terms(lower, upper)
    used = (data.mask() & ~segments.mask(data.shape)).swapaxes(0, 1)[..., None]
    _, score, weight, gradient, curvature, coupling = (term * used for term in terms)

    sums[:3] = score.sum(axis=1), weight.sum(axis=1), coupling.sum(axis=1)
    sums[3] = np.where(used, lower, -UNBOUNDED).max(axis=1, initial=-UNBOUNDED)
    sums[4] = np.where(used, upper, UNBOUNDED).min(axis=1, initial=UNBOUNDED)
    segments.write_energies(np.square(terms.score).sum(axis=3) * data.mask().swapaxes(0, 1))
    means = weight.mean(axis=(1, 2, 3))
    parts = gradient, curvature, score * motion, weight * motion**2, coupling * motion, weight
    variance = max(float(np.sum(weight**2) / (weight[0].size * means @ means + 1e-30)) - 1, 0)
    totals[:6] = [part.sum() for part in parts]
    totals[6:] = means.max(), variance, max(int(np.count_nonzero(means)), 1), segments.energies.max()

    if loops > 1:
        score = score - weight * (sums[0] / (sums[1] + 1e-9))[:, None]
    mean = means[:, None, None, None] + 1e-300
    residual.values[:], residual.weights[:] = joined(deviation * score / mean), weight / mean
    residual.precision[:] = means * loops * samples / (2 * deviation**2)


@step
def mean_over_loops(data: Data, reach: float, means: Annotated[Signals, "channel sample"]) -> float:
    """Of the cells' centres. Returns the variance of I or Q about the means."""
    centres, received = data.centres(reach), data.mask()[..., None]
    counts = received.sum(axis=0)
    mean = centres.sum(axis=0) / np.maximum(counts, 1)
    means[:] = joined(mean)
    return float(np.square((centres - mean) * received).sum() / max(2 * np.maximum(counts - 1, 0).sum(), 1))


@step
def follow_residual(
    residual: Residual, deviation: float, sums: Annotated[Floats, "5 channel sample 2"]
) -> None:
    """Update Σφ after the moving lines' steps, from the residual's sum over loops, which was 0 before."""
    gains = residual.precision * 2 * deviation / residual.power.size  # mean(w) / s
    sums[0] += pairs(residual.values).sum(axis=1) * gains[:, None, None]
