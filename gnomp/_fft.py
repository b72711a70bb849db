"""FFTs of complex64 arrays: by the kernel, and by SciPy for the lengths that it does not take."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import scipy.fft

from gnomp._kernels.chirp.spectrum import RowTransform
from gnomp._kernels.compile import Floats, aligned
from gnomp._kernels.fft import LARGEST_RADIX, LEADING, ODD_ROOM, Plan, Signals, transform
from gnomp._kernels.simd import LANES

_BATCH = 1024  # samples that go through all passes together. Three such arrays fit the first-level cache


def fft(signals: Signals, axes: int = 1, inverse: bool = False, out: Signals | None = None) -> Signals:
    """Along the last axis or the last two, scaled as NumPy's. `out` is contiguous, and may be `signals`."""
    loops, samples = signals.shape[-2] if axes == 2 else 1, signals.shape[-1]
    if out is None:
        out = aligned(*signals.shape[:-1], 2 * samples).view(np.complex64)
    if signals.size and (planned := _plans(loops, samples, inverse)):
        plans, room = planned
        transform(signals.ravel(), out.ravel(), *plans, np.empty(room, np.float32))
    else:
        out[:] = (scipy.fft.ifftn if inverse else scipy.fft.fftn)(signals, axes=range(-axes, 0))
    return out


@lru_cache(maxsize=32)
def _plans(loops: int, samples: int, inverse: bool) -> tuple[tuple[Plan, Plan, int], int] | None:
    """The kernel's arguments, and how much memory it needs."""
    along, across = _radices(samples // LEADING), _radices(loops)
    if samples % (2 * LANES) or not along or max(along + across) > LARGEST_RADIX:
        return None
    sign, batch = 1.0 if inverse else -1.0, 2 * samples * max(_BATCH // samples, 1)
    leading = _leading_factors(samples, sign, 1 / (loops * samples) if inverse else 1.0)
    plans = _plan(along, samples, sign, leading), _plan(across, loops, sign, leading[:0])
    return (*plans, batch), 16 + 2 * batch + ODD_ROOM + 2 * loops * samples


@lru_cache(maxsize=32)
def row_transform(samples: int) -> RowTransform:
    """For use within a kernel, at any length."""
    if planned := _plans(1, samples, False):
        return RowTransform(planned[0][0], np.empty(0, np.complex64), np.empty(0, np.complex64))
    size = max(2 ** (2 * samples - 2).bit_length(), 64)
    chirp = np.exp(-1j * np.pi * (np.arange(samples) ** 2 % (2 * samples)) / samples)
    wrapped = np.concatenate([chirp, np.zeros(size - 2 * samples + 1), chirp[:0:-1]]).conj()
    response = scipy.fft.fft(wrapped).conj() / size
    return RowTransform(row_transform(size).plan, chirp.astype(np.complex64), response.astype(np.complex64))


def _radices(size: int) -> list[int]:
    """Fours, odd primes, and last a two. What is left beyond the largest radix stays whole."""
    radices = []
    for radix in (4, *range(3, LARGEST_RADIX + 1, 2), 2):
        while size and not size % radix:
            radices.append(radix)
            size //= radix
    return radices + [size] * (size > 1)


def _plan(radices: list[int], size: int, sign: float, leading: Floats) -> Plan:
    lengths = np.cumprod(np.array(radices, dtype=np.int64)[::-1])[::-1]
    passes = np.column_stack([radices, lengths // radices, 2 * size // lengths]).astype(np.int64)
    roots = np.exp(sign * 2j * np.pi * np.arange(size) / size).astype(np.complex64)
    return Plan(passes, roots.view(np.float32), sign, leading)


def _leading_factors(samples: int, sign: float, scale: float) -> Floats:
    """For each vector of a row's first quarter: the scale, and for k = 1 to 3 the two vectors by which w^(pk)
    multiplies (I, Q) and (Q, I). In the second pass four transforms lie side by side, and share a p.
    """
    positions = np.arange(samples // 4)
    powers = np.stack([positions, positions // 4 * 4])[:, None] * np.arange(4)[:, None]
    factors = np.exp(sign * 2j * np.pi * powers / samples)[..., None]  # (pass, k, position, 1)
    factors[0] *= scale
    parts = np.stack([factors.real * (1, 1), factors.imag * (-1, 1)], axis=2).reshape(2, 8, -1, LANES)
    leading = aligned(2, 7 * samples // 2)
    leading[:] = np.delete(parts, 1, axis=1).swapaxes(1, 2).reshape(2, -1)
    return leading
