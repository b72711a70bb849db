"""The likelihood of a whole frame: loops of a signal on several channels.

Its model is a free value for each channel and sample (the steady part) plus what moves from loop to loop.
I and Q alternate along the last axis throughout.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Floats, entry, f32, inline, kernel
from gnomp._kernels.likelihood import (
    CELL,
    EXACT,
    NARROWEST,
    SIGN,
    moments,
    read_cells,
    weight_of,
    write_centres,
)
from gnomp._kernels.vectors import copy, dot

# Rows of the sums over loops: the score, the weight, and the weight's coupling to the noise and the lines.
SCORE, WEIGHT, NOISE, LINES = range(4)
ZEROS, ONES = 4, 5  # rows of `spare` that never change


class Block(NamedTuple):
    """A frame's data. An array that is not needed is empty."""

    kind: int
    edges: Floats  # (cell + 1,)
    codes: NDArray[np.uint8]  # (loop, channel, 2 * sample)
    values: Floats  # like codes, if there is no quantizer
    offset: Floats  # like codes, or with one loop that stands for all
    received: NDArray[np.bool_]  # (loop, channel)
    counts: Floats  # like codes: how many samples each stands for, if not one


@kernel
def _read(
    block: Block, loop: int, channel: int, scale: float, narrowest: float, lower: Floats, upper: Floats
) -> None:
    """The cells of one signal, less its offset, times `scale`."""
    if block.kind == EXACT:
        values = block.values[loop, channel]
        for i in range(lower.size):
            lower[i] = upper[i] = values[i] * scale
    else:
        read_cells(block.codes[loop, channel], block.edges, scale, narrowest, lower, upper)
    if block.offset.size:
        offset = block.offset[loop % len(block.offset), channel]
        for i in range(lower.size):
            known = offset[i] * scale
            lower[i] -= known
            upper[i] -= known


@entry
def first_guess(block: Block, reach: float, steady: Floats, spare: Floats) -> float:
    """Write the mean over loops of the cells' centres, and return the variance about it."""
    lower, upper, centres, origin = spare[0], spare[1], spare[2], spare[3]
    scatter = freedom = 0.0
    for channel in range(steady.shape[0]):
        sums, loops, begun = steady[channel], 0.0, False
        for loop in range(block.received.shape[0]):
            if block.received[loop, channel]:
                count = block.counts[loop, channel] if block.counts.size else spare[ONES]
                _read(block, loop, channel, f32(1.0), 0.0, lower, upper)
                write_centres(lower, upper, reach, centres)
                if not begun:
                    copy(centres, origin)
                square = f32(0.0)
                for i in range(sums.size):
                    change = centres[i] - origin[i]  # from the first loop, so that float32 keeps the digits
                    sums[i] += count[i] * change
                    square += count[i] * change * change
                scatter, loops, begun = scatter + square, loops + count[0], True
        if loops:
            scatter, freedom = scatter - dot(sums, sums) / loops, freedom + (loops - 1) * sums.size
            for i in range(sums.size):
                sums[i] = origin[i] + sums[i] * f32(1 / loops)
    return max(scatter, 0.0) / max(freedom, 1.0)


@inline
def _score_signal(
    kind: int,
    lower: Floats,
    upper: Floats,
    steady: Floats,
    moving: Floats,
    count: Floats,
    scale: float,
    out: Floats,
) -> tuple[float, ...]:
    """Score and weight replace `lower` and `upper`; `out` gets the weight's coupling to the noise."""
    total = by_noise = noise_noise = f32(0.0)
    for i in range(steady.size):
        model = (steady[i] + moving[i]) * scale
        log_p, phi, first, second, third = moments(kind, lower[i] - model, upper[i] - model)
        lower[i], upper[i], out[i] = phi, weight_of(kind, phi, first), second - first * phi
        total += count[i] * log_p
        by_noise -= count[i] * first
        noise_noise += count[i] * max(first * first - third, f32(0.0))
    return total, by_noise, noise_noise


@kernel
def _add_up(
    score: Floats, weight: Floats, to_noise: Floats, lines: Floats, count: Floats, sums: Floats
) -> tuple[float, ...]:
    """Add a signal to `sums`. Returns the three terms of a step in the lines' scale."""
    by_lines = noise_lines = lines_lines = f32(0.0)
    for i in range(score.size):
        phi, w, coupling, line = count[i] * score[i], count[i] * weight[i], count[i] * to_noise[i], lines[i]
        sums[SCORE, i] += phi
        sums[WEIGHT, i] += w
        sums[NOISE, i] += coupling
        sums[LINES, i] += w * line
        by_lines, noise_lines = by_lines + phi * line, noise_lines + coupling * line
        lines_lines += w * line * line
    return by_lines, noise_lines, lines_lines


@entry
def score_frame(
    block: Block,
    steady: Floats,
    moving: Floats,
    deviation: float,
    scores: Floats,
    sums: Floats,
    terms: Doubles,
    weights: Floats,
    spare: Floats,
) -> float:
    """Return the log-likelihood. Write the score (channel, loop, 2 * sample), less what the steady part can
    absorb; its `sums` over loops (channel, 4, 2 * sample); and the five `terms` of `noise_terms`.
    """
    scale, total, out = f32(1 / deviation), 0.0, spare[0]
    loops, channels = block.received.shape
    for channel in range(channels):
        still = steady[channel]
        for loop in range(loops):
            score, weight = scores[channel, loop], weights[loop]
            if not block.received[loop, channel]:
                for i in range(score.size):
                    score[i] = weight[i] = 0
                continue
            lines = moving[channel, loop] if moving.size else spare[ZEROS]
            count = block.counts[loop, channel] if block.counts.size else spare[ONES]
            _read(block, loop, channel, scale, NARROWEST, score, weight)
            if block.kind == EXACT:
                own = _score_signal(EXACT, score, weight, still, lines, count, scale, out)
                total += score.size * np.log(scale)
            elif block.kind == SIGN:
                own = _score_signal(SIGN, score, weight, still, lines, count, scale, out)
            else:
                own = _score_signal(CELL, score, weight, still, lines, count, scale, out)
            by_lines, noise_lines, lines_lines = _add_up(score, weight, out, lines, count, sums[channel])
            total += own[0]
            for i, term in enumerate((own[1], by_lines * scale, own[2], noise_lines * scale)):
                terms[i] += term
            terms[4] += lines_lines * scale * scale
        for i in range(out.size):
            out[i] = sums[channel, SCORE, i] / (sums[channel, WEIGHT, i] + f32(1e-9))
            sums[channel, LINES, i] *= scale
        for loop in range(loops):
            score, weight = scores[channel, loop], weights[loop]
            for i in range(out.size):
                score[i] -= weight[i] * out[i]
    return total


@entry
def common_cells(block: Block, moving: Floats, lowest: Floats, highest: Floats, spare: Floats) -> None:
    """Narrow [lowest, highest] to the steady values that would give every loop's code without noise."""
    lower, upper = spare[0], spare[1]
    loops, channels = block.received.shape
    for channel in range(channels):
        low, high = lowest[channel], highest[channel]
        for loop in range(loops):
            if block.received[loop, channel]:
                _read(block, loop, channel, f32(1.0), 0.0, lower, upper)
                lines = moving[channel, loop] if moving.size else spare[ZEROS]
                for i in range(low.size):
                    low[i] = max(low[i], lower[i] - lines[i])
                for i in range(low.size):
                    high[i] = min(high[i], upper[i] - lines[i])
