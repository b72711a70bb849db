"""Merge a frame's lines into ranges."""

from __future__ import annotations

import numpy as np

from radar_io.profile import Profile
from service.results import LineTable, Range

_STEPS = 8  # of the histogram, in a range bin
_REACH = 5  # steps: lines this near a peak of the histogram are its own
_TRIANGLE = np.bartlett(2 * _REACH + 1)
_LEAST_SUPPORT = 0.1  # false lines are spread over every range, and stay far below this


def merge_lines(lines: LineTable, profile: Profile, spectra: int) -> list[Range]:
    """Where lines of many of the `spectra` gather, nearest first."""
    if not lines.range_m.size:
        return []
    places = lines.range_m * (_STEPS / profile.range_resolution_m)
    density = np.convolve(np.bincount(np.rint(places).astype(np.intp)), _TRIANGLE)
    peaks = np.flatnonzero((density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:])) + 1
    # Of two peaks that share lines, the higher takes them.
    near = np.abs(peaks[:, None] - peaks) <= _REACH
    rank = np.argsort(np.argsort(density[peaks], kind="stable"))
    centres = peaks[~(near & (rank[:, None] < rank)).any(axis=1)] - _REACH

    owner = np.searchsorted((centres[1:] + centres[:-1]) / 2, places)
    own = np.abs(places - centres[owner]) <= _REACH
    owner, power = owner[own], np.square(lines.amplitude[own]) + 1e-30
    # A frequency's variance falls with the line's power, so that is its weight.
    weights = np.bincount(owner, power, centres.size)
    moments = np.bincount(owner, power * lines.range_m[own], centres.size)
    held = np.zeros((centres.size, profile.loops * profile.slots * profile.rx), dtype=np.bool_)
    held[owner, (lines.chirp * profile.rx + lines.rx)[own]] = True
    holders = np.count_nonzero(held, axis=1)
    return [
        Range(
            float(moments[k] / weights[k]),
            float(np.sqrt(weights[k] / holders[k])),
            float(holders[k] / spectra),
        )
        for k in np.flatnonzero(holders >= _LEAST_SUPPORT * spectra)
    ]
