"""A frame's level, which interference and lost samples must not set, and whether its converter clipped."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Mask = NDArray[np.bool_]

_SEGMENT = 16  # samples
_OUTLIER_RATIO = 10  # over a receiver's median segment. Echoes that beat stay below it
_ADC_LIMITS = {2**bits - 1 for bits in (11, 13, 15)}  # of 12, 14 and 16 bits


def usable_rms(values: Floats, within: Mask | None = None) -> tuple[float, Mask]:
    """√mean(I² + Q²) of (loop, slot, rx, sample, 2), and the segments (loop, slot, rx, segment) that count.

    Those are neither zero throughout nor far stronger than most, and are among those `within`.
    """
    whole = values.shape[3] // _SEGMENT * _SEGMENT
    segments = values[:, :, :, :whole].reshape(*values.shape[:3], -1, 2 * _SEGMENT)
    energies = np.einsum("...i,...i->...", segments, segments)
    if whole < values.shape[3]:  # the last segment takes the samples that are left over
        energies[..., -1] += np.square(values[:, :, :, whole:]).sum(axis=(3, 4))
    if within is None and _are_all_usable(energies):
        return math.sqrt(2 * energies.sum(dtype=np.float64) / values.size), np.ones(energies.shape, np.bool_)
    sizes = np.full(segments.shape[3], _SEGMENT)
    sizes[-1] += values.shape[3] - whole
    usable = energies > 0 if within is None else within.copy()
    heard = np.sort((energies * usable).swapaxes(0, 2).reshape(values.shape[2], -1))  # by receiver
    medians = heard[np.arange(len(heard)), -((usable.sum(axis=(0, 1, 3)) + 1) // 2) % heard.shape[1]]
    usable &= energies <= _OUTLIER_RATIO * medians[:, None]
    count = np.count_nonzero(usable, axis=(0, 1, 2)) @ sizes
    return math.sqrt(energies[usable].sum(dtype=np.float64) / max(count, 1)), usable


def _are_all_usable(energies: Floats) -> bool:
    """A quick test without a sort: no segment is zero, and each receiver's median is near the maximum."""
    high = energies >= energies.max() / _OUTLIER_RATIO
    by_receiver = [np.count_nonzero(high[:, :, rx]) for rx in range(high.shape[2])]
    return 2 * min(by_receiver) * len(by_receiver) > high.size and bool(energies.all())


def usable_mean(values: Floats, usable: Mask) -> Floats:
    """(slot, rx, sample, 2): the mean over the loops of the segments that count, or of all if none does."""
    if usable.all():
        return values.mean(axis=0)
    weights = (usable | ~usable.any(axis=0)).repeat(_SEGMENT, axis=3)
    weights = np.pad(weights, [(0, 0)] * 3 + [(0, values.shape[3] % _SEGMENT)], "edge")[..., None]
    return ((values * weights).sum(axis=0) / weights.sum(axis=0)).astype(np.float32)


def is_unsigned(samples: NDArray[np.int16]) -> bool:
    """Whether I is never negative, as from a converter whose zero lies at half its range."""
    # Checking the first chirp alone is cheap, and rules out nearly all signed frames.
    return bool(samples[0, 0, ..., 0].min() >= 0 and samples[..., 0].min() >= 0 and samples[..., 0].any())


def clipping_limits(samples: NDArray[np.int16]) -> tuple[int, int] | None:
    """The least and the greatest value that the converter gives, if samples pile up at either."""
    least, most = int(samples.min()), int(samples.max())
    limit = max(most, -least - 1)
    usual, symmetric = limit in _ADC_LIMITS, abs(most + least) <= 1
    if least == most or not (usual or symmetric):
        return None
    at_limit = _beyond(samples, limit)
    if at_limit < (4 if usual else 64):
        return None
    # A sinusoid lingers at its peaks too, but about as long just below them.
    near = (_beyond(samples, math.ceil(0.99 * limit - 4)) if limit > 4 else samples.size) - at_limit
    if not usual and at_limit < 2 * near:
        return None
    return (least if least <= -limit else -limit - 1), limit


def _beyond(samples: NDArray[np.int16], size: int) -> int:
    return int(np.count_nonzero(samples >= size) + np.count_nonzero(samples <= -size))
