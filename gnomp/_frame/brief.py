"""Frames of one to three loops: too few to part steady from moving, so every signal is a snapshot."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from gnomp._frame.atoms import times
from gnomp._frame.steady import first_row
from gnomp._kernels.compile import Doubles
from gnomp._kernels.frame import Block
from gnomp._kernels.likelihood import SIGN
from gnomp._kernels.state import Complex, Observed
from gnomp._observe import NO_SENSING
from gnomp._search import Rules, search

MAX_LINES = 32
_MOST_UNKNOWNS = 2**18  # snapshots x lines²; it bounds the memory of the normal equations


def brief_lines(block: Block, samples: int, pfa: float) -> tuple[Doubles, Complex, Doubles]:
    """Places (line, 2) in bins, amplitudes (channel, line), and each line's power over its cell's noise."""
    received = block.received
    snapshots, loops = int(received.sum()), len(received)

    def one_row(part: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(part, (*received.shape, 2 * samples))[received][None] if part.size else part

    codes, values, offset = one_row(block.codes), one_row(block.values), one_row(block.offset)
    observed = Observed(
        np.full(snapshots, block.kind),
        np.full(snapshots, block.edges.size - 1),
        np.tile(block.edges, (snapshots, 1)),
        codes,
        values,
        values,
        offset,
        NO_SENSING,
        samples,
        samples,
    )
    scale_free = block.kind == SIGN and not block.edges[1] and not offset.size
    most = min(MAX_LINES, math.isqrt(_MOST_UNKNOWNS // snapshots) + 1)
    fit = search(observed, Rules(pfa, max_lines=most, noise_var=1.0 if scale_free else None))
    bins, found = first_row(fit, samples)
    by_loop = np.zeros((*received.shape, bins.size), dtype=np.complex128)
    by_loop[received] = found
    snr = np.square(np.abs(found)).mean(axis=0) * samples / (2 * fit.deviations[0] ** 2)

    turns = np.zeros(bins.size)
    if pairs := int((received[1:] & received[:-1]).sum()):
        advance = (by_loop[1:] * by_loop[:-1].conj()).sum(axis=(0, 1))
        # A line is taken to be steady unless its phase advances by more than noise explains. That noise is
        # measured, as what the advance leaves between loops, since much of the fitted variance is clutter.
        change = np.square(np.abs(by_loop[1:] - by_loop[:-1] * np.exp(1j * np.angle(advance))))
        change = change[received[1:] & received[:-1]].mean(axis=0)
        spread = np.maximum(change, np.median(change) if change.size else 0) / (2 * np.abs(advance) + 1e-30)
        doubt = -stdtrit(2 * pairs - 1, pfa / (2 * MAX_LINES)) * np.sqrt(spread * 2 * pairs / (2 * pairs - 1))
        turns = np.where(np.abs(np.angle(advance)) > doubt, np.angle(advance) / (2 * np.pi), 0.0)
    back = np.exp(-2j * np.pi * np.multiply.outer(times(loops) * loops, turns))
    amplitudes = (by_loop * back[:, None]).sum(axis=0) / np.maximum(received.sum(axis=0), 1)[:, None]
    return np.column_stack([turns * loops, bins]), amplitudes, snr * loops
