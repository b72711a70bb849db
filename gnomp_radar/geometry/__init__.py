"""Where echoes come from: their angles, their places in the room, and the sensor's own motion."""

from gnomp_radar.geometry._angles import alias_shifts, find_sources, measured_angles, static_angles
from gnomp_radar.geometry._beams import beam_on, beam_shares
from gnomp_radar.geometry._points import Points, locate, place

__all__ = [
    "Points",
    "alias_shifts",
    "beam_on",
    "beam_shares",
    "find_sources",
    "locate",
    "measured_angles",
    "place",
    "static_angles",
]
