"""The parameters of the tracker's model that are fitted to data. docs/tracking.md states the model."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Model:
    """`python -m benchmarks.tracking_fit` chooses these."""

    # A person's points spread by this standard deviation over the floor.
    width_m: float = 0.176
    # The centroid of a target's points wanders over it, with this multiple of their variance.
    wander: float = 1.2
    # However empty the scene has been, this many points a frame are expected anywhere in the profile's span.
    false_points: float = 0.72
    # The clutter map forgets with this time constant.
    clutter_memory_s: float = 25.7
    # The log odds of a target against multipath, from one look at its points, are linear in the logarithm of
    # their number and in their power, both relative to the source's.
    odds_if_equal: float = 1.59
    odds_per_log_count: float = 3.65
    odds_per_db: float = 0.206
    # Multipath ends at this rate, so a track gains as much for each second that it lasts.
    multipath_ends_per_s: float = 3.15
