"""`gnomp-radar track`"""

import functools
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from radar_io.errors import InputError, quote
from radar_io.frame import Frame
from service.cli._output import OutputFlags
from service.cli.options import BoardOption, ProfileOption, SettingsFlags, read_profile, with_flags

_PIECE_BYTES = 2**16


@with_flags
def track(
    points: Annotated[
        Path,
        typer.Argument(
            metavar="POINTS",
            help="A log of a board's data port, a CSV of points, or an .mcap of points; - is standard input.",
            show_default=False,
        ),
    ],
    *,
    profile: ProfileOption = None,
    board: BoardOption = None,
    output: OutputFlags,
    settings: SettingsFlags,
) -> None:
    """Run the tracker alone on points; write its results to standard output.

    A CSV has the columns frame, time, x_m, y_m and velocity_mps, and optionally z_m and snr_db.
    """
    from gnomp_radar.point_clouds import track_frames
    from radar_io._points import piped_frames
    from radar_io.recordings import open_points

    chosen, radar = settings.load(), read_profile(profile, board)
    if str(points) == "-":
        pieces = iter(functools.partial(os.read, sys.stdin.fileno(), _PIECE_BYTES), b"")
        frames, name, count = piped_frames(pieces, radar), "Standard input", None
    else:
        recording = open_points(points, radar)
        frames, name, count = _only_points(recording, points), points.name, recording.frames
    output.write(track_frames(output.note_poses(frames, chosen), chosen), name, count, rooms=chosen.rooms)


def _only_points(frames: Iterable[Frame], path: Path) -> Iterator[Frame]:
    for frame in frames:
        if frame.has_samples:
            raise InputError(
                f"{path.name} holds ADC samples, of {quote(frame.sensor)}. Use `gnomp-radar process`."
            )
        yield frame
