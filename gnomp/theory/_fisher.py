"""The Fisher information of lines, on which the Cramér-Rao bound rests."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray


def fisher_matrix(
    atoms: NDArray[np.complex128], by_frequency: NDArray[np.complex128], information: NDArray[np.floating]
) -> NDArray[np.float64]:
    """Jᵀ·diag(h)·J, in units of the noise's deviation, for all Re x, then all Im x, then all frequencies.

    `atoms` and `by_frequency`, the model's slope in each frequency, are (line, measurement). `information`
    is h, (2, measurement): that of I, then of Q.
    """
    slopes = np.concatenate([atoms, 1j * atoms, by_frequency])
    jacobian = np.hstack([slopes.real, slopes.imag])
    return (jacobian * information.ravel()) @ jacobian.T
