"""Azimuth from a line's amplitudes along the virtual array: one source, or two where one does not fit."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]
Values = NDArray[np.float64]

_SINES = np.linspace(-1, 1, 257)
_PAIR_STEP = 4  # pairs are searched on every fourth of them, then refined
_FEWEST_FOR_TWO = 4  # elements; two sources have six real unknowns
_WEAKEST_SECOND = 0.1  # of the power. An uncalibrated board leaves less than this beside a lone source
_LEFT_BY_TWO = (
    0.25  # of what one source leaves. A diffuse echo or a wrong TX phase is no better fitted by two
)
_NOISE_LEVEL = 14.0  # times an element's noise power: noise gives a second source that much once in 10^5
_CLOSEST = 0.6  # beamwidths between two sources


def sources(signals: Complex, cycles: Values, noise: Values) -> list[tuple[int, float, float]]:
    """(line, sine of the azimuth, share of the line's power) for each source.

    signals: (line, element). cycles: (element,), positions in wavelengths. noise: (line,), per element.
    """
    steering = _steering(tuple(cycles))
    beams = signals @ steering.conj()
    power = np.square(np.abs(beams))
    single, total = _peak(power), np.square(np.abs(signals)).sum(axis=1)
    left = total - power.max(axis=1)
    doubtful = (
        (left > _WEAKEST_SECOND * total) & (left > _NOISE_LEVEL * noise) & (cycles.size >= _FEWEST_FOR_TWO)
    )
    found = []
    for line in range(len(signals)):
        if doubtful[line]:
            sines, strengths, rest = _pair(signals[line], cycles, beams[line])
            evident = left[line] - rest > _NOISE_LEVEL * noise[line]
            fits = rest < _LEFT_BY_TWO * left[line] + cycles.size * noise[line]
            if evident and fits and strengths.min() > _WEAKEST_SECOND * strengths.max():
                found += [(line, *source) for source in zip(sines, strengths / total[line], strict=True)]
                continue
        found.append((line, single[line], 1.0))
    return found


@lru_cache(maxsize=64)
def _steering(cycles: tuple[float, ...]) -> Complex:
    """(element, sine), each column of unit length."""
    return np.exp(2j * np.pi * np.outer(cycles, _SINES)) / np.sqrt(len(cycles))


def _peak(power: Values) -> Values:
    """The sine at each row's peak, by a parabola through three points."""
    # Elements over half a wavelength apart repeat a peak near endfire. The antennas see little there, so of
    # two equal peaks the one nearer boresight is taken.
    index = (power * (1 - 0.002 * _SINES**2)).argmax(axis=1).clip(1, _SINES.size - 2)
    before, at, after = np.take_along_axis(power, index[:, None] + (-1, 0, 1), axis=1).T
    shift = (after - before) / np.maximum(2 * (2 * at - before - after), 1e-30)
    return _SINES[index] + shift.clip(-1, 1) * (_SINES[1] - _SINES[0])


@lru_cache(maxsize=64)
def _pair_grid(cycles: tuple[float, ...]) -> tuple[Complex, Values]:
    """Overlaps ρ between coarse directions, and 1 / (1 - |ρ|²), which is 0 for those too close to part."""
    coarse = _steering(cycles)[:, ::_PAIR_STEP]
    overlap = coarse.conj().T @ coarse
    shared = np.square(np.abs(overlap))
    return overlap, (shared < np.sinc(_CLOSEST) ** 2) / np.maximum(1 - shared, 1e-9)


def _pair(signal: Complex, cycles: Values, beam: Complex) -> tuple[Values, Values, float]:
    """The two sources that fit best: their sines, their powers, and the power that they leave."""
    overlap, inverse = _pair_grid(tuple(cycles))
    coarse = beam[::_PAIR_STEP]
    power = np.square(np.abs(coarse))
    fit = (power[:, None] + power - 2 * (coarse.conj()[:, None] * overlap * coarse).real) * inverse
    sines = _SINES[::_PAIR_STEP][list(np.unravel_index(fit.argmax(), fit.shape))]
    # One Gauss-Newton step: the amplitude of an atom's derivative, over the atom's own, is its shift.
    phases = 2j * np.pi * (cycles - cycles.mean())[:, None]
    atoms = np.exp(phases * sines) / np.sqrt(cycles.size)
    amplitudes = np.linalg.lstsq(atoms, signal)[0]
    columns = np.hstack([atoms, 1j * atoms, phases * atoms * amplitudes])
    step = np.linalg.lstsq(
        np.vstack([columns.real, columns.imag]), np.concatenate([signal.real, signal.imag])
    )[0]
    rest = np.square(np.abs(signal - columns @ step)).sum()
    reach = _PAIR_STEP * (_SINES[1] - _SINES[0])
    return (sines + step[4:].clip(-reach, reach)).clip(-1, 1), step[:2] ** 2 + step[2:4] ** 2, float(rest)
