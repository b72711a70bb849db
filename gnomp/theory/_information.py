"""How much of a sample's Fisher information survives the quantizer."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, ndtr

from gnomp._quantizer import Quantizer
from gnomp.theory._setup import Reals, cell_edges, deviation, finite, finite_real, parts

ZERO_OFFSET_INFORMATION = 2 / math.pi  # the most that one bit can keep
TAIL_START = math.sqrt(8 / math.pi)  # in σ: where the paper changes from one approximation of h to the other


def information(model: ArrayLike, quantizer: Quantizer | None = None, *, noise_var: float) -> Reals:
    """h = Σ over cells of P·φ²: the share of its information that an I or Q value keeps at each `model`."""
    values, scale = finite_real("model", model), deviation(noise_var)
    if quantizer is None:
        return np.ones_like(values)
    total = np.zeros_like(values)
    for low, high in pairwise(cell_edges(quantizer)):
        probability, score = cell_terms((low - values) / scale, (high - values) / scale)
        total += probability * score**2
    return total


def snr_loss_db(offset: ArrayLike, quantizer: Quantizer | None = None, *, noise_var: float) -> float:
    """N / H: the SNR that quantizing costs a weak line beside `offset`, the rest of the signal."""
    return _loss_db(information(_offset_parts(offset), quantizer, noise_var=noise_var))


def approximate_one_bit_loss_db(
    offset: ArrayLike, *, noise_var: float, form: Literal["piecewise", "strong", "count"] = "piecewise"
) -> float:
    """The paper's closed forms of `snr_loss_db` at 1 bit, with z = |I or Q of the offset| / σ.

    piecewise: h ≈ (2/π)·exp(-z²) up to z = √(8/π), and z·exp(-z²)/√π beyond.
    strong: the lower bound √π·exp(z²)/z at the smallest z, when every z is beyond √(8/π).
    count: π/2 over the share of values near the threshold, when each is either near it or far from it.
    """
    z = np.abs(_offset_parts(offset)) / (math.sqrt(2) * deviation(noise_var))
    tail = z * np.exp(-(z**2)) / math.sqrt(math.pi)
    if form == "piecewise":
        return _loss_db(np.where(z <= TAIL_START, ZERO_OFFSET_INFORMATION * np.exp(-(z**2)), tail))
    if form == "strong":
        if z.min() <= TAIL_START:
            raise ValueError(
                f"the strong form needs every I and Q of the offset beyond {TAIL_START:.2f} σ, "
                f"but one is at {z.min():.2f} σ; use the piecewise form"
            )
        return _loss_db(tail.max())
    if form == "count":
        # "Near" is within σ: a box of that half-width has the area of the true h, to 0.3%.
        return _loss_db(ZERO_OFFSET_INFORMATION * (z <= 1))
    raise ValueError(f"form must be 'piecewise', 'strong' or 'count', not {form!r}")


def cell_terms(low: Reals, high: Reals) -> tuple[Reals, Reals]:
    """P = Φ(high) - Φ(low) and the score φ = (pdf(low) - pdf(high)) / P, for edges in noise deviations."""
    # Mirrored into the lower tail and divided through by pdf(high), the score stays exact where P underflows.
    mirror = low + high > 0
    low, high = np.where(mirror, -high, low), np.where(mirror, -low, high)
    log_ratio = (high - low) * (high + low) / 2
    mills = erfcx(-high / math.sqrt(2)) - np.exp(log_ratio) * erfcx(-low / math.sqrt(2))
    score = np.expm1(log_ratio) / mills * math.sqrt(2 / math.pi)
    return ndtr(high) - ndtr(low), np.where(mirror, -score, score)


def _offset_parts(offset: ArrayLike) -> Reals:
    values = finite("offset", offset)
    if values.size == 0:
        raise ValueError("offset is empty; pass 0 for a line with nothing beside it")
    return parts(values)


def _loss_db(kept: ArrayLike) -> float:
    share = float(np.asarray(kept).mean())
    return 10 * math.log10(1 / share) if share > 0 else math.inf
