"""Places on a frame's map, in bins: their tones, and the distances between them."""

import math

import numpy as np

from gnomp._kernels.compile import Doubles, Floats, entry, f32
from gnomp._kernels.elementary import phasor


@entry
def write_tones(places: Doubles, axis: int, tones: Floats) -> None:
    """Rows [:K] get exp(2πj·place·t), I and Q alternating, and rows [K:] the same times t, with |t| < 1/2."""
    size = tones.shape[1] // 2
    for k in range(len(places)):
        half_step, tone, ramp = (
            np.int64(np.rint(places[k, axis] / size * 2.0**31)),
            tones[k],
            tones[len(places) + k],
        )
        for n in range(size):
            halves = np.int32(2 * n + 1 - size)
            (cosine, sine), time = phasor(half_step * halves), f32(halves) * f32(0.5 / size)
            tone[2 * n], tone[2 * n + 1], ramp[2 * n], ramp[2 * n + 1] = (
                cosine,
                sine,
                time * cosine,
                time * sine,
            )


@entry
def write_distances(one: Doubles, other: Doubles, loops: int, samples: int, distances: Doubles) -> None:
    for k in range(len(one)):
        for m in range(len(other)):
            across, along = one[k, 0] - other[m, 0], one[k, 1] - other[m, 1]
            across, along = (
                across - np.rint(across / loops) * loops,
                along - np.rint(along / samples) * samples,
            )
            distances[k, m] = math.sqrt(across * across + along * along)
