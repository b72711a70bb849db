"""GNOMP's off-grid lines for a frame's strongest echoes: admitted from the Rao map, refined and pruned."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Complex, Doubles, Floats, Integers, aligned
from gnomp._kernels.frame.amplitudes import Equations, solve_lines
from gnomp._kernels.frame.atoms import Grid, add_lines
from gnomp._kernels.frame.lines import refine_lines
from gnomp._kernels.simd import LANES
from gnomp._observe import NO_FLOATS

UNEVEN = 0.1  # weights whose variance is this share of their squared mean tie lines to their harmonics
NO_MEANS = np.empty((0, 0), dtype=np.float32)
_NO_POSITIONS = np.empty((0, 3))
_KEPT_SHARE = 0.8  # of the threshold. A line's statistic is rough until the whole model has settled
_MOST_FAILURES = 2


def coupling_of(unevenness: float) -> float:
    """About the largest share of a line's power that such weights repeat at another frequency."""
    return unevenness / (unevenness + 2)


class Solution(NamedTuple):
    """Of a Newton step in the amplitudes, with its bearing on the step b in the noise (see `noise_terms`)."""

    change: float = 0.0  # the largest
    by_noise: float = 0.0  # what it adds to ∂b
    noise_noise: float = 0.0  # and to -∂b²
    slope: float = 0.0  # the share of a relative change in s that the amplitudes follow


class LineSet:
    """Lines of one kind, static or moving, in the terms of _kernels/frame/atoms.py.

    `precision` (channel,) is one over the variance of an amplitude. A line's statistic is Σ precision·|x|²,
    and a change is measured the same way.
    """

    def __init__(
        self, shape: tuple[int, int, int], most: int, delays: Doubles, slots: Integers, dispersion: float
    ) -> None:
        channels, loops, width = shape
        self.shape, self._signals, self._most = (loops, width // 2), shape, most
        times = (np.arange(LANES, dtype=np.float32) // 2 - (width // 2 - 1) / 2) / (width // 2)
        room = aligned(delays.size, loops + 1, width), np.empty(channels, np.complex128), np.empty(4)
        zeros = np.zeros(width, np.float32)
        self._grid = Grid(delays, slots, dispersion, times, zeros, *room, np.empty((most, 2)))
        self._held = -1  # the most lines before an admission
        self._failures = 0  # how often that did not grow
        self._table = np.empty((most, 5)), np.empty((most, channels), dtype=np.complex128)
        self._resize(0)

    def _resize(self, count: int) -> None:
        self.lines: Doubles = self._table[0][:count]
        self.amplitudes: Complex = self._table[1][:count]

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def room(self) -> int:
        """None is left once new lines have twice failed to last, or the same would be tried for ever."""
        return self._most - len(self) if self._failures < _MOST_FAILURES else 0

    def add_to(
        self,
        target: Floats = NO_FLOATS,
        means: Floats = NO_MEANS,
        chosen: slice | NDArray[np.bool_] = slice(None),
    ) -> None:
        add_lines(self.lines[chosen], self.amplitudes[chosen], self._grid, target, target, means)

    def plus(self, origin: Floats, means: Floats = NO_MEANS) -> Floats:
        """`origin` plus the lines, of which there must be some. An empty origin is zero."""
        target = aligned(*self._signals)
        add_lines(self.lines, self.amplitudes, self._grid, origin, target, means)
        return target

    def admit(self, positions: Doubles, residual: Floats, precision: Doubles, threshold: float) -> float:
        """Fit new lines to the residual, like `refine`. There must be room for them."""
        first = len(self)
        self._held, self._failures = max(first, self._held), self._failures + (first <= self._held)
        self._resize(first + len(positions))
        return self._step(positions, residual, precision, threshold)

    def refine(self, residual: Floats, precision: Doubles, threshold: float) -> float:
        """Step each line as if all weights were even, and return the largest change.

        Those that then fail their test, or have run into a stronger one, go back to the residual.
        """
        return self._step(_NO_POSITIONS, residual, precision, threshold) if len(self) else 0.0

    def _step(self, positions: Doubles, residual: Floats, precision: Doubles, threshold: float) -> float:
        kept, change = refine_lines(
            self.lines, self.amplitudes, positions, residual, precision, self._grid, _KEPT_SHARE * threshold
        )
        self._resize(kept)
        return change

    def solve(
        self,
        residual: Floats,
        weights: Floats,
        means: Doubles,
        couplings: Floats,
        noise_noise: Doubles,
        deviation: float,
        threshold: float,
    ) -> Solution:
        """A Newton step in all amplitudes at once with each sample's own weight, for the lines that pass.

        Coarse codes tie a line to its harmonics and mirror images, which gain nothing once it is in.
        `means` (channel,) are those of the weights.
        """
        if not len(self):
            return Solution()
        (channels, loops, width), count = residual.shape, len(self)
        room = Equations(
            aligned(self._grid.delays.size, loops, count, width),
            aligned(2, width),
            np.zeros((channels, 2 * count, 2 * count + 2)),
            np.empty((3, channels, 2 * count)),
            means * (loops * width / 2),
            np.empty(count),
            np.ones(count, np.bool_),
        )
        scored = residual, weights, couplings, noise_noise, deviation
        kept, solution = solve_lines(
            self.lines, self.amplitudes, *scored, _KEPT_SHARE * threshold, self._grid, room
        )
        self._resize(kept)
        return Solution(*solution)
