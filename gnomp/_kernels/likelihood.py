"""The likelihood of a real sample that is known to lie in a cell. Every estimate in the package uses it.

With the cell's edges l and u counted from the model value, in noise deviations: P = Φ(u) - Φ(l).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Floats, f32, inline, kernel
from gnomp._kernels.elementary import gaussian, log, mills

# What is known of a sample. The first two are limits of the third, and cost less.
EXACT = 0  # its value
SIGN = 1  # one edge; the other is unbounded
CELL = 2  # both edges

UNBOUNDED = 1e12  # stands for infinity, which fastmath does not allow
UNEQUAL = -1.0  # stands for the width of finite cells that have no common one
NARROWEST = 0.04  # P of a narrower cell cancels in float32; widening it adds 1e-4 to the variance
SMALLEST = 1e-12  # noise deviation, for data that is all zeros
_TAIL = 7.0  # deviations beyond which the density is below float32's resolution

NODES_PER_DEVIATION = 8  # of the information table
WIDEST_SPAN = 4096  # deviations between a quantizer's outer thresholds; this bounds the table
TABLE_MARGIN = 6  # deviations from a threshold at which information has fallen to 1e-7


@inline
def moments(kind: int, lower: float, upper: float) -> tuple[float, float, float, float, float]:
    """ln P and q_k = (l^k·pdf(l) - u^k·pdf(u)) / P for k = 0..3, from which all derivatives follow.

    q_0 is the score φ, and φ² - q_1 the observed weight.
    """
    if kind == EXACT:
        z, zz = lower, lower * lower
        return f32(-0.5) * zz, z, zz - f32(1.0), z * (zz - f32(2.0)), zz * (zz - f32(3.0))

    # Mirror the cell so that its centre is above the model. Only upper tails are then needed, and with
    # the near edge's density divided out they neither cancel nor underflow.
    side = f32(1.0) if lower + upper > 0 else f32(-1.0)
    near = max(max(lower, -upper), f32(-_TAIL))
    inside = near < 0
    far = fall = beyond = f32(0.0)
    if kind == CELL:
        far = min(max(upper, -lower), abs(near) + f32(_TAIL))
        fall = gaussian((far - near) * (far + near))
        beyond = fall * mills(far)
    density = f32(0.39894228) * gaussian(near * near)
    tail = mills(abs(near))
    mass = f32(1.0) - density * (tail + beyond) if inside else tail - beyond
    mass = max(mass, f32(1e-12))
    at_near = (density if inside else f32(1.0)) / mass
    at_far = at_near * fall
    log_p = log(mass) - (f32(0.0) if inside else f32(0.5) * near * near + f32(0.91893853))
    near_1, far_1 = near * at_near, far * at_far
    near_2, far_2 = near * near_1, far * far_1
    return (
        log_p,
        side * (at_near - at_far),
        near_1 - far_1,
        side * (near_2 - far_2),
        near * near_2 - far * far_2,
    )


@inline
def weight_of(kind: int, score: float, first: float) -> float:
    """The observed weight φ² - q_1, which rounding could push out of [0, 1] far from the cell."""
    return f32(1.0) if kind == EXACT else min(max(score * score - first, f32(0.0)), f32(1.0))


@inline
def widened(lower: float, upper: float, narrowest: float) -> tuple[float, float]:
    """A cell about the same centre, at least `narrowest` wide."""
    extra = f32(0.5) * max(f32(narrowest) - (upper - lower), f32(0.0))
    return lower - extra, upper + extra


@kernel
def write_centres(lower: Floats, upper: Floats, reach: float, centres: Floats) -> None:
    """A value that stands for each cell. That of an unbounded one lies `reach` past its threshold."""
    for i in range(centres.size):
        low, high = lower[i], upper[i]
        middle = high - f32(reach) if low < f32(-UNBOUNDED / 2) else f32(0.5) * (low + high)
        centre = low + f32(reach) if high > f32(UNBOUNDED / 2) else middle
        centres[i] = centre if centre > f32(-UNBOUNDED / 2) else f32(0.0)


@kernel
def read_cells(
    codes: NDArray[Any],
    edges: Floats,
    width: float,
    scale: float,
    narrowest: float,
    lower: Floats,
    upper: Floats,
) -> None:
    """The edges of each code's cell, times `scale`. Those of one `width` are computed, not gathered."""
    top, factor = edges.size - 2, f32(scale)
    if width == UNEQUAL:
        for i in range(codes.size):
            cell = np.uint32(codes[i])
            lower[i], upper[i] = widened(edges[cell] * factor, edges[cell + 1] * factor, narrowest)
    else:
        step, least, most, last = f32(width * scale), edges[0] * factor, edges[top + 1] * factor, f32(top)
        low, high = widened(edges[1] * factor - step, edges[1] * factor, narrowest if top > 1 else 0.0)
        for i in range(codes.size):
            code = f32(codes[i])
            lower[i] = low + code * step if code > 0 else least
            upper[i] = high + code * step if code < last else most


