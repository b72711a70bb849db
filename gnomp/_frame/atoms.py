"""Lines that move from loop to loop, and their Newton step.

A line is x·a(f)·b(g): a along the samples, b along the loops, both with time counted from the middle. The
mean of b is taken out, since the steady part holds it. All inner products then factor into two short ones.
With dispersion, g grows along the samples, which makes f drift along the loops; a second product holds that
to first order.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.linalg.lapack import dgesv, zgesv  # NumPy's wrapper costs more than these small systems do

from gnomp._kernels.compile import Doubles, Floats
from gnomp._kernels.places import centre_and_mix, write_distances, write_tones
from gnomp._kernels.selection import select_lines
from gnomp._kernels.state import Complex

Signals = NDArray[np.complex64]

SLOWEST_BINS = 0.25  # a slower line cannot be told from the steady part
CLOSEST_BINS = 0.7  # closer lines fit a blurred echo with amplitudes that cancel
_LONGEST_STEP_BINS = 0.35
# These hold 97% of a line's power or more. A slow line less its mean is a ramp, which spreads farther.
_NEAR_ROWS, _NEAR_COLUMNS = np.arange(-15, 17), np.arange(-7, 9)
_ALONG, _ACROSS = np.array([[0, 0, 1], [0, 1, 0]])  # the powers of t in a line and its two slopes


class Grid(NamedTuple):
    """What all atoms of a frame share."""

    presence: Floats  # (loop,): the share of channels received, scaled to a mean of 1
    samples: int
    dispersion: float


@dataclass(frozen=True, slots=True, eq=False)
class Atoms:
    """Rows [:K] of `along` and `across` are a and b of K lines; rows [K:] are t·a and t·b, with |t| < 1/2."""

    places: Doubles  # (line, 2): g and f, in bins
    along: Signals  # (2 * line, sample)
    across: Signals  # (2 * line, loop)
    mix: Signals  # (2 * line,): a line is mix[k]·a·b + mix[K + k]·ta·tb, of unit power
    means: Signals  # (2 * line,): of `across`, before they were taken out
    presence: Floats

    @classmethod
    def at(cls, places: Doubles, grid: Grid) -> Atoms:
        across, factors = tones(places, 0, grid.presence.size), np.zeros((2, 4 * len(places)), np.float32)
        centre_and_mix(places, grid.presence, grid.dispersion, across.view(np.float32), factors)
        means, mix = factors.view(np.complex64)
        return cls(places, tones(places, 1, grid.samples), across, mix, means, grid.presence)

    def __len__(self) -> int:
        return len(self.places)

    def take(self, lines: NDArray[np.int64]) -> Atoms:
        both = np.concatenate([lines, lines + len(self)])
        along, across, mix, means = (part[both] for part in (self.along, self.across, self.mix, self.means))
        return Atoms(self.places[lines], along, across, mix, means, self.presence)

    def synthesize(self, amplitudes: Complex, negligible: float, out: Signals) -> None:
        """Write the sum of the lines (channel, loop, sample), from amplitudes (channel, line).

        A line's drift is left out where its coefficient is `negligible`.
        """
        mixed = self._mixed(amplitudes)
        shows = np.abs(mixed).max(axis=0) > negligible
        shows[: len(self)] = True
        by_loop = mixed[:, None, shows] * self.across[shows].T
        np.matmul(by_loop.reshape(-1, by_loop.shape[2]), self.along[shows], out=out.reshape(-1, out.shape[2]))

    def mean(self, amplitudes: Complex) -> Signals:
        """(channel, sample): the lines' mean over the loops, which the steady part holds for them."""
        return (self._mixed(amplitudes) * self.means) @ self.along

    def gradients(self, spectra: Signals) -> Complex:
        """(channel, 3, line): the score's inner products with the line, a·tb and ta·b, from its 2-D FFT."""
        across, along = (rows.reshape(2, len(self), -1) for rows in (self.across, self.along))
        products, mix = correlate(spectra, self.places, across, along), self.mix.conj().reshape(2, -1)
        gradients = products.reshape(len(spectra), 4, -1).astype(np.complex128)
        gradients[:, 0] = gradients[:, 0] * mix[0] + gradients[:, 3] * mix[1]
        return gradients[:, :3]

    def _mixed(self, amplitudes: Complex) -> Signals:
        return np.concatenate([amplitudes, amplitudes], axis=1, dtype=np.complex64) * self.mix


def times(size: int) -> Doubles:
    return (np.arange(size) - (size - 1) / 2) / size


def tones(places: Doubles, axis: int, size: int) -> Signals:
    """(2 * line, size): exp(2πj·place·t) along one axis of the map, then the same times t."""
    pairs = np.empty((2 * len(places), 2 * size), dtype=np.float32)
    write_tones(places, axis, pairs)
    return pairs.view(np.complex64)


def distances(one: Doubles, other: Doubles, shape: tuple[int, int]) -> Doubles:
    """In bins, between each of two lists of places on a map that wraps around."""
    apart = np.empty((len(one), len(other)))
    write_distances(one, other, *shape, apart)
    return apart


