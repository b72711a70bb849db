"""Which points lie near which centres. Only these pairs cost any further work or memory."""

from __future__ import annotations

import numpy as np

from gnomp_radar.tracking._kalman import Floats
from gnomp_radar.tracking._points import Rows

BLOCK = 1 << 16  # pairs that are tested at once


def gate(centres: Floats, squared_widths: Floats, values: Floats) -> tuple[Rows, Rows]:
    """The pairs (centre, value) with Σ (value - centre)² / squared width < 1, in order of the centres.

    The sum runs over the first axis of each array. Multiplied out, it is a matrix product.
    """
    weights, size = 1 / squared_widths, values.shape[1] or 1
    pulls = weights * centres
    left = np.concatenate([weights, -2 * pulls, (pulls * centres).sum(axis=0, keepdims=True)]).T
    right = np.concatenate([values**2, values, np.ones((1, values.shape[1]))])
    step = max(BLOCK // size, 1)
    blocks = [
        (left[row : row + step] @ right < 1).ravel().nonzero()[0] + row * size
        for row in range(0, len(left) or 1, step)
    ]
    pairs = np.concatenate(blocks)
    rows = pairs // size
    return rows, pairs - rows * size


def sums(rows: Rows, values: Floats, size: int) -> Floats:
    """(quantity, size): the values (quantity, pair) summed over each row's pairs. `rows` is sorted."""
    totals = np.zeros((len(values), size))
    counts = np.bincount(rows, minlength=size)
    present = counts.nonzero()[0]
    totals[:, present] = np.add.reduceat(values, (counts.cumsum() - counts)[present], axis=1)
    return totals
