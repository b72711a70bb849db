"""While nothing moves, samples with the same channel, place and code are alike, and are scored once."""

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Floats, entry, f32


@entry
def count_codes(codes: NDArray[np.uint8], received: NDArray[np.bool_], counts: Floats) -> None:
    """Add to `counts` (code, channel, 2 * sample) how many loops gave each code."""
    for channel in range(codes.shape[1]):
        for loop in range(codes.shape[0]):
            signal = codes[loop, channel]
            for code in range(len(counts) if received[loop, channel] else 0):
                row, wanted = counts[code, channel], np.uint8(code)
                for i in range(signal.size):
                    row[i] += f32(1.0) if signal[i] == wanted else f32(0.0)


@entry
def spread_scores(
    codes: NDArray[np.uint8], received: NDArray[np.bool_], by_code: Floats, scores: Floats
) -> None:
    """From a score for each (channel, code, 2 * sample) to one for each (channel, loop, 2 * sample)."""
    for channel in range(codes.shape[1]):
        for loop in range(codes.shape[0]):
            signal, score = codes[loop, channel], scores[channel, loop]
            for i in range(signal.size):
                score[i] = 0
            for code in range(by_code.shape[1] if received[loop, channel] else 0):
                row, wanted = by_code[channel, code], np.uint8(code)
                for i in range(signal.size):
                    score[i] += row[i] * (f32(1.0) if signal[i] == wanted else f32(0.0))
