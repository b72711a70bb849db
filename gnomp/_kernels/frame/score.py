"""The likelihood of a whole frame: loops of a signal on several channels.

I and Q alternate along the last axis throughout.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels import table
from gnomp._kernels.compile import Doubles, Floats, entry, f32, flag, kernel, scalar_kernel
from gnomp._kernels.likelihood import NARROWEST, UNBOUNDED, UNEQUAL, read_cells, write_centres
from gnomp._kernels.simd import LANES, maximum, minimum, span, take_rows, total, where, zeros

CLIPPED = 3  # a kind of sample: exact, but for those at the converter's limits, whose cells are open
SEGMENT = 16  # real values that are taken for outliers together

# Rows of the sums over loops: the score, the weight, and the weight's coupling to the noise. Then the ends of
# the static values that would give every loop's code without noise.
SCORE, WEIGHT, COUPLING, LOWEST, HIGHEST = range(5)
# A channel's totals: ∂b and -∂b² of `noise_terms`, Σw, Σw², and Σ residual².
BY_NOISE, NOISE_NOISE, WEIGHTS, SQUARED_WEIGHTS, ENERGY = range(5)
ZEROS, ONES, PLACES = 4, 5, 6  # rows of `scratch` that never change. The last counts from 0


class Block(NamedTuple):
    """A frame's data. An array that is not needed is empty."""

    kind: int
    edges: Floats  # (cell + 1,), or the converter's two limits if it clipped
    width: float  # of the finite cells, or UNEQUAL
    codes: NDArray[np.uint8]  # (loop, channel, 2 * sample)
    values: Floats  # like codes, if there is no quantizer
    offset: Floats  # like codes, or with one loop that stands for all
    counts: Floats  # like codes: how many samples each stands for, if not one. 0 leaves it out


@kernel
def _read(block: Block, loop: int, channel: int, narrowest: float, lower: Floats, upper: Floats) -> None:
    """The cells of one signal, less its offset."""
    if block.codes.size:
        read_cells(block.codes[loop, channel], block.edges, block.width, 1.0, narrowest, lower, upper)
    else:
        values, least, most = block.values[loop, channel], block.edges[0], block.edges[1]
        for i in range(lower.size):
            lower[i] = values[i] if values[i] > least else f32(-UNBOUNDED)
            upper[i] = values[i] if values[i] < most else f32(UNBOUNDED)
    if block.offset.size:
        offset = block.offset[loop % len(block.offset), channel]
        for i in range(lower.size):
            lower[i] -= offset[i]
        for i in range(lower.size):
            upper[i] -= offset[i]


@entry
def first_guess(block: Block, reach: float, means: Floats, scratch: Floats) -> tuple[float, float]:
    """Write the mean over loops of the cells' centres. Returns their variance about it, and about zero."""
    lower, upper, centres, loops = scratch[0], scratch[1], scratch[2], scratch[3]
    scatter = power = samples = freedom = 0.0
    for channel in range(len(means)):
        mean = means[channel]
        for i in range(mean.size):
            mean[i] = loops[i] = 0
        for loop in range(max(len(block.codes), len(block.values))):
            count = block.counts[loop, channel] if block.counts.size else scratch[ONES]
            _read(block, loop, channel, 0.0, lower, upper)
            write_centres(lower, upper, reach, centres)
            square = f32(0.0)
            for i in range(mean.size):  # Welford's update, with which float32 keeps the digits
                loops[i] += count[i]
                change = centres[i] - mean[i]
                mean[i] += change * (count[i] / max(loops[i], f32(1.0)))
                square += count[i] * change * (centres[i] - mean[i])
            scatter += square
        for i in range(mean.size):
            power, samples = power + loops[i] * mean[i] ** 2, samples + loops[i]
            freedom += max(loops[i] - 1, 0)
    return scatter / max(freedom, 1.0), (scatter + power) / max(samples, 1.0)


@scalar_kernel
def _set_against(
    lower: Floats,
    upper: Floats,
    static: Floats,
    moving: Floats,
    count: Floats,
    scale: float,
    tabulated: bool,
    sums: Floats,
) -> None:
    """Count the edges from the model, in deviations, and narrow the static values' ends by them.

    For a table, `lower` and `upper` then get each sample's row and its step from there.
    """
    lowest, highest = sums[LOWEST], sums[HIGHEST]
    for i in range(0, lower.size, LANES):
        at = span(i, lower.size)
        model, heard = moving[at] + static[at], count[at] > 0
        below, above, low, high = lower[at] - model, upper[at] - model, lowest[at], highest[at]
        low, high = where(heard, maximum(low, below), low), where(heard, minimum(high, above), high)
        below, above = below * scale, above * scale
        if tabulated:
            below, above = table.locate(below, above)
        lowest[at], highest[at], lower[at], upper[at] = low, high, below, above


