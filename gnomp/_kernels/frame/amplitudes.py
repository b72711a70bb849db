"""A Newton step in the amplitudes of all lines at once, with each sample's own weight.

J holds `write_jacobian`'s slopes and j times each. Signals are (channel, loop, 2 * sample). A channel's
`system` has the Fisher matrix F of the amplitudes' parts, and then two more columns: for the score, and for
its coupling c to the step b in the noise. Amplitudes x are (channel, 2 * line), in noise deviations.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Complex, Doubles, Floats, Integers, kernel, scalar_entry, scalar_kernel
from gnomp._kernels.frame.atoms import PHASE_WEIGHT, Grid, write_jacobian
from gnomp._kernels.frame.lines import copy
from gnomp._kernels.simd import LANES, WIDE, pairs, span, swap, total, turned, wide_span, zeros

_RIDGE = 1e-4  # of an amplitude's information
NOISE_PRECISION = 100.0  # a prior on b. Signs cannot tell the noise's scale from that of all lines together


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
def _write_phase_weights(systems: Doubles, x: Doubles, information: Doubles, lines: Doubles) -> None:
    """(jx)ᵀ·F·(jx) over what even weights give. A line that saturates the quantizer shows its phase at its
    zero crossings, which have most weight.
    """
    for k in range(len(lines)):
        true, even, i = 0.0, 1e-30, 2 * k
        for channel in range(len(x)):
            fisher, real, imag = systems[channel], x[channel, i], x[channel, i + 1]
            true += (
                imag * (imag * fisher[i, i] - 2 * real * fisher[i, i + 1]) + real**2 * fisher[i + 1, i + 1]
            )
            even += information[channel] * (real**2 + imag**2)
        lines[k, PHASE_WEIGHT] = max(true / even, 1.0)


@kernel
def _exchange(system: Doubles, pivot: int) -> None:
    """A Gauss-Jordan step in place, which is its own inverse. Over the pivots that are exchanged, the matrix
    holds F⁻¹ and each further column F⁻¹ times itself.
    """
    own = system[pivot]
    inverse = 1 / own[pivot]
    own[pivot] = 1
    for i in range(own.size):
        own[i] *= inverse
    for index in range(len(system)):
        if index != pivot:
            row = system[index]
            factor, row[pivot] = row[pivot], 0
            for i in range(own.size):
                row[i] -= factor * own[i]


@scalar_kernel
def _weakest(
    systems: Doubles, couplings: Doubles, noise_noise: Doubles, kept: NDArray[np.bool_], walds: Doubles
) -> int:
    """The kept line with the least Wald statistic Σ xᵀ·C⁻¹·x / 2, given the other lines and the noise."""
    for k in range(kept.size):
        walds[k] = 0 if kept[k] else 1e300
    for channel in range(len(systems)):
        inverse, left = systems[channel], noise_noise[channel]
        for i in range(len(inverse)):
            left -= inverse[i, -1] * couplings[channel, i] * kept[i // 2]
        variance = 1 / (max(left, 0.0) + NOISE_PRECISION)  # of b
        for k in range(kept.size):
            one, other = inverse[2 * k], inverse[2 * k + 1]
            xx, yy = one[2 * k] + variance * one[-1] ** 2, other[2 * k + 1] + variance * other[-1] ** 2
            xy, real, imag = one[2 * k + 1] + variance * one[-1] * other[-1], one[-2], other[-2]
            if kept[k]:
                walds[k] += (yy * real**2 - 2 * xy * real * imag + xx * imag**2) / (xx * yy - xy**2) / 2
    weakest = 0
    for k in range(kept.size):
        weakest = k if walds[k] < walds[weakest] else weakest
    return weakest


@scalar_kernel
def _solve_equations(
    systems: Doubles,
    x: Doubles,
    information: Doubles,
    unit: float,
    noise_noise: Doubles,
    threshold: float,
    lines: Doubles,
    kept: NDArray[np.bool_],
    steps: Doubles,
    walds: Doubles,
    couplings: Doubles,
) -> tuple[float, float, float, float]:
    """x becomes F⁻¹·(gain·J·residual + F·x), after backward elimination of the lines that fail `threshold`.

    The gain is `unit` times the information. Writes the `steps` and returns the fields of `Solution`.
    `walds` (line,) and `couplings`, like x, are room.
    """
    channels, size = x.shape
    for channel in range(channels):
        gain = information[channel] * unit
        for i in range(size):
            row = systems[channel, i]
            row[i] += _RIDGE * information[channel] + 1e-12
            row[-2], couplings[channel, i] = row[-2] * gain, row[-1]
            for m in range(size):
                row[-2] += row[m] * x[channel, m]
    _write_phase_weights(systems, x, information, lines)
    for channel in range(channels):
        for i in range(size):
            _exchange(systems[channel], i)
    for _ in range(kept.size):
        k = _weakest(systems, couplings, noise_noise, kept, walds)
        if walds[k] > threshold:
            break
        kept[k] = False
        for channel in range(channels):
            _exchange(systems[channel], 2 * k)
            _exchange(systems[channel], 2 * k + 1)

    largest = by_noise = absorbed = along = power = 0.0
    for k in range(kept.size):
        change = 0.0
        for channel in range(channels):
            for i in range(2 * k, 2 * k + 2):
                after, lean = systems[channel, i, -2] * kept[k], systems[channel, i, -1] * kept[k]
                step, coupling = after - x[channel, i], couplings[channel, i]
                x[channel, i], steps[channel, i] = after, step
                change += information[channel] * step * step / 2
                by_noise, absorbed = by_noise - coupling * step, absorbed - coupling * lean
                # The coupling holds minus the score, which the step has just used up.
                along, power = along + (lean + step) * after, power + after * after
        largest = max(largest, change)
    return largest, by_noise, absorbed, along / (power + 1e-30)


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
    solution = _solve_equations(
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
