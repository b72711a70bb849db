"""The likelihood of a real sample that is known to lie in a cell (docs/method.md, "The likelihood").

Edges are counted from the model, in noise deviations: P = Φ(u) - Φ(l). Equal edges stand for an exact sample.
"""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np
from scipy.special import erfcx, log_ndtr

from gnomp._native import Doubles, Floats, step
from gnomp._tuning import NARROWEST_CELL

_REMOTE = 1e3  # deviations. Beyond this a cell's terms cancel even in float64, and it is as if exact


class Terms(NamedTuple):
    """ln P and its derivatives, as the model rises by θ and the edges are multiplied by 1 + b."""

    log_p: Doubles
    score: Doubles  # φ = ∂/∂θ
    weight: Doubles  # w = -∂²/∂θ²
    noise_gradient: Doubles  # ∂/∂b
    noise_curvature: Doubles  # -∂²/∂b²
    coupling: Doubles  # κ = ∂²/∂θ∂b


def cell_terms(lower: Doubles, upper: Doubles) -> Terms:
    """All follow from q_k = (l^k·pdf(l) - u^k·pdf(u)) / P."""
    # Mirrored into the upper tail and divided through by the density at the near edge, nothing underflows.
    side = np.where(lower + upper > 0, 1.0, -1.0)
    z = np.maximum(lower, -upper)
    exact = (lower == upper) | (z > _REMOTE)
    near = z.clip(-30, _REMOTE)
    far = np.where(exact, near + 1, np.minimum(np.maximum(upper, -lower), abs(near) + 30))
    fall = np.exp((near - far) * (near + far) / 2)
    near_tail, far_tail = erfcx(near / math.sqrt(2)), fall * erfcx(far / math.sqrt(2))
    at_near = math.sqrt(2 / math.pi) / (near_tail - far_tail)
    q0, q1, q2, q3 = ((near**k - far**k * fall) * at_near for k in range(4))
    log_p = log_ndtr(-near) + np.log1p(-far_tail / near_tail)
    in_cell = log_p, side * q0, np.maximum(q0 * q0 - q1, 0), -q1, q1 * q1 - q3, side * (q0 * q1 - q2)
    at_value = -z * z / 2, side * z, np.ones_like(z), 1 - z * z, 1 + z * z, side * z
    return Terms(*(np.where(exact, *pair) for pair in zip(at_value, in_cell, strict=True)))


def widened(lower: Doubles, upper: Doubles, narrowest: float) -> tuple[Doubles, Doubles]:
    """Cells about the same centres, at least `narrowest` wide. Exact samples stay exact."""
    extra = np.maximum(narrowest - (upper - lower), 0) / 2 * (lower < upper)
    return lower - extra, upper + extra


@step
def write_terms(
    lower: Annotated[Floats, "value"], upper: Annotated[Floats, "value"], terms: Annotated[Floats, "6 value"]
) -> None:
    """The rows of `Terms`. Cells must be exact, or at least NARROWEST_CELL wide."""
    terms[:] = cell_terms(lower.astype(np.float64), upper.astype(np.float64))


@step
def write_information(
    edges: Annotated[Floats, "edge"],
    model: Annotated[Floats, "value"],
    information: Annotated[Floats, "value"],
) -> None:
    """h = Σ over a quantizer's cells of P·φ², with its edges and the model in noise deviations."""
    lower, upper = edges[:-1, None].astype(np.float64), edges[1:, None].astype(np.float64)
    share = np.minimum((upper - lower) / NARROWEST_CELL, 1)  # widened cells overlap
    lower, upper = widened(lower, upper, NARROWEST_CELL)
    terms = cell_terms(lower - model, upper - model)
    information[:] = (share * np.exp(terms.log_p) * terms.score**2).sum(axis=0)
