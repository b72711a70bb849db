"""One row in the workspace: load it, build its model, and test each line against the data."""

import numpy as np

from gnomp._kernels.chirp import vectors
from gnomp._kernels.chirp.state import INFORMATIONS, LEVELS, NODES, NOW, TERMS, ZEROS, Fit, Observed, Work
from gnomp._kernels.compile import Complex, Floats, flag, part, scalar_kernel
from gnomp._kernels.likelihood import (
    NARROWEST,
    UNEQUAL,
    evaluate,
    look_up_information,
    read_cells,
    tabulate_information,
)
from gnomp._kernels.table import look_up, tabulate


@scalar_kernel
def load_data(observed: Observed, row: int, scale: float, work: Work) -> None:
    for s in range(observed.kinds.size):
        lower, upper = work.lower[s], work.upper[s]
        if observed.cells[s]:
            vectors.split_codes(observed.codes[row, s].view(np.uint16), work.model[s])
            edges = observed.edges[s][: observed.cells[s] + 1]
            read_cells(work.model[s], edges, observed.widths[s], scale, NARROWEST, lower, upper)
            if work.terms.size and work.tabulated[s, TERMS] != scale and observed.widths[s] != UNEQUAL:
                work.tabulated[s, TERMS] = scale
                tabulate(max(observed.widths[s] * scale, NARROWEST), flag(False), work.terms[s])
        else:
            vectors.split(observed.values[row, s], scale, lower)
        if observed.offset.size:
            vectors.split(observed.offset[row, s], scale, work.offset[s])


@part
def load_lines(fit: Fit, row: int, scale: float, work: Work) -> None:
    for k in range(fit.counts[row]):
        work.frequencies[NOW, k] = fit.frequencies[row, k]
        for s in range(work.amplitudes.shape[2]):
            work.amplitudes[NOW, k, s] = fit.amplitudes[row, k, s] * scale


@scalar_kernel
def store(work: Work, lines: int, fit: Fit, row: int) -> None:
    """The lines back into the fit, with amplitudes x·s."""
    fit.counts[row] = lines
    for k in range(lines):
        fit.frequencies[row, k] = work.frequencies[NOW, k]
        for s in range(work.amplitudes.shape[2]):
            fit.amplitudes[row, k, s] = work.amplitudes[NOW, k, s] * fit.deviations[row]


@part
def add_up(
    observed: Observed, work: Work, levels: Complex, slopes: Complex, origin: Floats, target: Floats
) -> None:
    """target = origin + sensing·Σ (level + j·slope·t)·atom. Without `slopes` they are zero."""
    sums = work.scratch[0][: 2 * observed.samples] if observed.sensing.size else target
    start = work.scratch[ZEROS] if observed.sensing.size else origin
    vectors.add_atoms(levels, slopes, work.atoms, work.times, start, sums)
    if observed.sensing.size:
        vectors.sense(observed.sensing, sums, target)
        for i in range(target.size):
            target[i] += origin[i]


@part
def _evaluate(observed: Observed, work: Work, s: int, model: Floats, score: Floats, weight: Floats) -> float:
    if work.tabulated[s, TERMS]:
        return look_up(work.terms[s], work.lower[s], work.upper[s], model, score, weight)
    return evaluate(observed.kinds[s], work.lower[s], work.upper[s], model, score, weight)


@scalar_kernel
def build(observed: Observed, work: Work, lines: int) -> float:
    """Atoms, model, score and weight for the present lines. Returns the log-likelihood."""
    for k in range(lines):
        vectors.steer(work.frequencies[NOW, k], work.atoms[k])
    total = 0.0
    for s in range(observed.kinds.size):
        model, levels = work.model[s], work.steps[LEVELS, s][:lines]
        for k in range(lines):
            levels[k] = work.amplitudes[NOW, k, s]
        add_up(observed, work, levels, levels[:0], work.offset[s], model)
        total += _evaluate(observed, work, s, model, work.score[s], work.weight[s])
    return total


@part
def expect(observed: Observed, work: Work, s: int, scale: float, model: Floats, weight: Floats) -> None:
    """Replace the observed weight by the information h, its mean. Without a quantizer it is kept."""
    if observed.cells[s]:
        edges = observed.edges[s][: observed.cells[s] + 1]
        if work.tabulated[s, INFORMATIONS] != scale:
            work.tabulated[s, INFORMATIONS] = scale
            work.tabulated[s, NODES] = tabulate_information(edges, scale, work.informations[s])
        look_up_information(
            work.informations[s][: int(work.tabulated[s, NODES])], edges[1] * scale, model, weight
        )


@scalar_kernel
def rao_statistic(observed: Observed, work: Work, k: int, scale: float) -> tuple[float, float]:
    """The Rao statistic of line k given the others, and the log-likelihood without it.

    T = gᵀ·I⁻¹·g for the gradient g and information I of its amplitude, summed over snapshots.
    The model without the line is left in `change`.
    """
    width = work.model.shape[1]
    atom, score, weight = (
        work.scratch[0][: 2 * observed.samples],
        work.scratch[1][:width],
        work.scratch[2][:width],
    )
    vectors.steer(work.frequencies[NOW, k], atom)
    if observed.sensing.size:
        vectors.sense(observed.sensing, atom, work.scratch[3][:width])
        atom = work.scratch[3][:width]
    statistic = without = 0.0
    for s in range(observed.kinds.size):
        model = work.change[s]
        vectors.subtract(work.model[s], work.amplitudes[NOW, k, s], atom, model)
        without += _evaluate(observed, work, s, model, score, weight)
        expect(observed, work, s, scale, model, weight)
        g, _ = vectors.correlate(atom, work.times, score)
        xx, xy, yy = vectors.curvature(atom, weight)
        ridge = 1e-5 * (xx + yy) + 1e-12  # one direction can be without information
        xx, yy = xx + ridge, yy + ridge
        statistic += (yy * g.real**2 - 2 * xy * g.real * g.imag + xx * g.imag**2) / (xx * yy - xy * xy)
    return statistic, without
