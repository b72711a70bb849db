"""One line for each echo. A real one is no perfect line, so the fit may spend several on its shape.

Those partly cancel, and each alone is off in place and size. Their sum is not.
"""

from __future__ import annotations

import numpy as np

from gnomp._kernels.compile import Doubles
from gnomp._kernels.state import Complex

_SAME_ECHO_BINS = 1.0
_SHIFTS = np.linspace(-0.5, 0.5, 51)  # bins from the strongest line, at which the sum's peak is sought


def merge_neighbours(
    places: Doubles, amplitudes: Complex, snr: Doubles, samples: int
) -> tuple[Doubles, Complex, Doubles]:
    """A line within a bin of a stronger one of its loop frequency joins it, at the peak of their sum."""
    bins = places[:, 1]
    apart = np.abs((bins[:, None] - bins + samples / 2) % samples - samples / 2)
    apart[places[:, None, 0] != places[:, 0]] = np.inf
    minor = ((apart < _SAME_ECHO_BINS) & (snr[:, None] < snr)).any(axis=1)
    if not minor.any():
        return places, amplitudes, snr
    owners = np.where(minor, np.inf, apart).argmin(axis=1)
    leaders = np.unique(owners[minor])
    members = owners == leaders[:, None]
    joined = members.any(axis=0)
    # Dirichlet's kernel: (line, shift), how much of each line is seen near its leader.
    distance = (bins - bins[owners])[joined, None] - _SHIFTS
    seen = np.sinc(distance) / np.sinc(distance / samples + 1e-9)
    sums = (amplitudes[:, joined] * members[:, None, joined]) @ seen  # (leader, channel, shift)
    power = np.square(np.abs(sums)).sum(axis=1)
    each, best = np.arange(leaders.size), power.argmax(axis=1)
    places, amplitudes, snr = places.copy(), amplitudes.copy(), snr.copy()
    places[leaders, 1] += _SHIFTS[best]
    snr[leaders] *= power[each, best] / np.square(np.abs(amplitudes[:, leaders])).sum(axis=0)
    amplitudes[:, leaders] = sums[each, :, best].T
    return places[~minor], amplitudes[:, ~minor], snr[~minor]
