"""The arrays that the line kernels share.

A row is one problem: snapshots that hold lines at the same frequencies. Inside the kernels a line is
x·exp(2πj·f·t) with time t counted from the middle sample, where frequency and phase are decoupled.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Floats, Integers, aligned
from gnomp._kernels.likelihood import NODES_PER_DEVIATION, TABLE_MARGIN, WIDEST_SPAN


class Observed(NamedTuple):
    """Rows of data. I and Q alternate along the last axis, and an array that is not needed is empty."""

    kinds: Integers  # (snapshot,): EXACT, SIGN or CELL
    cells: Integers  # (snapshot,): of its quantizer; 0 reads `lower` and `upper` instead of `codes`
    edges: Floats  # (snapshot, edge): the thresholds between two unbounded ends
    codes: NDArray[np.uint8]  # (row, snapshot, 2 * measurement)
    lower: Floats  # like codes
    upper: Floats
    offset: Floats
    sensing: NDArray[np.complex64]  # (measurement, sample)
    samples: int
    measurements: int
    unit: float = 1.0  # the caller's values are this many times those here and in the fit


class Fit(NamedTuple):
    """The lines of every row so far."""

    counts: Integers  # (row,)
    frequencies: Doubles  # (row, line), cycles per sample
    amplitudes: NDArray[np.complex128]  # (row, line, snapshot)
    deviations: Doubles  # (row,): s, of I or Q


class Work(NamedTuple):
    """One row, laid out for vector loops: all of I, then all of Q, in noise deviations."""

    lower: Floats  # (snapshot, 2 * measurement)
    upper: Floats
    offset: Floats
    model: Floats
    score: Floats
    weight: Floats
    spare: Floats  # (3, 2 * max(measurement, sample))
    atoms: Floats  # (line, 2 * measurement): a(f)
    ramps: Floats  # t·a(f), with t in lengths of the signal
    slopes: Floats  # the model's derivative by f, in one snapshot
    frequencies: Doubles  # (2, line): now, and before the step on trial
    amplitudes: NDArray[np.complex128]  # (2, line, snapshot)
    strengths: Doubles  # (line,): the Wald statistic
    systems: Doubles  # (snapshot + 1, 3 * line + 1, 3 * line + 1): normal equations
    steps: Doubles  # (snapshot, 3 * line)
    tables: Floats  # (snapshot, node): information against the model value
    tabulated: Doubles  # (snapshot, 2): the scale that each table was made for, and its length


def workspace(observed: Observed, lines: int) -> Work:
    snapshots, width = observed.kinds.size, 2 * observed.measurements
    nodes = (WIDEST_SPAN + 2 * TABLE_MARGIN) * NODES_PER_DEVIATION + 1 if observed.codes.size else 0
    lower, upper, offset, model, score, weight = aligned(6, snapshots, width)
    atoms, ramps, slopes = aligned(3, lines, width)
    return Work(
        lower,
        upper,
        offset,
        model,
        score,
        weight,
        aligned(3, max(width, 2 * observed.samples)),
        atoms,
        ramps,
        slopes,
        np.empty((2, lines)),
        np.empty((2, lines, snapshots), dtype=np.complex128),
        np.empty(lines),
        np.empty((snapshots + 1, 3 * lines + 1, 3 * lines + 1)),
        np.empty((snapshots, 3 * lines)),
        np.empty((snapshots, nodes), dtype=np.float32),
        np.zeros((snapshots, 4)),
    )
