"""Loops over complex vectors that are stored as all of I, then all of Q."""

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Complex, Floats, f32, inline, kernel, scalar_kernel
from gnomp._kernels.elementary import phasor
from gnomp._kernels.simd import LANES, WIDE, span, wide_span

_TURNED = 8 * WIDE  # samples of an atom that come from one start. The error grows with each turn


@inline
def halves(vector: Floats) -> tuple[Floats, Floats]:
    half = vector.size >> 1
    return vector[:half], vector[half:]


@kernel
def total(vector: Floats) -> float:
    result = f32(0.0)
    for i in range(vector.size):
        result += vector[i]
    return result


@kernel
def dot(one: Floats, other: Floats) -> float:
    result = f32(0.0)
    for i in range(one.size):
        result += one[i] * other[i]
    return result


@kernel
def split(pairs: Floats, scale: float, vector: Floats) -> None:
    """From alternating I and Q."""
    real, imag = halves(vector)
    for n in range(real.size):
        real[n], imag[n] = pairs[2 * n] * f32(scale), pairs[2 * n + 1] * f32(scale)


@kernel
def split_codes(pairs: NDArray[np.uint16], vector: Floats) -> None:
    """Likewise, from words with I in the low byte."""
    real, imag = halves(vector)
    for n in range(real.size):
        real[n], imag[n] = np.int32(pairs[n] & 255), np.int32(pairs[n] >> 8)


@kernel
def join(vector: Floats, pairs: Floats) -> None:
    """To alternating I and Q."""
    real, imag = halves(vector)
    for n in range(real.size):
        pairs[2 * n], pairs[2 * n + 1] = real[n], imag[n]


@kernel
def steer(frequency: float, atom: Floats) -> None:
    """atom = exp(2πj·f·(n - (N - 1) / 2)). Most samples are turned copies of earlier ones."""
    real, imag = halves(atom)
    half_step = np.int64(np.rint(frequency * 2.0**31))
    cosine, sine = phasor(half_step * 2 * WIDE)
    for first in range(0, real.size, _TURNED):
        some_real, some_imag = real[first : first + _TURNED], imag[first : first + _TURNED]
        size = some_real.size
        for n in range(min(size, WIDE)):
            some_real[n], some_imag[n] = phasor(half_step * np.int32(2 * (first + n) + 1 - real.size))
        i, q = some_real[wide_span(0, size)], some_imag[wide_span(0, size)]
        for start in range(WIDE, size, WIDE):
            at = wide_span(start, size)
            some_real[at], some_imag[at] = i, q = i * cosine - q * sine, q * cosine + i * sine


@kernel
def sense(matrix: NDArray[np.complex64], vector: Floats, product: Floats) -> None:
    """product = matrix·vector."""
    (real, imag), (product_real, product_imag) = halves(vector), halves(product)
    for m in range(product_real.size):
        row, in_phase, quadrature = matrix[m].view(np.float32), f32(0.0), f32(0.0)
        for n in range(real.size):
            in_phase += row[2 * n] * real[n] - row[2 * n + 1] * imag[n]
            quadrature += row[2 * n] * imag[n] + row[2 * n + 1] * real[n]
        product_real[m], product_imag[m] = in_phase, quadrature


@scalar_kernel
def add_atoms(
    levels: Complex, slopes: Complex, atoms: Floats, times: Floats, origin: Floats, sums: Floats
) -> None:
    """sums = origin + Σ (level + j·slope·t)·atom, over the first `atoms`. Empty `slopes` are zero."""
    half = sums.size >> 1
    for start in range(0, half, WIDE):
        at = wide_span(start, half)
        real, imag, t = origin[at], origin[at + half], times[at]
        for k in range(levels.size):
            i, q, level = atoms[k][at], atoms[k][at + half], levels[k]
            if slopes.size:
                a, b = level.real - t * slopes[k].imag, level.imag + t * slopes[k].real
                real, imag = real + a * i - b * q, imag + a * q + b * i
            else:
                real, imag = real + i * level.real - q * level.imag, imag + q * level.real + i * level.imag
        sums[at], sums[at + half] = real, imag


@scalar_kernel
def subtract(vector: Floats, amplitude: complex, atom: Floats, rest: Floats) -> None:
    """rest = vector - amplitude·atom."""
    half, a, b = rest.size >> 1, amplitude.real, amplitude.imag
    for start in range(0, half, LANES):
        at = span(start, half)
        i, q = atom[at], atom[at + half]
        rest[at], rest[at + half] = vector[at] - i * a + q * b, vector[at + half] - q * a - i * b


@kernel
def correlate(atom: Floats, times: Floats, vector: Floats) -> tuple[complex, complex]:
    """The inner products of a vector with the atom, and with j·t·atom."""
    (atom_real, atom_imag), (real, imag) = halves(atom), halves(vector)
    in_phase = quadrature = ramp_in_phase = ramp_quadrature = f32(0.0)
    for n in range(real.size):
        a = atom_real[n] * real[n] + atom_imag[n] * imag[n]
        b = atom_real[n] * imag[n] - atom_imag[n] * real[n]
        in_phase, quadrature = in_phase + a, quadrature + b
        ramp_in_phase, ramp_quadrature = ramp_in_phase + a * times[n], ramp_quadrature + b * times[n]
    return complex(in_phase, quadrature), complex(ramp_quadrature, -ramp_in_phase)


@kernel
def curvature(atom: Floats, weight: Floats) -> tuple[float, float, float]:
    """The 2 x 2 matrix Jᵀ·diag(weight)·J for the amplitude of one atom: its entries xx, xy, yy."""
    (real, imag), (weight_i, weight_q) = halves(atom), halves(weight)
    xx = xy = yy = f32(0.0)
    for n in range(real.size):
        c, s = real[n], imag[n]
        xx += weight_i[n] * c * c + weight_q[n] * s * s
        xy += (weight_q[n] - weight_i[n]) * c * s
        yy += weight_i[n] * s * s + weight_q[n] * c * c
    return xx, xy, yy


@kernel
def weighted_power(vector: Floats, origin: Floats, weight: Floats) -> tuple[float, float, float, float]:
    """With v = vector - origin: Σv², Σw·v², Σw and Σw²."""
    plain = weighted = mass = second = f32(0.0)
    for i in range(vector.size):
        power = (vector[i] - origin[i]) * (vector[i] - origin[i])
        plain, weighted = plain + power, weighted + weight[i] * power
        mass, second = mass + weight[i], second + weight[i] * weight[i]
    return plain, weighted, mass, second


@kernel
def squares(vector: Floats, weight: Floats) -> tuple[float, float]:
    """Σv² and Σw·v²."""
    plain = weighted = f32(0.0)
    for i in range(vector.size):
        plain, weighted = plain + vector[i] * vector[i], weighted + weight[i] * (vector[i] * vector[i])
    return plain, weighted


@kernel
def advance(length: float, change: Floats, weight: Floats, model: Floats, score: Floats) -> None:
    """Move the model by length·change, and the score with it to first order."""
    for i in range(change.size):
        step = f32(length) * change[i]
        model[i], score[i] = model[i] + step, score[i] - weight[i] * step
