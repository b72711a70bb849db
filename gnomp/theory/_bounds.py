"""The Cramér-Rao bound on frequencies and amplitudes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gnomp._quantizer import Quantizer
from gnomp.theory._information import information
from gnomp.theory._setup import Reals, Setup, line_list, parts

SINGULAR = 1e-12  # smallest over largest singular value below which rounding decides the inverse


@dataclass(frozen=True, slots=True)
class Bound:
    """The least variance that an unbiased estimate can have, in the order of the lines given."""

    frequency_var: Reals  # (line,), (radians per sample)²
    amplitude_var: Reals  # (line,), E|error|² of the complex amplitude at sample 0


def cramer_rao_bound(
    frequencies: ArrayLike,
    amplitudes: ArrayLike,
    length: int,
    quantizer: Quantizer | None = None,
    *,
    noise_var: float,
    offset: ArrayLike | None = None,
    sensing: ArrayLike | None = None,
    known_frequency: bool = False,
) -> Bound:
    """The bound for all lines estimated together, at a known noise variance.

    It is the diagonal of the inverse of (2/σ²)·Jᵀ·diag(h)·J, with J the Jacobian of the I and Q model.
    """
    omega, x = line_list(frequencies, amplitudes)
    setup = Setup(length, offset, sensing)
    atoms = setup.atoms(omega)
    kept = information(parts(x @ atoms + setup.offset), quantizer, noise_var=noise_var)

    slopes = [atoms, 1j * atoms]  # by Re x and by Im x
    if not known_frequency:
        slopes.append(x[:, None] * setup.atoms(omega, derivative=1))
    root = parts(np.concatenate(slopes)) * np.sqrt(2 / noise_var * kept)
    variances = _inverse_diagonal(root.reshape(len(root), -1)).reshape(len(slopes), -1)
    return Bound(
        frequency_var=np.zeros_like(omega) if known_frequency else variances[2],
        amplitude_var=variances[0] + variances[1],
    )


def _inverse_diagonal(root: Reals) -> Reals:
    """diag((root·rootᵀ)⁻¹), without forming the product, which would square the condition number."""
    norms = np.linalg.norm(root, axis=1)
    if norms.all() and root.shape[0] <= root.shape[1]:
        vectors, values, _ = np.linalg.svd(root / norms[:, None], full_matrices=False)
        if values[-1] > SINGULAR * values[0]:
            return np.sum((vectors / values) ** 2, axis=1) / norms**2
    raise ValueError(
        "these lines cannot be identified, so they have no bound: two share a frequency, one has no "
        "amplitude, or too few measurements lie near a threshold"
    )
