"""The likelihood of likelihood.py from a table, which is faster where many samples share their noise.

Where all finite cells have one width, a sample's terms depend only on the distance x from the model to its
cell's nearer edge. The table has four parts: for the lower or the upper edge, of a finite or an open cell.
The score's slope in x is the weight, so φ = φ(node) + w·(x - node) holds within 2e-4, and beyond the ends.
"""

from gnomp._kernels.compile import Floats, f32, inline, kernel, scalar_kernel
from gnomp._kernels.likelihood import CELL, EXACT, UNBOUNDED, WIDEST_SPAN, moments, weight_of
from gnomp._kernels.simd import LANES, Vector, maximum, minimum, nearest, span, take_rows, total, where, zeros

_NODES = 16  # in a deviation
_REACH = 127  # nodes to each side of an edge
_PART = 256
_ROWS = 4 * _PART
SIZE = 6 * _ROWS


@kernel
def write_terms(lower: Floats, upper: Floats, for_noise: bool, terms: Floats) -> None:
    """Rows of four: φ, w, ln P and Var(X²) - 2, where X is the noise given its cell.

    `for_noise` puts Cov(X, X²) in place of ln P. The terms of a step in the noise follow from those two,
    which stay bounded in the tails.
    A cell without width is an exact sample.
    """
    for i in range(lower.size):
        log_p, phi, first, second, third = moments(CELL, lower[i], upper[i])
        weight = weight_of(CELL, phi, first)
        covariance, variance = phi + second - first * phi, first - first * first + third
        if lower[i] == upper[i]:
            log_p, phi, _, _, _ = moments(EXACT, lower[i], upper[i])
            weight, covariance, variance = f32(1.0), f32(0.0), f32(-2.0)
        terms[4 * i], terms[4 * i + 1] = phi, weight
        terms[4 * i + 2], terms[4 * i + 3] = covariance if for_noise else log_p, variance


@scalar_kernel
def tabulate(width: float, for_noise: bool, table: Floats) -> None:
    """For finite cells of this width. `table` has `SIZE` floats, of which the last are room."""
    lower, upper = table[4 * _ROWS : 5 * _ROWS], table[5 * _ROWS : SIZE]
    for row in range(_ROWS):
        x, size = (row % _PART - _REACH) / _NODES, width if row < 2 * _PART else UNBOUNDED
        lower[row], upper[row] = (x - size, x) if row & _PART else (x, x + size)
    write_terms(lower, upper, for_noise, table)
    for row in (0, _PART + 2 * _REACH, 2 * _PART, 3 * _PART + 2 * _REACH):
        for column in range(4):  # deep inside a cell, where no slope may be carried on
            table[4 * row + column] = 0


@inline
def locate(below: Vector, above: Vector) -> tuple[Vector, Vector]:
    """From a cell's edges less the model, in deviations: its row, and x less that row's."""
    is_lower = below + above > 0
    x = where(is_lower, below, above)
    node = nearest(minimum(maximum(x * _NODES, -_REACH), _REACH))
    part = where(is_lower, _REACH, _REACH + _PART) + where(above - below > 2 * WIDEST_SPAN, 2 * _PART, 0)
    return node + part, x - node * (1 / _NODES)


@scalar_kernel
def look_up(
    table: Floats, lower: Floats, upper: Floats, model: Floats, score: Floats, weight: Floats
) -> float:
    """Like `evaluate`. In two loops, since one would wait on its look-ups."""
    for i in range(0, model.size, LANES):
        at = span(i, model.size)
        weight[at], score[at] = locate(lower[at] - model[at], upper[at] - model[at])
    sums = zeros()
    for i in range(0, model.size, LANES):
        at = span(i, model.size)
        rows, step = weight[at], score[at]
        phi, w, log_p, _ = take_rows(table, rows)  # lanes past the end read row 0, which is zero
        score[at], weight[at] = phi + w * step, w
        sums = sums + log_p - step * (phi + 0.5 * w * step)
    return total(sums)
