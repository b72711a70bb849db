"""Frames of one to three loops: too few for a Doppler axis, so velocity comes from the advance in phase."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from gnomp._frame.detect import Echoes


def join_loops(echoes: Echoes, received: NDArray[np.bool_], pfa: float) -> Echoes:
    """From echoes with an amplitude for every signal (loop, channel) to echoes with one for each channel."""
    loops, count = len(received), len(echoes.snr)
    by_loop = echoes.amplitudes.T.reshape(*received.shape, count) * received[..., None]
    paired, turns = received[1:] & received[:-1], np.zeros(count)
    if count and (pairs := int(paired.sum())):
        advance = (by_loop[1:] * by_loop[:-1].conj()).sum(axis=(0, 1))
        # An echo is static unless its phase advances by more than noise explains. Much of the fitted variance
        # is clutter, so the noise is measured here, from the loop-to-loop differences with the advance
        # removed.
        left = np.square(np.abs(by_loop[1:] - by_loop[:-1] * np.exp(1j * np.angle(advance))))[paired].mean(
            axis=0
        )
        variance = (
            np.maximum(left, np.median(left)) / (2 * np.abs(advance) + 1e-30) * 2 * pairs / (2 * pairs - 1)
        )
        level = -stdtrit(2 * pairs - 1, pfa / (2 * max(count, 32))) * np.sqrt(variance)
        turns = np.where(np.abs(np.angle(advance)) > level, np.angle(advance) / (2 * np.pi), 0.0)
    back = np.exp(-2j * np.pi * np.multiply.outer(np.arange(loops) - (loops - 1) / 2, turns))
    heard = received.sum(axis=0)
    amplitudes = (by_loop * back[:, None]).sum(axis=0) / np.maximum(heard, 1)[:, None]
    snr = echoes.snr * heard.max()
    return Echoes(np.column_stack([turns * loops, echoes.positions[:, 1]]), amplitudes.T, snr, snr)
