"""The Newton step in the noise deviation s."""

import math

from gnomp._kernels.compile import Doubles, kernel

_LONGEST_FALL = 0.95  # of the Newton step; it lets s fall to a sixth
_SETTLED = 0.4  # a step within this many of the estimate's own deviations is not taken


@kernel
def noise_step(terms: Doubles, parameters: float) -> tuple[float, float]:
    """Factors for s and for the amplitudes, from the five `noise_terms`. The first is exactly 1 once settled.

    Fitted `parameters` take their share of the noise with them, which is given back here.
    """
    by_noise, by_lines, noise_noise, noise_lines = terms[0], terms[1], terms[2], terms[3]
    lines_lines = terms[4] + 1e-9
    coupling = noise_lines / lines_lines
    gradient = by_noise - parameters - coupling * by_lines
    curvature = max(noise_noise - coupling * noise_lines, 1e-4 * noise_noise) + 1e-9
    moves = gradient * gradient > _SETTLED**2 * curvature
    b = min(max(gradient / curvature, -0.5), _LONGEST_FALL) if moves else 0.0
    d = min(max(by_lines / lines_lines - coupling * b, -0.5 * (1 + b)), 1 + b)
    # Newton at most halves s. For exact samples the whole way follows from its step, as 1/s² · (1 + b)/(1 - b).
    return math.sqrt((1 - b) / (1 + b)) if b > 0 else 1 / (1 + b), 1 + d / (1 + b)
