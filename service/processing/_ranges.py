"""Merge a frame's lines into ranges."""

from __future__ import annotations

import numpy as np

from radar_io.profile import Profile
from service.results import LineTable, Range

_STEPS = 8  # of the histogram, in a range bin
_REACH_BINS = 0.6  # lines this near a peak of the histogram are its own
_LEAST_SUPPORT = 0.1  # false lines are spread over every range, and stay far below this


def merge_lines(lines: LineTable, profile: Profile, spectra: int) -> list[Range]:
    """Where lines of many of the `spectra` gather, nearest first."""
    if not lines.range_m.size:
        return []
    places = lines.range_m * (_STEPS / profile.range_resolution_m)
    reach = round(_REACH_BINS * _STEPS)
    counts = np.bincount(np.rint(places).astype(np.intp) + reach, minlength=1)
    density = np.convolve(np.pad(counts, (0, reach + 1)), np.bartlett(2 * reach + 1), "same")
    peaks = np.flatnonzero((density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:])) + 1
    # Of two peaks that share lines, the higher takes them.
    near = np.abs(peaks[:, None] - peaks) <= reach
    rank = np.argsort(np.argsort(density[peaks], kind="stable"))
    centres = peaks[~(near & (rank[:, None] < rank)).any(axis=1)] - reach

    owner = np.searchsorted((centres[1:] + centres[:-1]) / 2, places)
    own = np.abs(places - centres[owner]) <= reach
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
