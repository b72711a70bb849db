"""Stockham's FFT, which needs no reordering. I and Q alternate.

A pass splits each transform of length n = radix·count into `radix` shorter ones. With w = exp(-2πj / n):
y[radix·p + k] = w^(pk)·Σ x[p + i·count]·w^(ik·count). Transforms lie side by side in a run of floats, which
fills the vector lanes. An array may hold several such problems, one after another.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Floats, Integers, index, inline, scalar_entry, scalar_kernel
from gnomp._kernels.simd import LANES, WIDE, Vector, interleave, pairs, span, swap, turned, wide_span

Signals = NDArray[np.complex64]

LARGEST_RADIX = 31
ODD_ROOM = LARGEST_RADIX * WIDE
LEADING = 16  # transforms that a row's first two passes split it into
_LEADING_RUN: Any = np.int64(2 * LEADING)  # a bare number would have `_passes` compiled again


class Plan(NamedTuple):
    """For one axis."""

    passes: (
        Integers  # (pass, 3): the radix, the count, and the step in `roots` from one power of w to the next
    )
    roots: Floats  # (2 * size,): exp(sign·2πj·k / size)
    sign: float
    leading: Floats  # (2, factor): the twiddle factors of a row's first two passes, which `passes` leaves out


@inline
def _butterfly(source: Floats, i: int, gap: int, sign: float) -> tuple[Vector, ...]:
    """The transform of length four."""
    at = span(i, i + LANES)
    a, b, c, d = source[at], source[at + gap], source[at + 2 * gap], source[at + 3 * gap]
    even, odd, near, far = a - c, swap(b - d) * pairs(-sign, sign, a), a + c, b + d
    return near + far, even + odd, near - far, even - odd


@scalar_kernel
def _leading_pass(
    source: Floats, target: Floats, length: int, factors: Floats, sign: float, run: int
) -> None:
    """Radix 4, while a run is shorter than a vector, so that each lane has its own twiddle factor."""
    start = 0
    while start < source.size:
        for i in range(0, length >> 2, LANES):
            a, b, c, d = _butterfly(source, start + i, length >> 2, sign)
            at = span(0, LANES) + 7 * i
            b = b * factors[at + LANES] + swap(b) * factors[at + 2 * LANES]
            c = c * factors[at + 3 * LANES] + swap(c) * factors[at + 4 * LANES]
            d = d * factors[at + 5 * LANES] + swap(d) * factors[at + 6 * LANES]
            if run == 2:
                interleave((a * factors[at], b, c, d), 2, target, start + 4 * i)
            else:
                interleave((a, b, c, d), 8, target, start + 4 * i)
        start += length


@scalar_kernel
def _radix_four(source: Floats, target: Floats, plan: Plan, run: int, count: int, step: int) -> None:
    roots, one = plan.roots, index(1)
    for p in range(count):
        k = index(p * step)
        b_real, b_imag, c_real, c_imag = roots[k], roots[k + one], roots[k + k], roots[k + k + one]
        d_real, d_imag, start = roots[k + k + k], roots[k + k + k + one], p * run
        while start < source.size:
            i = start
            while i < start + run:
                a, b, c, d = _butterfly(source, i, run * count, plan.sign)
                if p:
                    b, c, d = turned(b, b_real, b_imag), turned(c, c_real, c_imag), turned(d, d_real, d_imag)
                at = span(i, i + LANES) + 3 * p * run
                target[at], target[at + run], target[at + 2 * run], target[at + 3 * run] = a, b, c, d
                i += LANES
            start += 4 * run * count


@scalar_kernel
def _radix_two(source: Floats, target: Floats, run: int) -> None:
    """As the last pass, which has no twiddle factors."""
    for start in range(0, source.size, 2 * run):
        for i in range(start, start + run, LANES):
            at = span(i, i + LANES)
            a, b = source[at], source[at + run]
            target[at], target[at + run] = a + b, a - b


@scalar_kernel
def _odd_radix(
    source: Floats, target: Floats, roots: Floats, radix: int, run: int, count: int, step: int, room: Floats
) -> None:
    """Terms j and radix - j share a cosine and a sine, and so do the results k and radix - k."""
    gap, half, held = run * count, radix >> 1, wide_span(0, WIDE)
    for start in range(0, source.size, radix * gap):
        for p in range(count):
            for i in range(p * run, (p + 1) * run, WIDE):
                at = wide_span(i, (p + 1) * run) + start
                first = whole = source[at]
                for j in range(1, half + 1):
                    a, b = source[at + j * gap], source[at + (radix - j) * gap]
                    room[held + 2 * j * WIDE], room[held + (2 * j - 1) * WIDE] = a + b, swap(a - b)
                    whole = whole + (a + b)
                at = at + (radix - 1) * p * run
                target[at] = whole
                for k in range(1, half + 1):
                    even, odd, n = first, first * 0, 0
                    for j in range(1, half + 1):
                        n += k * count * step
                        n -= roots.size * (n >= roots.size)
                        even = even + room[held + 2 * j * WIDE] * roots[index(n)]
                        odd = odd + room[held + (2 * j - 1) * WIDE] * roots[index(n + 1)]
                    for place in (k, radix - k):
                        result, n = (
                            even + odd * (pairs(-1, 1, odd) if place == k else pairs(1, -1, odd)),
                            p * step * place,
                        )
                        target[at + place * run] = (
                            turned(result, roots[index(n)], roots[index(n + 1)]) if p else result
                        )


@scalar_kernel
def _passes(source: Floats, other: Floats, target: Floats, plan: Plan, run: int, room: Floats) -> None:
    """To and fro between `source` and `other`, and with the last pass to `target`."""
    for n in range(len(plan.passes)):
        radix, count, step = plan.passes[n, 0], plan.passes[n, 1], plan.passes[n, 2]
        written = target if n == len(plan.passes) - 1 else other
        if radix == 4:
            _radix_four(source, written, plan, run, count, step)
        elif radix == 2:
            _radix_two(source, written, run)
        else:
            _odd_radix(source, written, plan.roots, radix, run, count, step, room)
        source, other, run = written, source, run * radix


@scalar_kernel
def transform_rows(source: Floats, target: Floats, plan: Plan, room: Floats) -> None:
    """Of a few rows, maybe in place. `room` holds two such arrays and `ODD_ROOM`."""
    one, other = room[: source.size], room[source.size : 2 * source.size]
    _leading_pass(source, one, plan.roots.size, plan.leading[0], plan.sign, index(2))
    _leading_pass(one, other, plan.roots.size, plan.leading[1], plan.sign, index(8))
    _passes(other, one, target, plan, _LEADING_RUN, room[2 * source.size :])


@scalar_entry
def transform(
    signals: Signals, spectra: Signals, rows: Plan, columns: Plan, batch: int, memory: Floats
) -> None:
    """Of all planes in `signals`, along their rows, a `batch` of floats at a time, and then their columns."""
    source, target, length = signals.view(np.float32), spectra.view(np.float32), rows.roots.size
    size = length * (columns.roots.size >> 1) if len(columns.passes) else source.size
    room = memory[-np.int64(memory.ctypes.data) % 64 >> 2 :]  # from the start of a cache line
    spare_plane = room[2 * batch + ODD_ROOM :][:size]
    for first in range(0, source.size, size):
        plane, result = source[first : first + size], target[first : first + size]
        between, spare = (spare_plane, result) if len(columns.passes) & 1 else (result, spare_plane)
        for start in range(0, size, batch):
            transform_rows(plane[start : start + batch], between[start : start + batch], rows, room)
        _passes(between, spare, result, columns, length, room)
