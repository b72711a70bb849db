"""The test of a frame's echoes against all that noise and other echoes put in their cells.

Positions are (Doppler, range) in bins, and `power` is the Hann-windowed map of what the lines leave.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Floats, flag, inline, scalar_entry, scalar_kernel
from gnomp._kernels.elementary import apart
from gnomp._kernels.frame.leakage import SPREAD, leakage_at
from gnomp._kernels.frame.lines import SLOWEST_BINS

HANN_BANDWIDTH = 1.5  # bins of noise that one window lets through
_GUARD = 2  # cells to each side: the main lobe of a Hann window
_TRAINING = 8  # cells to each side, in Doppler and in range; twice as many if there is only range
_MEDIAN_ERROR = 1.1  # of the training cells. Within this they say no more than the floor does
_DISAGREEMENT = 0.4  # of a line's amplitude. Noise leaves a third of this for a line at the threshold


class Noise(NamedTuple):
    """The power of noise in a cell without a window, in units of what was scored, and how high it reaches."""

    floor: Floats  # (range,)
    static: Doubles  # (range,): more at zero Doppler, where codes leave values open that noise does not blur
    bandwidth: float  # of the windows
    channels: int
    median: float  # over the mean
    on_grid: float  # the threshold for a peak, likewise
    off_grid: float  # and for a line


@inline
def _cell(position: float, size: int) -> int:
    return int(np.rint(position)) % size


@scalar_kernel
def _noise_at(noise: Noise, position: Doubles, windowed: bool) -> float:
    n, doppler = _cell(position[1], noise.floor.size), np.rint(position[0]) if windowed else position[0]
    static = noise.static[n] * max(1 - abs(doppler) / 2, 0.0) ** 2
    return noise.floor[n] * noise.bandwidth + static * HANN_BANDWIDTH if windowed else noise.floor[n] + static


@scalar_entry
def mark_pure(
    lines: Doubles, strengths: Doubles, missing: Doubles, power: Floats, noise: Noise, pure: NDArray[np.bool_]
) -> int:
    """Which lines are sinusoids of their own. The others only help to fit the shape of an extended echo.

    A line on another echo's sidelobes is not there through a window, so the residual shows minus that line:
    `missing` is its product with the residual. Returns how many are pure.
    """
    (loops, bins), count = power.shape, 0
    for k in range(len(lines)):
        doppler, place, left, chain = lines[k, 0], lines[k, 1], 0.0, 0
        for down in range(-1, 2):
            for right in range(-1, 2):
                left = max(
                    left, power[(_cell(doppler, loops) + down) % loops, (_cell(place, bins) + right) % bins]
                )
        for m in range(len(lines)):
            near = max(apart(doppler, lines[m, 0], loops), apart(place, lines[m, 1], bins)) < 2
            chain += near and strengths[m] > SPREAD * strengths[k]
        leaves_little = left < SPREAD * strengths[k] + noise.on_grid * _noise_at(noise, lines[k], flag(True))
        agrees, clear_of_static = (
            abs(missing[k]) < _DISAGREEMENT * strengths[k],
            abs(doppler) > 1 or doppler == 0,
        )
        pure[k] = leaves_little and agrees and chain <= 2 and clear_of_static
        count += pure[k]
    return count


@scalar_kernel
def _share_above(power: Floats, position: Doubles, level: float) -> float:
    """The share of a position's training cells that exceed the level: an ordered-statistic CFAR.

    They lie outside the guard cells and the static clutter. A map of one row has no other velocities to
    train on, so there the nearer and the farther cells are counted apart, and the smaller share is taken.
    """
    loops, bins = power.shape
    rows, columns = min(_TRAINING, loops // 2), min(_TRAINING * (1 if loops > 1 else 2), bins // 2 - 1)
    middle, n = _cell(position[0], loops), _cell(position[1], bins)
    nearer = farther = total = 0
    for down in range(-rows, rows + 1):
        loop = (middle + down) % loops
        if loops > 1 and min(loop, loops - loop) < _GUARD:
            continue
        row = power[loop]
        for step in range(1 if abs(down) > _GUARD else _GUARD + 1, columns + 1):
            nearer += row[n - step] > level
            farther += row[n + step - bins * (n + step >= bins)] > level
            total += 1
    return ((nearer + farther) / 2 if loops > 1 else min(nearer, farther)) / max(total, 1)


@scalar_entry
def judge_echoes(
    positions: Doubles,
    strengths: Doubles,
    peak_heights: Doubles,
    power: Floats,
    noise: Noise,
    results: Doubles,
) -> None:
    """The echoes are lines and then peaks. For those that pass, `results` (3, echo) gets the SNR over the
    floor, that over all noise, and the Doppler, which is 0 for a static one.
    """
    lines = len(positions) - len(peak_heights)
    for k in range(len(positions)):
        position, is_peak = positions[k], k >= lines
        height = (peak_heights[k - lines] if is_peak else strengths[k]) - leakage_at(
            k, positions, strengths, power.shape
        )
        allowed = height / (noise.on_grid if is_peak else noise.off_grid)  # the most noise that it would pass
        windowed = allowed * (1 if is_peak else noise.bandwidth) * noise.median * _MEDIAN_ERROR
        if allowed > _noise_at(noise, position, is_peak) and _share_above(power, position, windowed) <= 0.5:
            floor, whole = (
                noise.floor[_cell(position[1], noise.floor.size)],
                _noise_at(noise, position, flag(False)),
            )
            # An echo is static within a quarter of a bin of rest, or as near as noise moves a peak. Where the
            # codes leave its static part open, that is anywhere in the zero-Doppler cell.
            limit = max(2.5 * math.sqrt(whole / (strengths[k] * noise.channels)), 0.5 * (1 - floor / whole))
            results[0, k], results[1, k] = strengths[k] / floor, strengths[k] / whole
            results[2, k] = 0 if abs(position[0]) < max(limit, SLOWEST_BINS) else position[0]
