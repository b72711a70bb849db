"""The detection threshold that holds the false-alarm rate constant."""

import math
from functools import lru_cache

from scipy.special import chdtri


@lru_cache(maxsize=256)
def rao_threshold(pfa: float, bins: int, snapshots: int = 1) -> float:
    """Level that the largest of `bins` Rao statistics passes with probability `pfa` under noise alone.

    Each is χ² with two degrees of freedom per snapshot; for one, τ = -2 ln(1 - (1 - pfa)^(1/bins)).
    """
    if not 0 < pfa < 1:
        raise ValueError(f"pfa must lie strictly between 0 and 1, not {pfa}")
    if bins < 1 or snapshots < 1:
        raise ValueError(f"bins and snapshots must be at least 1, not {bins} and {snapshots}")
    # expm1 and log1p keep precision when pfa is tiny.
    per_bin = max(-math.expm1(math.log1p(-pfa) / bins), 1e-300)
    return float(chdtri(2 * snapshots, per_bin))
