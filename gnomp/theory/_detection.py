"""How likely the Rao test is to find a line. Asymptotic: many samples, and a line weak in each of them."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.stats import ncx2

from gnomp._quantizer import Quantizer
from gnomp._threshold import rao_threshold
from gnomp.theory._information import information
from gnomp.theory._setup import Reals, Setup, check_probability, frequency_list, line_list, parts

CERTAIN = 10.0  # √λ this far above √τ misses with a probability below float64's precision


def detection_probability(
    frequencies: ArrayLike,
    amplitudes: ArrayLike,
    length: int,
    quantizer: Quantizer | None = None,
    *,
    noise_var: float,
    pfa: float = 0.01,
    offset: ArrayLike | None = None,
    sensing: ArrayLike | None = None,
    known_frequency: bool = False,
) -> Reals:
    """(line,): the chance of finding each line, with the others known exactly.

    Marcum's Q1(√λ, √τ), with λ = (2/σ²)·β·Σ(h_I·Re(a·x)² + h_Q·Im(a·x)²). An unknown frequency is sought
    on the FFT's grid, which raises the threshold τ and costs the straddle loss β.
    """
    omega, x = line_list(frequencies, amplitudes)
    setup = Setup(length, offset, sensing)
    threshold, straddle = _search(setup, omega, pfa, known_frequency)
    signals = x[:, None] * setup.atoms(omega)
    others = setup.offset + signals.sum(axis=0) - signals
    kept = information(parts(others), quantizer, noise_var=noise_var)
    energy = np.sum(kept * parts(signals) ** 2, axis=(1, 2))
    return _marcum(2 / noise_var * straddle * energy, threshold)


def joint_detection_bound(
    frequencies: ArrayLike,
    amplitudes: ArrayLike,
    length: int,
    quantizer: Quantizer | None = None,
    *,
    noise_var: float,
    pfa: float = 0.01,
    offset: ArrayLike | None = None,
    sensing: ArrayLike | None = None,
) -> float:
    """The paper's upper bound on the chance of finding every line: the product of their own chances."""
    each = detection_probability(
        frequencies,
        amplitudes,
        length,
        quantizer,
        noise_var=noise_var,
        pfa=pfa,
        offset=offset,
        sensing=sensing,
    )
    return float(each.prod())


def required_snr_db(
    probability: float,
    frequency: float,
    length: int,
    quantizer: Quantizer | None = None,
    *,
    noise_var: float,
    pfa: float = 0.01,
    offset: ArrayLike | None = None,
    sensing: ArrayLike | None = None,
    known_frequency: bool = False,
) -> float:
    """The integrated SNR, length·|x|²/σ², at which a line beside `offset` is found with `probability`.

    It inverts `detection_probability`, with λ averaged over the phase of the line.
    """
    check_probability("probability", probability)
    omega = frequency_list(frequency)
    if omega.size != 1:
        raise ValueError(f"frequency must be one value, not {omega.size}; put the other lines in offset")
    setup = Setup(length, offset, sensing)
    threshold, straddle = _search(setup, omega, pfa, known_frequency)
    kept = information(parts(setup.offset), quantizer, noise_var=noise_var).mean(axis=-1)
    gain = 2 * straddle[0] * (np.abs(setup.atoms(omega)[0]) ** 2 @ kept) / setup.length  # λ over the SNR
    if probability <= _marcum(0.0, threshold):
        return -math.inf  # noise alone crosses the threshold that often
    if gain == 0:
        return math.inf
    needed = brentq(lambda value: _marcum(value, threshold) - probability, 0, _certain(threshold))
    return 10 * (math.log10(needed) - math.log10(gain))


def _search(setup: Setup, omega: Reals, pfa: float, known_frequency: bool) -> tuple[float, Reals]:
    """The threshold τ, and for each line β: the share of its energy that the tested frequency collects."""
    check_probability("pfa", pfa)
    if known_frequency:
        return rao_threshold(pfa, 1), np.ones_like(omega)
    step = 2 * np.pi / setup.length
    true, nearest = setup.atoms(omega), setup.atoms(np.round(omega / step) * step)
    overlap = np.abs(np.vecdot(true, nearest)) ** 2
    energies = np.vecdot(true, true).real * np.vecdot(nearest, nearest).real
    return rao_threshold(pfa, setup.length), overlap / np.where(energies > 0, energies, 1)


def _certain(threshold: float) -> float:
    return (math.sqrt(threshold) + CERTAIN) ** 2


def _marcum(noncentrality: ArrayLike, threshold: float) -> Reals:
    # SciPy's series does not converge for a huge noncentrality.
    return ncx2.sf(threshold, 2, np.minimum(noncentrality, _certain(threshold)))
