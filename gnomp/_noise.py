"""The noise deviation s of I or Q: where its estimate starts, and how far it may go."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.chirp.noise import bound_noise
from gnomp._kernels.chirp.rounds import Limits
from gnomp._kernels.chirp.state import Observed, Work
from gnomp._kernels.compile import Doubles
from gnomp._kernels.likelihood import SIGN
from gnomp._observe import half_cell

_HIGHEST = 1e3  # times the first guess: codes that ignore their offset would send s to infinity


def start(observed: Observed, work: Work, noise_var: float | None, shared: bool) -> tuple[Doubles, Limits]:
    """Each row's s, and the limits that keep it within what the kernels resolve.

    An estimate descends from the total power, so that no faint echo is chased early.
    """
    rows = max(len(observed.codes), len(observed.values))
    lowest, totals = np.empty(rows), np.empty(rows if noise_var is None else 0)
    pairs = zip(observed.edges, observed.cells.tolist(), strict=True)
    half_cells = np.array([half_cell(edges[: cells + 1]) for edges, cells in pairs])
    bound_noise(observed, half_cells, work.scratch, lowest, totals)
    if noise_var is not None:
        limits = Limits(lowest, lowest, 0.0, False, False)
        return np.maximum((noise_var / 2) ** 0.5 / observed.unit, lowest), limits
    if shared and rows:
        lowest[:], totals[:] = lowest.max(), (totals @ totals / rows) ** 0.5
    deviations = np.maximum(totals, lowest)
    return deviations, Limits(
        lowest,
        deviations * _HIGHEST,
        float(half_cells[0]),
        bool(shared),
        bool((observed.kinds == SIGN).all()),
    )


def identifiable(observed: Observed) -> NDArray[np.bool_]:
    """(row,): signs against one threshold at zero say nothing of scale."""
    rows = max(len(observed.codes), len(observed.values))
    if (observed.kinds != SIGN).any() or observed.edges[:, 1].any():
        return np.ones(rows, dtype=np.bool_)
    return np.asarray(observed.offset.any(axis=(1, 2)) if observed.offset.size else np.zeros(rows, np.bool_))
