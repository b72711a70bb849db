"""Samples that no echo explains, such as another transmitter's bursts (docs/method.md, "Outliers")."""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np

from gnomp._native import Doubles, Flags, Floats, Integers
from gnomp._tuning import (
    ABOVE_MEDIAN,
    ABOVE_NEIGHBOURS,
    LEAST_OUTLIER_SHARE,
    OUTLIER_DEVIATIONS,
    RAREST_CODE,
    RESCORED_SHARE,
    SEGMENT,
)


class Segments(NamedTuple):
    """A burst meets all channels of a slot at once, so a short segment of time is judged on all of them."""

    slots: Annotated[Integers, "channel"]
    energies: Annotated[Floats, "slot loop segment"]  # Σφ², outliers included
    outliers: Annotated[Flags | None, "slot loop segment"] = None

    def write_energies(self, squares: Doubles) -> None:
        """From the φ² of each (channel, loop, sample)."""
        by_segment = np.add.reduceat(squares, np.arange(0, squares.shape[2], SEGMENT), axis=2)
        self.energies[:] = [by_segment[self.slots == slot].sum(axis=0) for slot in range(len(self.energies))]

    def mask(self, shape: tuple[int, int, int]) -> Flags:
        """(loop, channel, sample): the outliers."""
        if self.outliers is None:
            return np.zeros(shape, dtype=np.bool_)
        return self.outliers[self.slots].swapaxes(0, 1).repeat(SEGMENT, axis=2)[..., : shape[2]]


def find_outliers(
    segments: Segments, mean_weight: float, highest_energy: float, cell: float
) -> tuple[Segments, bool]:
    """Mark outliers from the last score's energies. Also returns whether that score must be recomputed.

    `cell` is the quantizer's cell width in noise deviations. A single code that is one cell away from its
    static value is not an outlier.
    """
    energies, values = segments.energies, 2 * SEGMENT * len(segments.slots) / len(segments.energies)
    expected = values * mean_weight
    level = expected + OUTLIER_DEVIATIONS * math.sqrt(3 * expected) + max(RAREST_CODE, cell**2)
    if segments.outliers is None and highest_energy <= level:
        return segments, False
    # Leaving out a few mild ones would cost more time than it saves noise.
    found, least = energies > level, LEAST_OUTLIER_SHARE * expected * energies.size
    if energies[found].sum() > least:
        found = _stand_out(energies, found)
    found &= energies[found].sum() > least
    changed = found if segments.outliers is None else found != segments.outliers
    is_stale = bool(energies[changed].sum() > RESCORED_SHARE * values * energies.size)
    return segments._replace(outliers=found if found.any() else None), is_stale


def _stand_out(energies: Floats, suspects: Flags) -> Flags:
    """Which suspects are far above the segments at the same time in other chirps.

    Unmodelled echoes beat against each other, but slowly, so a burst must exceed the neighbouring chirps. A
    burst that recurs in those chirps must instead be far above the frame's median.
    """
    chirps = energies.swapaxes(0, 1).reshape(-1, energies.shape[2])
    slot, loop, segment = suspects.nonzero()
    chirp, last, middle = loop * len(energies) + slot, len(chirps) - 1, (len(chirps) - 1) // 2
    beside = np.maximum(
        chirps[np.abs(chirp - 1) % len(chirps), segment], chirps[last - np.abs(last - chirp - 1), segment]
    )
    median, own = np.partition(chirps, middle, axis=0)[middle, segment], chirps[chirp, segment]
    found = np.zeros_like(suspects)
    found[suspects] = (own > ABOVE_NEIGHBOURS * np.maximum(beside, median)) | (own > ABOVE_MEDIAN * median)
    return found
