"""Points that a board detected itself: from its serial data port, from a log of that port, or from a CSV."""

from radar_io._points._board import BoardStream, PacketCounts
from radar_io._points._clouds import PointCloud, frames_of, read_point_clouds
from radar_io._points._packets import MAGIC
from radar_io._points._piped import piped_frames
from radar_io._points._table import has_header
from radar_io._points._writing import write_points

__all__ = [
    "MAGIC",
    "BoardStream",
    "PacketCounts",
    "PointCloud",
    "frames_of",
    "has_header",
    "piped_frames",
    "read_point_clouds",
    "write_points",
]
