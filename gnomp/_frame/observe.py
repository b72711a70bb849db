"""Check the frame that a caller passes, and lay it out for the steps."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnomp._checks import MIN_SAMPLES, check_length, checked, checked_offset, unit_of
from gnomp._data import Data
from gnomp._native import Doubles, Flags
from gnomp._quantizer import Quantizer
from gnomp._tuning import FEWEST_LOOPS, UNBOUNDED


class ObservedFrame(NamedTuple):
    data: Data  # with too few loops, one loop that has every signal as a channel
    delays: Doubles  # for each channel of the data
    shape: tuple[int, int, int]  # (loop, channel, sample) as passed
    span: slice  # the samples in the data. Those that no signal has are cut off, so that a window fits
    received: Flags  # (loop, channel)
    unit: float  # the caller's values are this many times those in the data


def observe_frame(
    data: ArrayLike,
    quantizer: Quantizer | None,
    offset: ArrayLike | None,
    received: ArrayLike | None,
    delays: ArrayLike | None,
    limits: tuple[float, float] | None,
) -> ObservedFrame:
    signals = checked(data, quantizer, ("loop", "channel"))
    loops, channels, samples = signals.shape
    shape = loops, channels, samples
    check_length(samples)
    mask = np.ones(shape[:2], dtype=np.bool_) if received is None else np.asarray(received, dtype=np.bool_)
    if mask.shape not in (shape[:2], shape):
        raise ValueError(f"received has the shape {mask.shape}, but the data has {shape[:2]} signals")
    times = np.zeros(channels) if delays is None else np.asarray(delays, dtype=np.float64)
    if times.shape != (channels,) or not all(abs(time) <= 1 for time in times.tolist()):
        raise ValueError(f"delays must be {channels} shares of a loop, one for each channel, not {times}")
    if limits is not None and (quantizer is not None or not limits[0] < limits[1]):
        raise ValueError(f"limits are the least and the greatest of unquantized samples, not {limits}")

    known = checked_offset(offset, shape)
    unit = unit_of([signals, known])
    heard = mask if mask.ndim == 2 else np.asarray(mask.any(axis=2))
    span, partial = _received_span(mask, shape)
    as_one_loop = (loops if partial is None else heard.sum(axis=0).max(initial=0)) < FEWEST_LOOPS

    def laid_out(part: NDArray[Any] | None) -> NDArray[Any] | None:
        if part is None:
            return None
        part = part[:, :, span]
        if as_one_loop:
            part = np.broadcast_to(part, (loops, *part.shape[1:])).reshape(1, -1, *part.shape[2:])
        return np.ascontiguousarray(part)

    codes, values, edges, *_ = signals.as_data(shape, unit)
    if limits is not None:
        edges = np.divide(limits, unit).clip(-UNBOUNDED, UNBOUNDED).astype(np.float32)
    offsets = known.in_units(unit) if known else None
    laid = Data(laid_out(codes), laid_out(values), edges, laid_out(offsets), laid_out(partial))
    times = np.add.outer(np.arange(loops), times).ravel() if as_one_loop else times
    return ObservedFrame(laid, times, shape, span, heard, unit)


def _received_span(mask: Flags, shape: tuple[int, int, int]) -> tuple[slice, Flags | None]:
    """The samples that any signal has, and the mask for every sample if some of those are missing."""
    span = slice(0, shape[2])
    if mask.all():
        return span, None
    mask = np.broadcast_to(mask.reshape(*shape[:2], -1), shape)
    present = np.flatnonzero(mask.any(axis=(0, 1)))
    if present.size >= MIN_SAMPLES:
        span = slice(int(present[0]), int(present[-1]) + 1)
    return span, None if mask[..., span].all() else mask
