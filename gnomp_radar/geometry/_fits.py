"""Least-squares fits of one source or two to the signals (line, element) of an array.

Each starts from the best beams of a grid and leaves it by Gauss-Newton steps.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gnomp_radar.geometry._aperture import Aperture, Floats, Phasors

_MOST_SHARED = float(np.sinc(0.6) ** 2)  # |overlap|² of two sources 0.6 beamwidths apart, the nearest sought
_ALTERNATIONS = 3
_PAIR_STEPS = 2
_TINY = np.float32(1e-20)


def power(values: Phasors) -> Floats:
    return np.square(np.abs(values))


def energy(signals: Phasors) -> Floats:
    """The power summed over the last axis."""
    parts = signals.view(np.float32)
    return np.vecdot(parts, parts)


def fit_one(aperture: Aperture, signals: Phasors) -> tuple[Floats, Floats]:
    """The source's cosines (line, axis) and its energy (line,)."""
    best = np.abs(signals @ aperture.beams.T).argmax(axis=1)
    cosines = aperture.grid[best]
    cosines += _shift(aperture, signals * aperture.beams[best])[0]
    shift, amplitudes = _shift(aperture, signals * aperture.response(-cosines))
    return cosines + shift, power(amplitudes)


def _shift(aperture: Aperture, steered: Phasors) -> tuple[Floats, Phasors]:
    """Steered near a source, the phases left over the elements rise in proportion to its offset."""
    amplitudes = np.add.reduce(steered, axis=1)
    shift = (steered @ aperture.newton / (amplitudes[:, None] + _TINY)).imag
    return np.minimum(np.maximum(shift, -aperture.steps), aperture.steps), amplitudes


def fit_two(aperture: Aperture, signals: Phasors) -> tuple[Floats, Floats, Floats]:
    """The sources' cosines (line, 2, axis), their energies (line, 2), and the energy left (line,)."""
    cosines = aperture.grid[_best_pair(aperture, signals)]
    wanted = signals.view(np.float32)[..., None]
    for _ in range(_PAIR_STEPS):
        responses = aperture.response(cosines)
        turned = 1j * responses * _amplitudes(responses, signals)[..., None]
        derivatives = (turned[:, :, None] * aperture.slopes).reshape(len(signals), -1, aperture.elements)
        # Real unknowns: each amplitude's two parts, then each cosine's shift.
        columns = np.concatenate([responses, 1j * responses, derivatives], axis=1).view(np.float32)
        gram = (columns @ columns.swapaxes(1, 2).copy()).astype(np.float64)
        gram += np.eye(gram.shape[1]) * (1e-5 * gram + _TINY)
        shifts = np.linalg.solve(gram, columns @ wanted)[:, 4:, 0].reshape(cosines.shape)
        cosines += shifts.clip(-aperture.steps, aperture.steps)
    responses = aperture.response(cosines)
    amplitudes = _amplitudes(responses, signals)
    return cosines, power(amplitudes), energy(signals - np.einsum("ls,lse->le", amplitudes, responses))


def _best_pair(aperture: Aperture, signals: Phasors) -> NDArray[np.intp]:
    """(line, 2) beams, by alternating projection (Ziskind and Wax, 1988): hold one, and seek the other."""
    outputs, lines = signals @ aperture.beams.T, np.arange(len(signals))
    held = other = np.abs(outputs).argmax(axis=1)
    for _ in range(_ALTERNATIONS):
        present = np.bincount(other) > 0
        distinct, which = present.nonzero()[0], present.cumsum()[other] - 1
        overlaps = aperture.beams[distinct].conj() @ aperture.beams.T
        shared = power(overlaps)
        scales = (shared <= _MOST_SHARED) / np.sqrt(1 - np.minimum(shared, _MOST_SHARED))
        added = np.abs(outputs - overlaps[which] * outputs[lines, other, None]) * scales[which]
        held, other = other, added.argmax(axis=1)
    return np.column_stack([held, other])


def _amplitudes(responses: Phasors, signals: Phasors) -> Phasors:
    """(line, 2): the least-squares amplitudes of two responses of unit length."""
    conjugates = responses.conj()
    outputs = np.einsum("lse,le->ls", conjugates, signals)
    overlap = np.einsum("le,le->l", conjugates[:, 0], responses[:, 1])
    crossed = np.column_stack([overlap, overlap.conj()]) * outputs[:, ::-1]
    return (outputs - crossed) / np.maximum(1 - power(overlap), np.float32(1e-4))[:, None]
