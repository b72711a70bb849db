"""The GNOMP loop over many rows."""

from typing import NamedTuple

import numpy as np

from gnomp._kernels.chirp import vectors
from gnomp._kernels.chirp.model import load_data, store
from gnomp._kernels.chirp.rounds import Limits, Progress, next_round
from gnomp._kernels.chirp.rows import Refinement, fit_row
from gnomp._kernels.chirp.spectrum import RowTransform, write_spectrum
from gnomp._kernels.chirp.state import Fit, Observed, Work
from gnomp._kernels.compile import Doubles, Floats, Integers, scalar_entry, scalar_kernel
from gnomp._kernels.fft import Signals
from gnomp._kernels.likelihood import noise_terms
from gnomp._kernels.reference import by_reference

_NOISE_ROUNDS = 40  # for the noise to settle, which takes a round for each halving


class Reports(NamedTuple):
    """What a round leaves for the next, for each of the rows that advance together."""

    spectra: Signals  # (row, snapshot, bin): the FFT of the score φ
    information: Doubles  # (row, snapshot): H = Σw / 2
    noise: Doubles  # (row, 5 or 0): the `noise_terms`, summed over snapshots
    transform: RowTransform
    room: Floats  # for that


@scalar_kernel
def _report(observed: Observed, work: Work, reports: Reports, place: int) -> None:
    information, noise = reports.information[place], reports.noise[place]
    for s in range(observed.kinds.size):
        score = work.score[s]
        information[s] = vectors.total(work.weight[s]) / 2 + 1e-9
        if noise.size:
            # While s is too low the score is larger than H expects, and noise would pass the test.
            information[s] = max(information[s], 0.45 * vectors.dot(score, score))
            terms = noise_terms(
                observed.kinds[s], work.lower[s], work.upper[s], work.model[s], work.offset[s]
            )
            for i in range(len(terms)):
                noise[i] = terms[i] + (noise[i] if s else 0.0)
        if observed.sensing.size:
            score = work.scratch[1][: 2 * observed.samples]
            vectors.sense(work.adjoint, work.score[s], score)
        write_spectrum(score, reports.transform, reports.room, reports.spectra[place, s].view(np.float32))


@scalar_entry
def search_rows(
    given: Observed,
    fitted: Fit,
    started: Fit,
    order: Integers,
    origins: Integers,
    room: Work,
    refinement: Refinement,
    reported: Reports,
    progress: Progress,
    limits: Limits,
) -> None:
    """Solve the rows in this `order`, which is used up.

    Each starts from its origin's lines in `started`, and leaves there those that last on its own data.
    What it finds beyond them is not handed on, or lines would pile up from row to row.

    Rows that share their noise advance together, in rounds. Others are solved one by one.
    """
    observed, fit, work = by_reference(given), by_reference(fitted), by_reference(room)
    starts, reports, loaded, loaded_at = by_reference(started), by_reference(reported), -1, 0.0
    spectra, information, noise = reports.spectra, reports.information, reports.noise
    together, rounds = len(spectra), 2 * fit.frequencies.shape[1] + _NOISE_ROUNDS
    for start in range(0, order.size, together):
        rows = order[start : start + together]
        if origins[rows[0]] != loaded:  # a new chain of neighbours
            for k in range(work.advances.size):
                work.advances[k] = 0
        for turn in range(rounds):
            for place in range(rows.size):
                row = rows[place]
                if row != loaded or fit.deviations[row] != loaded_at:
                    loaded, loaded_at = row, fit.deviations[row]
                    load_data(observed, row, 1 / loaded_at, work)
                source, origin = (fit, row) if turn else (starts, origins[row])
                lines = fit_row(observed, source, origin, row, work, refinement)
                store(work, lines, fit, row)
                if not turn:
                    store(work, lines, starts, row)
                _report(observed, work, reports, place)
            if turn == rounds - 1:
                break
            rows = rows[: next_round(spectra, information, noise, fitted, rows, progress, limits)]
            if not rows.size:
                break
