"""Points that were detected elsewhere, passed through the tracker alone."""

from gnomp_radar.point_clouds._measure import measure_points as measure_points
from gnomp_radar.point_clouds._track import track_frames as track_frames
from gnomp_radar.point_clouds._track import track_point_clouds
from radar_io._points import PointCloud, read_point_clouds

__all__ = ["PointCloud", "read_point_clouds", "track_point_clouds"]
