"""Merge a frame's lines into ranges."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from gnomp_radar.results import LineTable, Range
from radar_io.profile import Profile

Indices = NDArray[np.intp]

_STEPS = 8  # of the histogram, in a range bin
_REACH = 5  # steps: lines this near a peak of the histogram are its own
_TRIANGLE = np.bartlett(2 * _REACH + 1)
_LEAST_SUPPORT = 0.1  # false lines are spread over every range, and stay far below this


def merge_lines(lines: LineTable, profile: Profile, spectra: int) -> list[Range]:
    """Where lines of many of the `spectra` gather, nearest first."""
    if not lines.range_m.size:
        return []
    places = lines.range_m * (_STEPS / profile.range_resolution_m)
    steps = np.rint(places).astype(np.intp)
    centres = _centres(np.bincount(steps))
    owner = ((centres[1:] + centres[:-1]) / 2).searchsorted(np.arange(steps.max() + 1))[steps]
    offsets, total = places - centres[owner], profile.loops * profile.slots * profile.rx
    cells, distances = owner * total + (lines.chirp * profile.rx + lines.rx), np.abs(offsets)
    held = np.zeros(centres.size * total, dtype=np.bool_)
    held[cells[distances <= _REACH]] = True
    holders = np.add.reduce(held.reshape(-1, total), axis=1)
    # The lines that fit one blurred echo partly cancel, so none may be left out of its spectrum's sum.
    own = held[cells] & (distances <= _STEPS)
    # A frequency's variance falls with the line's power, so that is its weight.
    power = np.square(lines.amplitude) * own
    if np.count_nonzero(own) > holders.sum():
        crowded = np.flatnonzero(own & (np.bincount(cells, own)[cells] > 1))
        power[crowded] = _shares(lines, profile, crowded, cells[crowded])
    weights, moments = (np.bincount(owner, each, centres.size).tolist() for each in (power, power * offsets))
    step_m, ranges = profile.range_resolution_m / _STEPS, []
    for centre, weight, moment, count in zip(
        centres.tolist(), weights, moments, holders.tolist(), strict=True
    ):
        if count >= _LEAST_SUPPORT * spectra:
            place = max(centre + min(max(moment / (weight + 1e-30), -_REACH), _REACH), 0.0)
            ranges.append(Range(place * step_m, math.sqrt(max(weight, 0) / count), count / spectra))
    return ranges


def _centres(histogram: Indices) -> Indices:
    """The peaks of the smoothed histogram. Of two that share lines, the higher takes them."""
    density = np.convolve(histogram, _TRIANGLE)
    rises = density[1:] > density[:-1]
    peaks = (np.flatnonzero(rises[:-1] > rises[1:]) + 1).tolist()
    heights = density[peaks].tolist()

    def is_outdone(k: int) -> bool:
        near = range(max(k - 2, 0), min(k + 3, len(peaks)))  # peaks lie two steps apart or more
        return any(abs(peaks[m] - peaks[k]) <= _REACH and (heights[m], m) > (heights[k], k) for m in near)

    crowded = any(after - before <= _REACH for before, after in itertools.pairwise(peaks))
    return np.array([peak for k, peak in enumerate(peaks) if not (crowded and is_outdone(k))]) - _REACH


def _shares(lines: LineTable, profile: Profile, rows: Indices, cells: Indices) -> NDArray[np.float64]:
    """Each line's part in the power of its cell's sum. Lines that fit one blurred echo partly cancel."""
    turn = math.copysign(math.pi * (1 - 1 / profile.samples), profile.slope_hz_per_s)
    centred = lines.phase_rad[rows] + turn * lines.range_m[rows] / profile.range_resolution_m
    parts = lines.amplitude[rows] * np.cos(centred), lines.amplitude[rows] * np.sin(centred)
    return parts[0] * np.bincount(cells, parts[0])[cells] + parts[1] * np.bincount(cells, parts[1])[cells]
