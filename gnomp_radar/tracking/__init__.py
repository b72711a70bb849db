"""From each frame's detections to targets with lasting ids, and the zones they are in.

docs/tracking.md states the model. `_tracker.py` runs its steps in order.
"""

from gnomp_radar.tracking._events import Occupancy
from gnomp_radar.tracking._sensor_motion import SensorMotion as SensorMotion
from gnomp_radar.tracking._tracker import Tracker
from gnomp_radar.tracking._zones import zone_members

__all__ = ["Occupancy", "Tracker", "zone_members"]
