"""How lines become measurements, and the checks on what callers pass in."""

from __future__ import annotations

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnomp._quantizer import Quantizer

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]


class Setup:
    """Everything about a measurement but its lines and its noise."""

    def __init__(self, length: int, offset: ArrayLike | None, sensing: ArrayLike | None) -> None:
        if not isinstance(length, Integral) or length < 2:
            raise ValueError(f"length must be a whole number of samples, at least 2, not {length!r}")
        self.length: int = int(length)
        self.sensing: Complexes | None = None if sensing is None else sensing_matrix(sensing)
        if self.sensing is not None and self.sensing.shape[1] != length:
            raise ValueError(f"sensing has {self.sensing.shape[1]} columns, but length is {length}")
        self.measurements: int = self.length if self.sensing is None else len(self.sensing)
        self.offset: Complexes = known_offset(offset, (self.measurements,))

    def atoms(self, frequencies: Reals, derivative: int = 0) -> Complexes:
        """(line, measurement): what a line of amplitude 1 adds, or its derivative by the frequency."""
        time = np.arange(self.length)
        atoms = (1j * time) ** derivative * np.exp(1j * np.outer(frequencies, time))
        return atoms if self.sensing is None else atoms @ self.sensing.T


def finite(name: str, values: ArrayLike) -> Complexes:
    try:
        array = np.asarray(values, dtype=np.complex128)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but NaN, infinity or None was found")
    return array


def finite_real(name: str, values: ArrayLike) -> Reals:
    array = finite(name, values)
    if np.iscomplexobj(values):
        raise ValueError(f"{name} must be real, not complex")
    return array.real


def frequency_list(frequencies: ArrayLike) -> Reals:
    array = np.atleast_1d(finite_real("frequencies", frequencies))
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"frequencies must be a list of at least one value, not of shape {array.shape}")
    return array


def line_list(frequencies: ArrayLike, amplitudes: ArrayLike) -> tuple[Reals, Complexes]:
    omega, x = frequency_list(frequencies), np.atleast_1d(finite("amplitudes", amplitudes))
    if x.shape != omega.shape:
        raise ValueError(f"amplitudes has shape {x.shape}; give one for each of {omega.size} frequencies")
    return omega, x


def sensing_matrix(sensing: ArrayLike) -> Complexes:
    matrix = finite("sensing", sensing)
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(f"sensing must be a matrix (measurement, sample), not of shape {matrix.shape}")
    return matrix


def known_offset(offset: ArrayLike | None, shape: tuple[int, ...]) -> Complexes:
    values = finite("offset", 0 if offset is None else offset)
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(f"offset has shape {values.shape}, but the measurements have {shape}") from None


def deviation(noise_var: float) -> float:
    """σ/√2, the deviation of the noise in I or in Q."""
    if not isinstance(noise_var, Real) or not 0 < noise_var < math.inf:
        raise ValueError(f"noise_var must be positive and finite, not {noise_var!r}")
    return math.sqrt(noise_var / 2)


def cell_edges(quantizer: Quantizer) -> Reals:
    """(cells + 1,), from -∞ to ∞."""
    if not isinstance(quantizer, Quantizer):
        raise ValueError(
            f"quantizer must be a Quantizer or None, not {type(quantizer).__name__}; "
            "make one with Quantizer.uniform(bits, full_scale)"
        )
    return np.concatenate([[-np.inf], quantizer.thresholds, [np.inf]])


def check_probability(name: str, value: float) -> None:
    if not isinstance(value, Real) or not 0 < value < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value!r}")


def parts(values: Complexes) -> Reals:
    """(..., 2): I then Q."""
    return np.stack([values.real, values.imag], axis=-1)
