"""The test of a frame's echoes against all that noise and other echoes put in their cells.

Positions are (Doppler, range) in bins. The residual's power is the Hann-windowed map of what the lines leave,
and its floor is that map's (docs/method.md, "Detection").
"""

from __future__ import annotations

from typing import Annotated

import numpy as np

from gnomp._frame.hann import HANN_BANDWIDTH, amplitudes_at
from gnomp._frame.leakage import leakage_of
from gnomp._frame.residual import Residual, distances
from gnomp._native import Complexes, Doubles, Flags, Floats, step
from gnomp._tuning import (
    CHAIN,
    DISAGREEMENT,
    GUARD_CELLS,
    SLOWEST_BINS,
    SPREAD,
    STATIC_DEVIATIONS,
    TRAINING_CELLS,
)


@step
def mark_isolated(
    residual: Residual,
    static_noise: Annotated[Doubles, "sample"],
    threshold: float,
    lines: Annotated[Doubles, "echo 3"],
    amplitudes: Annotated[Complexes, "echo channel"],
    isolated: Annotated[Flags, "echo"],
) -> float:
    """Mark the lines that are isolated point echoes, and return their count.

    The other lines only help to fit an extended echo.
    """
    power, speeds = residual.power, np.abs(lines[:, 0])
    strengths = np.square(np.abs(amplitudes)) @ residual.precision
    rows, columns = np.rint(lines[:, :2]).astype(np.intp).T[:, :, None] + np.mgrid[-1:2, -1:2].reshape(
        2, 1, 9
    )
    left = power[rows % power.shape[0], columns % power.shape[1]].max(axis=1)
    leaves_little = left < SPREAD * strengths + threshold * _noise_at(residual, static_noise, lines)[2]
    # A line that was fitted to another echo's sidelobes is absent from the Hann-windowed data, so the
    # windowed residual holds its negative.
    missing = np.vecdot(amplitudes * residual.precision, amplitudes_at(residual.spectra, lines)).real
    company = (distances(lines, lines, power.shape) < 2) & (strengths > SPREAD * strengths[:, None])
    isolated[:] = (
        leaves_little & (np.abs(missing) < DISAGREEMENT * strengths) & (company.sum(axis=1) <= CHAIN)
    )
    isolated &= (speeds > 1) | (speeds == 0)
    return float(np.count_nonzero(isolated))


@step
def judge_echoes(
    residual: Residual,
    static_noise: Annotated[Doubles, "sample"],
    peak_threshold: float,
    line_threshold: float,
    median: float,
    lines: int,
    echoes: Annotated[Doubles, "echo 3"],
    amplitudes: Annotated[Complexes, "echo channel"],
    snr: Annotated[Doubles, "2 echo"],
) -> None:
    """Apply the CFAR test. The first `lines` echoes are lines, and the rest are peaks with their heights.

    An echo that passes both the noise floor and its training cells gets two values in `snr`: over the floor,
    and over the floor plus the static noise. The others get 0. A static echo's Doppler is set to 0. `median`
    is the ratio of the median to the mean of the noise power in a cell.
    """
    strengths = np.square(np.abs(amplitudes)) @ residual.precision
    is_line, shape = np.arange(len(echoes)) < lines, residual.power.shape
    floor, whole, windowed = _noise_at(residual, static_noise, echoes)
    heights = np.where(is_line, strengths, echoes[:, 2]) - leakage_of(
        np.column_stack([echoes[:, :2], strengths]), shape
    )
    # The highest noise level at which each echo would still be detected.
    allowed = heights / np.where(is_line, line_threshold, peak_threshold)
    levels = allowed * np.where(is_line, _bandwidth(residual), 1) * median
    shares = [_share_above(residual.power, echo, level) for echo, level in zip(echoes, levels, strict=True)]
    passes = (allowed > np.where(is_line, whole, windowed)) & np.less_equal(shares, 0.5)
    snr[:] = passes * strengths / [floor, whole]
    # An echo is static within a quarter of a bin of rest, or as near as noise moves a peak. Where the
    # quantization error at zero Doppler outweighs the noise, that is anywhere in that cell.
    scatter = np.sqrt(whole / (strengths * np.count_nonzero(residual.precision) + 1e-300))
    limits = np.maximum(np.maximum(STATIC_DEVIATIONS * scatter, (1 - floor / whole) / 2), SLOWEST_BINS)
    echoes[passes & (np.abs(echoes[:, 0]) < limits), 0] = 0


def _bandwidth(residual: Residual) -> float:
    return HANN_BANDWIDTH ** (2 if len(residual.power) > 1 else 1)


def _noise_at(residual: Residual, static_noise: Doubles, echoes: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """At each echo: the unwindowed floor, the same plus the static noise, and that sum with Hann windows."""
    columns, speeds = np.rint(echoes[:, 1]).astype(np.intp) % static_noise.size, np.abs(echoes[:, 0])
    floor = residual.floor[columns].astype(np.float64)
    plain, windowed = static_noise[columns] * np.maximum(1 - np.array([speeds, np.rint(speeds)]) / 2, 0) ** 2
    return (
        floor / _bandwidth(residual),
        floor / _bandwidth(residual) + plain,
        floor + windowed * HANN_BANDWIDTH,
    )


def _share_above(power: Floats, echo: Doubles, level: float) -> float:
    """The share of an echo's training cells that exceed the level: an ordered-statistic CFAR.

    Training cells exclude the guard cells and the static clutter. A map with one Doppler row trains on twice
    as many ranges instead, and uses the near side or the far side, whichever has the smaller share.
    """
    (loops, bins), (row, column) = power.shape, np.rint(echo[:2]).astype(np.intp)
    downs = np.arange(-min(TRAINING_CELLS, loops // 2), min(TRAINING_CELLS, loops // 2) + 1)[:, None]
    steps = np.arange(1, min(TRAINING_CELLS * (1 if loops > 1 else 2), bins // 2 - 1) + 1)
    rows = (row + downs) % loops
    trains = np.maximum(np.abs(downs), steps) > GUARD_CELLS
    trains &= (np.minimum(rows, loops - rows) >= GUARD_CELLS) | (loops == 1)
    sides = [(power[rows, (column + side * steps) % bins] > level)[trains].sum() for side in (-1, 1)]
    return float((sum(sides) / 2 if loops > 1 else min(sides)) / max(trains.sum(), 1))
