"""The arrays that the line kernels share.

A row is one problem: snapshots that hold lines at the same frequencies. Inside the kernels a line is
x·exp(2πj·f·(n - (N - 1) / 2)): with time counted from the middle, frequency and phase are decoupled.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnomp._kernels import table
from gnomp._kernels.compile import Complex, Doubles, Floats, Integers, aligned
from gnomp._kernels.likelihood import NODES_PER_DEVIATION, TABLE_MARGIN, WIDEST_SPAN

NOW, BEFORE, AHEAD = range(3)  # a row's lines as they are, before the step on trial, and as expected after it
WALD, CROWDING = range(2)  # a line's Wald statistic, and the damping of its frequency for a close neighbour
GRADIENT, PRECONDITIONED, DIRECTION, STEP, TRIAL = range(5)  # of `steps`
LEVELS = TRIAL  # room for a snapshot's amplitudes, between steps
TERMS, INFORMATIONS, NODES = range(3)  # of `tabulated`
ZEROS = 4  # the row of `scratch` that stays zero


class Observed(NamedTuple):
    """Rows of data. I and Q alternate along the last axis, and an array that is not needed is empty."""

    kinds: Integers  # (snapshot,): EXACT, SIGN or CELL
    cells: Integers  # (snapshot,): of its quantizer; 0 reads `values` instead of `codes`
    edges: Floats  # (snapshot, edge): the thresholds between two unbounded ends
    widths: Doubles  # (snapshot,): of its finite cells, or UNEQUAL
    codes: NDArray[np.uint8]  # (row, snapshot, 2 * measurement)
    values: Floats  # like codes
    offset: Floats
    sensing: NDArray[np.complex64]  # (measurement, sample)
    samples: int
    measurements: int
    unit: float = 1.0  # the caller's values are this many times those here and in the fit


class Fit(NamedTuple):
    """The lines of every row so far."""

    counts: Integers  # (row,)
    frequencies: Doubles  # (row, line), cycles per sample
    amplitudes: Complex  # (row, line, snapshot)
    deviations: Doubles  # (row,): s, of I or Q


class Work(NamedTuple):
    """One row, laid out for vector loops: all of I, then all of Q, in noise deviations."""

    lower: Floats  # (snapshot, 2 * measurement)
    upper: Floats
    offset: Floats
    model: Floats
    score: Floats
    weight: Floats
    change: Floats  # of the model, along the direction that is being tried
    scratch: Floats  # (5, 2 * max(measurement, sample))
    times: Floats  # t, from the middle, in lengths of the signal
    atoms: Floats  # (line, 2 * sample)
    adjoint: NDArray[np.complex64]  # of the sensing matrix
    gain: float  # the mean power that sensing gives an atom
    frequencies: Doubles  # (NOW or BEFORE, line)
    amplitudes: Complex  # (NOW, BEFORE or AHEAD, line, snapshot)
    advances: Complex  # (line,): how the amplitude has been turning from row to row
    information: Doubles  # (snapshot,): H, of an amplitude
    strengths: Doubles  # (WALD or CROWDING, line)
    systems: Doubles  # (2, 2 * line, 2 * line): see equations.py
    steps: Complex  # (5, snapshot + 1, 2 * line): likewise
    terms: Floats  # (snapshot, table.SIZE): the likelihood's table. Empty unless rows share their noise
    informations: Floats  # (snapshot, node): information against the model value
    tabulated: Doubles  # (snapshot, 3): the scales that those two were made for, and the second one's length


def workspace(observed: Observed, lines: int, one_noise: bool = False) -> Work:
    snapshots, samples, sensing = observed.kinds.size, observed.samples, observed.sensing
    longest = max(samples, observed.measurements)
    nodes = (WIDEST_SPAN + 2 * TABLE_MARGIN) * NODES_PER_DEVIATION + 1 if observed.codes.size else 0
    signals, scratch = aligned(7, snapshots, 2 * observed.measurements), aligned(6, 2 * longest)
    scratch[ZEROS] = 0
    scratch[5, :longest] = (np.arange(longest) - (samples - 1) / 2) / samples
    lower, upper, offset, model, score, weight, change = signals
    offset[:] = 0
    return Work(
        lower,
        upper,
        offset,
        model,
        score,
        weight,
        change,
        scratch[:5],
        scratch[5, :longest],
        aligned(lines, 2 * samples),
        np.ascontiguousarray(sensing.conj().T) if sensing.size else sensing,
        float(np.vdot(sensing, sensing).real) / len(sensing) if sensing.size else 1.0,
        np.empty((2, lines)),
        np.empty((3, lines, snapshots), dtype=np.complex128),
        np.empty(lines, dtype=np.complex128),
        np.empty(snapshots),
        np.zeros((2, lines)),
        np.empty((2, 2 * lines, 2 * lines + 1)),
        np.empty((5, snapshots + 1, 2 * lines), dtype=np.complex128),
        aligned(snapshots, table.SIZE if one_noise else 0),
        np.empty((snapshots, nodes), dtype=np.float32),
        np.zeros((snapshots, 3)),
    )
