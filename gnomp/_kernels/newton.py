"""Newton refinement of all lines of a row at once, in frequency and amplitude.

Each snapshot has its own normal equations, ordered amplitudes first, then the shared frequencies, with the
gradient as a last row. Eliminating the amplitudes leaves a small system in frequency that snapshots add up.
"""

import math

import numpy as np

from gnomp._kernels import vectors
from gnomp._kernels.compile import Doubles, inline, kernel
from gnomp._kernels.model import build
from gnomp._kernels.state import Observed, Work

CLOSEST_BINS = 0.25  # closer lines cancel each other with huge amplitudes, to mimic one that fades
_LONGEST_STEP_BINS = 0.4  # the likelihood is not concave beyond the main lobe
_DAMPING = 1e-5  # covers float32's rounding in the normal equations
_CROWDED_DAMPING = 0.1
_NEGLIGIBLE_GAIN = 0.1  # nats a line; its error through noise is worth 1.5
_MAX_STEPS = 30
_MAX_HALVINGS = 4


@kernel
def assemble(work: Work, lines: int, s: int, look_ahead: bool) -> None:
    """Normal equations of snapshot s from its score and weight. Frequency is in radians over the signal."""
    system, score, weight, size = work.systems[s], work.score[s], work.weight[s], 3 * lines
    for k in range(lines):
        amplitude, pull = work.amplitudes[0, k, s], vectors.correlate(work.atoms[k], score)
        if look_ahead:
            # The slope belongs to the amplitude after the step, which a warm start may be far from.
            xx, _, yy = vectors.curvature(work.atoms[k], weight)
            amplitude += pull * (2 / (xx + yy + 1e-6))
        vectors.multiply(1j * amplitude, work.ramps[k], work.slopes[k])
        system[size, 2 * k], system[size, 2 * k + 1] = pull.real, pull.imag
        system[size, 2 * lines + k] = vectors.correlate(work.slopes[k], score).real
        for m in range(k + 1):
            vectors.couple(work.atoms, work.slopes, weight, k, m, lines, system)
    for i in range(size):
        system[i, i] += _DAMPING * system[i, i] + 1e-9
    system[size, size] = 0


@kernel
def eliminate(system: Doubles, size: int, pivots: int) -> None:
    """Cholesky factorisation of the first `pivots` columns; the rest becomes their Schur complement.

    The diagonal keeps the factor's reciprocals. Row `size` is the right-hand side.
    """
    for j in range(size + 1):
        column = system[j]
        for i in range(j, size + 1):
            row = system[i]
            value = row[j]
            for p in range(min(j, pivots)):
                value -= row[p] * column[p]
            if j >= pivots:
                row[j] = value
            elif i == j:
                row[j] = 1 / math.sqrt(max(value, _DAMPING * row[j], 1e-12))
            else:
                row[j] = value * column[j]


@kernel
def _substitute(system: Doubles, size: int, pivots: int, step: Doubles) -> None:
    """Solve for step[:pivots], given the rest of the step."""
    for j in range(pivots - 1, -1, -1):
        value = system[size, j]
        for i in range(j + 1, size):
            value -= system[i, j] * step[i]
        step[j] = value * system[j, j]


@kernel
def reduce(work: Work, lines: int) -> None:
    """Eliminate the amplitudes, and factorise what is left as the last of the systems."""
    shared = work.systems[-1]
    for s in range(work.steps.shape[0]):
        system = work.systems[s]
        eliminate(system, 3 * lines, 2 * lines)
        for i in range(lines + 1):
            for j in range(i + 1):
                shared[i, j] = system[2 * lines + i, 2 * lines + j] + (shared[i, j] if s else 0.0)
    eliminate(shared, lines, lines)


@inline
def _apart(frequencies: Doubles, k: int, m: int, samples: int) -> float:
    """From line m to line k the short way round, in bins."""
    turns = frequencies[k] - frequencies[m]
    return (turns - np.rint(turns)) * samples


@kernel
def _restrain(frequencies: Doubles, step: Doubles, samples: int) -> None:
    """Shorten frequency steps that are too long, or that bring two lines too close."""
    longest = 2 * math.pi * _LONGEST_STEP_BINS
    for k in range(step.size):
        step[k] = min(max(step[k], -longest), longest)
    for k in range(step.size):
        for m in range(k):
            apart = 2 * math.pi * _apart(frequencies, k, m, samples)
            side = math.copysign(1.0, apart)
            excess = side * (step[m] - step[k]) - max(abs(apart) - 2 * math.pi * CLOSEST_BINS, 0.0)
            if excess > 0:
                share = (abs(step[k]) + 1e-12) / (abs(step[k]) + abs(step[m]) + 2e-12)
                step[k] += side * excess * share
                step[m] -= side * excess * (1 - share)


