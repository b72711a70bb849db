"""The likelihood of a whole frame: loops of a signal on several channels.

Its model is a free value for each channel and sample (the steady part) plus what moves from loop to loop.
I and Q alternate along the last axis throughout.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Floats, entry, f32, inline, kernel
from gnomp._kernels.likelihood import CELL, EXACT, NARROWEST, SIGN, UNBOUNDED, moments, read_cells, weight_of, widened
from gnomp._kernels.vectors import dot

# Rows of the sums over loops: the score, the weight, and the weight's coupling to the noise and the lines.
SCORE, WEIGHT, NOISE, LINES = range(4)


class Block(NamedTuple):
    """A frame's data. An array that is not needed is empty."""

    kind: int
    edges: Floats  # (cell + 1,)
    codes: NDArray[np.uint8]  # (loop, channel, 2 * sample)
    values: Floats  # like codes, if there is no quantizer
    offset: Floats  # like codes
    received: NDArray[np.bool_]  # (loop, channel)


@kernel
def _read(block: Block, loop: int, channel: int, lower: Floats, upper: Floats) -> None:
    """The cells of one signal, less its offset."""
    if block.kind == EXACT:
        values = block.values[loop, channel]
        for i in range(lower.size):
            lower[i] = upper[i] = values[i]
    else:
        read_cells(block.codes[loop, channel], block.edges, 1.0, 0.0, lower, upper)
    if block.offset.size:
        offset = block.offset[loop, channel]
        for i in range(lower.size):
            known = offset[i]
            lower[i] -= known
            upper[i] -= known


@entry
def first_guess(block: Block, reach: float, steady: Floats, spare: Floats) -> float:
    """Write the mean over loops of the cells' centres, and return the variance about it.

    An unbounded cell is taken to be centred `reach` past its threshold.
    """
    lower, upper, origin = spare[0], spare[1], spare[2]
    scatter, freedom, beyond = 0.0, 0, f32(reach)
    for channel in range(steady.shape[0]):
        sums, count = steady[channel], 0
        for loop in range(block.received.shape[0]):
            if block.received[loop, channel]:
                _read(block, loop, channel, lower, upper)
                for i in range(sums.size):
                    low, high = lower[i], upper[i]
                    centre = low + beyond if high > f32(UNBOUNDED / 2) else f32(0.5) * (low + high)
                    lower[i] = high - beyond if low < f32(-UNBOUNDED / 2) else centre
                if not count:
                    for i in range(sums.size):
                        origin[i] = lower[i]
                square = f32(0.0)
                for i in range(sums.size):
                    change = lower[i] - origin[i]  # from the first loop, so that float32 keeps the digits
                    sums[i] += change
                    square += change * change
                scatter, count = scatter + square, count + 1
        for i in range(sums.size if count else 0):
            scatter -= sums[i] * sums[i] / count
            sums[i] = origin[i] + sums[i] / count
        freedom += max(count - 1, 0) * sums.size
    return max(scatter, 0.0) / max(freedom, 1)


@inline
def _score_signal(
    kind: int, lower: Floats, upper: Floats, steady: Floats, moving: Floats, scale: float, out: Floats
) -> tuple[float, ...]:
    """Score and weight replace `lower` and `upper`; out[0] and out[1] get the two couplings."""
    to_noise, to_lines = out[0], out[1]
    total = by_noise = noise_noise = f32(0.0)
    for i in range(steady.size):
        model = steady[i] + moving[i]
        low, high = (lower[i] - model) * scale, (upper[i] - model) * scale
        if kind == CELL:
            low, high = widened(low, high, NARROWEST)
        log_p, phi, first, second, third = moments(kind, low, high)
        weight = weight_of(kind, phi, first)
        lower[i], upper[i] = phi, weight
        to_noise[i], to_lines[i] = second - first * phi, weight * moving[i] * scale
        total += log_p
        by_noise -= first
        noise_noise += max(first * first - third, f32(0.0))
    return total, by_noise, noise_noise


@kernel
def _add(source: Floats, sums: Floats) -> None:
    for i in range(sums.size):
        sums[i] += source[i]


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
    absorb; its `sums` over loops (4, channel, 2 * sample); and the five `terms` of `noise_terms`.
    """
    scale, total = f32(1 / deviation), 0.0
    loops, channels = block.received.shape
    for channel in range(channels):
        still = steady[channel]
        for loop in range(loops):
            score, weight = scores[channel, loop], weights[loop]
            if not block.received[loop, channel]:
                for i in range(score.size):
                    score[i] = weight[i] = 0
                continue
            lines = moving[channel, loop] if moving.size else spare[2]
            _read(block, loop, channel, score, weight)
            if block.kind == EXACT:
                log_p, by_noise, noise_noise = _score_signal(EXACT, score, weight, still, lines, scale, spare)
                log_p += score.size * np.log(scale)
            elif block.kind == SIGN:
                log_p, by_noise, noise_noise = _score_signal(SIGN, score, weight, still, lines, scale, spare)
            else:
                log_p, by_noise, noise_noise = _score_signal(CELL, score, weight, still, lines, scale, spare)
            total += log_p
            terms[0] += by_noise
            terms[2] += noise_noise
            _add(score, sums[SCORE, channel])
            _add(weight, sums[WEIGHT, channel])
            _add(spare[0], sums[NOISE, channel])
            if moving.size:
                _add(spare[1], sums[LINES, channel])
                terms[1] += dot(score, lines) * scale
                terms[3] += dot(spare[0], lines) * scale
                terms[4] += dot(spare[1], lines) * scale
        pull, mass, step = sums[SCORE, channel], sums[WEIGHT, channel], spare[0]
        for i in range(step.size):
            step[i] = pull[i] / (mass[i] + f32(1e-9))
        for loop in range(loops):
            score, weight = scores[channel, loop], weights[loop]
            for i in range(step.size):
                score[i] -= weight[i] * step[i]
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
                _read(block, loop, channel, lower, upper)
                lines = moving[channel, loop] if moving.size else spare[2]
                for i in range(low.size):
                    low[i] = max(low[i], lower[i] - lines[i])
                for i in range(low.size):
                    high[i] = min(high[i], upper[i] - lines[i])
