"""Places on a frame's map, in bins: their tones, and the distances between them."""

import math

import numpy as np

from gnomp._kernels.compile import Doubles, Floats, entry, f32
from gnomp._kernels.elementary import phasor

_MOST_TWIST = 10.0  # a drift of 1.6 bins, past which the first order no longer helps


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
def centre_and_mix(
    places: Doubles, presence: Floats, dispersion: float, across: Floats, factors: Floats
) -> None:
    """Take each tone's mean out of `across` and into factors[0]; factors[1] gets the `mix` of atoms.py."""
    lines, loops = len(places), presence.size
    for row in range(2 * lines):
        tone, real, imag = across[row], f32(0.0), f32(0.0)
        for n in range(loops):
            real, imag = real + tone[2 * n] * presence[n], imag + tone[2 * n + 1] * presence[n]
        real, imag = real / f32(loops), imag / f32(loops)
        for n in range(loops):
            tone[2 * n], tone[2 * n + 1] = tone[2 * n] - real, tone[2 * n + 1] - imag
        factors[0, 2 * row], factors[0, 2 * row + 1] = real, imag
    for k in range(lines):
        signed = places[k, 0] - loops * (places[k, 0] > loops / 2)
        twist = min(max(2 * math.pi * dispersion * signed, -_MOST_TWIST), _MOST_TWIST)
        norm = 1 / math.sqrt(1 + twist**2 / 144)  # t has a mean square of 1/12 on each axis
        factors[1, 2 * k], factors[1, 2 * (lines + k) + 1] = norm, twist * norm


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
