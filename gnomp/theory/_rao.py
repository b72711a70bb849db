"""The Rao statistic, written out as the paper has it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from gnomp._quantizer import Quantizer
from gnomp.theory._information import cell_terms, information
from gnomp.theory._setup import (
    Complexes,
    Reals,
    Setup,
    cell_edges,
    deviation,
    finite,
    frequency_list,
    known_offset,
    parts,
    sensing_matrix,
)

BLOCK = 256  # frequencies at a time, so that memory grows with the length and not with its square
RANK_ONE = 1e-12  # (H² - |G|²) / H² below which it is only rounding error


def rao_statistic(
    data: ArrayLike,
    quantizer: Quantizer | None = None,
    *,
    noise_var: float,
    frequencies: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    sensing: ArrayLike | None = None,
    simplified: bool = False,
) -> Reals:
    """(..., frequency): the evidence for one more line beside `offset`; χ² with 2 degrees under noise.

    `data` is codes (..., N, 2), or complex samples (..., N) with no quantizer. The frequencies default to the
    FFT's. T = (H·|c|² - Re(G·c²)) / (H² - |G|²), or `simplified`, |c|² / H.
    """
    score, model = _scores(data, quantizer, offset, deviation(noise_var))
    kept = information(model, quantizer, noise_var=noise_var)
    h_plus, h_minus = (kept[..., 0] + kept[..., 1]) / 2, (kept[..., 0] - kept[..., 1]) / 2

    count = score.shape[-1]
    setup = Setup(count if sensing is None else sensing_matrix(sensing).shape[1], None, sensing)
    if setup.measurements != count:
        raise ValueError(f"sensing has {setup.measurements} rows, but data holds {count} measurements")
    grid = 2 * np.pi * np.arange(setup.length) / setup.length
    omega = grid if frequencies is None else frequency_list(frequencies)

    blocks = []
    for start in range(0, omega.size, BLOCK):
        atoms = setup.atoms(omega[start : start + BLOCK]).T
        g = np.zeros(1, np.complex128) if simplified else h_minus @ atoms**2
        blocks.append(_statistic(score @ atoms.conj(), h_plus @ np.abs(atoms) ** 2, g))
    return np.concatenate(blocks, axis=-1)


def _statistic(c: Complexes, h: Reals, g: Complexes) -> Reals:
    if not (h > 0).all():
        raise ValueError(
            "the measurements hold no information on a line: the offset is too far from every threshold "
            "for this noise_var, or sensing is blind to a frequency"
        )
    skew = g / h
    determinant = 1 - np.abs(skew) ** 2
    # Where only I or only Q informs, just one phase can be tested, and its information is 2H.
    one_phase = determinant < RANK_ONE
    full = (np.abs(c) ** 2 - (skew * c**2).real) / np.where(one_phase, 1, determinant)
    return np.where(one_phase, np.abs(c) ** 2 / 2, full) / h


def _scores(
    data: ArrayLike, quantizer: Quantizer | None, offset: ArrayLike | None, scale: float
) -> tuple[Complexes, Reals]:
    """φ_I + jφ_Q of each measurement (..., N), and the model values (..., N, 2) they are taken at."""
    if quantizer is None:
        if np.asarray(data).dtype == np.uint8:
            raise ValueError("data looks like codes (uint8); pass the quantizer that made them")
        samples = np.atleast_1d(finite("data", data))
        known = known_offset(offset, samples.shape)
        return (samples - known) / scale, parts(known)

    edges, codes = cell_edges(quantizer), np.asarray(data)
    if codes.dtype.kind not in "iu" or codes.ndim < 2 or codes.shape[-1] != 2:
        raise ValueError(
            f"with a quantizer, data must be integer codes (..., N, 2), not {codes.dtype} {codes.shape}; "
            "make them with quantizer.quantize"
        )
    if ((codes < 0) | (codes >= quantizer.cells)).any():
        raise ValueError(
            f"codes run from {codes.min()} to {codes.max()}, but the quantizer has 0 to {quantizer.cells - 1}"
        )
    model = parts(known_offset(offset, codes.shape[:-1]))
    _, score = cell_terms((edges[:-1][codes] - model) / scale, (edges[1:][codes] - model) / scale)
    return score[..., 0] + 1j * score[..., 1], model
