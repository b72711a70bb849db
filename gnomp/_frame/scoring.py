"""A frame's model, and how it is set against the data."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gnomp._frame.atoms import Atoms, Grid
from gnomp._kernels.compile import Doubles, Floats, aligned
from gnomp._kernels.frame import ONES, WEIGHT, ZEROS, Block, score_frame
from gnomp._kernels.state import Complex
from gnomp._kernels.tally import count_codes, spread_scores
from gnomp._observe import NO_FLOATS

_UNSEEN = 8.0  # twice a Rao statistic over the whole frame, far below what is detected
_MOST_TALLIED = 8  # codes. Counting more costs as much as it saves


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    steady: Floats  # (channel, 2 * sample)
    deviation: float  # s, of I or Q
    places: Doubles  # (line, 2): loop frequency and frequency, in bins
    amplitudes: Complex  # (channel, line), phase at the middle of the frame


@dataclass(frozen=True, slots=True, eq=False)
class Score:
    model: Model
    log_likelihood: float
    sums: Floats  # (channel, 4, 2 * sample), over loops
    terms: Doubles  # (5,), for a step in the noise
    weight: float  # of all samples

    @property
    def weights(self) -> Floats:
        return self.sums[:, WEIGHT]


class Scorer:
    """Owns the arrays of a frame's size, which hold what belongs to the model that was scored last."""

    def __init__(self, block: Block, grid: Grid) -> None:
        (loops, channels), width = block.received.shape, 2 * grid.samples
        self._block, self._grid = block, grid
        self._scores, self._lines = aligned(2, channels, loops, width)
        self._weights, self.spare = aligned(loops, width), aligned(6, width)
        self.spare[ZEROS], self.spare[ONES] = 0, 1
        self.moving = NO_FLOATS  # (channel, loop, 2 * sample): the sum of the lines, if there are any
        self.still = _tallied(block)  # the data, for a model with no line
        self._by_code = aligned(channels, len(self.still.counts), width)

    def score(self, model: Model) -> Score:
        self.moving = self._lines if model.places.size else NO_FLOATS
        if self.moving.size:
            # A drift t·t' has a twelfth of its coefficient as its root mean square.
            negligible = 12 * model.deviation * math.sqrt(_UNSEEN / self.moving.size)
            atoms = Atoms.at(model.places, self._grid)
            atoms.synthesize(model.amplitudes, negligible, self.moving.view(np.complex64))
        block = self._block if self.moving.size else self.still
        scores = self._by_code if block.counts.size else self._scores
        sums, terms = np.zeros((len(scores), 4, scores.shape[2]), dtype=np.float32), np.zeros(5)
        total = score_frame(
            block, model.steady, self.moving, model.deviation, scores, sums, terms, self._weights, self.spare
        )
        return Score(model, total, sums, terms, float(sums[:, WEIGHT].sum()))

    def sample_scores(self) -> Floats:
        """(channel, loop, 2 * sample), for the caller to use up."""
        if self.still.counts.size and not self.moving.size:
            spread_scores(self._block.codes, self._block.received, self._by_code, self._scores)
        return self._scores


def _tallied(block: Block) -> Block:
    """The same likelihood from one loop for each code, with counts, where that is less work."""
    cells, (loops, channels) = block.edges.size - 1, block.received.shape
    if not block.codes.size or len(block.offset) > 1 or cells > min(_MOST_TALLIED, loops // 2):
        return block
    counts = np.zeros((cells, *block.codes.shape[1:]), dtype=np.float32)
    count_codes(block.codes, block.received, counts)
    codes = np.arange(cells, dtype=np.uint8).repeat(counts[0].size).reshape(counts.shape)
    return block._replace(codes=codes, received=np.ones((cells, channels), dtype=np.bool_), counts=counts)
