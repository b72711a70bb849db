"""The noise deviation s: its first guess, its lower limit, and its Newton step."""

import math

import numpy as np

from gnomp._kernels.chirp.state import ZEROS, Observed
from gnomp._kernels.compile import Doubles, Floats, entry, f32, kernel
from gnomp._kernels.likelihood import SMALLEST, WIDEST_SPAN, read_cells, write_centres

_FLOAT32_RANGE = 2e-5  # below this share of the largest value, rounding would be found as lines
_LONGEST_FALL = 0.95  # of the Newton step; it lets s fall to a sixth
_SETTLED = 0.4  # a step within this many of the estimate's own deviations is not taken


@kernel
def _largest(values: Floats) -> float:
    """Of the magnitudes. They sort as their bits do, and those vectorise."""
    bits, best = values.view(np.int32), np.int32(0)
    for i in range(bits.size):
        best = max(best, np.int32(bits[i] & 0x7FFFFFFF))
    return np.int32(best).view(f32)


@entry
def bound_noise(
    observed: Observed, half_cells: Doubles, scratch: Floats, lowest: Doubles, totals: Doubles
) -> None:
    """For each row, the least s that the kernels resolve; and in `totals`, if any, s were all noise."""
    snapshots, width = observed.kinds.size, 2 * observed.measurements
    centres, lower, upper = scratch[0][:width], scratch[1][:width], scratch[2][:width]
    for row in range(lowest.size):
        lowest[row], power = SMALLEST, 0.0
        for s in range(snapshots):
            edges, span = observed.edges[s][: observed.cells[s] + 1], 0.0
            if observed.cells[s]:
                span, size = edges[-2] - edges[1], max(-edges[1], edges[-2])
                if totals.size:
                    read_cells(observed.codes[row, s], edges, observed.widths[s], 1.0, 0.0, lower, upper)
                    write_centres(lower, upper, half_cells[s], centres)
            else:
                write_centres(observed.values[row, s], observed.values[row, s], 0.0, centres)
                size = _largest(centres)
            offset = observed.offset[row, s] if observed.offset.size else scratch[ZEROS][:width]
            size = max(size, _largest(offset[: observed.offset.size]))
            lowest[row] = max(lowest[row], span / WIDEST_SPAN, size * _FLOAT32_RANGE)
            for i in range(width if totals.size else 0):
                power += (centres[i] - offset[i]) ** 2
        if totals.size:
            totals[row] = math.sqrt(power / (snapshots * width))


@kernel
def noise_step(terms: Doubles, parameters: float, longest_rise: float) -> tuple[float, float]:
    """Factors for s and for the amplitudes, from the five `noise_terms`. The first is exactly 1 once settled.

    Fitted `parameters` take their share of the noise with them, which is given back here.
    """
    by_noise, by_lines, noise_noise, noise_lines = terms[0], terms[1], terms[2], terms[3]
    lines_lines = terms[4] + 1e-9
    coupling = noise_lines / lines_lines
    curvature = max(noise_noise - coupling * noise_lines, 1e-4 * noise_noise) + 1e-9
    gradient = by_noise - parameters - coupling * by_lines
    # Where the lines' scale takes most of the information on s, as with signs, the peak is flat: go nearer.
    moves = gradient * gradient > _SETTLED**2 * curvature * min(curvature / (noise_noise + 1e-9), 1.0)
    b = min(max(gradient / curvature, 1 / longest_rise - 1), _LONGEST_FALL) if moves else 0.0
    d = min(max(by_lines / lines_lines - coupling * b, -0.5 * (1 + b)), 1 + b)
    # Newton at most halves s. For exact samples the whole way follows from it, as 1/s² · (1 + b)/(1 - b).
    return math.sqrt((1 - b) / (1 + b)) if b > 0 else 1 / (1 + b), 1 + d / (1 + b)
