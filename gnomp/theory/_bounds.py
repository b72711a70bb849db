"""The Cramér-Rao bound on frequencies and amplitudes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gnomp._quantizer import Quantizer
from gnomp.theory._fisher import fisher_matrix
from gnomp.theory._information import information
from gnomp.theory._setup import Reals, Setup, line_list, parts

SINGULAR = 1e-12  # smallest over largest eigenvalue below which rounding decides the inverse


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
    signal = np.sum(x[:, None] * atoms, axis=0) + setup.offset
    kept = information(parts(signal), quantizer, noise_var=noise_var)

    by_frequency = atoms[:0] if known_frequency else x[:, None] * setup.atoms(omega, derivative=1)
    fisher = 2 / noise_var * fisher_matrix(atoms, by_frequency, kept.T)
    variances = _inverse_diagonal(fisher).reshape(2 if known_frequency else 3, -1)
    return Bound(
        frequency_var=np.zeros_like(omega) if known_frequency else variances[2],
        amplitude_var=variances[0] + variances[1],
    )


def _inverse_diagonal(fisher: Reals) -> Reals:
    # Scaled to a unit diagonal first, since frequencies and amplitudes differ by orders of magnitude.
    sizes = np.sqrt(fisher.diagonal())
    if sizes.all():
        values, vectors = np.linalg.eigh(fisher / np.outer(sizes, sizes))
        if values[0] > SINGULAR * values[-1]:
            return np.sum(vectors**2 / values, axis=1) / sizes**2
    raise ValueError(
        "these lines cannot be identified, so they have no bound: two all but share a frequency, "
        "one has no amplitude, or too few measurements lie near a threshold"
    )
