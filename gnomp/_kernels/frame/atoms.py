"""Two-dimensional lines x[channel]·exp(2πj·phase), and their sums.

phase = f·u + g·v + h·u·(v + delay / loops) + a·(v² - 1/12), where u is fast time and v slow time, both within
±1/2. So f and g are in bins, h is the range migration and a the acceleration. Where there are several loops,
a line's mean over them is taken out, since the static part holds it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gnomp._kernels.compile import Complex, Doubles, Floats, Integers, kernel, scalar_entry, scalar_kernel
from gnomp._kernels.elementary import phasor
from gnomp._kernels.simd import LANES, WIDE, span, turned, wide_span

# Columns of a line: g, f, h and a, and the mean weight of the samples that tell its phase, over that of all.
DOPPLER, RANGE, MIGRATION, ACCELERATION, PHASE_WEIGHT = range(5)


class Grid(NamedTuple):
    """What all lines of a frame share."""

    delays: Doubles  # (slot,): in loops
    slots: Integers  # (channel,): the channel's entry in `delays`
    dispersion: float  # h over g, for an echo that is not aliased
    times: Floats  # (LANES,): u of the first samples, for I and for Q
    zeros: Floats  # (2 * sample,)
    atom: Floats  # (slot, loop + 1, 2 * sample): room for one line, with its mean in the last row
    before: Complex  # (channel,): room for its amplitudes
    steps: Doubles  # (4,): and for its step
    report: Doubles  # (line, 2): room for each line's statistic and change


@kernel
def _write_start(start: Any, step: Any, row: Floats) -> None:
    for n in range(row.size >> 1):
        row[2 * n], row[2 * n + 1] = phasor(np.int32(start) + np.int32(step) * np.int32(n))


@scalar_kernel
def write_atom(line: Doubles, delays: Doubles, atom: Floats) -> None:
    """exp(2πj·phase) for each slot and loop, and its mean over the loops.

    A row's first samples are computed, and the others are turned copies.
    """
    loops, width = atom.shape[1] - 1, atom.shape[2]
    samples, share = width >> 1, (loops > 1) / loops
    for slot in range(len(atom)):
        mean = atom[slot, loops]
        for loop in range(loops):
            v, row = (loop - (loops - 1) / 2) / loops, atom[slot, loop]
            bins = line[RANGE] + line[MIGRATION] * (v + delays[slot] / loops)
            turns = line[DOPPLER] * v + line[ACCELERATION] * (v * v - 1 / 12) * (loops > 1)
            step = np.int64(np.rint(bins / samples * 2.0**32))
            _write_start(np.int64(np.rint(turns * 2.0**32 - step * (samples - 1) / 2)), step, row[:WIDE])
            angle = np.int32(step * (WIDE // 2)) * (2 * math.pi / 2.0**32)
            vector, cosine, sine = row[wide_span(0, width)], math.cos(angle), math.sin(angle)
            for i in range(0, width, WIDE):
                at = wide_span(i, width)
                row[at], mean[at] = vector, mean[at] + vector * share if loop else vector * share
                vector = turned(vector, cosine, sine)


@scalar_kernel
def _add(amplitude: complex, atom: Floats, mean: Floats, origin: Floats, target: Floats) -> None:
    """target = origin + amplitude·(atom - mean)."""
    for i in range(0, target.size, WIDE):
        at = wide_span(i, target.size)
        target[at] = origin[at] + turned(atom[at] - mean[at], amplitude.real, amplitude.imag)


@scalar_kernel
def add_atom(amplitudes: Complex, sign: float, grid: Grid, origin: Floats, target: Floats) -> None:
    """target = origin + sign·x[channel]·(atom - mean), for the grid's atom. An empty origin is zero."""
    loops = target.shape[1]
    for channel in range(len(target)):
        rows, x = grid.atom[grid.slots[channel]], sign * amplitudes[channel]
        for loop in range(loops):
            start = origin[channel, loop] if origin.size else grid.zeros
            _add(x, rows[loop], rows[loops], start, target[channel, loop])


@scalar_entry
def add_lines(
    lines: Doubles, amplitudes: Complex, grid: Grid, origin: Floats, target: Floats, means: Floats
) -> None:
    """With one line (line, 5) or more: `target` (channel, loop, 2 * sample) becomes `origin` plus the lines,
    and their means over loops are added to `means`.
    """
    for k in range(len(lines)):
        write_atom(lines[k], grid.delays, grid.atom)
        add_atom(amplitudes[k], 1.0, grid, target if k else origin, target)
        for channel in range(len(means)):
            mean = grid.atom[grid.slots[channel], -1]
            _add(amplitudes[k, channel], mean, grid.zeros, means[channel], means[channel])


@scalar_kernel
def write_jacobian(lines: Doubles, grid: Grid, jacobian: Floats) -> None:
    """The slope in each amplitude's real part, atom - mean, as (slot, loop, line, 2 * sample)."""
    for k in range(len(lines)):
        write_atom(lines[k], grid.delays, grid.atom)
        for slot in range(len(jacobian)):
            mean = grid.atom[slot, -1]
            for loop in range(jacobian.shape[1]):
                row, slope = grid.atom[slot, loop], jacobian[slot, loop, k]
                for i in range(0, row.size, LANES):
                    at = span(i, row.size)
                    slope[at] = row[at] - mean[at]
