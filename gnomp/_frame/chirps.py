"""GNOMP on each chirp of a frame that has been fitted, starting from that fit."""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gnomp._checks import checked, checked_offset
from gnomp._chirp.groups import choose_pilots
from gnomp._chirp.observe import observe
from gnomp._chirp.results import LineBatch
from gnomp._chirp.round import Fit
from gnomp._chirp.search import Rules, Search, most_lines
from gnomp._chirp.start import start_chirps
from gnomp._frame.estimate import FrameLines, RestoredFrame
from gnomp._native import Doubles, Integers, Signals
from gnomp._quantizer import Quantizer
from gnomp._threshold import rao_threshold
from gnomp._tuning import (
    PILOT_NOISE_TOLERANCE,
    START_APART_BINS,
    UNEXPLAINED_LINES,
    VISIBLE_SHARE,
    WARM_TOLERANCE,
)


def estimate_chirps(
    frame: RestoredFrame,
    rows: Integers,
    data: ArrayLike,
    quantizer: Quantizer | None,
    *,
    noise_var: float | None,
    pfa: float,
    offset: ArrayLike | None,
    background: Signals | None,
    max_lines: int,
) -> LineBatch:
    """`estimate_batch` for these rows of the frame, which count by loop and then channel, with one noise.

    The data may end before the frame's signals do. A `background` that was taken out before the quantizer
    is not in the lines. From 1-bit codes with no offset and no `noise_var`, amplitudes come in units of σ.
    """
    signals = checked(data, quantizer, ("B",))
    observed = observe([signals], checked_offset(offset, signals.shape), None, noise_var)
    is_relative = observed.is_one_bit and not observed.shows_noise().any()
    rules = Rules(pfa, "rao", max_lines, noise_var or (1.0 if is_relative else None), True, WARM_TOLERANCE)
    level = rao_threshold(pfa, observed.samples) / (2 * observed.samples)  # the least |x|² / σ² of a line
    restored, frame_var, added_var, floor_var = frame._restored(observed.samples, background)
    fit = Fit.empty(np.empty(rows.size), most_lines(observed, rules), 1)

    def start(places: Integers, frequencies: Doubles) -> float:
        return start_chirps(
            restored, rows, places, frequencies, frame_var, added_var, level, is_relative, fit
        )

    # Try the frame's echoes on a few pilot chirps. If they explain those down to the noise, every chirp
    # starts from these echoes and from the residual variance.
    pilots, followers, order = _plan(rows.tobytes(), len(restored.static), observed.samples)
    frequencies, unseen_var = _visible_echoes(frame.lines, observed.samples, level, frame_var)
    variance = start(pilots, frequencies)
    if variance + added_var < (floor_var + unseen_var) * (1 + UNEXPLAINED_LINES * level):
        variance = start(order, frequencies)
    else:
        # An extended echo takes several lines, and in dense clutter they differ from channel to channel. So
        # a few pilots are solved first, and give their lines and the variance to the chirps around them.
        search = Search(observed.take(pilots), rules, _in_units(fit.take(pilots), observed.unit), variance)
        solved = search.run(noise_within=PILOT_NOISE_TOLERANCE)
        for pilot, places in enumerate(followers):
            start(places, solved.frequencies[pilot, : solved.counts[pilot]])
        # The frame's noise estimate is far more precise than the pilots', and is a lower bound for a chirp.
        variance = max(2 * (observed.unit * solved.deviations[0]) ** 2, frame_var)
    search = Search(
        observed, replace(rules, noise_var=rules.noise_var or variance), _in_units(fit, observed.unit)
    )
    return LineBatch(observed, search.run(order), rules.noise_var)


def _in_units(fit: Fit, unit: float) -> Fit:
    if unit != 1:
        fit.amplitudes[np.arange(fit.frequencies.shape[1]) < fit.counts[:, None]] /= unit
    return fit


def _visible_echoes(lines: FrameLines, samples: int, level: float, noise_var: float) -> tuple[Doubles, float]:
    """The frequencies in bins that a chirp may show and can tell apart, and the power of the other echoes."""
    powers = (np.vecdot(lines.amplitudes, lines.amplitudes).real / lines.amplitudes.shape[1]).tolist()
    # Those that are too weak for a chirp are noise to it, and so may hide others.
    variance, visible = noise_var, len(powers)
    while visible and powers[visible - 1] < VISIBLE_SHARE * level * variance:
        visible -= 1
        variance += powers[visible]
    kept: list[float] = []
    for bins in (lines.frequencies[:visible] * (samples / (2 * math.pi))).tolist():
        if all(START_APART_BINS < (bins - other) % samples < samples - START_APART_BINS for other in kept):
            kept.append(bins)
    return np.array(kept), variance - noise_var


@functools.lru_cache(maxsize=8)
def _plan(rows: bytes, channels: int, samples: int) -> tuple[Integers, list[Integers], Integers]:
    """The pilot chirps' indices in `rows`, the indices nearest to each pilot, and those lists joined."""
    pilots, origins = choose_pilots(np.frombuffer(rows, dtype=np.int64) % channels, samples)
    followers = [np.flatnonzero(origins == pilot) for pilot in range(pilots.size)]
    return pilots, followers, np.concatenate(followers)
