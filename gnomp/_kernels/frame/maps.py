"""Range-Doppler maps of power, their noise floor and their peaks. A map's axes are (Doppler, range)."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Floats, entry, f32, kernel, scalar_entry
from gnomp._kernels.frame.lines import is_close

_FLOOR_CELLS = 2000  # χ² degrees averaged into each value of the floor, for an error of 3%


@entry
def write_power(spectra: Floats, weights: Doubles, scale: float, power: Floats) -> None:
    """Add Σ over channels of scale·weight·|c|². `spectra` is (channel, loop, 2 * bin)."""
    for loop in range(len(power)):
        row = power[loop]
        for channel in range(len(spectra)):
            pairs, weight = spectra[channel, loop], f32(weights[channel] * scale)
            for n in range(row.size):
                row[n] += (pairs[2 * n] * pairs[2 * n] + pairs[2 * n + 1] * pairs[2 * n + 1]) * weight


@entry
def write_hann_power(spectra: Floats, weights: Doubles, scale: float, power: Floats, scratch: Floats) -> None:
    """The same through Hann windows, which on a spectrum are c[k] - (c[k - 1] + c[k + 1]) / 2."""
    loops, width = spectra.shape[1:]
    left, middle, right = scratch[:width], scratch[2 : width + 2], scratch[4 : width + 4]
    half = f32(0.5 if loops > 1 else 0.0)
    for channel in range(len(spectra)):
        rows, weight = spectra[channel], f32(weights[channel] * scale)
        for loop in range(loops):
            below, here, above, row = rows[loop - 1], rows[loop], rows[loop + 1 - loops], power[loop]
            for i in range(width):
                middle[i] = here[i] - half * (below[i] + above[i])
            left[0], left[1], right[-2], right[-1] = middle[-2], middle[-1], middle[0], middle[1]
            for n in range(row.size):
                real = middle[2 * n] - f32(0.5) * (left[2 * n] + right[2 * n])
                imag = middle[2 * n + 1] - f32(0.5) * (left[2 * n + 1] + right[2 * n + 1])
                row[n] += (real * real + imag * imag) * weight


@entry
def write_floor(power: Floats, channels: int, floor: Floats, columns: Floats) -> None:
    """The mean power of noise by range, which receivers' filters make uneven.

    Values are capped at what noise reaches once in a hundred, and the cap follows `floor` from its start.
    """
    loops, bins = power.shape
    cap = f32(1 + 2.5 / math.sqrt(channels) + 1.5 / channels)
    half = min(max(_FLOOR_CELLS // (4 * channels * loops), 2), bins // 2 - 1)
    for _ in range(40):
        for n in range(bins):
            columns[n] = 0
        for row in power:
            for n in range(bins):
                columns[n] += min(row[n], floor[n] * cap)
        change = 0.0
        for n in range(bins):
            window = 0.0
            for m in range(n - half, n + half + 1):
                window += columns[m - bins * (m >= bins)]
            level = max(window / ((2 * half + 1) * loops), 1e-30)
            change, floor[n] = max(change, floor[n] / level, level / floor[n]), level
        if change < 1.05:
            break


@entry
def find_peaks(power: Floats, levels: Floats, factor: float, cells: NDArray[np.int64]) -> int:
    """List the cells (peak, 2) that pass `factor` times their range's level and top their neighbours."""
    (loops, bins), count, share = power.shape, 0, f32(factor)
    for loop in range(loops):
        row, passing = power[loop], 0
        for n in range(bins):
            passing += row[n] > share * levels[n]
        for n in range(bins if passing else 0):
            if row[n] > share * levels[n] and count < len(cells) and _is_peak(power, loop, n):
                cells[count, 0], cells[count, 1] = loop, n
                count += 1
    return count


@kernel
def _is_peak(power: Floats, loop: int, n: int) -> bool:
    """Of two equal cells, the first."""
    loops, bins = power.shape
    for down in range(-(loops > 1), 1 + (loops > 1)):
        for right in range(-1, 2):
            other = power[
                loop + down - loops * (loop + down >= loops), n + right - bins * (n + right >= bins)
            ]
            if other > power[loop, n] or (other == power[loop, n] and 3 * down + right < 0):
                return False
    return True


