"""A plain range FFT of codes or samples, for people to look at. The estimator does not use it."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from gnomp._checks import Checked
from gnomp._data import Data
from gnomp._frame.residual import transform
from gnomp._native import Doubles, Flags, Floats, Signals, step
from gnomp._native.arrays import joined
from gnomp._quantizer import Quantizer


def range_power(
    values: NDArray[Any],
    quantizer: Quantizer | None,
    reach: float,
    offset: Signals | None,
    received: Flags,
    window: Floats,
) -> Doubles:
    """`sum_range_power` of the signals (loop, channel) that were `received`."""
    shape = len(received), received.shape[1], window.size
    data = Checked(np.ascontiguousarray(values), 0.0, quantizer).as_data(shape, 1.0)
    mask = None if received.all() else received[..., None].repeat(window.size, axis=2)
    sum_range_power(
        data._replace(offset=offset, received=mask), reach, window, power := np.empty(window.size)
    )
    return power


def range_spectra(signals: Signals) -> Signals:
    """The FFT of each (channel, sample), in place."""
    transform(rows := signals[:, None], False, rows)
    return signals


@step
def sum_range_power(
    data: Data, reach: float, window: Annotated[Floats, "sample"], power: Annotated[Doubles, "sample"]
) -> None:
    """The power of a plain range FFT of the cells' centres, summed over all signals."""
    power[:] = np.square(np.abs(np.fft.fft(joined(data.centres(reach)) * window))).sum(axis=(0, 1))
