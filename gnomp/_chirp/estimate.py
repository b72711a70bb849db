"""The estimator's entry points: one signal, a batch of them, or snapshots that share frequencies."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gnomp._checks import checked, checked_offset
from gnomp._chirp.groups import search_groups
from gnomp._chirp.observe import Observed, observe
from gnomp._chirp.results import LineBatch, Lines
from gnomp._chirp.search import MAX_LINES, Rules, Search, Stop
from gnomp._native import Integers
from gnomp._quantizer import Quantizer


def estimate(
    data: ArrayLike,
    quantizer: Quantizer | None = None,
    *,
    noise_var: float | None = None,
    pfa: float = 0.01,
    offset: ArrayLike | None = None,
    sensing: ArrayLike | None = None,
    stop: Stop = "rao",
    max_lines: int = MAX_LINES,
) -> Lines:
    """Find the lines in data = Q(sensing @ lines + offset + noise).

    data: codes (N, 2) from `quantizer`, or complex samples (N,) without one.
    noise_var: σ² of the complex noise; None estimates it, which 1-bit codes allow only with an offset.
    pfa: the chance that noise alone gives a line.
    offset: known complex values (N,), such as minus a threshold that varies in time.
    sensing: a matrix (measurement, sample); the data then holds measurements.
    stop: "rao" holds `pfa`; "bic" keeps the lines that lower -2 ln p + 5·lines·ln N.
    max_lines: the most to look for; never more than N / 4.
    """
    signal = checked(data, quantizer, ())
    observed = observe([signal], checked_offset(offset, signal.shape), sensing, noise_var)
    return _run(observed, Rules(pfa, stop, max_lines, noise_var))[0]


def estimate_batch(
    data: ArrayLike,
    quantizer: Quantizer | None = None,
    *,
    noise_var: float | None = None,
    pfa: float = 0.01,
    offset: ArrayLike | None = None,
    sensing: ArrayLike | None = None,
    stop: Stop = "rao",
    max_lines: int = MAX_LINES,
    shared_noise: bool = False,
    groups: ArrayLike | None = None,
) -> LineBatch:
    """`estimate` for each row of codes (B, N, 2) or samples (B, N). `offset` is (N,) or (B, N).

    An unknown variance is estimated per row, or once for all with `shared_noise`.
    `groups` (B,) labels rows that hold nearly the same lines, such as one channel's in time order. Most
    then start from a neighbour's lines, which is several times faster, and all share the variance.
    """
    rows = checked(data, quantizer, ("B",))
    observed = observe([rows], checked_offset(offset, rows.shape), sensing, noise_var)
    if groups is None:
        return _run(observed, Rules(pfa, stop, max_lines, noise_var, shared_noise))
    labels = np.asarray(groups)
    if labels.shape != (observed.rows,):
        raise ValueError(f"groups has the shape {labels.shape}, but there are {observed.rows} rows to label")
    if labels.dtype != np.int64:
        labels = np.unique(labels, return_inverse=True)[1].astype(np.int64)
    return _run(observed, Rules(pfa, stop, max_lines, noise_var, shared_noise=True), labels)


def estimate_snapshots(
    data: Sequence[ArrayLike],
    quantizer: Quantizer | Sequence[Quantizer | None] | None = None,
    *,
    noise_var: float | None = None,
    pfa: float = 0.01,
    offset: ArrayLike | None = None,
    sensing: ArrayLike | None = None,
    stop: Stop = "rao",
    max_lines: int = MAX_LINES,
) -> Lines:
    """`estimate` for snapshots that share frequencies and noise variance; amplitudes are (line, snapshot).

    `quantizer` may list one per snapshot, with None for unquantized ones. `offset` is (N,) or (snapshot, N).
    """
    quantizers = quantizer if isinstance(quantizer, Sequence) else [quantizer] * len(data)
    if len(data) == 0 or len(quantizers) != len(data):
        raise ValueError(
            f"found {len(data)} snapshots and {len(quantizers)} quantizers; they must pair up, one or more"
        )
    snapshots = [checked(snapshot, each, ()) for snapshot, each in zip(data, quantizers, strict=True)]
    known = checked_offset(offset, (len(snapshots), *snapshots[0].shape))
    batch = _run(observe(snapshots, known, sensing, noise_var), Rules(pfa, stop, max_lines, noise_var))
    return batch._lines(0, batch._amplitudes)


def _run(observed: Observed, rules: Rules, groups: Integers | None = None) -> LineBatch:
    if rules.stop not in ("rao", "bic"):
        raise ValueError(f"stop must be 'rao' or 'bic', not {rules.stop!r}")
    if rules.max_lines < 1:
        raise ValueError(f"max_lines must be at least 1, not {rules.max_lines}")
    if rules.noise_var is None:
        identifiable = observed.shows_noise()
        if not (identifiable.all() or (rules.shared_noise and identifiable.any())):
            raise ValueError(
                "the noise variance cannot be estimated from 1-bit codes with no offset. "
                "Pass noise_var; with noise_var=1.0, amplitudes come in units of σ"
            )
    fit = Search(observed, rules).run() if groups is None else search_groups(observed, rules, groups)
    return LineBatch(observed, fit, rules.noise_var)
