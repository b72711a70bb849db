"""Check the frame that a caller passes, and lay it out for the kernels."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnomp._kernels.compile import Doubles
from gnomp._kernels.frame.score import CLIPPED, Block
from gnomp._kernels.likelihood import EXACT, UNBOUNDED
from gnomp._observe import (
    MIN_SAMPLES,
    NO_CODES,
    NO_FLOATS,
    cell_width,
    checked,
    edges_of,
    in_units,
    kind_of,
    offset_pairs,
    unit_of,
)
from gnomp._quantizer import Quantizer

_FEWEST_LOOPS = 4  # for a free static part; with fewer it would take most of the data's freedom


class ObservedFrame(NamedTuple):
    block: Block  # with too few loops, one loop that has every signal as a channel
    delays: Doubles  # for each channel of the block
    shape: tuple[int, int, int]  # (loop, channel, sample) as passed
    span: slice  # the samples in the block. Those that no signal has are cut off, so that a window fits
    received: NDArray[np.bool_]  # (loop, channel)
    unit: float  # the caller's values are this many times those in the block


def observe_frame(
    data: ArrayLike,
    quantizer: Quantizer | None,
    offset: ArrayLike | None,
    received: ArrayLike | None,
    delays: ArrayLike | None,
    limits: tuple[float, float] | None,
) -> ObservedFrame:
    signals = checked(data, quantizer, ("loop", "channel"))
    shape = loops, channels, samples = len(signals), signals.shape[1], signals.shape[2] // 2
    if samples < MIN_SAMPLES:
        raise ValueError(f"a signal needs at least {MIN_SAMPLES} samples, not {samples}")
    mask = np.ones(shape[:2], dtype=np.bool_) if received is None else np.asarray(received, dtype=np.bool_)
    if mask.shape not in (shape[:2], shape):
        raise ValueError(f"received has the shape {mask.shape}, but the data has {shape[:2]} signals")
    times = np.zeros(channels) if delays is None else np.asarray(delays, dtype=np.float64)
    if times.shape != (channels,) or not (np.abs(times) <= 1).all():
        raise ValueError(f"delays must be {channels} shares of a loop, one for each channel, not {times}")
    if limits is not None and (quantizer is not None or not limits[0] < limits[1]):
        raise ValueError(f"limits are the least and the greatest of unquantized samples, not {limits}")

    known = offset_pairs(offset, shape, compact=True)
    span, counts, heard = (
        slice(0, samples),
        NO_FLOATS,
        mask if mask.ndim == 2 else np.asarray(mask.any(axis=2)),
    )
    if not mask.all():
        mask = np.broadcast_to(mask.reshape(loops, channels, -1), shape)
        present = np.flatnonzero(mask.any(axis=(0, 1)))
        if present.size >= MIN_SAMPLES:
            span = slice(int(present[0]), int(present[-1]) + 1)
        if not mask[..., span].all():
            counts = mask.repeat(2, axis=2).astype(np.float32)
    flat = heard.sum(axis=0).max(initial=0) < _FEWEST_LOOPS

    def laid_out(part: NDArray[Any]) -> NDArray[Any]:
        if not part.size:
            return part
        part = part[..., 2 * span.start : 2 * span.stop]
        if flat:
            part = np.broadcast_to(part, (loops, *part.shape[1:])).reshape(1, loops * channels, -1)
        return np.require(part, requirements=["C", "W"])

    unit = unit_of([quantizer], [known] if quantizer else [known, signals], None)
    if quantizer is None:
        kind, edges = (CLIPPED, np.divide(limits, unit)) if limits else (EXACT, (-UNBOUNDED, UNBOUNDED))
        parts = np.array(edges, dtype=np.float32), 0.0, NO_CODES, laid_out(in_units(signals, unit))
    else:
        kind = kind_of(quantizer)
        parts = (edges_of(quantizer, unit), cell_width(quantizer, unit), laid_out(signals), NO_FLOATS)
    block = Block(kind, *parts, laid_out(in_units(known, unit)), laid_out(counts))
    times = np.add.outer(np.arange(loops), times).ravel() if flat else times
    return ObservedFrame(block, times, shape, span, heard, unit)
