"""Solve the equations of amplitudes.py, and drop the lines that fail their test given the others."""

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, kernel, scalar_kernel
from gnomp._kernels.frame.atoms import PHASE_WEIGHT

_RIDGE = 1e-4  # of an amplitude's information
NOISE_PRECISION = 100.0  # a prior on b. Signs cannot tell the noise's scale from that of all lines together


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
def solve_equations(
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
