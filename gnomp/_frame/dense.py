"""Moving echoes with no line: a value in each cell of the 2-D FFT (docs/method.md, "The dense part")."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from gnomp._frame.residual import Residual, power_of
from gnomp._native import Doubles, Signals, step


@step
def shrink(
    residual: Residual,
    factor: float,
    least: float,
    damping: float,
    dense: Annotated[Signals, "channel loop sample"],
    report: Annotated[Doubles, "3"],
) -> None:
    """Move `dense` by the share `damping` toward the spectra times the gain max(1 - (level / power)², 0).

    The level is `factor` times the floor, and no less than `least`. The report has the largest and the total
    Σ precision·|change|² of a cell, and the sum of the gains.
    """
    levels = np.maximum(residual.floor * factor, max(least, 1e-30))
    gains = 1 - np.square(levels / np.maximum(residual.power, levels))
    change = damping * (residual.spectra * gains - dense)
    dense += change
    sizes = power_of(change, residual.precision)
    report[:] = sizes.max(), sizes.sum(), gains.sum()
