"""The Newton equations of a row as they would be if all its samples had one weight.

They then have a closed form, and one real factorisation serves every snapshot. They are exact for unquantized
samples, and otherwise precondition the conjugate gradients of newton.py.

A step changes the model by Σ (dx + j·t·y·dθ)·atom, where θ is the frequency in radians over the whole signal
and y the amplitude expected after the step. Each snapshot has a row of the K values dx and the K values y·dθ,
and a last row holds dθ. A gradient is the score's inner products with the same 2K signals.
"""

import math

import numpy as np

from gnomp._kernels.chirp.state import AHEAD, CROWDING, NOW, TRIAL, WALD, Work
from gnomp._kernels.chirp.triangles import backward, eliminate, forward
from gnomp._kernels.compile import Complex, Doubles, inline, part, scalar_kernel
from gnomp._kernels.elementary import phasor

CLOSEST_BINS = 0.25  # closer lines cancel each other with huge amplitudes, to mimic one that fades
_LONGEST_STEP_BINS = 0.4  # the likelihood is not concave beyond the main lobe
_CROWDED_DAMPING = 0.1  # over the root of a line's strength


@inline
def _apart(frequencies: Doubles, k: int, m: int) -> float:
    """From line m to line k the short way round, in cycles per sample."""
    turns = frequencies[k] - frequencies[m]
    return turns - np.rint(turns)


@scalar_kernel
def _write_overlaps(frequencies: Doubles, samples: int, strengths: Doubles, system: Doubles) -> None:
    """Inner products of the atoms and their slopes: Dirichlet's D = sin(δ/2) / (N·sin(δ/2N)), D' and -D''."""
    lines, spread = frequencies.size, 1 - 1 / samples**2
    for k in range(lines):
        system[k, k], system[lines + k, k], strengths[CROWDING, k] = 1, 0, 0
        for m in range(k):
            turns = _apart(frequencies, k, m)
            wraps = np.int64(np.rint(frequencies[k] - frequencies[m]))
            if abs(turns) * samples < CLOSEST_BINS + 2 * _LONGEST_STEP_BINS:
                strengths[CROWDING, k] = strengths[CROWDING, m] = 1
                turns = math.copysign(max(abs(turns), 0.02 / samples), turns)
            cosine, sine = phasor(np.int64((turns * samples + wraps * (samples - 1)) * 2.0**31))
            slow_cosine, slow_sine = phasor(np.int64(turns * 2.0**31))
            inverse = 1 / (samples * slow_sine)
            overlap = sine * inverse
            slope = 0.5 * (cosine - overlap * slow_cosine) * inverse
            system[k, m], system[lines + k, m], system[lines + m, k] = overlap, slope, -slope
            system[lines + k, lines + m] = 0.25 * spread * overlap + slope * slow_cosine * inverse
    for k in range(lines):
        # Neighbours can stand in for each other, and what curvature that leaves is no larger than the
        # terms in the residual that Gauss-Newton leaves out. Those grow as the root of the strength.
        if strengths[CROWDING, k]:
            strengths[CROWDING, k] = _CROWDED_DAMPING / math.sqrt(strengths[WALD, k] + 1e-9)
        system[lines + k, lines + k] = spread / 12 + strengths[CROWDING, k]


@part
def factorise(work: Work, lines: int, samples: int, gradient: Complex) -> None:
    """Eliminate the amplitudes, and factorise the system in frequency that is left."""
    ahead, overlaps, shared = work.amplitudes[AHEAD], work.systems[0], work.systems[1]
    for k in range(lines):
        work.strengths[WALD, k] = 0
        for s in range(work.information.size):
            # A slope belongs to the amplitude after the step, which a warm start may be far from.
            y = ahead[k, s] = work.amplitudes[NOW, k, s] + gradient[s, k] * (1 / work.information[s])
            work.strengths[WALD, k] += work.information[s] * (y.real**2 + y.imag**2)
    _write_overlaps(work.frequencies[NOW][:lines], samples, work.strengths, overlaps)
    eliminate(overlaps, 2 * lines, lines)
    _write_shared(ahead, work.information, lines, overlaps, shared)
    eliminate(shared, lines, lines)


