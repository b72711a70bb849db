"""The Rao test over a frame: which places hold something that the model lacks."""

from __future__ import annotations

import math

import numpy as np
import scipy.fft

from gnomp._frame.atoms import SLOWEST_BINS
from gnomp._kernels import peaks
from gnomp._kernels.compile import Doubles, Floats
from gnomp._threshold import rao_threshold

_MOST_PEAKS = 4096
_LEAST_UNIT = 0.25  # codes that never change leave no score, which is no proof that there is no noise


class RaoMap:
    """T for every bin of a frame's score, summed over channels, and the level that a line must pass."""

    def __init__(self, scores: Floats, weight: float, channels: int, pfa: float) -> None:
        """`scores` (channel, loop, 2 * sample) is overwritten. `weight` is the sum of their weights, and
        `channels` counts those that hold any data.
        """
        self.spectra = scipy.fft.fft2(scores.view(np.complex64), overwrite_x=True)
        loops, bins = self.shape = self.spectra.shape[1:]
        self._channels = channels
        self._statistic = np.zeros(self.shape, dtype=np.float32)
        self._floor = np.empty(bins, dtype=np.float32)
        energy = peaks.rao_map(
            self.spectra.view(np.float32), self._statistic, np.empty(loops * bins, np.float32)
        )
        # A statistic of the model is this many times one of the map: 1 when the noise is as modelled.
        self.unit = max(energy / (weight + 1e-9), _LEAST_UNIT)
        peaks.noise_floor(self._statistic, channels, self._floor, np.empty(bins, dtype=np.float32))
        # Lines are refined between bins, where noise has more chances than one a bin: by Rice's formula
        # about π/6 · (T - 2·channels) as many.
        on_grid = rao_threshold(pfa, loops * bins, channels)
        chances = math.pi / 6 * max(on_grid - 2 * channels, 2)
        self._on_grid, self._threshold = on_grid, rao_threshold(pfa, round(loops * bins * chances), channels)
        # What a strong echo smears along its row and column is alike on all channels, so it varies as one.
        self._smear = rao_threshold(pfa, loops + bins) / 2

    def peaks(self) -> tuple[Doubles, Doubles]:
        """Places (peak, 2) in bins that may pass once refined, highest first, and their T."""
        found = np.empty((_MOST_PEAKS, 3))
        found = found[: peaks.find_peaks(self.spectra, self._statistic, self._floor, self._on_grid, found)]
        found = found[found[:, 2] > self.levels(found) * (self._on_grid / self._threshold)]
        found = found[np.argsort(-found[:, 2], kind="stable")]
        found[:, 0] = found[:, 0].clip(SLOWEST_BINS, self.shape[0] - SLOWEST_BINS)
        return found[:, :2].copy(), found[:, 2]

    def levels(self, places: Doubles, local: bool = True) -> Doubles:
        """The T that a line must pass at each place; with `local`, also above what surrounds it."""
        levels, factors = np.empty(len(places)), (self._threshold / (2 * self._channels), self._smear * local)
        peaks.write_levels(
            self._statistic, self._floor, self._channels, places, factors, levels, np.empty(32)
        )
        return levels
