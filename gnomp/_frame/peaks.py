"""The noise floor of a range-Doppler map, the levels that noise reaches in it, and its peaks."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import product
from typing import Annotated

import numpy as np

from gnomp._frame.atoms import Lines
from gnomp._frame.residual import Residual, distances
from gnomp._native import Doubles, Floats, Signals, step
from gnomp._threshold import rao_threshold
from gnomp._tuning import CLOSEST_FRAME_BINS, FLOOR_DEGREES, FLOOR_ROUNDS, FLOOR_TOLERANCE, SCREEN


@lru_cache(maxsize=64)
def thresholds(pfa: float, shape: tuple[int, int], channels: int) -> tuple[float, float]:
    """Thresholds over the mean noise power for a false-alarm rate `pfa` a map: on the grid, and off it.

    A search off the grid has more independent trials than there are cells. By Rice's formula the factor is
    π/6·(T - 2·channels), or its square root for a map with one axis.
    """
    cells = shape[0] * shape[1]
    on_grid = rao_threshold(pfa, cells, channels)
    chances = (math.pi / 6 * max(on_grid - 2 * channels, 2)) ** (1 if shape[0] > 1 else 0.5)
    return on_grid / (2 * channels), rao_threshold(pfa, round(cells * chances), channels) / (2 * channels)


@lru_cache(maxsize=64)
def over_mean(chance: float, channels: int) -> float:
    """The level, over the mean noise power, that noise in one cell exceeds with this probability."""
    return rao_threshold(chance, 1, channels) / (2 * channels)


@step
def write_floor(
    residual: Residual,
    skipped: int,
    channels: int,
    cap: float,
    start: float,
    summary: Annotated[Doubles, "4"],
) -> None:
    """The mean power of noise by range, which receivers' filters make uneven.

    It is a winsorized mean over the Dopplers and some ranges to each side, iterated from `start`. Values
    count as at most `cap` times the floor, so echoes hardly raise it. The rows less than `skipped` from zero
    Doppler are left out. The summary has the floor's least, mean and greatest, and the map's total power.
    """
    (loops, bins), floor = residual.power.shape, np.full(residual.floor.size, start)
    power = residual.power[skipped : loops + 1 - max(skipped, 1)]
    half = min(max(FLOOR_DEGREES // (4 * channels * len(power)), 2), bins // 2 - 1)
    for _ in range(FLOOR_ROUNDS):
        columns = np.pad(np.minimum(power, floor * cap).mean(axis=0), half, "wrap")
        before = floor
        floor = np.maximum(np.convolve(columns, np.ones(2 * half + 1) / (2 * half + 1), "valid"), 1e-30)
        if np.abs(np.log(floor / before)).max() < math.log1p(FLOOR_TOLERANCE):
            break
    residual.floor[:] = floor
    summary[:] = floor.min(), floor.mean(), floor.max(), residual.power.sum(dtype=float)


def peak_cells(power: Floats, levels: Floats | Doubles) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns that pass their range's level and top their neighbours. Of equals, the first."""
    rows, columns = np.nonzero(power > levels)
    own, is_peak = power[rows, columns], np.ones(rows.size, dtype=np.bool_)
    for down, right in product((-1, 0, 1) if len(power) > 1 else (0,), (-1, 0, 1)):
        other = power[(rows + down) % len(power), (columns + right) % power.shape[1]]
        is_peak &= other < own if (down, right) < (0, 0) else other <= own
    return rows[is_peak], columns[is_peak]


@step
def find_candidates(residual: Residual, factor: float, least: float, lines: Lines, count: int) -> float:
    """Write the peaks that may become new lines, highest first, and return how many they are.

    Each has its Doppler and range between bins, and its statistic Σ precision·|x|² from four cells. That must
    pass `least`, and `factor` times the floor unless that is 0.
    """
    _, _, precision, spectra, power, floor, found = residual
    (loops, bins), held = power.shape, lines.phases[:count]
    levels = np.maximum(floor * np.float32(factor) if factor else np.zeros_like(floor), np.float32(least))
    rows, columns = peak_cells(power, np.float32(SCREEN) * levels)

    def at(down: np.ndarray | int, right: np.ndarray | int) -> Signals:
        return spectra[:, (rows + down) % loops, (columns + right) % bins]

    down, slow, a = _neighbour(at(0, 0), at(-1, 0), at(1, 0), loops)
    right, fast, b = _neighbour(at(0, 0), at(0, -1), at(0, 1), bins)
    values = at(0, 0) + b * at(0, right) + a * (at(down, 0) + b * at(down, right))
    statistics = precision @ np.abs(values) ** 2 / ((1 + slow**2) * (1 + fast**2) * power.size**2)
    dopplers = rows + down * slow / (1 + slow)
    peaks = np.column_stack(
        [dopplers - loops * (dopplers > loops / 2), columns + right * fast / (1 + fast), statistics]
    )
    is_new = distances(peaks, held, (loops, bins)).min(axis=1, initial=np.inf) >= CLOSEST_FRAME_BINS
    peaks = peaks[is_new & (statistics > levels[columns])][: len(found)]
    found[: len(peaks)] = peaks[np.argsort(-peaks[:, 2], kind="stable")]
    return len(peaks)


def _neighbour(here: Signals, before: Signals, after: Signals, size: int) -> tuple[np.ndarray, ...]:
    """The side of its peak cell on which a lone line lies, the share δ / (1 - δ) of its amplitude in the
    next cell, and the factor that brings that cell into phase.
    """
    turn, conjugate = np.exp(-1j * np.pi / size), here.conj().astype(np.complex128)
    ahead = -(conjugate * after * turn).real.sum(axis=0)
    behind = -(conjugate * before / turn).real.sum(axis=0)
    side, own = np.where(ahead > behind, 1, -1), (conjugate * here).real.sum(axis=0)
    share = (np.maximum(ahead, behind) / (own + 1e-30)).clip(0, 1) * (size > 1)
    return side, share, -share * turn**side
