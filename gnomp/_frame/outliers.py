"""Samples that no model of echoes and noise explains, such as another transmitter's bursts."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Floats, Integers
from gnomp._kernels.frame.score import SEGMENT

_DEVIATIONS = 7.0  # of a segment's Σφ², above its mean
_RAREST_CODE = 15.0  # φ² of a code that noise gives once in 10^4. With coarse codes, one alone is no outlier
_LEAST_SHARE = 0.005  # of the noise's energy
_ABOVE_NEIGHBOURS, _ABOVE_USUAL = 4.0, 15.0


class Outliers:
    """A burst meets all channels of a slot at once, so a segment of time is judged on all of them."""

    def __init__(self, shape: tuple[int, int, int], slots: Integers, received: Floats) -> None:
        _, loops, self._width = shape
        self._slots, self._received = slots, received
        self._members = (slots == np.arange(slots.max() + 1)[:, None]).astype(np.float32)
        self._segments = np.zeros((len(self._members), loops, -(-self._width // SEGMENT)), dtype=np.bool_)
        self._largest = int(np.bincount(slots).max())  # channels in a slot
        self._whole = None  # (channel, loop, segment): 1 where both ends were received
        if received.size:
            starts = np.minimum(SEGMENT * np.arange(self._segments.shape[2]), self._width - SEGMENT)
            self._whole = (received[..., starts] * received[..., starts + SEGMENT - 1]).swapaxes(0, 1)

    def update(self, energies: Floats, weight: float) -> float:
        """From each segment's Σφ² (channel, loop, segment), and the mean of φ² in noise.

        Returns the energy of the segments that changed sides, over that of exact noise in the whole frame.
        """
        if self._whole is not None:  # what was not received has no bearing
            energies = energies * self._whole
        totals = self._members.dot(energies.reshape(len(energies), -1)).reshape(self._segments.shape)
        size = SEGMENT * self._largest * weight
        level = size + _DEVIATIONS * math.sqrt(3 * size) + _RAREST_CODE
        found = totals > level
        if not (np.count_nonzero(found) or self.any()):
            return 0.0
        # Leaving out a few mild ones would cost more time than it saves noise.
        least = _LEAST_SHARE * size * totals.size
        if totals[found].sum() > least:
            found = _stand_out(totals, found)
        found &= totals[found].sum() > least
        changed, self._segments = found != self._segments, found
        return float(totals[changed].sum()) / (energies.size * SEGMENT)

    def mask(self) -> NDArray[np.bool_]:
        """(loop, channel, sample)."""
        size, segments = SEGMENT // 2, self._segments[self._slots].swapaxes(0, 1)
        mask = segments.repeat(size, axis=2)[..., : self._width // 2]
        mask[..., -size:] |= segments[..., -1:]  # the last segment ends with the signal
        return mask & (self._received[..., ::2] > 0) if self._received.size else mask

    def any(self) -> bool:
        return bool(np.count_nonzero(self._segments))

    def counts(self) -> Floats:
        """For `Block`."""
        if not self.any():
            return self._received
        counts = np.ascontiguousarray(~self.mask().repeat(2, axis=2), dtype=np.float32)
        return counts * self._received if self._received.size else counts


def _stand_out(totals: Floats, suspects: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which suspects (slot, loop, segment) are far above the segments at the same time in other chirps.

    Echoes that the model lacks beat, but slowly: a burst must stand above the chirps next to it. One that
    recurs in those must stand far above the frame's.
    """
    chirps = totals.swapaxes(0, 1).reshape(-1, totals.shape[2])
    slot, loop, segment = suspects.nonzero()
    chirp, last, middle = loop * len(totals) + slot, len(chirps) - 1, (len(chirps) - 1) // 2
    beside = np.maximum(
        chirps[np.abs(chirp - 1) % len(chirps), segment], chirps[last - np.abs(last - chirp - 1), segment]
    )
    usual, own = np.partition(chirps, middle, axis=0)[middle, segment], chirps[chirp, segment]
    found = np.zeros_like(suspects)
    found[suspects] = (own > _ABOVE_NEIGHBOURS * np.maximum(beside, usual)) | (own > _ABOVE_USUAL * usual)
    return found
