"""A frame's lines x[channel]·exp(2πj·phase), and their sum (docs/method.md, "The frame's model").

phase = f·u + g·v + h·u·(v + delay / loops) + a·(v² - 1/12), where u is fast time and v slow time, both within
±1/2. So f and g are in bins, h is the range migration and a the acceleration. Where there are several loops,
a line's mean over them is taken out, since the static values hold it.
"""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np

from gnomp._native import Complexes, Doubles, Integers, Signals, step

DOPPLER, RANGE, MIGRATION, ACCELERATION = range(4)  # the columns of a phase: g, f, h and a


class Lines(NamedTuple):
    """Tables whose first rows are in use, and what all lines of a frame share."""

    phases: Annotated[Doubles, "line 4"]
    amplitudes: Annotated[Complexes, "line channel"]
    statistics: Annotated[Doubles, "line"]  # Wald's: Σ precision·|x|²
    delays: Annotated[Doubles, "delay"]  # in loops
    slots: Annotated[Integers, "channel"]  # each channel's entry in `delays`


def times(count: int) -> Doubles:
    """u or v."""
    return (np.arange(count) - (count - 1) / 2) / count


def atom(phase: Doubles, lines: Lines, loops: int, samples: int) -> Complexes:
    """(channel, loop, sample): exp(2πj·phase)."""
    fast, slow = times(samples), times(loops)[:, None]
    bins = phase[RANGE] + phase[MIGRATION] * (slow + lines.delays[:, None, None] / loops)
    turns = bins * fast + phase[DOPPLER] * slow + phase[ACCELERATION] * (slow**2 - 1 / 12)
    return np.exp(2j * np.pi * turns)[lines.slots]


def mean_of(signals: Complexes) -> Complexes:
    """(channel, 1, sample): the mean over loops, which belongs to the static part. It is 0 for one loop."""
    return signals.mean(axis=1, keepdims=True) * (signals.shape[1] > 1)


@step
def add_lines(
    lines: Lines,
    count: int,
    origin: Annotated[Signals | None, "channel loop sample"],
    total: Annotated[Signals, "channel loop sample"],
    means: Annotated[Signals | None, "channel sample"],
) -> None:
    """total = origin + the first `count` lines, less their mean over the loops, which goes to `means`."""
    signals = np.zeros(total.shape, dtype=np.complex128)
    for phase, x in zip(lines.phases[:count], lines.amplitudes, strict=False):
        signals += x[:, None, None] * atom(phase, lines, *total.shape[1:])
    total[:] = signals - mean_of(signals) + (0 if origin is None else origin)
    if means is not None:
        means[:] = mean_of(signals)[:, 0]
