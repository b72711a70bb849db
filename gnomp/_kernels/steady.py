"""The Newton step in a frame's steady part, its noise, and the common scale of its lines."""

import math

from gnomp._kernels.compile import Doubles, Floats, entry, f32, kernel
from gnomp._kernels.frame import LINES, NOISE, SCORE, WEIGHT
from gnomp._kernels.noise import noise_step

STEADY_ERROR = 0.3  # deviations: with the steady part this close, the score is as good as it gets
_DAMPING = 0.05  # a value whose codes are all alike has almost no weight, and would run away
_LONGEST_RISE = (
    1.2  # of s. The step cannot foresee what more noise costs the values whose codes are all alike
)
_LONGEST_STEP = 4.0  # deviations


@kernel
def _absorbed(sums: Floats, one: int, other: int) -> float:
    """The part of a product of two slopes that a free steady part takes over."""
    total = f32(0.0)
    for rows in sums:
        first, second, weight = rows[one], rows[other], rows[WEIGHT]
        for i in range(weight.size):
            total += first[i] * second[i] / (weight[i] + f32(_DAMPING))
    return total


@entry
def step_steady(
    sums: Floats,
    terms: Doubles,
    weight: float,
    deviation: float,
    lowest: float,
    scale_free: bool,
    steady: Floats,
) -> tuple[float, float, float]:
    """Move `steady`. Returns factors for s and for the lines, and the size of the step in deviations.

    `sums` and `terms` are those of `score_frame`, and `weight` is the total. `terms` is used up.
    """
    ridge = 1e-3 * terms[2]  # where one threshold is all that a sample meets, s is nearly free
    pairs = (SCORE, NOISE), (SCORE, LINES), (NOISE, NOISE), (NOISE, LINES), (LINES, LINES)
    for i, (one, other) in enumerate(pairs):
        terms[i] -= _absorbed(sums, one, other)
    # A steady part that is far off makes the noise look larger than it is.
    if scale_free or (terms[0] < 0 and _absorbed(sums, SCORE, SCORE) > STEADY_ERROR**2 * weight):
        terms[0], terms[3], terms[2] = 0, 0, 1e12
    terms[2] += ridge
    change, rescale = noise_step(terms, 0.0, _LONGEST_RISE)
    change = max(change, 0.25, lowest / deviation)
    by_noise, by_lines, unit = f32(1 / change - 1), f32((rescale - 1) / change), f32(change * deviation)
    size = f32(0.0)
    for channel in range(len(sums)):
        rows, values = sums[channel], steady[channel]
        for i in range(values.size):
            pull = rows[SCORE, i] - by_noise * rows[NOISE, i] - by_lines * rows[LINES, i]
            step = pull / (rows[WEIGHT, i] + f32(_DAMPING))
            size += step * step * rows[WEIGHT, i]
            values[i] += min(max(step, f32(-_LONGEST_STEP)), f32(_LONGEST_STEP)) * unit
    return change, rescale, max(math.sqrt(size / (weight + 1e-9)), 2 * abs(by_noise))
