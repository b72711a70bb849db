"""The Rao map of a frame, its noise floor, and its peaks. The map's axes are (loop frequency, frequency)."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Floats, entry, f32, kernel, part

_REACH = 9  # bins on each side of a peak in which the local floor is measured
_GUARD = 2  # the nearest of them
_FEWEST_CELLS = 6  # for a median worth using
_FLOOR_CELLS = 2000  # χ² degrees averaged into each value of the floor, for an error of 3%
_SCREEN = 0.55  # the share of the threshold that a bin must hold for its peak to be interpolated


@entry
def rao_map(spectra: Floats, statistic: Floats, power: Floats) -> float:
    """T = Σ over channels of |c|², each scaled to a mean of 2. `spectra` is (channel, loop, 2 * bin).

    The scale is measured rather than taken from the model, so the test holds when the model is imperfect.
    Returns Σφ² over the frame.
    """
    loops, bins = statistic.shape
    cells, energy = statistic.reshape(loops * bins), 0.0
    for channel in range(spectra.shape[0]):
        pairs, total = spectra[channel].reshape(2 * cells.size), f32(0.0)
        for i in range(cells.size):
            power[i] = pairs[2 * i] * pairs[2 * i] + pairs[2 * i + 1] * pairs[2 * i + 1]
            total += power[i]
        scale = f32(2 * (loops - 1) * bins / (total + 1e-20))
        for i in range(cells.size):
            cells[i] += power[i] * scale
        energy += total / cells.size
    return energy


@entry
def noise_floor(statistic: Floats, channels: int, floor: Floats, columns: Floats) -> None:
    """The mean of T under noise, by frequency: receivers' filters make it uneven.

    Values are capped at what noise reaches once in a hundred, and the cap follows the floor down.
    """
    loops, bins = statistic.shape
    cap = 1 + 2.5 / math.sqrt(channels) + 1.5 / channels
    half = min(max(_FLOOR_CELLS // (4 * channels * (loops - 1)), 2), bins // 2 - 1)
    for n in range(bins):
        floor[n] = 2 * channels
    for _ in range(12):
        for n in range(bins):
            columns[n] = 0
        for loop in range(1, loops):
            row = statistic[loop]
            for n in range(bins):
                columns[n] += min(row[n], floor[n] * f32(cap))
        window = change = 0.0
        for n in range(-half, half + 1):
            window += columns[n]
        for n in range(bins):
            level = max(window / ((2 * half + 1) * (loops - 1)), 1e-12)
            change, floor[n] = max(change, floor[n] / level), level
            window += columns[(n + half + 1) % bins] - columns[n - half]
        if change < 1.2:
            break


@kernel
def _median_along(line: Floats, centre: int, first: int, values: Doubles) -> tuple[float, int]:
    """The median of the cells near `centre` on a closed line, from `first` on, and how many there were."""
    count = 0
    for distance in range(_GUARD, min(_REACH, (line.size - 1) // 2) + 1):
        for place in ((centre + distance) % line.size, (centre + line.size - distance) % line.size):
            if place >= first:
                i = count
                while i and values[i - 1] > line[place]:
                    values[i], i = values[i - 1], i - 1
                values[i], count = line[place], count + 1
    return (values[count // 2] + values[(count - 1) // 2]) / 2 if count else 0.0, count


@part
def _excess(statistic: Floats, floor: Floats, channels: int, loop: int, n: int, values: Doubles) -> float:
    """How far the cells along a peak's row or column stand above the floor, beyond chance."""
    across, cells = _median_along(statistic[:, n], loop, 1, values)
    along, more = _median_along(statistic[loop], n, 0, values)
    excess = 0.0
    for median, count in ((across, cells), (along, more)):
        if count >= _FEWEST_CELLS:
            excess = max(excess, median - floor[n] * (1 + 2.5 / math.sqrt(count * channels)))
    return excess


@entry
def write_levels(
    statistic: Floats,
    floor: Floats,
    channels: int,
    places: Doubles,
    factors: tuple[float, float],
    levels: Doubles,
    spare: Doubles,
) -> None:
    """At each place, the floor times the first factor, plus the local excess times the second."""
    loops, bins = statistic.shape
    for k in range(levels.size):
        loop, n = int(np.rint(places[k, 0])) % loops, int(np.rint(places[k, 1])) % bins
        levels[k] = factors[0] * floor[n]
        if factors[1]:
            levels[k] += factors[1] * _excess(statistic, floor, channels, loop, n, spare)


@kernel
def _shift(
    here: NDArray[np.complex64], before: NDArray[np.complex64], after: NDArray[np.complex64], size: int
) -> float:
    """Where a lone line lies between a peak bin and its neighbours, which hold -δ / (1 - δ) of it."""
    turn = cmath.rect(1.0, -math.pi / size)
    own = ahead = behind = 0.0
    for channel in range(here.size):
        conjugate = here[channel].conjugate()
        own += (conjugate * here[channel]).real
        ahead -= (conjugate * after[channel] * turn).real
        behind -= (conjugate * before[channel] * turn.conjugate()).real
    ratio = min(max(ahead, behind, 0.0) / (own + 1e-30), 1.0)
    return math.copysign(ratio / (1 + ratio), ahead - behind)


@entry
def find_peaks(
    spectra: NDArray[np.complex64], statistic: Floats, floor: Floats, threshold: float, peaks: Doubles
) -> int:
    """List the peaks that pass: (loop frequency, frequency) between bins, and T. Returns their count."""
    channels, loops, bins = spectra.shape
    count, screen = 0, f32(_SCREEN * threshold / (2 * channels))
    for loop in range(1, loops):
        up, down, row = (loop + 1) % loops, loop - 1, statistic[loop]
        passing = 0
        for n in range(bins):
            passing += row[n] > screen * floor[n]
        for n in range(bins if passing else 0):
            if row[n] <= screen * floor[n] or count == len(peaks):
                continue
            right, left = (n + 1) % bins, (n + bins - 1) % bins
            if row[n] < max(row[left], row[right], statistic[up, n], statistic[down, n]):
                continue
            here = spectra[:, loop, n]
            across = _shift(here, spectra[:, down, n], spectra[:, up, n], loops)
            along = _shift(here, spectra[:, loop, left], spectra[:, loop, right], bins)
            # Gather the line's share of the four bins around it.
            other, beside = up if across > 0 else down, right if along > 0 else left
            a = cmath.rect(-abs(across) / (1 - abs(across)), -math.copysign(math.pi / loops, across))
            b = cmath.rect(-abs(along) / (1 - abs(along)), -math.copysign(math.pi / bins, along))
            gathered = own = 0.0
            for cells in spectra:
                value = (
                    cells[loop, n]
                    + b * cells[loop, beside]
                    + a * (cells[other, n] + b * cells[other, beside])
                )
                gathered += (value * value.conjugate()).real
                own += (cells[loop, n] * cells[loop, n].conjugate()).real
            norm = (1 + (a * a.conjugate()).real) * (1 + (b * b.conjugate()).real)
            height = row[n] * max(gathered / (own * norm), 1.0)
            if height * 2 * channels > threshold * floor[n]:
                peaks[count, 0], peaks[count, 1], peaks[count, 2] = loop + across, n + along, height
                count += 1
    return count
