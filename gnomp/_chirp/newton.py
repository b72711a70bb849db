"""Refine all lines of a signal together by Newton steps, and prune them (docs/method.md, "A chirp")."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gnomp._chirp.signal import Signal
from gnomp._native import Complexes, Doubles
from gnomp._tuning import (
    CHIRP_RIDGE,
    CLOSEST_CHIRP_BINS,
    CROWDED_DAMPING,
    LONGEST_STEP_BINS,
    MAX_EVALUATIONS,
    SHORTEST_SHARE,
    TIED_BINS,
)

Lines = tuple[Doubles, Complexes]  # frequencies and amplitudes


def refine_and_prune(signal: Signal, lines: Lines, tolerance: float, threshold: float) -> Lines:
    """Lines that fail Wald's test are dropped, if the likelihood ratio confirms it."""
    while True:
        lines = frequencies, amplitudes = _refine(signal, lines, tolerance)
        terms = signal.terms(signal.model(*lines))
        passes = (wald := _wald(signal, lines, terms.weight)) >= threshold
        # A line and its mirror image about a strong one share the evidence, and either may pass alone.
        if np.count_nonzero(~passes) > 1:
            passes[np.where(passes, -1, wald).argmax()] = True
        fewer = frequencies[passes], amplitudes[passes]
        # A line that saturates the quantizer has no weight left, and fails Wald's test however strong it is.
        loss = terms.log_p.sum() - signal.terms(signal.model(*fewer)).log_p.sum()
        if passes.all() or 2 * loss > threshold * np.count_nonzero(~passes):
            return lines
        lines = fewer


def eliminate_amplitudes(fisher: Doubles) -> tuple[Doubles, Doubles]:
    """Eliminate the amplitudes from each snapshot's Fisher matrix (the Schur complement).

    Returns the frequencies' Fisher matrix, and the matrix by which the amplitudes follow a frequency step.
    """
    own = 2 * fisher.shape[1] // 3
    follow: Any = np.linalg.solve(fisher[:, :own, :own], fisher[:, :own, own:])
    return (fisher[:, own:, own:] - fisher[:, own:, :own] @ follow).sum(axis=0), follow


def fisher_of(jacobian: Doubles, weights: Doubles, ridge: float) -> Doubles:
    """Jᵀ·diag(w)·J by snapshot. The ridge keeps it regular where a line is all but lost."""
    fisher = (jacobian * weights.reshape(len(weights), 1, -1)) @ jacobian.swapaxes(1, 2)
    return fisher + np.eye(fisher.shape[1]) * (ridge * fisher + 1e-12)


def _refine(signal: Signal, lines: Lines, tolerance: float) -> Lines:
    """Climb until a step gains less than `tolerance` nats a line. None may lower the likelihood."""
    terms = signal.terms(signal.model(*lines))
    for _ in range(MAX_EVALUATIONS if lines[0].size else 0):
        shifts, changes = _newton_step(signal, lines, terms.score, terms.weight)
        share, before = _allowed_share(_apart(lines[0], signal.samples), shifts), terms.log_p.sum()
        for length in share * 0.5 ** np.arange(2 - math.log2(SHORTEST_SHARE)):
            trial = lines[0] + length * shifts, lines[1] + length * changes
            if (gain := (terms := signal.terms(signal.model(*trial))).log_p.sum() - before) > 0:
                lines = trial
                break
        if not gain >= tolerance * lines[0].size:
            break
    return lines


def _newton_step(signal: Signal, lines: Lines, score: Doubles, weights: Doubles) -> Lines:
    """Gauss-Newton, with each sample's observed weight."""
    jacobian, count = signal.jacobian(*lines), lines[0].size
    fisher = fisher_of(jacobian, weights, CHIRP_RIDGE)
    gradient = jacobian @ score.reshape(len(score), -1, 1)
    by_amplitude, by_frequency = gradient[:, : 2 * count], gradient[:, 2 * count :]
    curvature, follow = eliminate_amplitudes(fisher)
    curvature += _restraints(_apart(lines[0], signal.samples), _wald(signal, lines, weights))
    turns = np.linalg.solve(curvature, (by_frequency - follow.swapaxes(1, 2) @ by_amplitude).sum(axis=0))
    changes = (np.linalg.solve(fisher[:, : 2 * count, : 2 * count], by_amplitude) - follow @ turns)[..., 0]
    return turns[:, 0] / (2 * np.pi), (changes[:, :count] + 1j * changes[:, count:]).T


def _wald(signal: Signal, lines: Lines, weights: Doubles) -> Doubles:
    """Σ over snapshots of H·|x|², with H = Σw / 2."""
    information = weights.sum(axis=(1, 2)) / 2
    return np.square(np.abs(lines[1])) @ information * signal.gains(signal.atoms(lines[0])[0])


def _apart(frequencies: Doubles, samples: int) -> Doubles:
    """(k, m): bins from line m to line k, the short way round. A line is infinitely far from itself."""
    differences = (frequencies[:, None] - frequencies + samples / 2) % samples - samples / 2
    return differences + np.diag(np.full(frequencies.size, np.inf))


def _restraints(apart: Doubles, wald: Doubles) -> Doubles:
    """Curvature that is added to that of the frequencies.

    Close lines are nearly collinear, so their curvature is no larger than the residual terms that
    Gauss-Newton omits. Those terms grow as the square root of a line's Wald statistic, and so does the
    damping. Lines that are about to merge are tied, and move together.
    """
    ties = (np.abs(apart) < TIED_BINS) * np.minimum(wald[:, None], wald) / 12
    damping = (np.abs(apart) < 1).any(axis=1) * CROWDED_DAMPING * np.sqrt(wald)
    return np.diag(ties.sum(axis=1) + damping + 1 / (2 * np.pi * LONGEST_STEP_BINS) ** 2) - ties


def _allowed_share(apart: Doubles, shifts: Doubles) -> float:
    """The largest share of a step that is safe to take.

    No line may leave its main lobe, or come too close to one that it is not tied to.
    """
    approach, free = np.sign(apart) * (shifts - shifts[:, None]), np.abs(apart) >= TIED_BINS
    closing = approach[free] / (np.abs(apart[free]) - CLOSEST_CHIRP_BINS)
    return 1 / max(np.abs(shifts).max() / LONGEST_STEP_BINS, closing.max(), 1.0)
