"""`gnomp-radar align`"""

import json
import logging
from pathlib import Path
from typing import Annotated

import typer

from radar_io.errors import InputError, quote
from radar_io.pose import Pose
from service.cli.options import (
    BoardOption,
    ProfileOption,
    SettingsFlags,
    WorkersOption,
    read_profile,
    with_flags,
)

log = logging.getLogger(__name__)


@with_flags
def align(
    walk: Annotated[
        Path,
        typer.Argument(
            metavar="WALK", help="A CSV of points or a recording, of all sensors.", show_default=False
        ),
    ],
    *,
    reference: Annotated[str, typer.Option(metavar="NAME", help="The sensor whose pose is known.")],
    profile: ProfileOption = None,
    board: BoardOption = None,
    workers: WorkersOption = None,
    settings: SettingsFlags,
) -> None:
    """Find the other sensors' places and headings from one person's walk.

    They go to standard output as settings in TOML. Heights and tilts come from the settings.
    """
    from gnomp_radar import _rooms as rooms
    from gnomp_radar.point_clouds import track_frames
    from radar_io.recordings import holds_points, open_recording
    from service.cli.process import process_with_notices

    given, recording = settings.load(), open_recording(walk, read_profile(profile, board))
    profiles = {frame.sensor: frame.profile for frame in recording}
    if reference not in profiles or len(profiles) < 2:
        names = ", ".join(map(quote, profiles)) or "no sensor"
        raise InputError(f"{walk.name} holds {names}. It needs {quote(reference)} and at least one other.")
    level = rooms.unplaced(given, profiles, reference)
    results = (
        track_frames(recording, level)
        if holds_points(walk)
        else process_with_notices(recording, level, workers)
    )
    found = rooms.align(results, level, reference)
    refusals = [str(each) for each in found.values() if isinstance(each, InputError)]
    if len(refusals) == len(found):
        raise InputError(" ".join(refusals))
    for refusal in refusals:
        log.warning("%s", refusal)
    tables = [_table(reference, level.for_sensor(reference).pose, "The reference.")]
    for name, each in found.items():
        if not isinstance(each, InputError):
            deviations = f"±{each.place_deviation_m:.2f} m and ±{each.yaw_deviation_deg:.1f}°"
            remark = f"{deviations} (one standard deviation), from {each.seconds:g} s of the walk."
            tables.append(_table(name, each.pose, remark))
    typer.echo("\n".join(tables).encode(), nl=False)


def _table(sensor: str, pose: Pose, remark: str) -> str:
    wanted = ("x_m", "y_m", "yaw_deg")
    values = ", ".join(f"{key} = {round(value, 3) + 0.0}" for key, value in pose if value or key in wanted)
    return f"[sensors.{json.dumps(sensor, ensure_ascii=False)}]\n# {remark}\npose = {{ {values} }}\n"
