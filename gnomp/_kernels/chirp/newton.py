"""Newton refinement of all lines of a row at once, in frequency and amplitude.

A step is found by conjugate gradients, of which one or two mostly do. They move the model and the score along
to first order, so a step that is short enough needs no second look at the likelihood.
"""

import math

from gnomp._kernels.chirp import vectors
from gnomp._kernels.chirp.equations import factorise, restrain, solve
from gnomp._kernels.chirp.model import add_up, build
from gnomp._kernels.chirp.state import (
    BEFORE,
    CROWDING,
    DIRECTION,
    GRADIENT,
    NOW,
    PRECONDITIONED,
    STEP,
    TRIAL,
    WALD,
    ZEROS,
    Observed,
    Work,
)
from gnomp._kernels.compile import Complex, part, scalar_kernel
from gnomp._kernels.likelihood import EXACT

_MAX_BUILDS = 40
_MAX_HALVINGS = 4
_MAX_DIRECTIONS = 12
_SECOND_ORDER = 0.5  # the share of a step's gain that is missed, over its mean square in deviations


@part
def _measure_weights(observed: Observed, work: Work) -> tuple[float, float, float]:
    """Write each snapshot's information. Returns the weights' variance over their squared mean, and the
    curvature in the lines' common scale, for even weights and for the true ones, which fall at peaks.
    """
    unevenness = even = true = 0.0
    for s in range(observed.kinds.size):
        plain, weighted, mass, squares = vectors.weighted_power(work.model[s], work.offset[s], work.weight[s])
        width, mass = work.model.shape[1], mass + 1e-9
        work.information[s] = mass / 2 * work.gain
        unevenness = max(unevenness, squares * width / mass**2 - 1)
        even, true = even + plain * mass / width, true + weighted
    return unevenness, even + 1e-9, min(true + 1e-3 * even, even) + 1e-9


@part
def _write_gradient(observed: Observed, work: Work, lines: int) -> None:
    """<atom, φ> and <j·t·atom, φ> for each line, less the pull of the damping."""
    for s in range(observed.kinds.size):
        score, gradient = work.score[s], work.steps[GRADIENT, s]
        if observed.sensing.size:
            score = work.scratch[0][: 2 * observed.samples]
            vectors.sense(work.adjoint, work.score[s], score)
        for k in range(lines):
            gradient[k], gradient[lines + k] = vectors.correlate(work.atoms[k], work.times, score)
            gradient[lines + k] -= (
                work.information[s] * work.strengths[CROWDING, k] * work.steps[STEP, s, lines + k]
            )


@part
def _write_change(observed: Observed, work: Work, lines: int) -> tuple[float, float]:
    """What the direction does to the model. Returns the curvature along it, and the change's mean square."""
    curvature = size = 0.0
    zero = work.scratch[ZEROS][: work.model.shape[1]]
    for s in range(observed.kinds.size):
        direction, change = work.steps[DIRECTION, s], work.change[s]
        add_up(observed, work, direction[:lines], direction[lines : 2 * lines], zero, change)
        for k in range(lines):
            slope = direction[lines + k]
            curvature += work.information[s] * work.strengths[CROWDING, k] * (slope.real**2 + slope.imag**2)
        plain, weighted = vectors.squares(change, work.weight[s])
        curvature += weighted
        size = size if observed.kinds[s] == EXACT else max(size, plain / change.size)
    return curvature, size


@scalar_kernel
def _inner(gradient: Complex, step: Complex, size: int) -> float:
    """Re Σ conj(gradient)·step."""
    total = 0.0
    for s in range(len(step) - 1):
        for k in range(size):
            total += gradient[s, k].real * step[s, k].real + gradient[s, k].imag * step[s, k].imag
    return total


@scalar_kernel
def _combine(one: Complex, factor: float, other: Complex, size: int, result: Complex) -> None:
    """result = one + factor·other."""
    for s in range(len(result)):
        for k in range(size):
            result[s, k] = one[s, k] + factor * other[s, k]


@scalar_kernel
def _free_scale(
    amplitudes: Complex, gradient: Complex, lines: int, give: float, preconditioned: Complex
) -> None:
    """Add to the preconditioned gradient what even weights withhold from the lines' common scale."""
    pull = 0.0
    for s in range(len(preconditioned) - 1):
        for k in range(lines):
            pull += (gradient[s, k].conjugate() * amplitudes[k, s]).real
    for s in range(len(preconditioned) - 1):
        for k in range(lines):
            preconditioned[s, k] += give * pull * amplitudes[k, s]


