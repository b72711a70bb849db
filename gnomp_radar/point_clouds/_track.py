"""Point clouds through the same follower as a recording's detections."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from gnomp_radar._rooms import Rooms
from gnomp_radar.follower import Follower
from gnomp_radar.point_clouds._measure import measure_points
from gnomp_radar.results import Result
from gnomp_radar.settings import Settings
from radar_io._points import PointCloud, frames_of
from radar_io.frame import Frame
from radar_io.profile import Profile


def track_point_clouds(
    clouds: Sequence[PointCloud], settings: Settings, profile: Profile | None = None
) -> Iterator[Result]:
    """A result for every frame number from each sensor's first to its last, in order of time."""
    return track_frames(frames_of(clouds, profile), settings)


def track_frames(frames: Iterable[Frame], settings: Settings) -> Iterator[Result]:
    """A result for each frame of points, and between them those of the rooms."""
    followers: defaultdict[str, Follower] = defaultdict(Follower)
    rooms = Rooms()
    for frame in frames:
        result = followers[frame.sensor].follow(measure_points(frame, settings), frame.profile, settings)
        yield from [result, *rooms.follow(result, frame.profile, settings)]
