"""A log of a board's data port, or a CSV of points, as a recording."""

from __future__ import annotations

import functools
import logging
from collections.abc import Iterator
from pathlib import Path

from radar_io._points import BoardStream, frames_of, read_point_clouds
from radar_io.errors import InputError
from radar_io.frame import Frame
from radar_io.profile import REFERENCE, Profile
from radar_io.recordings._recording import Recording, warn_once

log = logging.getLogger(__name__)

_PIECE_BYTES = 2**16


def open_log(path: Path, profile: Profile | None) -> Recording:
    """It is read once here, so that its losses are known before any result."""
    warn = warn_once(log)

    def read(stream: BoardStream) -> Iterator[Frame]:
        with path.open("rb") as file:
            for piece in iter(functools.partial(file.read, _PIECE_BYTES), b""):
                yield from stream.feed(piece)
        yield from stream.end()

    frames = read(stream := BoardStream(profile, warn))
    if (first := next(frames, None)) is None:
        raise InputError(f"{path.name} {stream.why_no_frames()}.")
    length, counts = 1 + sum(1 for _ in frames), stream.counts
    if counts.damaged or counts.foreign or counts.missing or counts.restarts:
        log.warning("%s has %s.", path.name, counts)
    return Recording(
        profile or first.profile,
        length,
        lambda: read(BoardStream(profile, warn)),
        summary=f"{stream.firmware}: {counts}",
    )


def open_csv(path: Path, profile: Profile | None) -> Recording:
    clouds = read_point_clouds(path, profile)
    first = next(frames_of(clouds, profile), None)
    return Recording(
        profile or (first.profile if first else REFERENCE),
        sum(cloud.frames for cloud in clouds),
        lambda: frames_of(clouds, profile),
        _count_by_sensor=lambda: {cloud.sensor: cloud.frames for cloud in clouds},
    )
