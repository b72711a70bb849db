"""What a real echo leaves in other cells than its own, as shares of its power. It adds to the noise there."""

import math

from gnomp._kernels.compile import Doubles, inline, scalar_kernel
from gnomp._kernels.elementary import apart
from gnomp._kernels.frame.lines import CLOSEST_BINS

SPREAD = 0.01  # in the bins beside it, from its fading and its wandering phase
_CLUTTER_SPREAD = 1e-3  # one Doppler bin from a static echo, falling with the square. Real rooms show less
_IMAGE = 1e-3  # at minus its frequencies: a receiver's I and Q match to 30 dB or better


@inline
def _sidelobes(distance: float) -> float:
    """How a spread falls off: like a Hann window's sidelobes, from up to a bin nearer."""
    beyond = max(distance - 1, 0.0)
    return 1 / (1 + beyond**2 + (math.pi / 2 * beyond**3) ** 2)


@inline
def _hann(distance: float) -> float:
    """The square of a Hann window's envelope 1 / (π·d·(d² - 1)), for an echo that no line has taken out."""
    return 1 / max(math.pi * distance * (distance * distance - 1), 1.0) ** 2


@scalar_kernel
def leakage_at(k: int, positions: Doubles, strengths: Doubles, shape: tuple[int, int]) -> float:
    """The power that the stronger echoes leave at echo k's position (echo, 2)."""
    (loops, bins), doppler, place, total = shape, positions[k, 0], positions[k, 1], 0.0
    for source in range(len(positions)):
        if strengths[source] > strengths[k]:
            slow, fast = apart(doppler, positions[source, 0], loops), apart(place, positions[source, 1], bins)
            clutter = abs(positions[source, 0]) < 0.25 and abs(doppler) > 0.75
            share = _CLUTTER_SPREAD / (slow * slow) if clutter else SPREAD * _sidelobes(slow)
            share *= _sidelobes(fast)
            if not clutter and max(slow, fast) > 2:
                share += _hann(slow) * _hann(fast)
            share = 1.0 if max(slow, fast) < CLOSEST_BINS else share
            slow, fast = (
                apart(doppler, -positions[source, 0], loops),
                apart(place, -positions[source, 1], bins),
            )
            total += (share + _IMAGE * _sidelobes(slow) * _sidelobes(fast)) * strengths[source]
    return total
