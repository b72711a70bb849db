"""The GNOMP loop. Every variant runs through it: bit depths, offsets, sensing, snapshots and both stops."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy.fft

from gnomp import _noise
from gnomp._kernels.compile import Doubles, Floats, Integers
from gnomp._kernels.rows import add_lines, fit_rows
from gnomp._kernels.state import Fit, Observed, workspace
from gnomp._threshold import rao_threshold

Stop = Literal["rao", "bic"]

_FIRST_ROOM = 8  # lines per row; it doubles when a row needs more
_SPARE_ROUNDS = 40  # for the noise to settle, which takes a round for each halving
_HIGHEST_DEVIATION = 1e3  # times the first guess: codes that ignore their offset would send s to infinity
_PILOT_SAMPLES = 4096  # enough for a variance within 2%
_WORST_STRADDLE = 0.4  # the share of a line's statistic that its nearest bin is sure to hold


@dataclass(frozen=True, slots=True)
class Rules:
    pfa: float = 0.01
    stop: Stop = "rao"
    max_lines: int | None = None
    noise_var: float | None = None
    shared_noise: bool = False


def search(observed: Observed, rules: Rules, start: Fit | None = None) -> Fit:
    """Find the lines of every row. Those of `start` are refined, tested again, and added to.

    Each round refines and prunes the rows that are still open, takes one FFT of their scores, and adds a
    line wherever a peak passes. A row closes when it gains no line and its noise has settled.
    """
    snapshots, estimating = observed.kinds.size, rules.noise_var is None
    # Each line takes 3 of a signal's 2N real values; most must be left to tell lines from noise.
    most = min(rules.max_lines or observed.samples, max(min(observed.samples, observed.measurements) // 4, 1))
    to_add, to_keep = _thresholds(observed, rules)
    lowest = _noise.lowest_deviation(observed)
    deviations = np.maximum(_first_deviations(observed, rules, lowest.size), lowest)
    if estimating and rules.shared_noise:
        lowest[:], deviations[:] = lowest.max(initial=0), deviations.max(initial=0)
    highest = deviations * _HIGHEST_DEVIATION
    fit = _with_room(start, deviations, snapshots, _FIRST_ROOM)
    work = workspace(observed, fit.frequencies.shape[1])
    inverse_gains = _inverse_gains(observed)

    rows = np.arange(lowest.size)
    buffer = np.empty((rows.size, snapshots, 2 * observed.measurements), dtype=np.float32)
    held = np.full(rows.size, -1)  # lines that a row had when it was last given one
    for remaining in reversed(range(2 * most + _SPARE_ROUNDS)):
        scores, information = buffer[: rows.size], np.empty((rows.size, snapshots))
        terms = np.zeros((rows.size * estimating, 5))
        fit_rows(observed, fit, rows, work, to_keep, rules.stop == "bic", scores, information, terms)
        if not remaining:
            break
        counts = fit.counts[rows]
        if counts.max(initial=0) == fit.frequencies.shape[1]:
            fit = _with_room(fit, deviations, snapshots, 2 * fit.frequencies.shape[1])
            work = workspace(observed, fit.frequencies.shape[1])

        # A row whose new line did not last would only be given the same one again.
        growing = (counts < most) & (counts > held[rows])
        spectra = _correlate(observed, scores)
        add_lines(spectra, information, inverse_gains, to_add, fit, rows, growing, work.spare[0])
        held[rows[growing]] = counts[growing]

        if estimating:
            parameters, adding = counts * (1.0 + 2 * snapshots), growing
            if rules.shared_noise:
                terms, parameters, adding = terms.sum(axis=0), parameters.sum(), growing.any()
            change, rescale = _noise.newton_step(terms, parameters)
            # The noise may seem too low only for want of the lines just added.
            waits = adding & (change > 1)
            change, rescale = np.where(waits, 1.0, change), np.where(waits, 1.0, rescale)
            fit.amplitudes[rows] *= rescale.reshape(-1, 1, 1)
            before = deviations[rows]
            deviations[rows] = np.clip(before * change, lowest[rows], highest[rows])
            held[rows[deviations[rows] < 0.9 * before]] = -1
            growing |= deviations[rows] != before
            if rules.shared_noise:
                growing[:] = growing.any()
        rows = rows[growing]
        if not rows.size:
            break
    return fit


def search_groups(observed: Observed, rules: Rules, groups: Integers) -> Fit:
    """`search` for rows that hold nearly the same lines as the others of their group, and share one variance.

    A few pilot rows are solved from nothing and give the variance. Every row starts from its nearest pilot.
    """
    order = np.argsort(groups, kind="stable")
    _, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)
    per_group = math.ceil(_PILOT_SAMPLES / (observed.measurements * max(sizes.size, 1)))
    if per_group * sizes.size * 2 > groups.size or not groups.size:
        return search(observed, rules)
    start, size = np.repeat(starts, sizes), np.repeat(sizes, sizes)
    stretch = (np.arange(groups.size) - start) * per_group // size
    nearest = np.empty_like(order)
    nearest[order] = order[start + (2 * stretch + 1) * size // (2 * per_group)]
    pilots, origins = np.unique(nearest, return_inverse=True)

    data = {name: getattr(observed, name) for name in ("codes", "lower", "upper", "offset")}
    first = search(
        observed._replace(**{name: rows[pilots] for name, rows in data.items() if rows.size}), rules
    )
    fixed = replace(rules, noise_var=2 * first.deviations[0] ** 2, shared_noise=False)
    return search(observed, rules if rules.noise_var else fixed, Fit(*(part[origins] for part in first)))


def _thresholds(observed: Observed, rules: Rules) -> tuple[float, float]:
    """What a peak on the grid must pass to become a line, and what a refined line must pass to stay."""
    snapshots = observed.kinds.size
    threshold = rao_threshold(rules.pfa, observed.samples, snapshots)
    if rules.stop == "bic":
        # A frequency costs 3 ln N, and each amplitude 2 ln N.
        penalty = (3 + 2 * snapshots) * math.log(observed.samples)
        return _WORST_STRADDLE * penalty, penalty
    if rules.noise_var is None and not rules.shared_noise and snapshots == 1:
        # A peak raises the variance that it is measured against: T / 2M then follows a beta law.
        size = observed.measurements
        threshold = -2 * size * math.expm1(-threshold / (2 * max(size - 1, 1)))
    return threshold, threshold


def _first_deviations(observed: Observed, rules: Rules, rows: int) -> Doubles:
    if rules.noise_var is not None:
        return np.full(rows, math.sqrt(rules.noise_var / 2))
    total = _noise.total_deviation(observed)
    return np.full(rows, np.sqrt(np.square(total).sum() / max(rows, 1))) if rules.shared_noise else total


def _with_room(fit: Fit | None, deviations: Doubles, snapshots: int, room: int) -> Fit:
    rows = deviations.size
    counts: Integers = np.zeros(rows, dtype=np.int64) if fit is None else fit.counts.copy()
    used = counts.max(initial=0)
    room = max(room, used + 2)
    larger = Fit(counts, np.zeros((rows, room)), np.zeros((rows, room, snapshots), np.complex128), deviations)
    if fit is not None:
        larger.frequencies[:, :used] = fit.frequencies[:, :used]
        larger.amplitudes[:, :used] = fit.amplitudes[:, :used]
    return larger


def _correlate(observed: Observed, scores: Floats) -> np.typing.NDArray[np.complex64]:
    """c = Σ conj(atom)·score for the atom of every bin."""
    signals = scores.view(np.complex64)
    if observed.sensing.size:
        signals = signals @ observed.sensing.conj()
    return scipy.fft.fft(signals, overwrite_x=True)


def _inverse_gains(observed: Observed) -> Floats:
    """(bin,): one over the mean power of the bin's atom, which a sensing matrix makes uneven."""
    if not observed.sensing.size:
        return np.ones(observed.samples, dtype=np.float32)
    gains = np.square(np.abs(scipy.fft.fft(observed.sensing.conj()))).mean(axis=0)
    return 1 / np.maximum(gains, 1e-6 * gains.max())
