"""Where echoes come from: their angles, their places in the room, and the sensor's own motion."""

from gnomp_radar.geometry._angles import alias_shifts as alias_shifts
from gnomp_radar.geometry._angles import (
    find_sources,
    measured_angles,
    static_angles,
)
from gnomp_radar.geometry._beams import beam_on as beam_on
from gnomp_radar.geometry._beams import beam_shares as beam_shares
from gnomp_radar.geometry._points import Points, locate, place

__all__ = [
    "Points",
    "find_sources",
    "locate",
    "measured_angles",
    "place",
    "static_angles",
]
