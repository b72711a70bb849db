"""A frame's data, and how a model is set against it."""

from __future__ import annotations

import math
import operator
from typing import NamedTuple

import numpy as np

from gnomp._frame.outliers import Outliers
from gnomp._kernels import table
from gnomp._kernels.compile import Doubles, Floats, Integers, aligned
from gnomp._kernels.frame.score import ONES, PLACES, SEGMENT, ZEROS, Block, first_guess, score_frame
from gnomp._kernels.frame.tally import MOST_CODES, count_codes, spread_codes
from gnomp._kernels.likelihood import CELL, SIGN, SMALLEST
from gnomp._kernels.simd import LANES
from gnomp._observe import NO_FLOATS, half_cell

_FLOAT32_RANGE = 1e-5  # of the data's size: in less noise than this, rounding would be found as echoes
_FINEST = 50  # deviations in half a cell. With less noise, hardly a sample would meet a threshold
_RESCORED_SHARE = 0.02  # of the noise's energy: once outliers change by more, the score is taken again


class Score(NamedTuple):
    """What the data says of a model. The arrays are those of `score_frame`."""

    deviation: float  # s, of I or Q
    residual: Floats
    weights: Floats
    couplings: Floats
    sums: Floats
    by_noise: float  # ∂b
    noise_noise: Doubles  # (channel,): -∂b²
    mean_weights: Doubles  # (channel,): 1 for exact samples, 0 for missing ones
    best_weight: float  # the largest of those
    total_weight: float  # and their sum
    channels: int  # that hold any data; at least 1
    unevenness: float  # the variance of w over its squared mean. It mixes a model's errors into harmonics
    energy: float  # Σφ² of the residual


class Likelihood:
    """Owns the arrays of a frame's size, which hold what belongs to the model that was scored last."""

    def __init__(self, block: Block, slots: Integers) -> None:
        self.block = block
        loops, channels, width = (block.codes if block.codes.size else block.values).shape
        self.shape = channels, loops, width
        self._arrays, self._scratch = aligned(3, *self.shape), aligned(7, width)
        self._scratch[ZEROS], self._scratch[ONES], self._scratch[PLACES] = 0, 1, np.arange(width)
        self._terms, self._sums = aligned(max(table.SIZE, 4 * width)), aligned(channels, 5, width)
        self._energies = np.empty((channels, loops, -(-width // SEGMENT)), dtype=np.float32)
        self.outliers = Outliers(self.shape, slots, block.counts)
        self._searched = True  # for outliers, the last score
        self.dither = float(block.offset[:, 0].std(axis=0).mean()) if len(block.offset) > 1 else 0.0
        self.tally = _tallied(block)

    def first_guess(self) -> tuple[Floats, float, float]:
        """The mean over loops, the noise's deviation were nothing moving, and the least that is resolved."""
        block, reach = self.block, half_cell(self.block.edges)
        if block.kind == SIGN:
            # Signs against a dither that is uniform within ±A average to value / A.
            reach = math.sqrt(3) * self.dither or abs(float(block.edges[1])) or 1.0
        means = np.empty((self.shape[0], self.shape[2]), dtype=np.float32)
        variance, power = first_guess(self.tally or block, reach, means, self._scratch)
        lowest = max(_FLOAT32_RANGE * math.sqrt(power), reach / _FINEST, SMALLEST)
        deviation = math.sqrt(max(variance if self.shape[1] > 1 else power, 0.0))
        if block.kind == CELL and self.shape[1] > 1 and not self.dither:
            # Noise that is small beside a cell shows only near thresholds: the codes' variance is s·cell/√π.
            deviation = min(deviation, 1.3 * math.sqrt(math.pi) * variance / (2 * reach))
        return means, max(deviation, lowest), lowest

    def score(self, static: Floats, moving: Floats, deviation: float, trusted: bool) -> Score:
        """Of the samples that are no outliers. Coarse codes show those only against a `trusted` model."""
        score = self._score(self.block, static, moving, deviation, self._arrays, self._energies)
        self._searched = False
        if (trusted or score.unevenness <= 1) and self.find_outliers(score):
            return self._score(self.block, static, moving, deviation, self._arrays, self._energies)
        return score

    def find_outliers(self, score: Score) -> bool:
        """Search the last score for them, once. Says whether they changed so much that it no longer holds."""
        return not self._searched and self._update_outliers(score) > _RESCORED_SHARE

    def _update_outliers(self, score: Score) -> float:
        changed, self._searched = self.outliers.update(self._energies, score.best_weight), True
        if changed:
            self.block = self.block._replace(counts=self.outliers.counts())
        return changed

    def score_tally(self, static: Floats, moving: Floats, deviation: float) -> Score:
        """Far less work, for a model in which nothing moves. Its arrays have a row for each code."""
        assert self.tally
        shape = self.shape[0], len(self.tally.codes)
        # It has at most half as many rows, so the memory of the weights and couplings holds all three.
        arrays = np.ndarray((3, *shape, self.shape[2]), np.float32, self._arrays[1:])
        energies = np.empty((*shape, self._energies.shape[2]), np.float32)
        return self._score(self.tally, static, moving, deviation, arrays, energies)

    def spread(self, score: Score) -> Score | None:
        """A tally's score with a residual for every loop. None if that shows outliers."""
        assert self.tally
        residual, room = self._arrays[0], np.zeros(MOST_CODES * self.shape[2] + LANES, np.float32)
        tallied = score.residual, self.tally.counts, score.mean_weights, score.deviation
        energy = spread_codes(self.block.codes, *tallied, room, residual, self._energies)
        if self._update_outliers(score):
            return None
        return score._replace(residual=residual, weights=NO_FLOATS, couplings=NO_FLOATS, energy=energy)

    def _score(
        self, block: Block, static: Floats, moving: Floats, deviation: float, arrays: Floats, energies: Floats
    ) -> Score:
        channels, loops, width = self.shape
        residual, weights, couplings = arrays
        sums, totals = self._sums, np.zeros((channels, 5))
        score_frame(
            block,
            static,
            moving,
            deviation,
            loops > 1,
            residual,
            sums,
            totals,
            energies,
            weights,
            couplings,
            self._scratch,
            self._terms,
        )
        by_noise, noise_noise, masses, squares, powers = totals.T.tolist()
        means = [mass / (loops * width) for mass in masses]
        return Score(
            deviation,
            residual,
            weights,
            couplings,
            sums,
            sum(by_noise),
            np.array(noise_noise),
            np.array(means),
            max(means),
            sum(means),
            max(channels - means.count(0), 1),
            max(sum(squares) / (sum(map(operator.mul, means, masses)) + 1e-30) - 1, 0.0),
            sum(power * (mean / deviation) ** 2 for power, mean in zip(powers, means, strict=True)),
        )


def _tallied(block: Block) -> Block | None:
    """The same likelihood from one loop for each code, with counts, where that is less work."""
    cells = block.edges.size - 1
    loops, *shape = block.codes.shape
    if len(block.offset) > 1 or block.counts.size or cells > min(MOST_CODES, loops // 2):
        return None
    counts = np.zeros((cells, *shape), dtype=np.float32)
    count_codes(
        block.codes.reshape(loops, -1), np.zeros(counts[0].size, np.uint32), counts.reshape(cells, -1)
    )
    codes = np.arange(cells, dtype=np.uint8).repeat(counts[0].size).reshape(counts.shape)
    return block._replace(codes=codes, counts=counts)
