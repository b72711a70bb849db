"""What a model leaves of the data, with its 2-D FFT and the range-Doppler map of its power."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np

from gnomp._frame.plan import Plan
from gnomp._native import Doubles, Floats, Signals, aligned, step
from gnomp._native.arrays import pairs


class Residual(NamedTuple):
    values: Annotated[Signals, "channel loop sample"]  # s·φ / mean(w): what unquantized samples would leave
    weights: Annotated[Floats, "channel loop sample 2"]  # w / mean(w)
    precision: Annotated[Doubles, "channel"]  # one over the variance of a line's amplitude
    spectra: Annotated[Signals, "channel loop sample"]
    power: Annotated[Floats, "loop sample"]  # Σ precision·|x|² for a line x at each cell's centre
    floor: Annotated[Floats, "sample"]  # the mean power of noise
    peaks: Annotated[Doubles, "peak 3"]  # Doppler, range and height

    @classmethod
    def of(cls, plan: Plan, name: str, shape: tuple[int, int, int]) -> Residual:
        return plan.kept(name, lambda: cls._allocate(shape))

    @classmethod
    def _allocate(cls, shape: tuple[int, int, int]) -> Residual:
        channels, loops, samples = shape
        return cls(
            aligned(shape),
            aligned((*shape, 2), np.float32),
            aligned((channels,), np.float64),
            aligned(shape),
            aligned((loops, samples), np.float32),
            aligned((samples,), np.float32),
            aligned((loops * samples // 2 + 1, 3), np.float64),
        )


def apart(differences: Doubles, shape: tuple[int, ...]) -> Doubles:
    """The size of each difference (..., 2) in bins, the short way round a map of this shape."""
    return np.abs(differences - np.rint(differences / shape) * shape)


def distances(one: Doubles, other: Doubles, shape: tuple[int, ...]) -> Doubles:
    """In bins along the axis where it is larger, between two lists of positions on a map that wraps."""
    return apart(one[:, None, :2] - other[:, :2], shape).max(axis=2)


def power_of(spectra: Signals, precision: Doubles) -> Doubles:
    return np.tensordot(precision, np.abs(spectra.astype(np.complex128) / spectra[0].size) ** 2, 1)


@step
def take_spectra(residual: Residual) -> float:
    """Write the spectra and their power. Returns the highest cell's."""
    residual.spectra[:] = np.fft.fft2(residual.values)
    residual.power[:] = power_of(residual.spectra, residual.precision)
    return float(residual.power.max())


@step
def transform(
    signals: Annotated[Signals, "channel loop sample"],
    inverse: bool,
    spectra: Annotated[Signals, "channel loop sample"],
) -> None:
    """Each channel's 2-D FFT. The two arrays may be one."""
    spectra[:] = np.fft.ifft2(signals) if inverse else np.fft.fft2(signals)


@step
def subtract_weighted(
    change: Annotated[Signals, "channel loop sample"], factor: float, residual: Residual
) -> None:
    """The residual, to first order, once the model has risen by factor · change."""
    pairs(residual.values)[:] -= factor * pairs(change) * residual.weights
