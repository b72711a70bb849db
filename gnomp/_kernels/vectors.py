"""Loops over complex vectors that are stored as all of I, then all of Q."""

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Floats, f32, inline, kernel
from gnomp._kernels.elementary import phasor


@inline
def halves(vector: Floats) -> tuple[Floats, Floats]:
    half = vector.size >> 1
    return vector[:half], vector[half:]


@kernel
def copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target[i] = source[i]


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
        real[n] = pairs[2 * n] * f32(scale)
        imag[n] = pairs[2 * n + 1] * f32(scale)


@kernel
def join(vector: Floats, pairs: Floats) -> None:
    """To alternating I and Q."""
    real, imag = halves(vector)
    for n in range(real.size):
        pairs[2 * n] = real[n]
        pairs[2 * n + 1] = imag[n]


@kernel
def read_cells(codes: NDArray[np.uint8], edges: Floats, lower: Floats, upper: Floats) -> None:
    """The edges of each code's cell. Those of a uniform quantizer are computed, which beats a gather."""
    top = edges.size - 2
    step = (edges[top] - edges[1]) / f32(max(top - 1, 1))
    uniform = True
    for k in range(2, top):
        uniform &= abs(edges[k] - edges[1] - f32(k - 1) * step) < f32(1e-4) * step
    if uniform:
        base, least, most, last = edges[1], edges[0], edges[top + 1], f32(top)
        for i in range(codes.size):
            code = f32(codes[i])
            edge = base + code * step
            lower[i], upper[i] = edge - step if code > 0 else least, edge if code < last else most
    else:
        for i in range(codes.size):
            lower[i], upper[i] = edges[codes[i]], edges[codes[i] + 1]


@kernel
def steer(frequency: float, atom: Floats, ramp: Floats) -> None:
    """atom = exp(2πj·f·t) and ramp = atom·t/N, with t = n - N // 2."""
    (real, imag), (ramp_real, ramp_imag) = halves(atom), halves(ramp)
    middle, per_sample = real.size >> 1, f32(1 / real.size)
    step = np.int64(np.rint(frequency * 2.0**32))
    for n in range(real.size):
        time = np.int32(n - middle)
        cosine, sine = phasor(step * time)
        real[n], imag[n] = cosine, sine
        ramp_real[n], ramp_imag[n] = f32(time) * per_sample * cosine, f32(time) * per_sample * sine


@kernel
def sense(matrix: NDArray[np.complex64], vector: Floats, product: Floats) -> None:
    (real, imag), (product_real, product_imag) = halves(vector), halves(product)
    for m in range(product_real.size):
        value = 0j
        for n in range(real.size):
            value += matrix[m, n] * complex(real[n], imag[n])
        product_real[m], product_imag[m] = value.real, value.imag


@kernel
def multiply(factor: complex, vector: Floats, product: Floats) -> None:
    (real, imag), (product_real, product_imag) = halves(vector), halves(product)
    a, b = f32(factor.real), f32(factor.imag)
    for n in range(real.size):
        product_real[n], product_imag[n] = a * real[n] - b * imag[n], a * imag[n] + b * real[n]


@kernel
def accumulate(factor: complex, vector: Floats, sums: Floats) -> None:
    """sums += factor·vector."""
    (real, imag), (sums_real, sums_imag) = halves(vector), halves(sums)
    a, b = f32(factor.real), f32(factor.imag)
    for n in range(real.size):
        i, q = real[n], imag[n]
        sums_real[n] += a * i - b * q
        sums_imag[n] += a * q + b * i


@kernel
def correlate(atom: Floats, vector: Floats) -> complex:
    """Σ conj(atom)·vector."""
    (atom_real, atom_imag), (real, imag) = halves(atom), halves(vector)
    along = across = f32(0.0)
    for n in range(real.size):
        along += atom_real[n] * real[n] + atom_imag[n] * imag[n]
        across += atom_real[n] * imag[n] - atom_imag[n] * real[n]
    return complex(along, across)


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
def couple(
    atoms: Floats, slopes: Floats, weight: Floats, k: int, m: int, lines: int, system: Doubles
) -> None:
    """Write the 3 x 3 block of Jᵀ·diag(weight)·J between lines k and m ≤ k into the lower triangle.

    A line's columns of J are a, j·a and its slope. They have the indices 2k, 2k + 1 and 2·lines + k.
    """
    (ac, as_), (ai, aq) = halves(atoms[k]), halves(slopes[k])
    (bc, bs), (bi, bq) = halves(atoms[m]), halves(slopes[m])
    weight_i, weight_q = halves(weight)
    xx = xy = xf = yx = yy = yf = fx = fy = ff = f32(0.0)
    for n in range(ac.size):
        x_i, x_q = weight_i[n] * ac[n], weight_q[n] * as_[n]
        y_i, y_q = -weight_i[n] * as_[n], weight_q[n] * ac[n]
        f_i, f_q = weight_i[n] * ai[n], weight_q[n] * aq[n]
        xx += x_i * bc[n] + x_q * bs[n]
        xy += x_q * bc[n] - x_i * bs[n]
        xf += x_i * bi[n] + x_q * bq[n]
        yx += y_i * bc[n] + y_q * bs[n]
        yy += y_q * bc[n] - y_i * bs[n]
        yf += y_i * bi[n] + y_q * bq[n]
        fx += f_i * bc[n] + f_q * bs[n]
        fy += f_q * bc[n] - f_i * bs[n]
        ff += f_i * bi[n] + f_q * bq[n]
    f_k, f_m = 2 * lines + k, 2 * lines + m
    system[2 * k, 2 * m], system[2 * k, 2 * m + 1], system[f_m, 2 * k] = xx, xy, xf
    system[2 * k + 1, 2 * m], system[2 * k + 1, 2 * m + 1], system[f_m, 2 * k + 1] = yx, yy, yf
    system[f_k, 2 * m], system[f_k, 2 * m + 1], system[f_k, f_m] = fx, fy, ff