@scalar_kernel
def _score_signal(
    terms: Floats,
    rows: Floats,
    steps: Floats,
    count: Floats,
    score: Floats,
    weight: Floats,
    coupling: Floats,
    raw: Floats,
    sums: Floats,
    totals: Doubles,
) -> None:
    """Write each sample's score φ, weight w and coupling to the noise, times its count, and add them to the
    sums. `raw` gets φ itself.
    """
    scores, weights, couplings = sums[SCORE], sums[WEIGHT], sums[COUPLING]
    by_noise = variances = mass = squares = zeros()
    for i in range(0, raw.size, LANES):
        at = span(i, raw.size)
        n, row, step = count[at], rows[at], steps[at]
        phi, w, covariance, variance = take_rows(terms, row)
        phi = phi + w * step
        s, nw, c = n * phi, n * w, n * (covariance - phi)
        by_noise, variances = by_noise + (nw - s * phi), variances + n * variance
        mass, squares = mass + nw, squares + nw * w
        all_s, all_w, all_c = scores[at] + s, weights[at] + nw, couplings[at] + c
        raw[at], score[at], weight[at], coupling[at] = phi, s, nw, c
        scores[at], weights[at], couplings[at] = all_s, all_w, all_c
    totals[BY_NOISE] += total(by_noise)
    totals[NOISE_NOISE] -= total(by_noise + variances)
    totals[WEIGHTS] += total(mass)
    totals[SQUARED_WEIGHTS] += total(squares)


@scalar_kernel
def write_energies(score: Floats, gain: float, energies: Floats) -> None:
    """Σφ² over each segment: the score statistic for extra noise there. The last ends with the signal."""
    for segment in range(energies.size):
        start, energy = min(segment * SEGMENT, score.size - SEGMENT), zeros()
        for i in range(0, SEGMENT, LANES):
            values = score[span(0, LANES) + (start + i)]
            energy = energy + values * values
        energies[segment] = total(energy) * f32(gain)


@entry
def score_frame(
    block: Block,
    static: Floats,
    moving: Floats,
    deviation: float,
    free_static: bool,
    residual: Floats,
    sums: Floats,
    totals: Doubles,
    energies: Floats,
    weights: Floats,
    couplings: Floats,
    scratch: Floats,
    terms: Floats,
) -> None:
    """Set the model static + moving against every sample.

    `residual` (channel, loop, 2 * sample) gets s·φ / mean(w), which is what unquantized samples would leave.
    With `free_static`, what a step in each static value would absorb is taken out first.
    `weights` and `couplings` have its shape. `sums` is (channel, 5, 2 * sample) and `energies` (channel,
    loop, segment). `totals` (channel, 5) is added to. `terms` is room for a table, or for those of a signal.
    """
    scale, tabulated, for_noise = f32(1 / deviation), block.width != UNEQUAL, flag(True)
    lower, upper, raw = scratch[0], scratch[1], scratch[2]
    if tabulated:
        table.tabulate(max(block.width / deviation, NARROWEST) if block.codes.size else 0.0, for_noise, terms)
    channels, loops, width = residual.shape
    for channel in range(channels):
        rows = sums[channel]
        for row in range(len(rows)):
            start = f32(-UNBOUNDED if row == LOWEST else UNBOUNDED if row == HIGHEST else 0.0)
            for i in range(width):
                rows[row, i] = start
        for loop in range(loops):
            model = moving[channel, loop] if moving.size else scratch[ZEROS]
            count = block.counts[loop, channel] if block.counts.size else scratch[ONES]
            _read(block, loop, channel, NARROWEST * deviation, lower, upper)
            _set_against(lower, upper, static[channel], model, count, scale, tabulated, rows)
            if not tabulated:
                table.write_terms(lower, upper, for_noise, terms)
            _score_signal(
                terms,
                lower if tabulated else scratch[PLACES],
                upper if tabulated else scratch[ZEROS],
                count,
                residual[channel, loop],
                weights[channel, loop],
                couplings[channel, loop],
                raw,
                rows,
                totals[channel],
            )
            write_energies(raw, 1.0, energies[channel, loop])
        step, gain = scratch[0], f32(deviation * loops * width / (totals[channel, WEIGHTS] + 1.0))
        for i in range(width):
            step[i] = rows[SCORE, i] / (rows[WEIGHT, i] + f32(1e-9)) if free_static else f32(0.0)
        for loop in range(loops):
            score, weight, energy = residual[channel, loop], weights[channel, loop], zeros()
            for i in range(0, width, LANES):
                at = span(i, width)
                score[at] = left = (score[at] - weight[at] * step[at]) * gain
                energy = energy + left * left
            totals[channel, ENERGY] += total(energy)