@inline
def _evaluate(kind: int, lower: Floats, upper: Floats, model: Floats, score: Floats, weight: Floats) -> float:
    """Σ ln P, with φ = q_0 and w = φ² - q_1."""
    total = f32(0.0)
    for i in range(model.size):
        log_p, phi, first, _, _ = moments(kind, lower[i] - model[i], upper[i] - model[i])
        total += log_p
        score[i] = phi
        weight[i] = weight_of(kind, phi, first)
    return total


@kernel
def evaluate(kind: int, lower: Floats, upper: Floats, model: Floats, score: Floats, weight: Floats) -> float:
    """Write each sample's score and weight; return the log-likelihood. Each kind gets a loop of its own."""
    if kind == EXACT:
        return _evaluate(EXACT, lower, upper, model, score, weight)
    if kind == SIGN:
        return _evaluate(SIGN, lower, upper, model, score, weight)
    return _evaluate(CELL, lower, upper, model, score, weight)


@inline
def _noise_terms(kind: int, lower: Floats, upper: Floats, model: Floats, offset: Floats) -> tuple[float, ...]:
    """-Σq_1, Σφ·m, Σ(q_1² - q_3), Σ(q_2 - q_1·φ)·m and Σw·m², where m is the lines."""
    by_noise = by_lines = noise_noise = noise_lines = lines_lines = f32(0.0)
    for i in range(model.size):
        _, phi, first, second, third = moments(kind, lower[i] - model[i], upper[i] - model[i])
        lines = model[i] - offset[i]
        by_noise -= first
        by_lines += phi * lines
        noise_noise += max(first * first - third, f32(0.0))
        noise_lines += (second - first * phi) * lines
        lines_lines += weight_of(kind, phi, first) * lines * lines
    return by_noise, by_lines, noise_noise, noise_lines, lines_lines


@kernel
def noise_terms(kind: int, lower: Floats, upper: Floats, model: Floats, offset: Floats) -> tuple[float, ...]:
    """Gradient and curvature for a Newton step in the noise.

    Each edge e, counted from the model, becomes (1 + b)·e - d·lines: b scales 1/s, and d the lines with
    it. The log-likelihood is concave in these two. Returns ∂b, ∂d, -∂b², -∂b∂d, -∂d².
    """
    if kind == EXACT:
        return _noise_terms(EXACT, lower, upper, model, offset)
    return _noise_terms(CELL, lower, upper, model, offset)


@kernel
def tabulate_information(edges: Floats, scale: float, table: Floats) -> int:
    """Write h(m) = Σ over cells of P·φ² from just below the lowest threshold; return the node count."""
    origin = edges[1] * scale - TABLE_MARGIN
    nodes = int(((edges[-2] - edges[1]) * scale + 2 * TABLE_MARGIN) * NODES_PER_DEVIATION) + 1
    nodes = min(nodes, table.size)
    for node in range(nodes):
        table[node] = 0
    for cell in range(edges.size - 1):
        lower, upper = edges[cell] * scale - origin, edges[cell + 1] * scale - origin
        start = int(max((lower - TABLE_MARGIN) * NODES_PER_DEVIATION, 0.0))
        stop = int(min((upper + TABLE_MARGIN) * NODES_PER_DEVIATION + 1, nodes))
        share = min((upper - lower) / NARROWEST, 1.0)  # widened cells overlap
        low, high = widened(
            f32(lower - start / NODES_PER_DEVIATION), f32(upper - start / NODES_PER_DEVIATION), NARROWEST
        )
        part = table[start:stop]
        for node in range(part.size):
            model = f32(np.int32(node)) * f32(1 / NODES_PER_DEVIATION)
            log_p, phi, _, _, _ = moments(CELL, low - model, high - model)
            part[node] += f32(share) * gaussian(f32(-2.0) * log_p) * phi * phi
    return nodes


@kernel
def look_up_information(table: Floats, lowest: float, model: Floats, information: Floats) -> None:
    """h at the node nearest each model value; `lowest` is the lowest threshold."""
    shift, last = f32((TABLE_MARGIN - lowest) * NODES_PER_DEVIATION + 0.5), f32(table.size - 1)
    for i in range(model.size):
        place = model[i] * f32(NODES_PER_DEVIATION) + shift
        information[i] = table[np.uint32(np.int32(min(max(place, f32(0.0)), last)))]
