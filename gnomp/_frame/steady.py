"""Lines that stay from loop to loop: GNOMP on a frame's steady part, with its channels as snapshots."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri

from gnomp._frame.atoms import Atoms
from gnomp._frame.distinct import is_slow
from gnomp._frame.moving import FrameFit
from gnomp._kernels.compile import Doubles, Floats
from gnomp._kernels.frame import common_cells
from gnomp._kernels.likelihood import CELL, EXACT, UNBOUNDED
from gnomp._kernels.state import Complex, Fit, Observed
from gnomp._observe import NO_CODES, NO_FLOATS, NO_SENSING
from gnomp._search import Rules, search

MAX_LINES = 24
_MARGIN_ERROR = 0.2  # deviations: wide cells' edges are approximate, and can make lines up to this size
_HALF_WIDTH = 1.2  # of the cell that stands for an estimate, in its own deviations


def steady_lines(fit: FrameFit, pfa: float) -> tuple[Doubles, Complex]:
    """Frequencies in bins, and amplitudes (channel, line) with their phase at the middle of the frame."""
    live = fit.live
    lower, upper, vague = _steady_cells(fit)
    lower, upper = lower[None, live], upper[None, live]
    snapshots, samples = int(live.sum()), lower.shape[2] // 2
    observed = Observed(
        np.full(snapshots, EXACT if fit.block.kind == EXACT else CELL),
        np.zeros(snapshots, dtype=np.int64),
        np.zeros((snapshots, 1), dtype=np.float32),
        NO_CODES,
        lower,
        upper,
        NO_FLOATS,
        NO_SENSING,
        samples,
        samples,
    )
    solved = search(observed, Rules(pfa, max_lines=MAX_LINES))
    bins, found = first_row(solved, samples)
    if fit.scale_free:
        # Signs that never change bound the scale only from below, and the search lets it drift up.
        found = found * min(fit.model.deviation / solved.deviations[0], 1.0)
    amplitudes = np.zeros((live.size, bins.size), dtype=np.complex128)
    amplitudes[live] = found
    sure = np.square(np.abs(found)).mean(axis=0) > vague * (_MARGIN_ERROR * fit.model.deviation) ** 2
    return bins[sure], amplitudes[:, sure]


def first_row(fit: Fit, samples: int) -> tuple[Doubles, Complex]:
    """The first row's lines: bins, and amplitudes (snapshot, line) at the time (N - 1) / 2."""
    turns, amplitudes = fit.frequencies[0, : fit.counts[0]], fit.amplitudes[0, : fit.counts[0]].T
    return turns * samples, amplitudes


def _steady_cells(fit: FrameFit) -> tuple[Floats, Floats, float]:
    """What is known of each steady value, as a cell, and the share of cells that are vague.

    Where noise spread its codes, that is a narrow cell about the estimate. Where one value gives every code,
    it is all such values, less a margin in which noise would have shown.
    """
    model, loops = fit.model, fit.grid.presence.size
    lower, upper, vague = model.steady, model.steady, 0.0
    if fit.block.kind != EXACT:
        lowest = np.full_like(model.steady, -UNBOUNDED)
        highest = -lowest
        common_cells(fit.block, fit.scorer.moving, lowest, highest, fit.scorer.spare)
        tries = loops / 3 if fit.dithered else loops  # dither brings only some thresholds near a value
        margin = model.deviation * float(ndtri(tries / (tries + 1)))
        half = (_HALF_WIDTH * model.deviation) / np.sqrt(np.maximum(fit.score.weights, 1))
        wide = highest - lowest > 2 * (margin + model.deviation / math.sqrt(loops))
        vague = np.count_nonzero(wide) / wide.size
        if fit.scale_free:
            # A value that few signs contradict comes out too large, however narrow its cell.
            power = float(np.vdot(model.steady, model.steady)) / model.steady.size
            vague = max(vague, (power / (power + 2 * model.deviation**2)) ** 2)
        lower = np.where(wide, lowest + margin, model.steady - half)
        upper = np.where(wide, highest - margin, model.steady + half)
    if model.places.size:
        # The steady part holds each moving line's mean over the loops, which is no line of its own.
        fast = model.amplitudes * ~is_slow(model.places, loops)
        leak = Atoms.at(model.places, fit.grid).mean(fast).view(np.float32)
        lower, upper = lower - leak, upper - leak
    return lower, upper, vague