@scalar_kernel
def _write_shared(
    ahead: Complex, information: Doubles, lines: int, overlaps: Doubles, shared: Doubles
) -> None:
    """The system in θ: Σ over snapshots of H·Re(y_k·conj(y_m)) times the slopes' Schur complement."""
    for s in range(information.size):
        for k in range(lines):
            y = ahead[k, s] * information[s]
            for m in range(k + 1):
                alike = y.real * ahead[m, s].real + y.imag * ahead[m, s].imag
                shared[k, m] = alike * overlaps[lines + k, lines + m] + (
                    shared[k, m] if s else 1e-9 * (k == m)
                )


@part
def solve(work: Work, lines: int, samples: int, gradient: Complex, step: Complex, restrained: bool) -> bool:
    """Write the step for a gradient. `restrained` keeps its frequencies in bounds. Says if it had to."""
    ahead, overlaps, shared, shifts = work.amplitudes[AHEAD], work.systems[0], work.systems[1], step[-1]
    whitened = work.steps[TRIAL, 0]
    for k in range(2 * lines):
        shifts[k] = 0
    for s in range(work.information.size):
        for k in range(2 * lines):
            step[s, k] = gradient[s, k] * (1 / work.information[s])
        forward(overlaps, 2 * lines, lines, step[s])
        for k in range(lines):
            shifts[k] += (ahead[k, s].conjugate() * step[s, lines + k]).real * work.information[s]
    forward(shared, lines, lines, shifts)
    for k in range(lines):
        whitened[k] = shifts[k]
    backward(shared, lines, lines, shifts)
    held = restrained and restrain(work.frequencies[NOW], work.strengths[CROWDING], shifts[:lines], samples)
    if held:
        _shorten(shared, whitened, shifts[:lines])
    for s in range(work.information.size):
        for k in range(lines):
            step[s, lines + k] = ahead[k, s] * shifts[k].real
        backward(overlaps, 2 * lines, lines, step[s])
    return held


@scalar_kernel
def restrain(frequencies: Doubles, crowded: Doubles, shifts: Complex, samples: int) -> bool:
    """Shorten frequency steps that are too long, or that bring two lines too close. Says whether any was."""
    longest, changed = 2 * math.pi * _LONGEST_STEP_BINS, False
    for k in range(shifts.size):
        changed |= abs(shifts[k].real) > longest
        shifts[k] = min(max(shifts[k].real, -longest), longest)
    for k in range(shifts.size):
        for m in range(k if crowded[k] else 0):
            apart = 2 * math.pi * samples * _apart(frequencies, k, m)
            side, one, other = math.copysign(1.0, apart), shifts[k].real, shifts[m].real
            excess = side * (other - one) - max(abs(apart) - 2 * math.pi * CLOSEST_BINS, 0.0)
            if excess > 0:
                share, changed = (abs(one) + 1e-12) / (abs(one) + abs(other) + 2e-12), True
                shifts[k], shifts[m] = one + side * excess * share, other - side * excess * (1 - share)
    return changed


@scalar_kernel
def _shorten(factor: Doubles, whitened: Complex, shifts: Complex) -> None:
    """Take a restrained step no further than the peak along its direction."""
    slope = curvature = 0.0
    for j in range(shifts.size):
        value = shifts[j].real / factor[j, j]
        for i in range(j + 1, shifts.size):
            value += factor[i, j] * shifts[i].real
        slope, curvature = slope + value * whitened[j].real, curvature + value * value
    for j in range(shifts.size):
        shifts[j] *= min(max(slope / (curvature + 1e-30), 0.0), 1.0)
