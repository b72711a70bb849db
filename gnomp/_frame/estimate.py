"""The entry point for frames."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnomp._frame.brief import brief_lines
from gnomp._frame.distinct import distinct_lines, statistics
from gnomp._frame.merging import merge_neighbours
from gnomp._frame.moving import FrameFit
from gnomp._frame.spurs import from_quantizer, on_skirt
from gnomp._frame.steady import steady_lines
from gnomp._kernels.compile import Doubles
from gnomp._kernels.frame import Block
from gnomp._kernels.likelihood import SIGN
from gnomp._kernels.state import Complex
from gnomp._observe import (
    MIN_SAMPLES,
    NO_CODES,
    NO_FLOATS,
    checked,
    edges_of,
    in_units,
    kind_of,
    offset_pairs,
    unit_of,
)
from gnomp._quantizer import Quantizer
from gnomp._threshold import rao_threshold

_FEWEST_LOOPS = 4  # for a free steady part; with fewer it would take most of the data's freedom


@dataclass(frozen=True, slots=True, eq=False)
class FrameLines:
    """Two-dimensional sinusoids found in a frame, strongest first."""

    frequencies: NDArray[np.float64]  # (line,), radians per sample in [0, 2π)
    loop_frequencies: NDArray[np.float64]  # (line,), radians per loop in [-π, π); 0 for a steady line
    amplitudes: NDArray[np.complex128]  # (line, channel), phase at sample 0 of loop 0
    snr: NDArray[np.float64]  # (line,), power over the noise in its cell of the 2-D FFT, per channel

    def __len__(self) -> int:
        return self.frequencies.size


def estimate_frame(
    data: ArrayLike,
    quantizer: Quantizer | None = None,
    *,
    pfa: float = 0.01,
    offset: ArrayLike | None = None,
    received: ArrayLike | None = None,
    dispersion: float = 0.0,
) -> FrameLines:
    """Find the lines x[channel]·exp(j·(ω·sample + ν·loop)) in data = Q(lines + offset + noise).

    data: codes (loop, channel, N, 2) from `quantizer`, or complex samples (loop, channel, N) without one.
    pfa: the chance that noise alone gives any line in the frame.
    offset: known complex values that broadcast to (loop, channel, N).
    received: (loop, channel); signals marked False are left out.
    dispersion: the share by which ν grows from the first sample to the last, as it does in a wideband sweep.
        Frequencies are those at the middle of the frame.

    The noise is estimated. From 1-bit codes with no offset, amplitudes are relative.
    """
    rao_threshold(pfa, 1)  # refuses a wrong pfa, whatever the data
    if not abs(dispersion) <= 2:
        raise ValueError(
            f"dispersion is a share of the loop frequency and must lie within ±2, not {dispersion}"
        )
    block, unit = _block(data, quantizer, offset, received)
    (loops, channels), samples = block.received.shape, np.shape(data)[2]
    if not block.received.any():
        places, amplitudes, snr = np.empty((0, 2)), np.empty((channels, 0), dtype=np.complex128), np.empty(0)
    elif block.received.sum(axis=0).max() < _FEWEST_LOOPS:
        places, amplitudes, snr = merge_neighbours(*brief_lines(block, samples, pfa), samples)
    else:
        places, amplitudes, snr = _long_lines(block, samples, pfa, float(dispersion))

    keep = np.argsort(-snr, kind="stable")
    angles = 2 * np.pi * places[keep] / (loops, samples)
    to_start = unit * np.exp(-1j * angles @ ((loops - 1) / 2, (samples - 1) / 2))
    return FrameLines(
        angles[:, 1] % (2 * np.pi) % (2 * np.pi),  # twice: a tiny negative angle first rounds to 2π
        np.where(angles[:, 0] < np.pi, angles[:, 0], angles[:, 0] - 2 * np.pi),
        (amplitudes[:, keep] * to_start).T,
        snr[keep],
    )


def _long_lines(
    block: Block, samples: int, pfa: float, dispersion: float
) -> tuple[Doubles, Complex, Doubles]:
    # The moving and the steady search share the chance of a false line.
    fit = FrameFit(block, samples, pfa / 2, dispersion)
    moving = distinct_lines(fit)
    bins, steady = steady_lines(fit, pfa / 2)
    at_rest = np.column_stack([np.zeros_like(bins), bins])
    clear = statistics(fit, steady) > fit.rao.levels(at_rest)
    places = np.concatenate([fit.model.places[moving], at_rest[clear]])
    amplitudes = np.concatenate([fit.model.amplitudes[:, moving], steady[:, clear]], axis=1)
    snr = statistics(fit, amplitudes) / (2 * fit.live.sum())
    places, amplitudes, snr = merge_neighbours(places, amplitudes, snr, samples)
    power, shape = np.square(np.abs(amplitudes)).mean(axis=0), fit.rao.shape
    noise_var, coarseness = 2 * fit.model.deviation**2, fit.coarseness(fit.model)
    harsh = block.kind == SIGN or block.offset.size > 0
    spurs = from_quantizer(places, power, shape, noise_var, coarseness, harsh)
    real = ~(spurs | on_skirt(places, power, shape))
    return places[real], amplitudes[:, real], snr[real]


def _block(
    data: ArrayLike, quantizer: Quantizer | None, offset: ArrayLike | None, received: ArrayLike | None
) -> tuple[Block, float]:
    """The checked data, and the unit that it is counted in."""
    signals = checked(data, quantizer, ("loop", "channel"))
    loops, channels, width = signals.shape
    if width < 2 * MIN_SAMPLES:
        raise ValueError(f"a signal needs at least {MIN_SAMPLES} samples, not {width // 2}")
    mask = (
        np.ones((loops, channels), dtype=np.bool_)
        if received is None
        else np.array(received, np.bool_, order="C")
    )
    if mask.shape != (loops, channels):
        raise ValueError(f"received has the shape {mask.shape}, but the data has {(loops, channels)} signals")
    known = offset_pairs(offset, (loops, channels, width // 2), compact=True)
    unit = unit_of([quantizer], [known] if quantizer else [known, signals], None)
    if quantizer is None:
        edges, codes, values = np.zeros(1, dtype=np.float32), NO_CODES, in_units(signals, unit)
    else:
        edges, codes, values = edges_of(quantizer, unit), signals, NO_FLOATS
    return Block(kind_of(quantizer), edges, codes, values, in_units(known, unit), mask, NO_FLOATS), unit
