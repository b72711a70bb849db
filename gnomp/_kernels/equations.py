"""The normal equations of a Newton step in all lines of a row at once, and their solution.

Each snapshot has its own system, ordered amplitudes first, then the shared frequencies, with the gradient as
a last row. Eliminating the amplitudes leaves a small system in frequency that the snapshots add up. Frequency
is counted in radians over the whole signal.
"""

import math

from gnomp._kernels import vectors
from gnomp._kernels.compile import Doubles, kernel
from gnomp._kernels.state import Work

_DAMPING = 1e-5  # covers float32's rounding in the sums


@kernel
def write_gradient(work: Work, lines: int, s: int, look_ahead: bool) -> None:
    """The slopes and the last row of snapshot s, from its score.

    A slope belongs to the amplitude after the step, which a warm start may be far from: `look_ahead` guesses it.
    """
    gradient, score = work.systems[s, 3 * lines], work.score[s]
    for k in range(lines):
        amplitude, pull = work.amplitudes[0, k, s], vectors.correlate(work.atoms[k], score)
        if look_ahead:
            xx, _, yy = vectors.curvature(work.atoms[k], work.weight[s])
            amplitude += pull * (2 / (xx + yy + 1e-6))
        vectors.multiply(1j * amplitude, work.ramps[k], work.slopes[k])
        gradient[2 * k], gradient[2 * k + 1] = pull.real, pull.imag
        gradient[2 * lines + k] = vectors.dot(work.slopes[k], score)
    gradient[3 * lines] = 0


@kernel
def write_curvature(work: Work, lines: int, s: int) -> None:
    """Jᵀ·diag(weight)·J of snapshot s, with the slopes that `write_gradient` left."""
    system = work.systems[s]
    for k in range(lines):
        for m in range(k + 1):
            vectors.couple(work.atoms, work.slopes, work.weight[s], k, m, lines, system)
    for i in range(3 * lines):
        system[i, i] += _DAMPING * system[i, i] + 1e-9


@kernel
def _eliminate(system: Doubles, size: int, pivots: int, first: int) -> None:
    """Cholesky factorisation of the first `pivots` columns; the rest becomes their Schur complement.

    Rows before `first` are taken as done. The diagonal keeps the factor's reciprocals.
    """
    for j in range(size + 1):
        column = system[j]
        for i in range(max(j, first), size + 1):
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
def reduce(work: Work, lines: int, gradient_only: bool) -> None:
    """Eliminate the amplitudes, and factorise what is left as the last of the systems.

    With `gradient_only`, a new gradient goes through the factors that are there.
    """
    shared, first = work.systems[-1], lines * gradient_only
    for s in range(work.steps.shape[0]):
        system = work.systems[s]
        _eliminate(system, 3 * lines, 2 * lines, 3 * first)
        for i in range(first, lines + 1):
            for j in range(i + 1):
                shared[i, j] = system[2 * lines + i, 2 * lines + j] + (shared[i, j] if s else 0.0)
    _eliminate(shared, lines, lines, first)


@kernel
def substitute(system: Doubles, size: int, pivots: int, step: Doubles) -> None:
    """Solve for step[:pivots], given the rest of the step."""
    for j in range(pivots - 1, -1, -1):
        value = system[size, j]
        for i in range(j + 1, size):
            value -= system[i, j] * step[i]
        step[j] = value * system[j, j]
