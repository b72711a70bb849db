"""What a real echo leaves in other cells than its own (docs/method.md, "Leakage")."""

from __future__ import annotations

import numpy as np

from gnomp._frame.residual import apart
from gnomp._native import Doubles
from gnomp._tuning import CLOSEST_FRAME_BINS, CLUTTER_SPREAD, IMAGE, SLOWEST_BINS, SPREAD


def leakage_of(echoes: Doubles, shape: tuple[int, ...]) -> Doubles:
    """The power that the stronger of the echoes (Doppler, range, power) leave at each one's position."""
    leakage = np.empty(len(echoes))
    for k, echo in enumerate(echoes):
        sources = echoes[echoes[:, 2] > echo[2]]
        slow, fast = apart(echo[:2] - sources[:, :2], shape).T
        farther = np.maximum(slow, fast)
        is_clutter = (np.abs(sources[:, 0]) < SLOWEST_BINS) & (abs(echo[0]) > 1 - SLOWEST_BINS)
        shares = np.where(
            is_clutter,
            CLUTTER_SPREAD / np.maximum(slow, 0.5) ** 2 * _skirt(fast),
            SPREAD * _skirt(slow) * _skirt(fast) + _sidelobes(slow) * _sidelobes(fast) * (farther > 2),
        )
        shares[farther < CLOSEST_FRAME_BINS] = 1
        slow, fast = apart(echo[:2] + sources[:, :2], shape).T
        leakage[k] = (shares + IMAGE * _skirt(slow) * _skirt(fast)) @ sources[:, 2]
    return leakage


def _skirt(distance: Doubles) -> Doubles:
    """The fall-off of an echo's spectral spread: a Hann window's sidelobes, moved outward by up to a bin."""
    beyond = np.maximum(distance - 1, 0)
    return 1 / (1 + beyond**2 + (np.pi / 2 * beyond**3) ** 2)


def _sidelobes(distance: Doubles) -> Doubles:
    """The square of a Hann window's envelope 1 / (π·d·(d² - 1))."""
    return 1 / np.maximum(np.pi * distance * (distance**2 - 1), 1) ** 2
