"""From the estimator's frequencies to metres and metres a second."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from radar_io.profile import SPEED_OF_LIGHT, Profile

Values = NDArray[np.float64]


def range_bins(profile: Profile, frequencies: Values) -> Values:
    """Radians per sample as range bins from -1/2 up: leakage lies at zero, and must not wrap to the far end.

    A falling chirp puts its echoes at negative frequencies.
    """
    bins = frequencies * (math.copysign(profile.samples, profile.slope_hz_per_s) / (2 * math.pi))
    return bins - profile.samples * np.floor((bins + 0.5) / profile.samples)  # several times faster than %


def ranges_m(profile: Profile, bins: Values) -> Values:
    return np.maximum(bins * profile.range_resolution_m - profile.range_bias_m, 0.0)


def in_span(profile: Profile, bins: Values) -> NDArray[np.bool_]:
    """False in the image band, which complex 2x sampling keeps beside the ranges."""
    return bins * profile.range_resolution_m < profile.max_range_m


def velocities_mps(profile: Profile, loop_frequencies: Values) -> Values:
    return loop_frequencies * (profile.velocity_resolution_mps * profile.loops / (2 * math.pi))


def doppler_bias_m(profile: Profile, velocities: Values) -> Values:
    """The Doppler shift adds to the beat frequency, and so reads as this much range."""
    return velocities * SPEED_OF_LIGHT / (profile.wavelength_m * profile.slope_hz_per_s)
