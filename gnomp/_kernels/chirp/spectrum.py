"""The FFT of one row's score."""

from typing import NamedTuple

import numpy as np

from gnomp._kernels.chirp import vectors
from gnomp._kernels.compile import Floats, kernel, scalar_kernel
from gnomp._kernels.fft import ODD_ROOM, Plan, Signals, transform_rows


class RowTransform(NamedTuple):
    """A length that has no plan is a convolution of a longer one, by Bluestein's algorithm."""

    plan: Plan
    chirp: Signals  # (sample,): exp(-πj·n² / N). Empty if the length has a plan
    response: Signals  # the conjugate of its conjugate's FFT at the longer length, over that length

    @property
    def room(self) -> int:
        """Floats that `write_spectrum` needs."""
        return 3 * self.plan.roots.size + ODD_ROOM


@kernel
def _multiply(one: Floats, other: Signals, sign: float, product: Floats) -> None:
    """Where `other` has values, with the conjugate of `one` if the sign is -1."""
    for n in range(other.size):
        i, q, factor = one[2 * n], one[2 * n + 1] * np.float32(sign), other[n]
        product[2 * n], product[2 * n + 1] = (
            i * factor.real - q * factor.imag,
            i * factor.imag + q * factor.real,
        )


@scalar_kernel
def write_spectrum(score: Floats, transform: RowTransform, room: Floats, spectrum: Floats) -> None:
    """From all of I and then all of Q, to pairs."""
    size = transform.plan.roots.size
    padded, rest = room[:size], room[size:]
    vectors.join(score, padded)
    if not transform.chirp.size:
        transform_rows(padded, spectrum, transform.plan, rest)
        return
    _multiply(padded, transform.chirp, 1.0, padded)
    for i in range(score.size, size):
        padded[i] = 0
    transform_rows(padded, padded, transform.plan, rest)
    _multiply(padded, transform.response, -1.0, padded)  # between conjugates, the FFT is its own inverse
    transform_rows(padded, padded, transform.plan, rest)
    _multiply(padded, transform.chirp, -1.0, spectrum)
