"""Cholesky's factorisation of a matrix's lower triangle, in place, and the solves that go with it.

Only the first `pivots` columns are factorised; the rest becomes their Schur complement. The diagonal keeps
the factor's reciprocals.
"""

import math

from gnomp._kernels.compile import Complex, Doubles, index, scalar_kernel

DAMPING = 1e-5  # covers float32's rounding in the entries


@scalar_kernel
def eliminate(system: Doubles, size: int, pivots: int) -> None:
    """L_ij = (A_ij - Σ L_ip·L_jp) / L_jj."""
    for j in range(index(size)):
        for i in range(j, index(size)):
            value = system[i, j]
            for p in range(min(j, index(pivots))):
                value -= system[i, p] * system[j, p]
            if j >= index(pivots):
                system[i, j] = value
            elif i == j:
                system[j, j] = 1 / math.sqrt(max(value, 0.0) + DAMPING * system[j, j] + 1e-12)
            else:
                system[i, j] = value * system[j, j]


@scalar_kernel
def forward(system: Doubles, size: int, pivots: int, vector: Complex) -> None:
    """Whiten the first `pivots` entries, and take their part out of the rest."""
    for i in range(index(size)):
        value = vector[i]
        for p in range(min(i, index(pivots))):
            value -= system[i, p] * vector[p]
        vector[i] = value * system[i, i] if i < index(pivots) else value


@scalar_kernel
def backward(system: Doubles, size: int, pivots: int, vector: Complex) -> None:
    """Solve for the first `pivots` entries, which are whitened, given the rest."""
    for back in range(pivots):
        j = index(pivots - 1 - back)
        value = vector[j]
        for i in range(j + index(1), index(size)):
            value -= system[i, j] * vector[i]
        vector[j] = value * system[j, j]