@scalar_kernel
def _stretch(amplitudes: Complex, step: Complex, lines: int, saturation: float) -> None:
    """Lengthen the part of a step that makes all lines grow, since the curvature falls as they do.

    For the signs of strong lines, ln p ≈ -A/scale - B·scale, so a Newton step g should be (1 - 2g)^-½ - 1.
    """
    growth, power = 0.0, 1e-9
    for s in range(len(step) - 1):
        for k in range(lines):
            x = amplitudes[k, s]
            growth, power = growth + (x.conjugate() * step[s, k]).real, power + (x.conjugate() * x).real
    g = min(max(growth / power, 0.0), 0.4)
    extra = saturation * ((1 / math.sqrt(1 - 2 * g)) / (1 + g) - 1)
    for s in range(len(step) - 1):
        for k in range(lines):
            step[s, k] += extra * (amplitudes[k, s] + step[s, k])


@scalar_kernel
def _plan(observed: Observed, work: Work, lines: int, tolerance: float) -> tuple[float, float]:
    """Write a Newton step. Returns the gain that it promises, and about how much it would leave."""
    gradient, preconditioned, direction = (
        work.steps[GRADIENT],
        work.steps[PRECONDITIONED],
        work.steps[DIRECTION],
    )
    step, trial = work.steps[STEP], work.steps[TRIAL]
    snapshots, samples = observed.kinds.size, observed.samples
    unevenness, even, true = _measure_weights(observed, work)
    # The share of a direction's gain that the next may add. With even weights the first is exact.
    next_share = 1.0 if observed.sensing.size else min(unevenness / 4, 1.0)
    for k in range(2 * lines):
        for s in range(snapshots + 1):
            step[s, k] = direction[s, k] = 0
    promised = size = last = left = 0.0
    for turn in range(_MAX_DIRECTIONS):
        _write_gradient(observed, work, lines)
        if not turn:
            factorise(work, lines, samples, gradient)
        held = solve(work, lines, samples, gradient, preconditioned, turn == 0)
        _free_scale(work.amplitudes[NOW], gradient, lines, 1 / true - 1 / even, preconditioned)
        slope = _inner(gradient, preconditioned, 2 * lines)
        left = slope / 2
        if slope < 1e-9 or (turn and left < tolerance / 2):
            break
        _combine(preconditioned, slope / last if turn else 0.0, direction, 2 * lines, direction)
        curvature, square = _write_change(observed, work, lines)
        length, last = slope / (curvature + 1e-3 * slope), slope
        _combine(step, length, direction, lines, trial)
        if held or restrain(work.frequencies[NOW], work.strengths[CROWDING], trial[-1][:lines], samples):
            if turn:
                break
            length, held = min(length, 1.0), True
        _combine(step, length, direction, 2 * lines, step)
        for s in range(snapshots):
            vectors.advance(length, work.change[s], work.weight[s], work.model[s], work.score[s])
        gain = length * (slope - 0.5 * length * curvature)
        promised, size, left = promised + gain, size + length**2 * square, gain * next_share
        if held or left < max(tolerance / 2, promised * min(_SECOND_ORDER * size, 0.3)):
            break
    # What the first order misses: of the likelihood, and of each atom as its frequency moves.
    missed = promised * _SECOND_ORDER * size
    for k in range(lines):
        missed += 0.5 * work.strengths[WALD, k] * (step[-1, k].real ** 2 / 12) ** 2
    left += min(missed, promised)
    if left >= tolerance:
        _stretch(work.amplitudes[NOW], step, lines, 1 - true / even)
    return promised, left


@part
def _move(work: Work, lines: int, samples: int, length: float) -> None:
    """Go this share of the planned step."""
    for k in range(lines):
        shift = work.steps[STEP, -1, k].real / (2 * math.pi * samples)
        work.frequencies[NOW, k] = work.frequencies[BEFORE, k] + length * shift
        for s in range(work.information.size):
            work.amplitudes[NOW, k, s] = work.amplitudes[BEFORE, k, s] + length * work.steps[STEP, s, k]


@part
def refine(observed: Observed, work: Work, lines: int, tolerance: float) -> float:
    """Climb until less than `tolerance` nats are left, keeping no step that is seen to lower the likelihood.

    Returns the log-likelihood.
    """
    now, halvings = -1e30, 0
    for remaining in range(_MAX_BUILDS, -1, -1):
        reached = build(observed, work, lines)
        gain = reached - now
        if gain <= 0 and halvings < _MAX_HALVINGS and remaining:
            halvings += 1
            _move(work, lines, observed.samples, 0.5**halvings if halvings < _MAX_HALVINGS else 0.0)
            continue
        now, halvings = reached, 0
        if not lines or not remaining or gain < tolerance:
            break
        promised, left = _plan(observed, work, lines, tolerance)
        for k in range(lines):
            work.frequencies[BEFORE, k] = work.frequencies[NOW, k]
            for s in range(work.information.size):
                work.amplitudes[BEFORE, k, s] = work.amplitudes[NOW, k, s]
        _move(work, lines, observed.samples, 1.0)
        if left < tolerance:
            return now + promised
    return now
