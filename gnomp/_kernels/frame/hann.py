"""Read lines from a spectrum through Hann windows. Positions are (Doppler, range), in bins."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Complex, Doubles, Floats, scalar_entry, scalar_kernel

_LOBE = 4  # bins


@scalar_kernel
def _write_factors(position: float, size: int, factors: Complex) -> int:
    """For each bin of the main lobe: the window's response sinc(d) / (1 - d²) at its distance d, turned so
    that the phase is that of the middle. Returns the first bin.
    """
    first = int(np.floor(position)) - 1
    for k in range(_LOBE):
        d = first + k - position + 1e-7  # clear of the zeros below
        response = math.sin(math.pi * d) / (math.pi * d * (1 - d * d)) if size > 1 else 1 / _LOBE
        factors[k] = cmath.rect(response / size, math.pi * (first + k) * (size - 1) / size)
    return first


@scalar_entry
def read_amplitudes(
    spectra: NDArray[np.complex64], positions: Doubles, room: Complex, amplitudes: Complex
) -> None:
    """Add each position's to `amplitudes` (position, channel). `room` is (2, 4)."""
    channels, loops, bins = spectra.shape
    for k in range(len(positions)):
        loop, n = (
            _write_factors(positions[k, 0], loops, room[0]),
            _write_factors(positions[k, 1], bins, room[1]),
        )
        for down in range(_LOBE):
            for right in range(_LOBE):
                factor, row, column = (
                    room[0, down] * room[1, right],
                    (loop + down) % loops,
                    (n + right) % bins,
                )
                for channel in range(channels):
                    amplitudes[k, channel] += factor * spectra[channel, row, column]


@scalar_kernel
def _offset(before: float, here: float, after: float, floor: float) -> float:
    """From the powers in three cells. It is exact for a lone line."""
    low, middle = math.sqrt(max(before - floor, 0.0)), math.sqrt(max(here - floor, 0.0))
    high = math.sqrt(max(after - floor, 0.0))
    return min(max(2 * (high - low) / (low + 2 * middle + high + 1e-30), -0.5), 0.5)


@scalar_entry
def place_peaks(
    power: Floats, cells: NDArray[np.int64], floor: Floats, positions: Doubles, heights: Doubles
) -> None:
    """Write the position between bins of each peak, and its cell's power."""
    loops, bins = power.shape
    for k in range(len(cells)):
        loop, n = cells[k, 0], cells[k, 1]
        here = heights[k] = power[loop, n]
        doppler = loop + _offset(power[loop - 1, n], here, power[loop + 1 - loops, n], floor[n])
        positions[k, 0] = doppler - loops * (doppler > loops / 2)
        positions[k, 1] = n + _offset(power[loop, n - 1], here, power[loop, n + 1 - bins], floor[n])
