"""How sure a row's lines are: the Cramér-Rao bound of each frequency, and each line's Rao statistic."""

from __future__ import annotations

import numpy as np

from gnomp._chirp.newton import eliminate_amplitudes, fisher_of
from gnomp._chirp.observe import Observed
from gnomp._chirp.round import Fit
from gnomp._chirp.signal import Signal
from gnomp._likelihood import write_information
from gnomp._native import Doubles, Integers
from gnomp._native.arrays import joined, pairs


def assess(observed: Observed, fit: Fit, row: int, places: Integers) -> tuple[Doubles, Doubles]:
    """Each line's frequency deviation in radians per sample, and its Rao statistic given the others."""
    if not places.size:
        return np.empty(0), np.empty(0)
    deviation = fit.deviations[row]
    signal = Signal(observed, row, deviation)
    frequencies, amplitudes = fit.frequencies[row, places], fit.amplitudes[row, places] / deviation
    atoms = signal.atoms(frequencies)[0][:, None]
    each = pairs(amplitudes[..., None] * atoms)  # (line, snapshot, measurement, 2)
    models = np.concatenate([each.sum(axis=0) - each, each.sum(axis=0, keepdims=True)])  # the last has all
    information = _information(observed, row, models, deviation)

    fisher = fisher_of(signal.jacobian(frequencies, amplitudes), information[-1], 1e-9)
    variances = np.abs(np.linalg.inv(eliminate_amplitudes(fisher)[0]).diagonal())

    # T = (H·|c|² - Re(G·c²)) / (H² - |G|²), where G is not zero if I and Q differ in their information.
    c = np.vecdot(atoms, joined(signal.terms(models[:-1]).score))
    h_i, h_q = information[:-1, ..., 0], information[:-1, ..., 1]
    total = np.sum(np.abs(atoms) ** 2 * (h_i + h_q), axis=2) / 2
    g = np.sum(atoms**2 * (h_i - h_q), axis=2) / 2
    statistics = (total * np.abs(c) ** 2 - (g * c**2).real) / (total**2 * (1 + 1e-6) - np.abs(g) ** 2 + 1e-18)
    return np.sqrt(variances) / observed.samples, statistics.sum(axis=1)


def _information(observed: Observed, row: int, models: Doubles, deviation: float) -> Doubles:
    """The expected information h of each sample, for models (model, snapshot, measurement, 2)."""
    information = np.ones_like(models)
    for snapshot, data in enumerate(observed.snapshots):
        if data.codes is not None:
            offset = 0 if data.offset is None else pairs(data.offset[row % len(data.offset), 0]) / deviation
            values = (models[:, snapshot] + offset).astype(np.float32)
            found = np.empty(values.size, dtype=np.float32)
            write_information((data.edges / deviation).astype(np.float32), values.ravel(), found)
            information[:, snapshot] = found.reshape(values.shape)
    return information
