"""A released path of what is now part of the library."""

from gnomp_radar._plotting.history import MAX_DETECTIONS, MAX_MOMENTS, History, Moment, Track

__all__ = ["MAX_DETECTIONS", "MAX_MOMENTS", "History", "Moment", "Track"]
