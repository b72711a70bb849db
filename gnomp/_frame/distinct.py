"""Which of a frame's moving lines are echoes of their own.

A real echo is no perfect line: it fades, accelerates and drifts in frequency. The model spends small lines on
that, which the likelihood needs and a user does not.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gnomp._frame.atoms import SLOWEST_BINS, Signals, correlate, times, tones
from gnomp._frame.moving import FrameFit
from gnomp._frame.spurs import WAVER
from gnomp._kernels.compile import Doubles
from gnomp._kernels.state import Complex

_AGREEMENT = 3.0  # how far a line's power may lie from what a tapered FFT sees in its place


def statistics(fit: FrameFit, amplitudes: Complex) -> Doubles:
    """T of lines with these amplitudes (channel, line), in the units of the Rao map."""
    information = fit.score.weights.sum(axis=1) / (2 * fit.score.model.deviation**2 * fit.rao.unit)
    return information @ np.square(np.abs(amplitudes))


def is_slow(places: Doubles, loops: int) -> NDArray[np.bool_]:
    """Lines that rest against the slowest frequency allowed: they belong to the steady part."""
    return np.minimum(places[:, 0], loops - places[:, 0]) < 1.2 * SLOWEST_BINS


def distinct_lines(fit: FrameFit) -> NDArray[np.int64]:
    """Indices of the lines that stand above their surroundings, and are no part of another echo."""
    places, amplitudes = fit.model.places, fit.model.amplitudes
    if not places.size:
        return np.empty(0, dtype=np.int64)
    loops, samples = fit.rao.shape
    across, along = _plain_tones(places, fit.rao.shape)
    power, means = _power(amplitudes), across.mean(axis=1)
    height = statistics(fit, amplitudes) * (1 - np.square(np.abs(means))) / fit.rao.levels(places)

    # A taper has no far sidelobes, so a line on a strong echo's skirt has more power than the taper sees.
    # Its main lobe is wide, so a satellite inside one has far less.
    seen = _power(_through_taper(fit, across, along))
    agrees = (seen < _AGREEMENT * power) & (power < _AGREEMENT * seen)

    # Steady echoes waver. Within a bin of them, where the scene's drift lies, a line must outweigh them.
    steady = _power(fit.model.steady.view(np.complex64) @ along.conj().T / samples - amplitudes * means)
    speed = np.minimum(places[:, 0], loops - places[:, 0])
    moves = np.where(speed < 1, (power > steady) & (height > 2), power * speed**2 > WAVER * steady)
    return np.flatnonzero((height > 1) & agrees & moves & ~is_slow(places, loops))


def _through_taper(fit: FrameFit, across: Signals, along: Signals) -> Complex:
    """(channel, line): the amplitude of all that moves, model and residual, seen through Hann windows."""
    (loops, samples), model = fit.rao.shape, fit.score.model
    across, along = across * _taper(loops), along * _taper(samples)
    residual = correlate(fit.rao.spectra, fit.model.places, across[None], along[None])[:, 0, 0]
    weights = fit.score.weights.mean(axis=1, keepdims=True) / loops + 1e-9
    scored_across, scored_along = _plain_tones(model.places, fit.rao.shape)
    overlap = (across.conj() @ scored_across.T) * (along.conj() @ scored_along.T)
    return model.amplitudes @ overlap.T + residual * (model.deviation / weights)


def _plain_tones(places: Doubles, shape: tuple[int, int]) -> tuple[Signals, Signals]:
    return tones(places, 0, shape[0])[: len(places)], tones(places, 1, shape[1])[: len(places)]


def _power(amplitudes: Complex) -> Doubles:
    return np.square(np.abs(amplitudes)).sum(axis=0)


@lru_cache(maxsize=16)
def _taper(size: int) -> NDArray[np.float32]:
    """Hann's, with a sum of 1."""
    return (2 * np.cos(np.pi * times(size)) ** 2 / size).astype(np.float32)
