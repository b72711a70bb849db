"""Codes or samples as the steps take them, and the cells that they stand for."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np

from gnomp._likelihood import widened
from gnomp._native import Codes, Doubles, Flags, Floats, Signals, step
from gnomp._native.arrays import pairs
from gnomp._tuning import UNBOUNDED


class Data(NamedTuple):
    """It holds either codes or samples. A batch of chirps is a frame with one channel."""

    codes: Annotated[Codes | None, "loop channel sample 2"]
    samples: Annotated[Signals | None, "loop channel sample"]
    # Code k is the cell from edge k to edge k + 1. Samples have two edges: the limits at which they clip.
    edges: Annotated[Floats, "edge"]
    offset: Annotated[Signals | None, "offset_loop channel sample"] = None  # its loops repeat
    received: Annotated[Flags | None, "loop channel sample"] = None

    @property
    def shape(self) -> tuple[int, int, int]:
        values: Any = self.samples if self.codes is None else self.codes
        return values.shape[:3]

    @property
    def is_one_bit(self) -> bool:
        return self.codes is not None and self.edges.size == 3

    @property
    def is_linear(self) -> bool:
        """Every sample is exact, so the log-likelihood is a quadratic in the model."""
        return self.codes is None and self.edges[0] < -UNBOUNDED / 2 and self.edges[1] > UNBOUNDED / 2

    @property
    def half_cell(self) -> float:
        """Half the mean width of the cells between the thresholds, or 0 if there are none."""
        edges = self.edges
        return float(edges[-2] - edges[1]) / (edges.size - 3) / 2 if edges.size > 3 else 0.0

    def cells(self, narrowest: float = 0.0, loops: Any = slice(None)) -> tuple[Doubles, Doubles]:
        """The lower and upper edges (loop, channel, sample, 2) of these loops, less the offset."""
        edges = self.edges.astype(np.float64)
        if self.codes is not None:
            codes = self.codes[loops].astype(np.intp)
            lower, upper = widened(edges[codes], edges[codes + 1], narrowest)
        else:
            assert self.samples is not None
            values = pairs(self.samples)[loops].astype(np.float64)
            lower = np.where(values > edges[0], values, -UNBOUNDED)
            upper = np.where(values < edges[1], values, UNBOUNDED)
        if self.offset is None:
            return lower, upper
        offset = pairs(self.offset)[np.arange(self.shape[0])[loops] % len(self.offset)]
        return lower - offset, upper - offset

    def centres(self, reach: float) -> Doubles:
        """A value that stands for each cell, or 0 if it was not received.

        That of an unbounded cell lies `reach` past its edge.
        """
        lower, upper = self.cells()
        middle = np.where(lower < -UNBOUNDED / 2, upper - reach, (lower + upper) / 2)
        return np.where(upper > UNBOUNDED / 2, lower + reach, middle) * self.mask()[..., None]

    def mask(self) -> Flags:
        """(loop, channel, sample): what was received."""
        return np.ones(self.shape, dtype=np.bool_) if self.received is None else self.received


@step
def write_levels(data: Data, reach: float, levels: Annotated[Doubles, "loop 2"]) -> None:
    """The largest magnitude and the mean square of each loop's `centres`."""
    centres = data.centres(reach)
    levels[:, 0], levels[:, 1] = np.abs(centres).max(axis=(1, 2, 3)), np.square(centres).mean(axis=(1, 2, 3))
