"""While nothing moves, samples with the same channel, time and code are alike, and are scored once."""

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Floats, entry, f32, inline
from gnomp._kernels.frame.score import write_energies
from gnomp._kernels.simd import LANES, Vector, span, where

MOST_CODES = 8  # counting more costs as much as it saves
_MOST_COUNT = 15  # in four bits


@entry
def count_codes(codes: NDArray[np.uint8], packed: NDArray[np.uint32], counts: Floats) -> None:
    """Add to `counts` (code, channel * 2 * sample) how many loops of `codes` (loop, ...) gave each code.

    A word of `packed`, which starts as zeros, counts all codes in four bits each.
    """
    for loop in range(len(codes)):
        signals = codes[loop]
        for i in range(packed.size):
            packed[i] += np.uint32(1) << np.uint32(4 * (signals[i] & 7))
        if loop % _MOST_COUNT == _MOST_COUNT - 1 or loop == len(codes) - 1:
            for row in counts:
                for i in range(packed.size):
                    row[i], packed[i] = row[i] + f32(np.int32(packed[i] & 15)), packed[i] >> np.uint32(4)


@entry
def spread_codes(
    codes: NDArray[np.uint8],
    tallied: Floats,
    counts: Floats,
    weights: Doubles,
    deviation: float,
    by_code: Floats,
    residual: Floats,
    energies: Floats,
) -> float:
    """From a tally's residual (channel, code, 2 * sample) to one for each loop, with its Σφ² by segment.

    `weights` (channel,) are the means of w, and `by_code` (MOST_CODES * 2 * sample + LANES) is room.
    Returns the whole Σφ².
    """
    (channels, loops, width), whole = residual.shape, 0.0
    for channel in range(channels):
        gain, energy = (weights[channel] / deviation) ** 2, f32(0.0)
        for code in range(len(counts)):
            row, count, sums = by_code[code * width :], counts[code, channel], tallied[channel, code]
            for i in range(width):  # the tally's mean weight was taken over codes, not loops
                row[i] = sums[i] * f32(loops / len(counts)) / max(count[i], f32(1.0))
                energy += count[i] * row[i] * row[i]
        whole += energy * gain
        for loop in range(loops):
            signal, given = residual[channel, loop], codes[loop, channel]
            for i in range(width):
                signal[i] = given[i]
            for i in range(0, width, LANES):
                at = span(i, width)
                signal[at] = _select(signal[at], by_code, span(i, i + LANES), width)
            write_energies(signal, gain, energies[channel, loop])
    return whole


@inline
def _select(code: Vector, rows: Floats, at: Vector, width: int) -> Vector:
    """Among eight rows, by halves."""
    high = code > 3.5
    code = code - where(high, 4, 0)
    first, second = (
        where(high, rows[at + 4 * width], rows[at]),
        where(high, rows[at + 5 * width], rows[at + width]),
    )
    third = where(high, rows[at + 6 * width], rows[at + 2 * width])
    fourth = where(high, rows[at + 7 * width], rows[at + 3 * width])
    return where(code > 1.5, where(code > 2.5, fourth, third), where(code > 0.5, second, first))
