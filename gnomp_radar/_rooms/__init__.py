"""One room from several sensors: their targets are fused, and their poses found from a walk.

docs/rooms.md states the method.
"""

from gnomp_radar._rooms._align import Alignment, align, unplaced
from gnomp_radar._rooms._room import Room, Rooms, refuse_room_name

__all__ = ["Alignment", "Room", "Rooms", "align", "refuse_room_name", "unplaced"]
