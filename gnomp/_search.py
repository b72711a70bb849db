"""The GNOMP loop. Every variant runs through it: bit depths, offsets, sensing, snapshots and both stops."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from gnomp._kernels.compile import Doubles, Floats, Integers
from gnomp._kernels.identify import LINES_PER_ROUND, add_lines
from gnomp._kernels.rows import fit_rows
from gnomp._kernels.state import Fit, Observed, workspace
from gnomp._noise import Noise
from gnomp._threshold import rao_threshold

Stop = Literal["rao", "bic"]

_MOST_SETBACKS = 2  # one may be a true line that took the place of a false one
MAX_LINES = 64  # a Newton step grows with the cube of the count
_SPARE_ROUNDS = 40  # for the noise to settle, which takes a round for each halving
_PILOT_SAMPLES = 4096  # enough for a variance within 2%
_WORST_STRADDLE = 0.4  # the share of a line's statistic that its nearest bin is sure to hold


@dataclass(frozen=True, slots=True)
class Rules:
    pfa: float
    stop: Stop = "rao"
    max_lines: int = MAX_LINES
    noise_var: float | None = None
    shared_noise: bool = False


class Start(NamedTuple):
    """A warm start: rows are first fitted in `order`, each from the lines that row `origins[row]` has by then."""

    fit: Fit
    order: Integers
    origins: Integers


def search(observed: Observed, rules: Rules, start: Start | None = None) -> Fit:
    """Find the lines of every row. Those of a warm start are refined, tested again, and added to.

    Each round refines and prunes the rows that are still open, takes one FFT of all their scores, and adds
    lines where peaks pass. A row closes when it gains no line and its noise has settled.
    """
    snapshots, no_origins = observed.kinds.size, np.empty(0, dtype=np.int64)
    # Each line takes 3 of a signal's 2N real values; most must be left to tell lines from noise.
    most = min(rules.max_lines, max(min(observed.samples, observed.measurements) // 4, 1))
    to_add, to_keep = _thresholds(observed, rules)
    noise = Noise(observed, rules.noise_var, rules.shared_noise)
    count = noise.deviations.size
    fit, rows, origins = start or (
        _no_lines(count, 0, snapshots, noise.deviations),
        np.arange(count),
        no_origins,
    )
    fit = _with_room(fit._replace(deviations=noise.deviations))
    work, inverse_gains = workspace(observed, fit.frequencies.shape[1]), _inverse_gains(observed)

    buffer = np.empty((count, snapshots, 2 * observed.measurements), dtype=np.float32)
    held = np.full(count, -1)  # the lines that a row had before it was last given more
    setbacks = np.zeros(count, dtype=np.int64)
    for remaining in reversed(range(2 * most + _SPARE_ROUNDS)):
        scores, information = buffer[: rows.size], np.empty((rows.size, snapshots))
        terms = np.zeros((rows.size * noise.estimated, 5))
        fit_rows(observed, fit, rows, origins, work, to_keep, rules.stop == "bic", scores, information, terms)
        if not remaining or not count:
            break
        counts, origins = fit.counts[rows], no_origins
        if counts.max() + LINES_PER_ROUND > fit.frequencies.shape[1]:
            fit = _with_room(fit)
            work = workspace(observed, fit.frequencies.shape[1])

        # A row whose new lines do not last would be given the same ones for ever.
        setbacks[rows] += counts <= held[rows]
        room = (most - counts) * (setbacks[rows] < _MOST_SETBACKS)
        if noise.estimated:
            room *= ~noise.plan(rows, terms, counts * (1.0 + 2 * snapshots)) | (counts == 0)
        statistic = work.spare[0, : observed.samples]
        add_lines(
            _correlate(observed, scores), information, inverse_gains, to_add, fit, rows, room, statistic
        )
        unfinished = fit.counts[rows] > counts
        held[rows] = np.where(unfinished, counts, -1)
        if noise.estimated:
            unfinished = noise.step(fit, rows, unfinished)
        rows = rows[unfinished]
        if not rows.size:
            break
    return fit


def search_groups(observed: Observed, rules: Rules, groups: Integers) -> Fit:
    """`search` for rows that hold nearly the same lines as their neighbours in a group, and share a variance.

    A few pilot rows are solved from nothing and give the variance. From each, the lines are handed on
    from neighbour to neighbour in both directions.
    """
    order = np.argsort(groups, kind="stable")
    _, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)
    per_group = math.ceil(_PILOT_SAMPLES / (observed.measurements * max(sizes.size, 1)))
    if per_group * sizes.size * 2 > groups.size or not groups.size:
        return search(observed, rules)
    first, size, place = np.repeat(starts, sizes), np.repeat(sizes, sizes), np.arange(groups.size)
    stretch = (place - first) * per_group // size
    from_pilot = place - first - (2 * stretch + 1) * size // (2 * per_group)
    origins = np.empty_like(order)
    origins[order] = order[place - np.sign(from_pilot)]
    pilots = order[place[origins[order] == order]]

    data = {name: getattr(observed, name) for name in ("codes", "lower", "upper", "offset")}
    solved = search(
        observed._replace(**{name: rows[pilots] for name, rows in data.items() if rows.size}), rules
    )
    fit = _no_lines(groups.size, *solved.amplitudes.shape[1:], solved.deviations)
    fit.counts[pilots], fit.frequencies[pilots], fit.amplitudes[pilots] = solved[:3]
    known = replace(rules, noise_var=rules.noise_var or 2 * (observed.unit * solved.deviations[0]) ** 2)
    return search(observed, known, Start(fit, order[np.argsort(np.abs(from_pilot), kind="stable")], origins))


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


def _no_lines(rows: int, room: int, snapshots: int, deviations: Doubles) -> Fit:
    amplitudes = np.zeros((rows, room, snapshots), dtype=np.complex128)
    return Fit(np.zeros(rows, dtype=np.int64), np.zeros((rows, room)), amplitudes, deviations)


def _with_room(fit: Fit) -> Fit:
    """A copy in which every row can take the lines of three more rounds."""
    used = fit.counts.max(initial=0)
    larger = _no_lines(fit.counts.size, used + 3 * LINES_PER_ROUND, fit.amplitudes.shape[2], fit.deviations)
    larger.counts[:] = fit.counts
    larger.frequencies[:, :used], larger.amplitudes[:, :used] = (
        fit.frequencies[:, :used],
        fit.amplitudes[:, :used],
    )
    return larger


def _correlate(observed: Observed, scores: Floats) -> NDArray[np.complex64]:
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