@kernel
def _best_length(factor: Doubles, step: Doubles) -> float:
    """Shorten a restrained step to the peak along its direction. Returns the gain that it promises."""
    slope = bend = 0.0
    for j in range(step.size):
        value = step[j] / factor[j, j]
        for i in range(j + 1, step.size):
            value += factor[i, j] * step[i]
        slope, bend = slope + value * factor[step.size, j], bend + value * value
    length = min(max(slope / (bend + 1e-30), 0.0), 1.0)
    for j in range(step.size):
        step[j] *= length
    return length * (slope - 0.5 * length * bend)


@kernel
def _plan(work: Work, lines: int, samples: int) -> tuple[float, float]:
    """Write the Newton step and each line's strength. Returns the gains promised by amplitudes and frequencies."""
    snapshots = work.steps.shape[0]
    work.tabulated[0, 3] += 1
    for k in range(lines):
        work.strengths[k] = 0
    for s in range(snapshots):
        assemble(work, lines, s, np.bool_(True))
        system = work.systems[s]
        for k in range(lines):
            x, i = work.amplitudes[0, k, s], 2 * k
            work.strengths[k] += (x.real**2 + x.imag**2) * min(system[i, i], system[i + 1, i + 1])
    for k in range(lines):
        crowded = False
        for m in range(lines):
            crowded |= m != k and abs(_apart(work.frequencies[0], k, m, samples)) < 1
        if crowded:
            # Neighbours can stand in for each other, and what curvature that leaves is no larger than the
            # terms in the residual that Gauss-Newton leaves out. Those grow as the root of the strength.
            work.systems[0, 2 * lines + k, 2 * lines + k] += _CROWDED_DAMPING * math.sqrt(work.strengths[k])
    reduce(work, lines)
    by_amplitudes = 0.0
    shifts = work.steps[0][2 * lines : 3 * lines]
    _substitute(work.systems[-1], lines, lines, shifts)
    _restrain(work.frequencies[0], shifts, samples)
    by_frequencies = _best_length(work.systems[-1], shifts)
    for s in range(snapshots):
        by_amplitudes -= 0.5 * work.systems[s, 3 * lines, 3 * lines]
        for k in range(lines):
            work.steps[s, 2 * lines + k] = shifts[k]
        _substitute(work.systems[s], 3 * lines, 2 * lines, work.steps[s])
    return by_amplitudes, by_frequencies


@kernel
def _move(work: Work, lines: int, samples: int, length: float) -> None:
    for k in range(lines):
        shift = work.steps[0, 2 * lines + k] / (2 * math.pi * samples)
        work.frequencies[0, k] = work.frequencies[1, k] + length * shift
        for s in range(work.steps.shape[0]):
            change = complex(length * work.steps[s, 2 * k], length * work.steps[s, 2 * k + 1])
            work.amplitudes[0, k, s] = work.amplitudes[1, k, s] + change


@kernel
def refine(observed: Observed, work: Work, lines: int) -> float:
    """Climb to the likelihood's peak; no step that lowers it is kept. Returns the log-likelihood."""
    now = build(observed, work, lines)
    snapshots = observed.kinds.size
    for _ in range(_MAX_STEPS if lines else 0):
        by_amplitudes, by_frequencies = _plan(work, lines, observed.samples)
        promised = by_amplitudes + by_frequencies
        if promised < 0.2 * _NEGLIGIBLE_GAIN * lines:
            break
        for k in range(lines):
            work.frequencies[1, k] = work.frequencies[0, k]
            for s in range(snapshots):
                work.amplitudes[1, k, s] = work.amplitudes[0, k, s]
        gain = 0.0
        for halvings in range(_MAX_HALVINGS + 1):
            _move(work, lines, observed.samples, 0.5**halvings if halvings < _MAX_HALVINGS else 0.0)
            gain = build(observed, work, lines) - now
            if gain > 0:
                break
        now += gain
        # What is left to gain, by how far the step missed its promise and by how long it was.
        left = 3 * (gain - promised) ** 2 / promised + 0.002 * by_amplitudes + 0.02 * by_frequencies
        if min(left, gain) < _NEGLIGIBLE_GAIN * lines:
            break
    return now
