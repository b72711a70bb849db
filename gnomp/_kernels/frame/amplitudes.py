"""A Newton step in the amplitudes of all lines at once, with each sample's own weight.

J holds `write_jacobian`'s slopes and j times each. Signals are (channel, loop, 2 * sample). A channel's
`system` has the Fisher matrix F of the amplitudes' parts, and then two more columns: for the score, and for
its coupling c to the step b in the noise. Amplitudes x are (channel, 2 * line), in noise deviations.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Complex, Doubles, Floats, Integers, scalar_entry, scalar_kernel
from gnomp._kernels.elementary import copy
from gnomp._kernels.frame.atoms import Grid, write_jacobian
from gnomp._kernels.frame.elimination import solve_equations
from gnomp._kernels.simd import LANES, WIDE, pairs, span, swap, total, turned, wide_span, zeros


class Equations(NamedTuple):
    """Room for a step."""

    jacobian: Floats  # (slot, loop, line, 2 * sample)
    weighted: Floats  # (2, 2 * sample)
    systems: Doubles  # (channel, 2 * line, 2 * line + 2), all zero
    vectors: Doubles  # (3, channel, 2 * line)
    information: Doubles  # (channel,): of an amplitude's part, were the weights even
    walds: Doubles  # (line,)
    kept: NDArray[np.bool_]  # (line,), all true


@scalar_kernel
def _products(first: Floats, second: Floats, slope: Floats) -> tuple[float, float, float, float]:
    """The inner products of each of two signals with a slope, and with j times it."""
    first_x = first_y = second_x = second_y = zeros()
    for i in range(0, slope.size, LANES):
        at = span(i, slope.size)
        one, other, x = first[at], second[at], slope[at]
        first_x, first_y = first_x + one * x, first_y + one * swap(x)
        second_x, second_y = second_x + other * x, second_y + other * swap(x)
    signs = pairs(-1, 1, first_y)
    return total(first_x), total(first_y * signs), total(second_x), total(second_y * signs)


@scalar_kernel
def _write_equations(
    jacobian: Floats,
    slots: Integers,
    weights: Floats,
    residual: Floats,
    couplings: Floats,
    room: Floats,
    systems: Doubles,
) -> None:
    """Add F = J·diag(w)·Jᵀ, J·residual and J·couplings to `systems` (channel, 2 * line, 2 * line + 2)."""
    by_real, by_imag = room[0], room[1]
    for loop in range(residual.shape[1]):
        for channel in range(len(residual)):
            slopes, matrix, weight = jacobian[slots[channel], loop], systems[channel], weights[channel, loop]
            for k in range(len(slopes)):
                slope, real, imag = slopes[k], matrix[2 * k], matrix[2 * k + 1]
                a, b, c, d = _products(residual[channel, loop], couplings[channel, loop], slope)
                real[-2], imag[-2], real[-1], imag[-1] = (
                    real[-2] + a,
                    imag[-2] + b,
                    real[-1] + c,
                    imag[-1] + d,
                )
                for i in range(0, slope.size, LANES):
                    at = span(i, slope.size)
                    x, w = slope[at], weight[at]
                    by_real[at], by_imag[at] = x * w, turned(x, 0, 1) * w
                for m in range(0, 2 * k + 1, 2):
                    a, b, c, d = _products(by_real, by_imag, slopes[m >> 1])
                    real[m], real[m + 1] = real[m] + a, real[m + 1] + b
                    imag[m], imag[m + 1] = imag[m] + c, imag[m + 1] + d
    for matrix in systems:
        for row in range(len(matrix)):
            for column in range(row):
                matrix[column, row] = matrix[row, column]


@scalar_kernel
def _take_step(jacobian: Floats, slots: Integers, weights: Floats, steps: Doubles, residual: Floats) -> None:
    """residual -= diag(w)·Jᵀ·steps, for `steps` (channel, 2 * line)."""
    for loop in range(residual.shape[1]):
        for channel in range(len(residual)):
            slopes, left, weight = (
                jacobian[slots[channel], loop],
                residual[channel, loop],
                weights[channel, loop],
            )
            for k in range(len(slopes)):
                slope, real, imag = slopes[k], steps[channel, 2 * k], steps[channel, 2 * k + 1]
                for i in range(0, left.size, WIDE):
                    at = wide_span(i, left.size)
                    left[at] = left[at] - turned(slope[at], real, imag) * weight[at]


@scalar_entry
def solve_lines(
    lines: Doubles,
    amplitudes: Complex,
    residual: Floats,
    weights: Floats,
    couplings: Floats,
    noise_noise: Doubles,
    deviation: float,
    threshold: float,
    grid: Grid,
    room: Equations,
) -> tuple[int, tuple[float, float, float, float]]:
    """Take the step, and move the lines that pass to the front. Returns how many, and the `Solution`."""
    x, steps, information = room.vectors[0], room.vectors[1], room.information
    unit = 2 / (residual.shape[1] * residual.shape[2] * deviation)
    write_jacobian(lines, grid, room.jacobian)
    _write_equations(room.jacobian, grid.slots, weights, residual, couplings, room.weighted, room.systems)
    for channel in range(len(x)):
        for k in range(len(lines)):
            amplitude = amplitudes[k, channel]
            x[channel, 2 * k], x[channel, 2 * k + 1] = amplitude.real / deviation, amplitude.imag / deviation
    solution = solve_equations(
        room.systems,
        x,
        information,
        unit,
        noise_noise,
        threshold,
        lines,
        room.kept,
        steps,
        room.walds,
        room.vectors[2],
    )
    for channel in range(len(x)):
        for i in range(x.shape[1]):
            steps[channel, i] /= information[channel] * unit + 1e-30
    _take_step(room.jacobian, grid.slots, weights, steps, residual)
    count = 0
    for k in range(len(lines)):
        if room.kept[k]:
            copy(lines[k], lines[count])
            for channel in range(len(x)):
                real, imag = x[channel, 2 * k], x[channel, 2 * k + 1]
                amplitudes[count, channel] = complex(real * deviation, imag * deviation)
            count += 1
    return count, solution
