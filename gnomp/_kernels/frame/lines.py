"""Cyclic Newton refinement of the lines of atoms.py, as if all weights were even."""

import math

import numpy as np

from gnomp._kernels.compile import Complex, Doubles, Floats, inline, scalar_entry, scalar_kernel
from gnomp._kernels.elementary import apart, copy, phasor
from gnomp._kernels.frame.atoms import (
    ACCELERATION,
    DOPPLER,
    MIGRATION,
    PHASE_WEIGHT,
    RANGE,
    Grid,
    add_atom,
    write_atom,
)
from gnomp._kernels.simd import LANES, Vector, pairs, span, swap, total, zeros

SLOWEST_BINS = 0.25  # a slower line cannot be told from the static part
CLOSEST_BINS = 0.7  # closer lines fit a blurred echo with amplitudes that cancel
_LONGEST_STEP_BINS = 0.35  # the likelihood is not concave beyond the main lobe
# The priors' deviations for h and a. Only a line of about 30 dB outweighs them, so weak lines keep two
# frequencies, as the false-alarm rate assumes.
_MIGRATION_BINS, _ACCELERATION_BINS = 0.05, 0.05
_CLEAR_OF_STATIC_BINS = 2.0  # slower lines cannot tell a from their own mean
_NEGLIGIBLE = 0.5  # of the noise in one cell. A smaller step is not worth taking out of the residual


@scalar_kernel
def _correlate(atom: Floats, times: Floats, signals: Floats) -> tuple[complex, ...]:
    """Σ conj(atom)·signal over a channel's (loop, 2 * sample), and with the factors v, u, u·v and v² - 1/12.

    A sum of running sums weighs each term by how early it comes, which gives the factor u.
    """
    loops, width = signals.shape
    plain_i = plain_q = slow_i = slow_q = fast_i = fast_q = both_i = both_q = square_i = square_q = zeros()
    stride = LANES / width
    last = times[span(0, LANES)] + (width + LANES - 1) // LANES * stride
    for loop in range(loops):
        v, row, signal = (loop - (loops - 1) / 2) / loops, atom[loop], signals[loop]
        i = q = early_i = early_q = zeros()
        for start in range(0, width, LANES):
            at = span(start, width)
            a, x = row[at], signal[at]
            i, q = i + a * x, q + a * swap(x)
            early_i, early_q = early_i + i, early_q + q
        ramp_i, ramp_q = i * last - early_i * stride, q * last - early_q * stride
        plain_i, plain_q, slow_i, slow_q = plain_i + i, plain_q + q, slow_i + i * v, slow_q + q * v
        fast_i, fast_q = fast_i + ramp_i, fast_q + ramp_q
        both_i, both_q = both_i + ramp_i * v, both_q + ramp_q * v
        square_i, square_q = square_i + i * (v * v - 1 / 12), square_q + q * (v * v - 1 / 12)
    return (
        _joined(plain_i, plain_q),
        _joined(slow_i, slow_q),
        _joined(fast_i, fast_q),
        _joined(both_i, both_q),
        _joined(square_i, square_q),
    )


@inline
def _joined(alike: Vector, crossed: Vector) -> complex:
    """Σ conj(a)·x, from the products of a with x and with its swapped pairs."""
    return complex(np.float64(total(alike)), np.float64(total(crossed * pairs(1, -1, crossed))))


@scalar_kernel
def _slow_time_gram(doppler: float, loops: int) -> tuple[float, float, float]:
    """Inner products of b = exp(2πj·g·v) and j·v·b, each less its mean: <b, b>, <b, jvb> and <jvb, jvb>."""
    if loops == 1:
        return 1.0, 0.0, 0.0
    mean = late = 0.0
    for loop in range(loops):
        v = (loop - (loops - 1) / 2) / loops
        cosine, sine = phasor(np.int64(doppler * v * 2.0**32))
        mean, late = mean + cosine / loops, late + v * sine / loops
    return 1 - mean * mean, mean * late, (1 - 1 / loops**2) / 12 - late * late


