"""A range gate that the profile cannot fill."""

from __future__ import annotations

from radar_io.profile import Profile


def gate_doubt(profile: Profile, min_range_m: float | None, max_range_m: float | None) -> str | None:
    """A sentence if the range gate lies beyond what the profile can see."""
    span = f"beyond the {profile.max_range_m:.4g} m that this profile spans"
    if min_range_m is not None and min_range_m >= profile.max_range_m:
        return f"min_range_m is {min_range_m:g} m, {span}, so nothing can be detected."
    if max_range_m is not None and max_range_m > profile.max_range_m:
        return f"max_range_m is {max_range_m:g} m, {span}, so nothing is detected that far."
    return None
