"""Newton refinement of all lines of a row at once, in frequency and amplitude."""

import math

import numpy as np

from gnomp._kernels.compile import Doubles, inline, kernel
from gnomp._kernels.equations import reduce, substitute, write_curvature, write_gradient
from gnomp._kernels.model import build
from gnomp._kernels.state import Observed, Work

CLOSEST_BINS = 0.25  # closer lines cancel each other with huge amplitudes, to mimic one that fades
_LONGEST_STEP_BINS = 0.4  # the likelihood is not concave beyond the main lobe
_CROWDED_DAMPING = 0.1  # times the root of a line's strength
_SMALL_GAIN = 0.4  # nats a line, where its error through noise is worth 1.5: the likelihood is a parabola there
_MAX_STEPS = 30
_MAX_HALVINGS = 4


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
def _write_strengths(work: Work, lines: int, samples: int) -> None:
    """Each line's Wald statistic, and the damping of those that have a close neighbour."""
    for k in range(lines):
        strength, crowded, i = 0.0, False, 2 * k
        for s in range(work.steps.shape[0]):
            x, system = work.amplitudes[0, k, s], work.systems[s]
            strength += (x.real**2 + x.imag**2) * min(system[i, i], system[i + 1, i + 1])
        for m in range(lines):
            crowded |= m != k and abs(_apart(work.frequencies[0], k, m, samples)) < 1
        # Neighbours can stand in for each other, and what curvature that leaves is no larger than the
        # terms in the residual that Gauss-Newton leaves out. Those grow as the root of the strength.
        work.systems[0, 2 * lines + k, 2 * lines + k] += crowded * _CROWDED_DAMPING * math.sqrt(strength)
        work.strengths[k] = strength


@kernel
def _plan(work: Work, lines: int, samples: int, afresh: bool) -> float:
    """Write a step from the present lines, with a new curvature if `afresh`. Returns the gain that it promises."""
    snapshots = work.steps.shape[0]
    work.tabulated[0, 3] += afresh
    for s in range(snapshots):
        write_gradient(work, lines, s, afresh)
        if afresh:
            write_curvature(work, lines, s)
    if afresh:
        _write_strengths(work, lines, samples)
    reduce(work, lines, not afresh)
    shifts = work.steps[0][2 * lines : 3 * lines]
    substitute(work.systems[-1], lines, lines, shifts)
    _restrain(work.frequencies[0], shifts, samples)
    promised = _best_length(work.systems[-1], shifts)
    for s in range(snapshots):
        promised -= 0.5 * work.systems[s, 3 * lines, 3 * lines]
        for k in range(lines):
            work.steps[s, 2 * lines + k] = shifts[k]
            work.frequencies[1, k], work.amplitudes[1, k, s] = work.frequencies[0, k], work.amplitudes[0, k, s]
        substitute(work.systems[s], 3 * lines, 2 * lines, work.steps[s])
    return promised


@kernel
def move(work: Work, lines: int, samples: int, length: float) -> None:
    """Go this share of the planned step."""
    for k in range(lines):
        shift = work.steps[0, 2 * lines + k] / (2 * math.pi * samples)
        work.frequencies[0, k] = work.frequencies[1, k] + length * shift
        for s in range(work.steps.shape[0]):
            change = complex(length * work.steps[s, 2 * k], length * work.steps[s, 2 * k + 1])
            work.amplitudes[0, k, s] = work.amplitudes[1, k, s] + change


@kernel
def refine(observed: Observed, work: Work, lines: int) -> tuple[float, float]:
    """Climb the likelihood, keeping no step that lowers it, until only a small step is left.

    That last one is planned, and needs no check. Returns the log-likelihood, and the length to `move` by.
    """
    now, samples = build(observed, work, lines), observed.samples
    small = _SMALL_GAIN * lines
    for _ in range(_MAX_STEPS if lines else 0):
        if _plan(work, lines, samples, np.bool_(True)) < small:
            return now, 1.0
        gain = 0.0
        for halvings in range(_MAX_HALVINGS + 1):
            move(work, lines, samples, 0.5**halvings if halvings < _MAX_HALVINGS else 0.0)
            gain = build(observed, work, lines) - now
            if gain > 0:
                break
        now += gain
        left = _plan(work, lines, samples, np.bool_(False))
        if left < small or gain < 0.2 * small:
            return now, 1.0 if left < small and not halvings else 0.0
    return now, 0.0