@kernel
def _neighbour(
    here: NDArray[np.complex64], before: NDArray[np.complex64], after: NDArray[np.complex64], size: int
) -> tuple[int, float]:
    """The side of its peak cell on which a lone line lies, and the share δ / (1 - δ) in the next cell."""
    turn = cmath.rect(1.0, -math.pi / size)
    own = ahead = behind = 0.0
    for channel in range(here.size):
        conjugate = here[channel].conjugate()
        own += (conjugate * here[channel]).real
        ahead -= (conjugate * after[channel] * turn).real
        behind -= (conjugate * before[channel] * turn.conjugate()).real
    return 1 if ahead > behind else -1, min(max(ahead, behind, 0.0) / (own + 1e-30), 1.0) * (size > 1)


@scalar_entry
def interpolate_peaks(
    spectra: NDArray[np.complex64],
    cells: NDArray[np.int64],
    weights: Doubles,
    levels: Floats,
    lines: Doubles,
    peaks: Doubles,
) -> tuple[int, float]:
    """Write each line's Doppler and range between bins, and Σ weight·|x|² from the four cells around it.

    Only for those that pass their range's level and that none of `lines` holds. Returns how many they are,
    and the highest that passes, held or not.
    """
    (channels, loops, bins), count, highest = spectra.shape, 0, 0.0
    for k in range(len(cells)):
        loop, n = cells[k, 0], cells[k, 1]
        here = spectra[:, loop, n]
        down, slow = _neighbour(here, spectra[:, loop - 1, n], spectra[:, loop + 1 - loops, n], loops)
        right, fast = _neighbour(here, spectra[:, loop, n - 1], spectra[:, loop, n + 1 - bins], bins)
        a, b = cmath.rect(-slow, -down * math.pi / loops), cmath.rect(-fast, -right * math.pi / bins)
        other, beside, power = (loop + down) % loops, (n + right) % bins, 0.0
        for channel in range(channels):
            rows = spectra[channel]
            value = rows[loop, n] + b * rows[loop, beside] + a * (rows[other, n] + b * rows[other, beside])
            power += weights[channel] * (value.real**2 + value.imag**2)
        peak, doppler = peaks[count], loop + down * slow / (1 + slow)
        peak[0], peak[1] = doppler - loops * (doppler > loops / 2), n + right * fast / (1 + fast)
        peak[2] = power / ((1 + slow * slow) * (1 + fast * fast) * (loops * bins) ** 2)
        if peak[2] > levels[n]:
            highest, free = max(highest, peak[2]), True
            for line in lines:
                free &= not is_close(peak, line, (loops, bins))
            count += free
    return count, highest


@entry
def shrink(
    spectra: NDArray[np.complex64],
    power: Floats,
    levels: Floats,
    damping: float,
    weights: Doubles,
    dense: NDArray[np.complex64],
    held: NDArray[np.bool_],
) -> tuple[float, float, float]:
    """Move `dense` toward the spectra times the gain max(1 - (level / power)², 0).

    `held` marks the cells that were ever kept. Returns the largest change, and the sums of changes and gains.
    """
    (loops, bins), largest, changes, kept = power.shape, 0.0, 0.0, 0.0
    for loop in range(loops):
        for n in range(bins):
            held[loop, n] |= power[loop, n] > levels[n]
            if held[loop, n]:
                gain, change = max(1 - (levels[n] / (power[loop, n] + 1e-30)) ** 2, 0.0), 0.0
                for channel in range(len(dense)):
                    step = (spectra[channel, loop, n] * gain - dense[channel, loop, n]) * damping
                    dense[channel, loop, n] += step
                    change += weights[channel] * (step.real**2 + step.imag**2)
                largest, changes, kept = max(largest, change), changes + change, kept + gain
    return largest / (loops * bins) ** 2, changes / (loops * bins) ** 2, kept
