"""One row in the workspace: load it, build its model, and weigh each line against the data."""

from gnomp._kernels import vectors
from gnomp._kernels.compile import Floats, kernel
from gnomp._kernels.likelihood import (
    CELL,
    evaluate,
    look_up_information,
    tabulate_information,
    widened,
)
from gnomp._kernels.state import Fit, Observed, Work


@kernel
def load(observed: Observed, fit: Fit, row: int, origin: int, work: Work) -> None:
    """The data of `row`, with the lines of `origin`."""
    scale = 1 / fit.deviations[row]
    for s in range(observed.kinds.size):
        lower, upper, offset = work.lower[s], work.upper[s], work.offset[s]
        if observed.cells[s]:
            lows, highs = work.spare[0][: lower.size], work.spare[1][: lower.size]
            vectors.read_cells(
                observed.codes[row, s], observed.edges[s][: observed.cells[s] + 1], lows, highs
            )
        else:
            lows, highs = observed.lower[row, s], observed.upper[row, s]
        vectors.split(lows, scale, lower)
        vectors.split(highs, scale, upper)
        if observed.kinds[s] == CELL:
            for i in range(lower.size):
                lower[i], upper[i] = widened(lower[i], upper[i])
        if observed.offset.size:
            vectors.split(observed.offset[row, s], scale, offset)
        else:
            for i in range(offset.size):
                offset[i] = 0
    for k in range(fit.counts[origin]):
        work.frequencies[0, k] = fit.frequencies[origin, k]
        for s in range(observed.kinds.size):
            work.amplitudes[0, k, s] = fit.amplitudes[origin, k, s] * scale


@kernel
def store(work: Work, lines: int, fit: Fit, row: int) -> None:
    fit.counts[row] = lines
    for k in range(lines):
        fit.frequencies[row, k] = work.frequencies[0, k]
        for s in range(work.amplitudes.shape[2]):
            fit.amplitudes[row, k, s] = work.amplitudes[0, k, s] * fit.deviations[row]


@kernel
def build(observed: Observed, work: Work, lines: int) -> float:
    """Atoms, model, score and weight for the present lines. Returns the log-likelihood."""
    work.tabulated[0, 2] += 1
    for k in range(lines):
        if observed.sensing.size:
            atom, ramp = work.spare[0][: 2 * observed.samples], work.spare[1][: 2 * observed.samples]
            vectors.steer(work.frequencies[0, k], atom, ramp)
            vectors.sense(observed.sensing, atom, work.atoms[k])
            vectors.sense(observed.sensing, ramp, work.ramps[k])
        else:
            vectors.steer(work.frequencies[0, k], work.atoms[k], work.ramps[k])
    total = 0.0
    for s in range(observed.kinds.size):
        model = work.model[s]
        vectors.copy(work.offset[s], model)
        for k in range(lines):
            vectors.accumulate(work.amplitudes[0, k, s], work.atoms[k], model)
        total += evaluate(
            observed.kinds[s], work.lower[s], work.upper[s], model, work.score[s], work.weight[s]
        )
    return total


@kernel
def expect(observed: Observed, work: Work, s: int, scale: float, model: Floats, weight: Floats) -> None:
    """Replace the observed weight by the information h, its mean. Without a quantizer it is kept."""
    if observed.cells[s]:
        edges = observed.edges[s][: observed.cells[s] + 1]
        if work.tabulated[s, 0] != scale:
            work.tabulated[s, 0] = scale
            work.tabulated[s, 1] = tabulate_information(edges, scale, work.tables[s])
        look_up_information(work.tables[s][: int(work.tabulated[s, 1])], edges[1] * scale, model, weight)


@kernel
def weigh(observed: Observed, work: Work, k: int, scale: float) -> tuple[float, float]:
    """The Rao statistic of line k given the others, and the log-likelihood without it.

    T = gᵀ·I⁻¹·g for the gradient g and information I of its amplitude, summed over snapshots.
    """
    width = work.model.shape[1]
    model, score, weight = work.spare[0][:width], work.spare[1][:width], work.spare[2][:width]
    statistic = without = 0.0
    for s in range(observed.kinds.size):
        vectors.copy(work.model[s], model)
        vectors.accumulate(-work.amplitudes[0, k, s], work.atoms[k], model)
        without += evaluate(observed.kinds[s], work.lower[s], work.upper[s], model, score, weight)
        expect(observed, work, s, scale, model, weight)
        g = vectors.correlate(work.atoms[k], score)
        xx, xy, yy = vectors.curvature(work.atoms[k], weight)
        ridge = 1e-5 * (xx + yy) + 1e-12  # one direction can be without information
        xx, yy = xx + ridge, yy + ridge
        statistic += (yy * g.real**2 - 2 * xy * g.real * g.imag + xx * g.imag**2) / (xx * yy - xy * xy)
    return statistic, without