@scalar_kernel
def _newton_step(
    line: Doubles, amplitudes: Complex, residual: Floats, precision: Doubles, grid: Grid
) -> tuple[float, float]:
    """A Gauss-Newton step in a line's amplitudes and phase, from the residual's products with its atom.

    `precision` (channel,) is one over an amplitude's variance. Returns Σ precision·|x|², and the same sum
    for the step.
    """
    channels, loops, width = residual.shape
    norm, cross, late = _slow_time_gram(line[DOPPLER], loops)
    unit, strength, moved = 2 / (loops * width), 1e-12, 0.0
    steps = grid.steps
    for i in range(4):
        steps[i] = 0
    for channel in range(channels):
        plain, by_doppler, by_range, by_migration, by_acceleration = _correlate(
            grid.atom[grid.slots[channel]], grid.times, residual[channel]
        )
        change = plain * (unit / norm)
        x = amplitudes[channel] = amplitudes[channel] + change
        strength += precision[channel] * (x.real**2 + x.imag**2)
        moved += precision[channel] * (change.real**2 + change.imag**2) * norm
        by_doppler -= 1j * (cross / norm) * plain
        for i, product in enumerate((by_doppler, by_range, by_migration, by_acceleration)):
            steps[i] += (x.conjugate() * product).imag * (unit * precision[channel] / (2 * math.pi))

    moving, free = loops > 1, loops > 1 and abs(line[DOPPLER]) > _CLEAR_OF_STATIC_BINS
    curvatures = late - cross * cross / norm, norm / 12, 1 / 144, 1 / 180
    priors = (
        0.0,
        0.0,
        1 / (8 * (math.pi * _MIGRATION_BINS) ** 2),
        1 / (8 * (math.pi * _ACCELERATION_BINS) ** 2),
    )
    expected = 0.0, 0.0, grid.dispersion * line[DOPPLER], 0.0
    for i, fitted in enumerate((moving, True, free, free)):
        step = (steps[i] - priors[i] * (line[i] - expected[i])) / (
            strength * curvatures[i] * line[PHASE_WEIGHT] + priors[i] + 1e-12
        )
        step = min(max(step, -_LONGEST_STEP_BINS), _LONGEST_STEP_BINS) if fitted else expected[i] - line[i]
        if i == DOPPLER and moving:
            step = math.copysign(max(abs(line[i] + step), SLOWEST_BINS), line[i]) - line[i]
            for channel in range(channels):
                amplitudes[channel] *= 1 - 2 * math.pi * step * cross / norm
        line[i] += step
        moved += strength * curvatures[i] * (2 * math.pi * step) ** 2
    return strength * norm, moved


@scalar_entry
def refine_lines(
    lines: Doubles,
    amplitudes: Complex,
    positions: Doubles,
    residual: Floats,
    precision: Doubles,
    grid: Grid,
    threshold: float,
) -> tuple[int, float]:
    """One step for each line in turn, keeping `residual` up to date. With `positions` (line, 2 or more), only
    for the last so many lines, which start there.

    Those that fail `threshold`, or have run into a stronger line, go back to the residual. The others move
    to the front. Returns how many they are, and the largest change.
    """
    first, report = len(lines) - len(positions) if len(positions) else 0, grid.report
    for k in range(len(positions)):
        line, doppler = lines[first + k], positions[k, DOPPLER]
        line[DOPPLER] = math.copysign(max(abs(doppler), SLOWEST_BINS), doppler) * (residual.shape[1] > 1)
        line[RANGE], line[MIGRATION] = positions[k, RANGE], grid.dispersion * line[DOPPLER]
        line[ACCELERATION], line[PHASE_WEIGHT] = 0, 1
        for channel in range(len(residual)):
            amplitudes[first + k, channel] = 0
    for k in range(first, len(lines)):
        write_atom(lines[k], grid.delays, grid.atom)
        copy(amplitudes[k], grid.before)
        report[k, 0], report[k, 1] = _newton_step(lines[k], amplitudes[k], residual, precision, grid)
        new = len(positions) > 0
        if not new and report[k, 0] >= threshold and report[k, 1] < _NEGLIGIBLE * len(precision):
            continue
        if not new:
            add_atom(grid.before, 1.0, grid, residual, residual)
        if report[k, 0] >= threshold:
            write_atom(lines[k], grid.delays, grid.atom)
            add_atom(amplitudes[k], -1.0, grid, residual, residual)
    shape = residual.shape[1], residual.shape[2] // 2
    for k in range(first, len(lines)):
        fails = report[k, 0] < threshold
        for m in range(len(lines)):
            stronger = m < first or report[m, 0] > report[k, 0]
            if not fails and stronger and is_close(lines[k], lines[m], shape):
                fails = True
                write_atom(lines[k], grid.delays, grid.atom)
                add_atom(amplitudes[k], 1.0, grid, residual, residual)
        if fails:
            report[k, 0], report[k, 1] = 0, report[k, 1] + report[k, 0]
    count, largest = first, 0.0
    for k in range(first, len(lines)):
        largest = max(largest, report[k, 1])
        if report[k, 0] > 0:
            copy(lines[k], lines[count])
            copy(amplitudes[k], amplitudes[count])
            count += 1
    return count, largest


@scalar_kernel
def is_close(one: Doubles, other: Doubles, shape: tuple[int, int]) -> bool:
    slow, fast = apart(one[DOPPLER], other[DOPPLER], shape[0]), apart(one[RANGE], other[RANGE], shape[1])
    return max(slow, fast) < CLOSEST_BINS
