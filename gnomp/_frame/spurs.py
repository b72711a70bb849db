"""Lines that a stronger one explains: its skirt, and what coarse codes make of it.

The likelihood removes both as far as an echo is a perfect line. These rules cover the rest.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gnomp._frame.atoms import distances
from gnomp._kernels.compile import Doubles

WAVER = 1e-2  # of a line's power, one bin from it: a tenth in amplitude, falling with the distance
_HARMONICS = np.array([k for k in range(-27, 30, 4) if k != 1])  # all that a symmetric I/Q quantizer makes
_HARMONIC_LEVELS = 0.3 / _HARMONICS**2  # of the fundamental's power. Unmodelled, signs would give 1 / k²
# Of the moving power, for its products with the steady part, which can lie anywhere. Signs make more of them,
# and so do thresholds that follow the steady part, since what moves then fills the quantizer alone.
_PRODUCT_LEVEL, _HARSH_PRODUCT_LEVEL = 3e-4, 1e-3
_SLOW_REMAINDER = 2.0  # times the power of a line within a bin of rest: its echo may leave this as steady


def on_skirt(places: Doubles, power: Doubles, shape: tuple[int, int]) -> NDArray[np.bool_]:
    """Lines within the wavering of a stronger, moving one."""
    apart = places[:, None] - places
    apart -= np.rint(apart / shape) * shape
    skirts = WAVER * power * (places[:, 0] != 0) / np.maximum(np.square(apart), 1).prod(axis=2)
    skirts[(places[:, :1] == 0) & (np.abs(apart) < 1).all(axis=2)] *= _SLOW_REMAINDER / WAVER
    return power < skirts.max(axis=1, initial=0)


def from_quantizer(
    places: Doubles, power: Doubles, shape: tuple[int, int], noise_var: float, coarseness: float, harsh: bool
) -> NDArray[np.bool_]:
    """Lines as weak as the products of coarse codes. Those arise only from lines that outweigh the noise."""
    moving = power[places[:, 0] != 0].sum()
    level = (_HARSH_PRODUCT_LEVEL if harsh else _PRODUCT_LEVEL) * coarseness
    spurs = power < level * moving**2 / (moving + 2 * noise_var)
    if power.size and coarseness > 0.5 and power.max() > noise_var + (power.sum() - power.max()):
        strongest = places[power.argmax()]
        # A harmonic's place is less sure than the fundamental's, all the more if that drifts.
        reach = (1.5 + 0.15 * np.abs(_HARMONICS)) if strongest[0] else (0.2 + 0.02 * np.abs(_HARMONICS))
        near = distances(places, _HARMONICS[:, None] * strongest, shape) < reach
        spurs |= (near & (power[:, None] < _HARMONIC_LEVELS * power.max())).any(axis=1)
    return spurs
