"""Points that were detected elsewhere, passed through the tracker alone."""

from gnomp_radar.point_clouds._measure import measure_points
from gnomp_radar.point_clouds._track import track_frames, track_point_clouds
from radar_io.points import PointCloud, read_point_clouds

__all__ = ["PointCloud", "measure_points", "read_point_clouds", "track_frames", "track_point_clouds"]
