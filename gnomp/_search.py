"""Set up the GNOMP loop. It serves every variant: bit depths, offsets, sensing, snapshots and both stops."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from gnomp import _noise
from gnomp._fft import fft, row_transform
from gnomp._kernels.chirp.rounds import Limits, Progress
from gnomp._kernels.chirp.rows import Refinement
from gnomp._kernels.chirp.search import Reports, search_rows
from gnomp._kernels.chirp.state import Fit, Observed, workspace
from gnomp._kernels.compile import Doubles, Floats, Integers, aligned
from gnomp._threshold import rao_threshold

Stop = Literal["rao", "bic"]

MAX_LINES = 64  # a Newton step grows with the cube of the count
_PILOT_SAMPLES = 4096  # enough for a variance within 2%
_WORST_STRADDLE = 0.4  # the share of a line's statistic that its nearest bin is sure to hold
# A neighbour's line is as near the truth as the best fit is, so a step from it may stop a third short.
_WARM_TOLERANCE, _WARM_WALD = 0.5, 1.2


@dataclass(frozen=True, slots=True)
class Rules:
    pfa: float
    stop: Stop = "rao"
    max_lines: int = MAX_LINES
    noise_var: float | None = None
    shared_noise: bool = False
    tolerance: float = 0.03  # see Refinement
    untested: float = 2.0  # thresholds: a line with a higher Wald statistic is spared its Rao test


class Start(NamedTuple):
    """A warm start: rows are first fitted in `order`, each from the lines that its origin has by then."""

    order: Integers
    origins: Integers
    pilots: Integers  # the rows that are their own origin
    solved: Fit  # their lines


def search(observed: Observed, rules: Rules, start: Start | None = None) -> Fit:
    """Find the lines of every row. Those of a warm start are refined, tested again, and added to.

    Each round refines and prunes the rows that are still open, takes the FFT of their scores, and adds
    lines where peaks pass. A row closes when it gains no line and its noise has settled.
    """
    # Each line takes 3 of a signal's 2N real values; most must be left to tell lines from noise.
    most = min(rules.max_lines, max(min(observed.samples, observed.measurements) // 4, 1))
    work = workspace(observed, most, rules.noise_var is not None or rules.shared_noise)
    deviations, limits = _noise.start(observed, work, rules.noise_var, rules.shared_noise)
    count, snapshots = deviations.size, observed.kinds.size
    fit = starts = _no_lines(deviations, most, snapshots)
    rows, origins = np.arange(count), np.arange(count)
    if start:
        rows, origins, pilots, solved = start
        starts = _no_lines(deviations, most, snapshots)
        starts.counts[pilots], starts.frequencies[pilots], starts.amplitudes[pilots] = solved[:3]

    to_add, to_keep = _thresholds(observed, rules, limits)
    # Wald's statistic here takes all atoms to be of one power, which after a sensing matrix they are not.
    untested_wald = 1e30 if observed.sensing.size else rules.untested * to_keep
    rough = np.zeros(count, dtype=np.bool_)
    refinement = Refinement(rough, rules.tolerance, to_keep, rules.stop == "bic", untested_wald)
    held, failures = np.full(count, -1), np.zeros(count, dtype=np.int64)
    progress = Progress(
        to_add, _inverse_gains(observed), held, failures, rough, work.scratch[0, : observed.samples]
    )
    together, transform = max(count, 1) if limits.shared else 1, row_transform(observed.samples)
    reports = Reports(
        aligned(together, snapshots, 2 * observed.samples).view(np.complex64),
        np.empty((together, snapshots)),
        np.empty((together, 5 if rules.noise_var is None else 0)),
        transform,
        aligned(transform.room),
    )
    search_rows(observed, fit, starts, rows, origins, work, refinement, reports, progress, limits)
    return fit


def _no_lines(deviations: Doubles, most: int, snapshots: int) -> Fit:
    shape = deviations.size, most
    amplitudes = np.empty((*shape, snapshots), dtype=np.complex128)
    return Fit(np.zeros(deviations.size, dtype=np.int64), np.empty(shape), amplitudes, deviations)


def search_groups(observed: Observed, rules: Rules, groups: Integers) -> Fit:
    """`search` for rows that hold nearly the same lines as their neighbours in a group, and share a variance.

    A few pilot rows are solved from nothing and give the variance. From each, the lines are handed on
    from neighbour to neighbour in both directions. One Newton step then mostly does.
    """
    if not (start := _plan_start(groups.tobytes(), observed.measurements)):
        return search(observed, rules)
    order, origins, pilots = start
    data = {name: getattr(observed, name) for name in ("codes", "values", "offset")}
    solved = search(
        observed._replace(**{name: rows[pilots] for name, rows in data.items() if rows.size}), rules
    )
    noise_var = rules.noise_var or 2 * (observed.unit * solved.deviations[0]) ** 2
    known = replace(rules, noise_var=noise_var, tolerance=_WARM_TOLERANCE, untested=_WARM_WALD)
    return search(observed, known, Start(order.copy(), origins, pilots, solved))


@lru_cache(maxsize=8)
def _plan_start(labelled: bytes, measurements: int) -> tuple[Integers, Integers, Integers] | None:
    """The first three fields of `Start`. None if most rows would be pilots."""
    groups = np.frombuffer(labelled, dtype=np.int64)
    order = np.argsort(groups, kind="stable")
    labels, index = groups[order], np.arange(groups.size)
    first = labels.searchsorted(labels)
    size, count = labels.searchsorted(labels, "right") - first, int(np.count_nonzero(first == index)) or 1
    per_group = math.ceil(_PILOT_SAMPLES / (measurements * count))
    if per_group * count * 2 > groups.size:
        return None
    stretch = (index - first) * per_group // size
    from_pilot = index - first - (2 * stretch + 1) * size // (2 * per_group)
    origins = np.empty_like(order)
    origins[order] = order[index - np.sign(from_pilot)]
    outward = np.lexsort((np.abs(from_pilot), from_pilot < 0, index - from_pilot))
    return order[outward], origins, order[from_pilot == 0]


def _thresholds(observed: Observed, rules: Rules, limits: Limits) -> tuple[float, float]:
    """What a peak on the grid must pass to become a line, and what a refined line must pass to stay."""
    snapshots = observed.kinds.size
    threshold = rao_threshold(rules.pfa, observed.samples, snapshots)
    if rules.stop == "bic":
        # A frequency costs 3 ln N, and each amplitude 2 ln N.
        penalty = (3 + 2 * snapshots) * math.log(observed.samples)
        return _WORST_STRADDLE * penalty, penalty
    if rules.noise_var is None and not (limits.shared or limits.unbiased) and snapshots == 1:
        # A peak raises the variance that it is measured against: T / 2M then follows a beta law.
        size = observed.measurements
        threshold = -2 * size * math.expm1(-threshold / (2 * max(size - 1, 1)))
    return threshold, threshold


def _inverse_gains(observed: Observed) -> Floats:
    """(bin,): one over the mean power of the bin's atom, which a sensing matrix makes uneven."""
    if not observed.sensing.size:
        return np.ones(observed.samples, dtype=np.float32)
    gains = np.square(np.abs(fft(observed.sensing.conj()))).mean(axis=0)
    return 1 / np.maximum(gains, 1e-6 * gains.max())
