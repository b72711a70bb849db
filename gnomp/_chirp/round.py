"""One round of GNOMP on each open row: refine its lines, prune them, and test for more."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np

from gnomp._chirp.identify import identify
from gnomp._chirp.newton import refine_and_prune
from gnomp._chirp.observe import Observed
from gnomp._chirp.signal import Signal
from gnomp._data import Data
from gnomp._native import Complexes, Doubles, Integers, step
from gnomp._native.arrays import joined
from gnomp._tuning import SCORE_INFORMATION


class Fit(NamedTuple):
    """The lines of many rows, in the terms of signal.py but in the data's units.

    A line with the amplitude 0 is absent. The compiled round takes one snapshot only.
    """

    counts: Annotated[Integers, "loop"]
    frequencies: Annotated[Doubles, "loop line"]
    amplitudes: Annotated[Complexes, "loop line 1"]
    deviations: Annotated[Doubles, "loop"]  # s, of I or Q

    @classmethod
    def empty(cls, deviations: Doubles, most: int, snapshots: int) -> Fit:
        shape = deviations.size, most
        amplitudes = np.empty((*shape, snapshots), dtype=np.complex128)
        return cls(np.zeros(deviations.size, dtype=np.int64), np.empty(shape), amplitudes, deviations)

    def take(self, rows: Integers) -> Fit:
        return Fit(self.counts[rows], self.frequencies[rows], self.amplitudes[rows], self.deviations[rows])

    def lines(self, row: int) -> tuple[Doubles, Complexes]:
        """In noise deviations."""
        present = np.flatnonzero(self.amplitudes[row, : self.counts[row]].any(axis=1))
        return self.frequencies[row, present], self.amplitudes[row, present] / self.deviations[row]


@step
def run_round(
    data: Data,
    shares_noise: bool,
    rows: Annotated[Integers, "open"],
    tolerances: Annotated[Doubles, "open"],
    to_add: Annotated[Doubles, "open"],
    to_keep: float,
    fit: Fit,
    reports: Annotated[Doubles, "3 open"],
    noise_terms: Annotated[Doubles | None, "open 5"],
) -> float:
    """`run_general_round` for one snapshot with no sensing matrix.

    If all rows have one s, the compiled step reads their likelihood from a table.
    """
    return run_general_round(Observed([data]), rows, tolerances, to_add, to_keep, fit, reports, noise_terms)


def run_general_round(
    observed: Observed,
    rows: Integers,
    tolerances: Doubles,
    to_add: Doubles,
    to_keep: float,
    fit: Fit,
    reports: Doubles,
    noise_terms: Doubles | None,
) -> float:
    """Leaves in `fit` the lines that pass `to_keep`, and after them new ones at peaks that pass `to_add`.

    Returns how many lines are new.

    reports: how many lines were kept, 1 if more peaks wait, and the new lines' power over that of the noise.
    noise_terms: if the noise is estimated, ∂b and -∂b², and Σφ·m, Σw·m² and Σκ·m along the kept lines.
    """
    for place, row in enumerate(rows):
        signal = Signal(observed, row, fit.deviations[row])
        kept = refine_and_prune(signal, fit.lines(row), tolerances[place], to_keep)
        terms = signal.terms(model := signal.model(*kept))
        information = terms.weight.sum(axis=(1, 2)) / 2 + 1e-9
        if noise_terms is not None:
            along = terms.score * model, terms.weight * model**2, terms.coupling * model
            noise_terms[place] = [
                part.sum() for part in (terms.noise_gradient, terms.noise_curvature, *along)
            ]
            # While s is too low the score is larger than H expects, and noise would pass the test.
            information = np.maximum(
                information, SCORE_INFORMATION * np.square(terms.score).sum(axis=(1, 2)) / 2
            )
        vacancies = fit.frequencies.shape[1] - kept[0].size
        new, waiting = identify(signal, joined(terms.score), information, to_add[place], vacancies)
        count = fit.counts[row] = kept[0].size + new[0].size
        fit.frequencies[row, :count] = np.concatenate([kept[0], new[0]])
        fit.amplitudes[row, :count] = np.concatenate([kept[1], new[1]]) * fit.deviations[row]
        reports[:, place] = kept[0].size, waiting, np.square(np.abs(new[1])).sum() / (2 * len(model))
    return float(fit.counts[rows].sum() - reports[0].sum())
