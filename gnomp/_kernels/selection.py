"""Choose which candidate lines a frame needs, and fit their amplitudes, in one Cholesky factorisation."""

import math

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Integers, entry, kernel

_DAMPING = 1e-4


@kernel
def _forward(factor: Doubles, row: int) -> None:
    """Finish a row of the factor; its diagonal is left to the caller."""
    entries = factor[row]
    for j in range(row):
        value, earlier = entries[j], factor[j]
        for p in range(j):
            value -= entries[p] * earlier[p]
        entries[j] = value * earlier[j]


@entry
def select_lines(
    plain: NDArray[np.complex64],
    mirrored: NDArray[np.complex64],
    targets: NDArray[np.complex128],
    order: Integers,
    thresholds: Doubles,
    factors: Doubles,
    solution: Doubles,
    chosen: Integers,
) -> int:
    """Take candidates in `order`, and keep each that gains its threshold beside those already kept.

    The normal equations of a channel are plain·x + mirrored·conj(x) = targets: I and Q have weights of their
    own, which ties a line to its mirror images. Those are the ghosts of few-bit data, and they gain nothing
    once the true line is in. Writes `chosen` and their amplitudes as pairs; returns how many.
    """
    count = 0
    for k in order:
        chosen[count], gain = k, 0.0
        for channel in range(targets.shape[0]):
            factor, whitened = factors[channel], solution[channel]
            x, y = factor[2 * count], factor[2 * count + 1]
            for m in range(count + 1):
                p, q = plain[channel, k, chosen[m]], mirrored[channel, k, chosen[m]]
                x[2 * m], x[2 * m + 1] = p.real + q.real, q.imag - p.imag
                y[2 * m], y[2 * m + 1] = p.imag + q.imag, p.real - q.real
            ridge = _DAMPING * abs(plain[channel, k, k].real) + 1e-12
            for row, target in (
                (2 * count, targets[channel, k].real),
                (2 * count + 1, targets[channel, k].imag),
            ):
                _forward(factor, row)
                entries, pivot = factor[row], factor[row, row]
                for p in range(row):
                    pivot -= entries[p] * entries[p]
                    target -= entries[p] * whitened[p]
                entries[row] = 1 / math.sqrt(max(pivot, 0.0) + ridge)
                whitened[row] = target * entries[row]
                gain += whitened[row] ** 2
        count += gain > thresholds[k]
    for channel in range(targets.shape[0]):
        factor, values = factors[channel], solution[channel]
        for row in range(2 * count - 1, -1, -1):
            value = values[row] = values[row] * factor[row, row]
            for p in range(row):
                values[p] -= factor[row, p] * value
    return count