def correlate(spectra: Signals, places: Doubles, across: Signals, along: Signals) -> Signals:
    """(channel, i, j, line): inner products of each channel's signal with along[i, line] x across[j, line].

    They come from the signals' 2-D FFT, of which only the rows and columns near some line are read.
    """
    channels, loops, samples = spectra.shape
    rows, columns = _near(places[:, 0], _NEAR_ROWS, loops), _near(places[:, 1], _NEAR_COLUMNS, samples)
    along, across = scipy.fft.ifft(along.conj()).take(columns, 2), scipy.fft.ifft(across.conj()).take(rows, 2)
    part = spectra.take(rows, 1).take(columns, 2).reshape(-1, columns.size)
    partial = (along.reshape(-1, columns.size) @ part.T).reshape(*along.shape[:2], channels, rows.size)
    return (partial @ across.transpose(1, 2, 0)).transpose(2, 0, 3, 1)


def _near(bins: Doubles, offsets: NDArray[np.int64], size: int) -> NDArray[np.int64]:
    near = np.zeros(size, dtype=np.bool_)
    near[(bins.astype(np.int64)[:, None] + offsets) % size] = True
    return near.nonzero()[0]


def fit_amplitudes(
    atoms: Atoms, weights: Floats, amplitudes: Complex, gradient: Complex, thresholds: Doubles
) -> tuple[NDArray[np.int64], Complex, float]:
    """The lines that pass, their amplitudes after a Newton step, and the step's share along the old ones.

    `weights` (channel, 2 * sample) are means over the loops. Amplitudes are in noise deviations.
    """
    lines, channels = len(atoms), len(weights)
    along, across = atoms.along[:lines], atoms.across[:lines]
    back, over_loops = along.conj(), across.conj() * atoms.presence
    even, odd = (
        (weights[:, None, ::2] + weights[:, None, 1::2]) / 2,
        (weights[:, None, ::2] - weights[:, None, 1::2]) / 2,
    )
    plain = ((back * even).reshape(-1, back.shape[1]) @ along.T).reshape(channels, lines, lines)
    mirrored = ((back * odd).reshape(-1, back.shape[1]) @ back.T).reshape(channels, lines, lines)
    plain *= over_loops @ across.T
    mirrored *= over_loops @ across.conj().T

    held = amplitudes.astype(np.complex64)[..., None]
    pull = (plain @ held + mirrored @ held.conj())[..., 0]
    targets = np.ascontiguousarray(gradient + pull)
    apparent = np.square(np.abs(targets)) / (plain.diagonal(axis1=1, axis2=2).real + 1e-12)
    # The present lines come first, so that a newcomer has to add something to them.
    order = np.lexsort((-apparent.sum(axis=0), ~amplitudes.any(axis=0)))
    factors, solution = np.empty((channels, 2 * lines, 2 * lines)), np.empty((channels, 2 * lines))
    chosen = np.empty(lines, dtype=np.int64)
    count = select_lines(plain, mirrored, targets, order, thresholds, factors, solution, chosen)
    radial = np.vdot(amplitudes, gradient).real / (np.vdot(amplitudes, pull).real + 1e-9)
    return chosen[:count], solution.view(np.complex128)[:, :count], float(radial)


def fit_places(
    atoms: Atoms, weights: Doubles, amplitudes: Complex, gradients: Complex
) -> tuple[Doubles, Complex]:
    """A Gauss-Newton step in every frequency, with the amplitudes that go with it.

    Here each channel's `weights` count as even, so one projection of the amplitudes serves all channels.
    """
    lines, shape = len(atoms), (atoms.across.shape[1], atoms.along.shape[1])
    along = (atoms.along.conj() @ atoms.along.T).reshape(2, lines, 2, lines)
    across = ((atoms.across.conj() * atoms.presence) @ atoms.across.T).reshape(2, lines, 2, lines)
    # Of a·b, a·tb and ta·b.
    gram = along.take(_ALONG, 0).take(_ALONG, 2) * across.take(_ACROSS, 0).take(_ACROSS, 2)
    gram = gram.reshape(3 * lines, -1).astype(np.complex128)
    gram.flat[:: 3 * lines + 1] *= 1.001
    projection = zgesv(gram[:lines, :lines], gram[:lines, lines:])[2]
    slopes = 2j * np.pi * np.concatenate([amplitudes, amplitudes], axis=1)
    remainder = gradients[:, 1:].reshape(-1, 2 * lines) - gradients[:, 0] @ projection.conj()
    curvature = (gram[lines:, lines:] - gram[lines:, :lines] @ projection) * (
        (slopes.conj().T * weights) @ slopes
    )
    curvature.flat[:: 2 * lines + 1] += 1
    step = dgesv(curvature.real, np.vecdot(slopes.T, remainder.T).real)[2]

    step = np.minimum(np.maximum(step, -_LONGEST_STEP_BINS), _LONGEST_STEP_BINS)
    places = np.add(atoms.places, step.reshape(2, lines).T, order="C")
    places[:, 0] = places[:, 0].clip(SLOWEST_BINS, shape[0] - SLOWEST_BINS)
    apart = distances(places, places, shape)
    crowding = ((apart < CLOSEST_BINS) & (apart < distances(atoms.places, atoms.places, shape))).any(axis=1)
    places[crowding] = atoms.places[crowding]
    return places, amplitudes - (slopes * (places - atoms.places).T.ravel()) @ projection.T
