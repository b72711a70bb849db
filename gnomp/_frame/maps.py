"""Range-Doppler maps of a frame's residual, and the levels that noise reaches in them."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gnomp._fft import fft
from gnomp._kernels.compile import Doubles, Floats
from gnomp._kernels.frame import maps
from gnomp._threshold import rao_threshold

Spectra = NDArray[np.complex64]  # (channel, Doppler, range): the unscaled 2-D FFT
Cells = NDArray[np.int64]  # (cell, 2): Doppler and range


def spectra_of(signals: Floats) -> Spectra:
    return fft(signals.view(np.complex64), axes=2)


def power_of(spectra: Spectra, weights: Doubles, hann: bool = False) -> Floats:
    """Σ over channels of weight·|x|², for a line of amplitude x at a cell's centre."""
    power = np.zeros(spectra.shape[1:], dtype=np.float32)
    if hann:
        scratch = np.empty(2 * spectra.shape[2] + 4, dtype=np.float32)
        maps.write_hann_power(spectra.view(np.float32), weights, 1 / power.size**2, power, scratch)
    else:
        maps.write_power(spectra.view(np.float32), weights, 1 / power.size**2, power)
    return power


def floor_of(power: Floats, channels: int, start: float) -> Floats:
    """(range,): the mean power of noise."""
    floor, columns = np.empty((2, power.shape[1]), dtype=np.float32)
    floor.fill(start)
    maps.write_floor(power, channels, floor, columns)
    return floor


def peaks_of(power: Floats, levels: Floats, factor: float) -> Cells:
    cells = np.empty((power.size // 2 + 1, 2), dtype=np.int64)
    return cells[: maps.find_peaks(power, levels, factor, cells)]


def new_lines(
    spectra: Spectra, power: Floats, precision: Doubles, levels: Floats, screen: float, held: Doubles
) -> tuple[Doubles, float]:
    """Lone lines that pass `levels` (range,) and are not `held`, highest first: Doppler, range and statistic.

    Their peak cells must hold the share `screen` of the level. Also returns the highest statistic of all.
    """
    cells = peaks_of(power, levels, screen)
    found = np.empty((len(cells), 3))
    count, highest = maps.interpolate_peaks(spectra, cells, precision, levels, held, found)
    found = found[:count]
    return found.take(np.argsort(-found[:, 2], kind="stable"), axis=0) if count > 1 else found, highest


def distances(one: Doubles, other: Doubles, shape: tuple[int, int]) -> Doubles:
    """In bins along the axis where it is larger, between two lists of positions on a map that wraps."""
    apart = one[:, None, :2] - other[:, :2]
    return np.abs(apart - np.rint(apart / shape) * shape).max(axis=2)


@lru_cache(maxsize=64)
def thresholds(pfa: float, shape: tuple[int, int], channels: int) -> tuple[float, float]:
    """What the noise's highest peak passes with the chance `pfa`, over its mean: on the grid, and off it.

    Off the grid noise has more chances than one a cell: by Rice's formula π/6·(T - 2·channels) as many, and
    the root of that on one axis.
    """
    cells = shape[0] * shape[1]
    on_grid = rao_threshold(pfa, cells, channels)
    chances = (math.pi / 6 * max(on_grid - 2 * channels, 2)) ** (1 if shape[0] > 1 else 0.5)
    return on_grid / (2 * channels), rao_threshold(pfa, round(cells * chances), channels) / (2 * channels)
